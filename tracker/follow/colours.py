"""Which colours belong to the target rather than to its surroundings. Deformation does not disturb this."""

import math

import numpy as np
from numpy.typing import NDArray

from ...core.box import Box
from ...core.jit import kernel
from ...core.readout import Samples

Bins = NDArray[np.uint16]

_LEVELS = 16  # of each of grey, Cb and Cr
_BINS = _LEVELS**3
_KNEE = 0.08  # chroma, as a fraction of white, within which half of the levels lie: most colours are dull
_RIM_DISCOUNT = 0.8  # a pixel at the middle of the box's edge counts this much less than one at its centre
_SURROUND = 0.6  # sides; the width of the ring from which the surroundings' colours are taken
_RARE = 3e-4  # share of the pixels below which a colour says little


@kernel("u2[:, ::1](f4[:, :, ::1])", fastmath=True)
def classify(patch: Samples) -> Bins:
    """The colour bin of each pixel of (3, rows, cols) grey, Cb and Cr."""
    bins = np.empty((patch.shape[1], patch.shape[2]), np.uint16)
    grey, blue, red, out = patch[0].reshape(-1), patch[1].reshape(-1), patch[2].reshape(-1), bins.reshape(-1)
    knee, half, neutral = np.float32(_KNEE), np.float32(_LEVELS / 2), np.float32(_LEVELS / 2 + 0.5)
    for i in range(out.size):
        level = min(max(int(np.int32(grey[i] * np.float32(_LEVELS))), 0), _LEVELS - 1)
        u = min(max(int(np.int32(neutral + half * blue[i] / (abs(blue[i]) + knee))), 0), _LEVELS - 1)
        v = min(max(int(np.int32(neutral + half * red[i] / (abs(red[i]) + knee))), 0), _LEVELS - 1)
        out[i] = (level * _LEVELS + u) * _LEVELS + v
    return bins


@kernel("void(u2[:, ::1], f8, f8, f8, f8, f8, f4[:, ::1], f4[::1])", fastmath=True)
def _learn(
    bins: Bins, x: float, y: float, width: float, height: float, rate: float, shares: Samples, odds: Samples
) -> None:
    rows, cols = bins.shape
    counts = np.zeros((2, _BINS), np.float32)
    ring = _SURROUND * math.sqrt(width * height)
    inside, outside = 1e-6, 1e-6
    for row in range(max(int(y - height / 2 - ring), 0), min(int(y + height / 2 + ring) + 1, rows)):
        down = ((row + 0.5 - y) * 2 / height) ** 2
        for col in range(max(int(x - width / 2 - ring), 0), min(int(x + width / 2 + ring) + 1, cols)):
            across = ((col + 0.5 - x) * 2 / width) ** 2
            if across > 1 or down > 1:
                counts[1, bins[row, col]] += 1
                outside += 1
            else:
                weight = max(1 - (across + down) * _RIM_DISCOUNT, 0.0)
                counts[0, bins[row, col]] += weight
                inside += weight
    keep, target_gain, other_gain = np.float32(1 - rate), np.float32(rate / inside), np.float32(rate / outside)
    for i in range(_BINS):
        # The tiny constant keeps fading shares from becoming denormal, which is slow.
        target = shares[0, i] = keep * shares[0, i] + target_gain * counts[0, i] + np.float32(1e-12)
        other = shares[1, i] = keep * shares[1, i] + other_gain * counts[1, i] + np.float32(1e-12)
        odds[i] = target / (target + other + np.float32(_RARE))


@kernel("f4[:, ::1](f4[::1], u2[:, ::1])")
def _look_up(table: Samples, bins: Bins) -> Samples:
    """numpy would first widen the indices."""
    values = np.empty(bins.shape, np.float32)
    for row in range(bins.shape[0]):
        for col in range(bins.shape[1]):
            values[row, col] = table[bins[row, col]]
    return values


class ColourModel:
    """Running histograms of the target and of a ring around it."""

    def __init__(self) -> None:
        self._shares = np.zeros((2, _BINS), np.float32)
        self._odds = np.zeros(_BINS, np.float32)

    def learn(self, bins: Bins, target: Box, rate: float) -> None:
        """Move the histograms by `rate`, 0 to 1, towards `bins`, in whose pixels `target` is given."""
        _learn(bins, *target.centre, target.width, target.height, rate, self._shares, self._odds)

    def likelihood(self, bins: Bins) -> Samples:
        """For each pixel, from 0 to 1, how much its colour speaks for the target."""
        return _look_up(self._odds, bins)
