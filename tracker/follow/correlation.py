"""A correlation filter that is confined to the target, and changes no more than each new view demands."""

import numpy as np

from ...core.jit import kernel
from ...core.readout import Samples
from .fourier import OPPOSITE, POINTS, forward, inverse

STIFFNESS = 15.0
PULL = 10.0
LEAK = 1.0


@kernel("void(f4[:, ::1], f4[:, ::1], u4[::1], f4[:, ::1])", fastmath=True)
def _correlate(view: Samples, taps: Samples, opposite: np.ndarray, out: Samples) -> None:
    """The spectrum of the sum of all real channels' correlations."""
    n = POINTS
    total = np.zeros(2 * n, np.float32)
    for pair in range(len(view)):
        x, f = view[pair], taps[pair]
        for i in range(n):
            total[i] += x[i] * f[i] + x[n + i] * f[n + i]
            total[n + i] += x[n + i] * f[i] - x[i] * f[n + i]
    # Paired channels leave cross terms in the imaginary part of the result; its real part is the symmetric half.
    for i in range(n):
        out[0, i] = np.float32(0.5) * (total[i] + total[opposite[i]])
        out[0, n + i] = np.float32(0.5) * (total[n + i] - total[n + opposite[i]])


@kernel("void(f4[:, ::1], f4[:, ::1], f4[:, ::1], f8, u4[::1], f4[:, ::1], f4[:, ::1])", fastmath=True)
def _fit(
    view: Samples, power: Samples, label: Samples, stiffness: float, opposite: np.ndarray, taps: Samples, out: Samples
) -> None:
    """Move `taps` towards answering `view` with `label`, at a price of `stiffness` on the change."""
    n = POINTS
    answer = np.empty((1, 2 * n), np.float32)
    _correlate(view, taps, opposite, answer)
    error = answer[0]
    for i in range(n):
        weight = np.float32(1) / (power[0, i] + np.float32(stiffness))
        error[i] = (label[0, i] - error[i]) * weight
        error[n + i] = (label[0, n + i] - error[n + i]) * weight
    for pair in range(len(view)):
        x, f, result = view[pair], taps[pair], out[pair]
        for i in range(n):
            result[i] = f[i] + x[i] * error[i] + x[n + i] * error[n + i]
            result[n + i] = f[n + i] + x[n + i] * error[i] - x[i] * error[n + i]


@kernel("void(f4[:, ::1], f4[::1], f4[:, ::1])", fastmath=True)
def _weigh(planes: Samples, weights: Samples, out: Samples) -> None:
    for pair in range(len(planes)):
        for i in range(POINTS):
            out[pair, i] = planes[pair, i] * weights[i]
            out[pair, POINTS + i] = planes[pair, POINTS + i] * weights[i]


@kernel("void(f4[:, ::1], f8, f4[:, ::1], f8, f4[:, ::1])", fastmath=True)
def _blend(one: Samples, first: float, two: Samples, second: float, out: Samples) -> None:
    for pair in range(len(one)):
        for i in range(2 * POINTS):
            out[pair, i] = np.float32(first) * one[pair, i] + np.float32(second) * two[pair, i]


class CorrelationFilter:
    def __init__(self, channels: int, support: Samples) -> None:
        self.taps = np.zeros((channels // 2, 2 * POINTS), np.float32)
        self._trial = np.zeros_like(self.taps)
        self._kept = np.zeros_like(self.taps)
        self._power = np.zeros((1, 2 * POINTS), np.float32)
        self._label = np.zeros_like(self._power)
        self._support = support

    def respond(self, view: Samples) -> Samples:
        answer = np.empty_like(self._power)
        _correlate(view, self.taps, OPPOSITE, answer)
        inverse(answer, answer)
        return answer[0, :POINTS]

    def learn(self, view: Samples, label: Samples, stiffness: float) -> None:
        forward(label, self._label)
        _correlate(view, view, OPPOSITE, self._power)
        taps, trial = self.taps, self._trial
        _fit(view, self._power, self._label, POINTS * (stiffness + 1), OPPOSITE, taps, trial)
        inverse(trial, trial)
        _weigh(trial, (self._support * (PULL + LEAK) - LEAK) / np.float32(PULL + stiffness), trial)
        forward(trial, trial)
        _blend(trial, DECAY, taps, DECAY * stiffness / (stiffness + PULL), trial)
        _fit(view, self._power, self._label, POINTS * (stiffness + PULL), OPPOSITE, trial, taps)


DECAY = 0.98
