"""Which colours belong to the target rather than to its surroundings. Deformation does not disturb this."""

import numpy as np

from ...core.jit import kernel
from ...core.readout import Samples

_GREYS, _HUES = 16, 16
_BINS = _GREYS * _HUES * _HUES


@kernel("void(f4[:, :, ::1], f8, u2[:, ::1])", fastmath=True)
def classify(patch: Samples, vivid: float, bins: np.ndarray) -> None:
    """The colour bin of each pixel of (3, rows, cols). Bins are narrow near neutral, where most colours are."""
    grey, blue, red, out = patch[0].reshape(-1), patch[1].reshape(-1), patch[2].reshape(-1), bins.reshape(-1)
    knee, half = np.float32(vivid), np.float32(_HUES / 2)
    for i in range(out.size):
        level = min(max(np.int32(grey[i] * np.float32(_GREYS)), 0), _GREYS - 1)
        u = min(max(np.int32(half + np.float32(0.5) + half * blue[i] / (abs(blue[i]) + knee)), 0), _HUES - 1)
        v = min(max(np.int32(half + np.float32(0.5) + half * red[i] / (abs(red[i]) + knee)), 0), _HUES - 1)
        out[i] = (level * _HUES + u) * _HUES + v


@kernel("void(u2[:, ::1], f8, f8, f8, f8, f8, f8, f8, f4[:, ::1], f4[::1])", fastmath=True)
def _learn(bins, x, y, width, height, inner, outer, rate, counts, odds) -> None:
    rows, cols = bins.shape
    fresh = np.zeros((2, _BINS), np.float32)
    margin = outer * (width * height) ** 0.5
    inside, outside = 1e-6, 1e-6
    for row in range(max(int(y - height / 2 - margin), 0), min(int(y + height / 2 + margin) + 1, rows)):
        down = ((row + 0.5 - y) * 2 / height) ** 2
        for col in range(max(int(x - width / 2 - margin), 0), min(int(x + width / 2 + margin) + 1, cols)):
            across = ((col + 0.5 - x) * 2 / width) ** 2
            if across > 1 or down > 1:
                fresh[1, bins[row, col]] += 1
                outside += 1
            else:
                weight = max(1 - (across + down) * inner, 0.0)
                fresh[0, bins[row, col]] += weight
                inside += weight
    keep, target_gain, other_gain = np.float32(1 - rate), np.float32(rate / inside), np.float32(rate / outside)
    for i in range(_BINS):
        # The tiny constant keeps fading counts from becoming denormal, which is slow.
        target = counts[0, i] = keep * counts[0, i] + target_gain * fresh[0, i] + np.float32(1e-12)
        other = counts[1, i] = keep * counts[1, i] + other_gain * fresh[1, i] + np.float32(1e-12)
        odds[i] = target / (target + other + np.float32(3e-4))


@kernel("void(u2[:, ::1], f4[::1], f4[:, ::1])", fastmath=True)
def _integrate(bins, odds, sums) -> None:
    for row in range(bins.shape[0]):
        total = np.float32(0)
        for col in range(bins.shape[1]):
            total += odds[bins[row, col]]
            sums[row + 1, col + 1] = sums[row, col + 1] + total


@kernel("void(f4[:, ::1], i8, f8, f8, f4[:, ::1])", fastmath=True)
def _box_means(sums, cell, width, height, out) -> None:
    rows, cols = sums.shape[0] - 1, sums.shape[1] - 1
    before, above = round((width - cell) / 2), round((height - cell) / 2)
    gain = np.float32(1 / max((cell + 2 * before) * (cell + 2 * above), 1))
    for row in range(out.shape[0]):
        top, bottom = max(row * cell - above, 0), min((row + 1) * cell + above, rows)
        for col in range(out.shape[1]):
            left, right = max(col * cell - before, 0), min((col + 1) * cell + before, cols)
            out[row, col] = gain * (sums[bottom, right] - sums[bottom, left] - sums[top, right] + sums[top, left])


VIVID = 0.08
INNER = 0.8
OUTER = 0.6


class ColourModel:
    def __init__(self) -> None:
        self._counts = np.zeros((2, _BINS), np.float32)
        self.odds = np.zeros(_BINS, np.float32)

    def bins(self, patch):
        bins = np.empty(patch.shape[1:], np.uint16)
        classify(patch, VIVID, bins)
        return bins

    def learn(self, bins, x, y, width, height, rate) -> None:
        _learn(bins, x, y, width, height, INNER, OUTER, rate, self._counts, self.odds)

    def respond(self, bins, cell, width, height):
        rows, cols = bins.shape
        self.sums = sums = np.zeros((rows + 1, cols + 1), np.float32)
        _integrate(bins, self.odds, sums)
        out = np.empty((rows // cell, cols // cell), np.float32)
        _box_means(sums, cell, width, height, out)
        return out
