"""Maps of evidence: their means over rectangles, and their peaks. `sums` is always a summed-area table."""

import numpy as np

from ...core.jit import inlined, kernel
from ...core.readout import Samples


@kernel("f4[:, ::1](f4[:, ::1])", fastmath=True)
def summed(values: Samples) -> Samples:
    """The table of (rows, cols) values; it has one more row and one more column."""
    rows, cols = values.shape
    sums = np.zeros((rows + 1, cols + 1), np.float32)
    for row in range(rows):
        total = np.float32(0)
        for col in range(cols):
            total += values[row, col]
            sums[row + 1, col + 1] = sums[row, col + 1] + total
    return sums


@kernel("f4[:, ::1](f4[:, ::1], i8, f8, f8)", fastmath=True)
def box_means(sums: Samples, cell: int, across: float, down: float) -> Samples:
    """The mean over a box of `across` x `down` cells centred on each cell, which is `cell` values on a side."""
    rows, cols = sums.shape[0] - 1, sums.shape[1] - 1
    before, above = max(round((across - 1) * cell / 2), 0), max(round((down - 1) * cell / 2), 0)
    gain = np.float32(1 / ((cell + 2 * before) * (cell + 2 * above)))
    means = np.empty((rows // cell, cols // cell), np.float32)
    for row in range(rows // cell):
        top, bottom = sums[max(row * cell - above, 0)], sums[min((row + 1) * cell + above, rows)]
        for col in range(cols // cell):
            left, right = np.uint64(max(col * cell - before, 0)), np.uint64(min((col + 1) * cell + before, cols))
            means[row, col] = gain * (bottom[right] - bottom[left] - top[right] + top[left])
    return means


@inlined
def _vertex(before: float, middle: float, after: float) -> float:
    return min(max(0.5 * (after - before) / max(2 * middle - before - after, 1e-9), -0.499), 0.499)


@kernel("UniTuple(f8, 3)(f4[:, ::1], f8, f8, f8, f8, f8, f8)", fastmath=True)
def peak(
    scores: Samples, x1: float, y1: float, x2: float, y2: float, gate: float, discount: float
) -> tuple[float, float, float]:
    """The best place on a map, to a fraction of a cell, and how far the map rises there above that cell's value.

    A score loses up to `discount` of its worth, half of that at `gate` cells from the nearer of two expected places.
    """
    rows, cols = scores.shape
    best, y, x = 0.0, rows // 2, cols // 2
    for row in range(1, rows - 1):
        for col in range(1, cols - 1):
            if scores[row, col] > best:
                one = (col + 0.5 - x1) ** 2 + (row + 0.5 - y1) ** 2
                two = (col + 0.5 - x2) ** 2 + (row + 0.5 - y2) ** 2
                miss = min(one, two)
                score = scores[row, col] * (1 - discount * miss / (gate * gate + miss))
                if score > best:
                    best, y, x = score, row, col
    # The discount chooses the hill; it must not drag the answer off the top.
    for _ in range(2):
        top_y, top_x = y, x
        for row in range(max(y - 1, 1), min(y + 2, rows - 1)):
            for col in range(max(x - 1, 1), min(x + 2, cols - 1)):
                if scores[row, col] > scores[top_y, top_x]:
                    top_y, top_x = row, col
        y, x = top_y, top_x
    left, right, above, below = scores[y, x - 1], scores[y, x + 1], scores[y - 1, x], scores[y + 1, x]
    dx, dy = _vertex(left, scores[y, x], right), _vertex(above, scores[y, x], below)
    return x + 0.5 + dx, y + 0.5 + dy, 0.25 * ((right - left) * dx + (below - above) * dy)
