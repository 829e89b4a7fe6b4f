"""How far a shaking mount has moved the picture.

Block means of a shifted picture cannot be interpolated from the survey, so they are predicted from the
fine background.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel
from .grid import Bytes, Floats
from .light import BLACK, BLOCK

REACH = 5  # cells: the largest shift that is sought
WORST = np.float32(0.2)  # relative error at which a landmark stops counting, since something may cover it
STEADY = 0.012  # mean relative error of the landmarks below which no shift is sought
PROOF = 0.7  # a shift must bring the error down to this share of the error with none
FINEST = 0.12  # dots: the search ends at this step
WEAKEST = 0.05  # relative edge that makes a landmark
MOST_CHANGE = 6.0  # a larger factor would make learning a dark cell unstable
FEWEST_LANDMARKS = 12

Landmarks = NDArray[np.int64]


@kernel("i8[:,::1](f4[:,::1], f4[:,::1])")
def find_landmarks(grey: Floats, unrest: Floats) -> Landmarks:
    """The (row, column) of the strongest steady edge in each block, across and down by turns."""
    rows, cols = grey.shape
    found, count = np.empty(((rows // BLOCK + 1) * (cols // BLOCK + 1), 2), np.int64), 0
    for top in range(1, rows - 1, BLOCK):
        for left in range(1, cols - 1, BLOCK):
            best, down = 0.0, (top // BLOCK + left // BLOCK) % 2
            for y in range(top, min(top + BLOCK, rows - 1)):
                for x in range(left, min(left + BLOCK, cols - 1)):
                    edge = abs(grey[y + down, x + 1 - down] - grey[y - down, x - 1 + down])
                    edge = edge / (grey[y, x] + 4 * BLACK) - math.sqrt(unrest[y, x])
                    if edge > best:
                        best, found[count, 0], found[count, 1] = edge, y, x
            count += best > WEAKEST
    return found[:count]


@kernel("f8(f4[:,::1], f4[:,::1], f4[:,::1], u1[:,::1], i8[:,::1])")
def unshifted_error(now: Floats, base: Floats, gain: Floats, held: Bytes, landmarks: Landmarks) -> float:
    """The landmarks' mean relative error if the picture has not moved; 0 if there are too few to tell."""
    total, count = 0.0, 0
    for i in range(len(landmarks)):
        y, x = landmarks[i, 0], landmarks[i, 1]
        if not held[y, x]:
            total += float(min(abs((now[y, x] + BLACK) / (gain[y, x] * (base[y, x] + BLACK)) - 1), WORST))
            count += 1
    return total / count if count >= FEWEST_LANDMARKS else 0.0


@kernel("void(f4[:,::1], f4[:,:,::1], i8, f4[:,::1])")
def integrate(base: Floats, detail: Floats, split: int, means: Floats) -> None:
    """Fill `means` with the fine background's mean over a cell placed at each dot."""
    height, width = means.shape
    fine, line = np.empty((height, width), np.float32), np.empty(width + split, np.float32)
    for y in range(height):
        for col in range(width // split):
            level = (base[y // split, col] + BLACK) / np.float32(split * split)
            for x in range(col * split, col * split + split):
                fine[y, x] = level * detail[y, x, 0]
    for y in range(height):
        line[:] = 0
        for below in range(split):
            row = fine[min(y + below, height - 1)]
            for x in range(width):
                line[x] += row[x]
        line[width:] = line[width - 1]
        out = means[y]
        out[:] = 0
        for beside in range(split):
            moved = line[beside:]
            for x in range(width):
                out[x] += moved[x]


@kernel()
def _change(means: Floats, y: int, x: int, down: float, across: float) -> float:
    """The factor by which the cell at dot (x, y) changes when the picture moves."""
    height, width = means.shape
    row, col = min(max(y - down, 0.0), height - 1.001), min(max(x - across, 0.0), width - 1.001)
    top, left = int(row), int(col)
    upper = means[top, left] + (means[top, left + 1] - means[top, left]) * (col - left)
    lower = means[top + 1, left] + (means[top + 1, left + 1] - means[top + 1, left]) * (col - left)
    return min(float((upper + (lower - upper) * (row - top)) / means[y, x]), MOST_CHANGE)


@kernel()
def _error(means: Floats, seen: Floats, count: int, stride: int, down: float, across: float) -> float:
    total = 0.0
    for i in range(0, count, stride):
        change = _change(means, int(seen[i, 0]), int(seen[i, 1]), down, across)
        total += float(min(abs(seen[i, 2] / change - 1), WORST))
    return total


@kernel("UniTuple(f8, 2)(f4[:,::1], f4[:,::1], f4[:,::1], u1[:,::1], i8[:,::1], f4[:,::1], i8)")
def find_shift(
    now: Floats, base: Floats, gain: Floats, held: Bytes, landmarks: Landmarks, means: Floats, split: int
) -> tuple[float, float]:
    """The picture's shift (across, down) in dots, or (0, 0) if none explains the landmarks."""
    seen, count = np.empty((len(landmarks), 3), np.float32), 0
    for i in range(len(landmarks)):
        y, x = landmarks[i, 0], landmarks[i, 1]
        seen[count, 0], seen[count, 1] = y * split, x * split
        seen[count, 2] = (now[y, x] + BLACK) / (gain[y, x] * (base[y, x] + BLACK))
        count += held[y, x] == 0
    across, down, step, reach, stride = 0.0, 0.0, split * 0.75, round(REACH / 0.75), 1 + count // 64
    least = 0.0
    while step > FINEST:
        least, centre_x, centre_y = 1e9, across, down
        for row in range(-reach, reach + 1):
            for col in range(-reach, reach + 1):
                error = _error(means, seen, count, stride, centre_y + row * step, centre_x + col * step)
                if error < least:
                    least, across, down = error, centre_x + col * step, centre_y + row * step
        step, reach, stride = step * 0.55, 1, 1
    return (across, down) if least < PROOF * _error(means, seen, count, 1, 0.0, 0.0) else (0.0, 0.0)


@kernel("void(f4[:,:,::1], f4[:,::1], i8, f8, f8, f4[:,:,::1])")
def shift_background(base: Floats, means: Floats, split: int, across: float, down: float, moved: Floats) -> None:
    """Fill `moved` with the survey that `base` would give if the picture were shifted by so many dots."""
    _, rows, cols = base.shape
    for y in range(rows):
        row = min(max(y - down / split, 0.0), rows - 1.001)
        top = int(row)
        for x in range(cols):
            moved[0, y, x] = (base[0, y, x] + BLACK) * _change(means, y * split, x * split, down, across) - BLACK
            col = min(max(x - across / split, 0.0), cols - 1.001)
            left = int(col)
            for plane in range(1, 3):
                upper = base[plane, top, left] * (left + 1 - col) + base[plane, top, left + 1] * (col - left)
                lower = base[plane, top + 1, left] * (left + 1 - col) + base[plane, top + 1, left + 1] * (col - left)
                moved[plane, y, x] = upper + (lower - upper) * (row - top)
