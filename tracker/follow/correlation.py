"""A correlation filter that is confined to the target, and changes no more than each new view demands.

A view is the spectrum of the feature planes, in the pairs of fourier.py: (channels / 2, 2 x POINTS).
"""

import math
from copy import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel
from ...core.readout import Samples
from .fourier import OPPOSITE, POINTS, forward, inverse
from .grid import Grid

_PEAK_WIDTH = 0.1  # sides; the standard deviation of the answer that the filter is taught to give
_STIFFNESS = 15.0  # the price of changing the filter, against that of a wrong answer
_RETENTION = 0.98  # of the filter, at each lesson; what is never confirmed fades
_FIRST_ROUNDS = 4  # fitting and confining undo part of each other, so the first view is taught several times
_MEMORIES = 20  # old views kept for rehearsal, 115 kB each
_MEMORY_SPACING = 3  # lessons between them
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples visit a list evenly, with no random numbers


@kernel("f4[:, ::1](f4[:, ::1], f4[:, ::1], u4[::1])", fastmath=True)
def _correlate(view: Samples, taps: Samples, opposite: NDArray[np.uint32]) -> Samples:
    """The spectrum, (1, 2 x POINTS), of the sum of every real channel's correlation."""
    n = POINTS
    total = np.zeros(2 * n, np.float32)
    for pair in range(len(view)):
        x, f = view[pair], taps[pair]
        for i in range(n):
            total[i] += x[i] * f[i] + x[n + i] * f[n + i]
            total[n + i] += x[n + i] * f[i] - x[i] * f[n + i]
    # Pairing leaves cross terms in the result's imaginary part. The real part is the spectrum's symmetric half.
    out = np.empty((1, 2 * n), np.float32)
    for i in range(n):
        out[0, i] = np.float32(0.5) * (total[i] + total[opposite[i]])
        out[0, n + i] = np.float32(0.5) * (total[n + i] - total[np.uint64(n) + opposite[i]])
    return out


@kernel("void(f4[:, ::1], f4[::1], f4[::1], f4[::1], f4[:, ::1])", fastmath=True)
def _fit(view: Samples, power: Samples, wanted: Samples, answer: Samples, taps: Samples) -> None:
    """Change `taps`, which gave `answer`, to minimise the squared error plus _STIFFNESS times the squared change."""
    n = POINTS
    error = np.empty(2 * n, np.float32)
    for i in range(n):
        weight = np.float32(1) / (power[i] + np.float32(n * _STIFFNESS))
        error[i] = (wanted[i] - answer[i]) * weight
        error[n + i] = (wanted[n + i] - answer[n + i]) * weight
    for pair in range(len(view)):
        x, f = view[pair], taps[pair]
        for i in range(n):
            f[i] += x[i] * error[i] + x[n + i] * error[n + i]
            f[n + i] += x[n + i] * error[i] - x[i] * error[n + i]


@kernel("void(f4[:, ::1], f8, f8, f8)", fastmath=True)
def _draw_hill(out: Samples, x: float, y: float, width: float) -> None:
    reach = 5 * width
    for row in range(max(int(y - reach), 0), min(int(y + reach) + 1, out.shape[0])):
        for col in range(max(int(x - reach), 0), min(int(x + reach) + 1, out.shape[1])):
            out[row, col] = math.exp(-0.5 * ((col + 0.5 - x) ** 2 + (row + 0.5 - y) ** 2) / width**2)


def correlate(view: Samples, other: Samples) -> Samples:
    """The spectrum, (1, 2 x POINTS), of how well `view` matches `other` at every shift."""
    return _correlate(view, other, OPPOSITE)


def hill(grid: Grid, x: float, y: float) -> Samples:
    """The spectrum, (2 x POINTS), of a narrow hill of height 1 at a place on the grid."""
    signal = np.zeros((1, 2 * POINTS), np.float32)
    _draw_hill(grid.unfold(signal[0]), x, y, _PEAK_WIDTH * grid.side)
    forward(signal, signal)
    return signal.reshape(-1)


class _Lesson(NamedTuple):
    view: Samples
    power: Samples
    wanted: Samples


class CorrelationFilter:
    """Answers a view with a hill where the target is. It starts from a view that is centred on the target."""

    def __init__(self, grid: Grid, view: Samples) -> None:
        self._grid = grid
        self._taps = np.zeros_like(view)
        self._support = np.tile(grid.support() * np.float32(_RETENTION), 2)
        first = self._lesson(view, grid.cols / 2, grid.rows / 2)
        self._memories = [first]
        self._lessons = 0
        for _ in range(_FIRST_ROUNDS):
            self._study(first, first)

    def copy(self) -> "CorrelationFilter":
        """A filter that learns apart from this one."""
        twin = copy(self)
        twin._taps, twin._memories = self._taps.copy(), self._memories.copy()
        return twin

    def respond(self, view: Samples) -> Samples:
        """(rows, cols): about 0.5 on a target that has not changed, and near 0 elsewhere."""
        answer = correlate(view, self._taps)
        inverse(answer, answer)
        return self._grid.unfold(answer[0])

    def learn(self, view: Samples, x: float, y: float) -> None:
        """Learn that the target is at this place in `view`, which is kept and must not change afterwards."""
        lesson, memories = self._lesson(view, x, y), self._memories
        self._lessons += 1
        turn = self._lessons * _GOLDEN % 1
        # Rehearsing an old view after each new one keeps an occluder from displacing the target.
        self._study(lesson, memories[int(turn * len(memories))])
        if self._lessons % _MEMORY_SPACING == 0:
            memories.append(lesson)
            if len(memories) > _MEMORIES:
                del memories[1 + int(turn * _MEMORIES / 2)]  # one of the older half, but never the user's own

    def _lesson(self, view: Samples, x: float, y: float) -> _Lesson:
        return _Lesson(view, correlate(view, view)[0], hill(self._grid, x, y))

    def _study(self, *lessons: _Lesson) -> None:
        taps = self._taps
        for lesson in lessons:
            _fit(*lesson, correlate(lesson.view, taps)[0], taps)
        inverse(taps, taps)
        taps *= self._support
        forward(taps, taps)
