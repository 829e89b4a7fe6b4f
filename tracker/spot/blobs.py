"""Compiled measurements of blobs in one tile.

Coordinates are continuous and in samples: sample (0, 0) covers 0 to 1. `polarity` is 1 for a bright blob and
-1 for a dark one, and a radius is taken at half the blob's contrast.
"""

import math

import numpy as np
from numba import types
from numpy.typing import NDArray

from ...core.jit import inlined, kernel
from ...core.readout import Samples

Table = NDArray[np.float64]

SMALLEST_RADIUS = 0.5  # samples: one sample alone
APERTURE = (1.4, 0.8)  # (radii, samples) that are weighed: nearly all of a Gaussian, little of its neighbours
RING = (0.4, 1.2)  # (radii, least samples): the width of the background ring outside the aperture
CORE = (0.7, 0.75)  # (radii, least samples) in which contrast is taken
CORE_QUANTILE = 0.75  # near the top, but blind to a glint or a hot pixel
WEIGHTS = (0.1, 1.25)  # of the contrast: less is background noise, and more is not the blob's own light
FILL_RADIUS = 2.5  # samples: a smaller blob has no room for a hole
SETTLED = 0.02  # samples: the centroid has stopped moving
MOST_SHIFTS = 8
SIGMA_PER_MAD = 1.4826
# If so few of the ring are below its median, black or white has cut the noise off, and only one side of it is left.
CLIPPED, WITHIN_ONE_SIGMA = 0.25, 0.88

_GREY = types.Array(types.float32, 2, "C", readonly=True)


@kernel()
def _ranked(values: Samples, count: int, rank: int) -> float:
    """The value at `rank` among the first `count`, which are reordered (Hoare's selection)."""
    low, high = 0, count - 1
    while low < high:
        pivot, i, j = values[rank], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while pivot < values[j]:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if j < rank:
            low = i
        if rank < i:
            high = j
    return float(values[rank])


@kernel()
def _span(centre: float, reach: float, size: int) -> tuple[int, int]:
    return max(math.floor(centre - reach), 0), min(math.ceil(centre + reach), size)


@kernel()
def _box_means(grey: Samples, half: int, polarity: float) -> Samples:
    """Signed means over squares of side 2 x `half` + 1, cut by the tile's edges."""
    rows, cols = grey.shape
    sums = np.empty(cols + 1)
    per_width = np.empty(cols)
    for col in range(cols):
        per_width[col] = 1 / (min(col + half + 1, cols) - max(col - half, 0))
    means = np.empty((rows, cols), np.float32)
    for row in range(rows):
        top, bottom = max(row - half, 0), min(row + half + 1, rows)
        sums[0], gain = 0.0, polarity / (bottom - top)
        for col in range(cols):
            total = 0.0
            for other in range(top, bottom):
                total += grey[other, col]
            sums[col + 1] = sums[col] + total
        for col in range(cols):
            left, right = max(col - half, 0), min(col + half + 1, cols)
            means[row, col] = (sums[right] - sums[left]) * gain * per_width[col]
    return means


@inlined
def _is_summit(means: Samples, row: int, col: int, reach: int) -> bool:
    """Whether nothing within `reach` is higher. Of equals, the first in reading order wins."""
    value = means[row, col]
    for other_row in range(max(row - reach, 0), min(row + reach + 1, means.shape[0])):
        for other_col in range(max(col - reach, 0), min(col + reach + 1, means.shape[1])):
            other = means[other_row, other_col]
            if other > value or (other == value and (other_row < row or (other_row == row and other_col < col))):
                return False
    return True


@kernel()
def _prominence(means: Samples, row: int, col: int, gap: int) -> float:
    """Height above the second highest of eight places around: none for an edge or a line, despite one neighbour."""
    highest = second = -math.inf
    for other_row in range(row - gap, row + gap + 1, gap):
        for other_col in range(col - gap, col + gap + 1, gap):
            inside = 0 <= other_row < means.shape[0] and 0 <= other_col < means.shape[1]
            if inside and (other_row != row or other_col != col):
                other = float(means[other_row, other_col])
                highest, second = max(highest, other), max(second, min(highest, other))
    return float(means[row, col]) - second if second > -math.inf else 0.0


@kernel(types.float64[:, ::1](_GREY, types.float64, types.float64, types.float64))
def find_peaks(grey: Samples, radius: float, polarity: float, floor: float) -> Table:
    """Rows of (x, y, prominence) for blobs of about `radius` that stand more than `floor` above their surroundings."""
    half = int(0.8 * radius)  # the largest square that lies within the blob
    gap = max(round(2 * radius), 2 * half + 1, 2)
    means = _box_means(grey, half, polarity)
    rows, cols = grey.shape
    peaks = np.empty(((rows // 2 + 1) * (cols // 2 + 1), 3))
    count, lowest = 0, means[0, 0]
    for row in range(rows):
        for col in range(cols):
            lowest = min(lowest, means[row, col])
    for row in range(rows):
        for col in range(cols):
            if means[row, col] - lowest > floor and _is_summit(means, row, col, 1):
                prominence = _prominence(means, row, col, gap)
                if prominence > floor and _is_summit(means, row, col, half + 1):
                    peaks[count, 0], peaks[count, 1], peaks[count, 2] = col + 0.5, row + 0.5, prominence
                    count += 1
    return peaks[:count]


@kernel()
def _gather(grey: Samples, x: float, y: float, rx: float, ry: float, inner: float, out: Samples) -> int:
    """Copy out the samples within an ellipse, but beyond the share `inner` of it; returns how many."""
    left, right = _span(x, rx, grey.shape[1])
    top, bottom = _span(y, ry, grey.shape[0])
    count, per_x, per_y = 0, 1 / rx, 1 / ry
    for row in range(top, bottom):
        for col in range(left, right):
            if inner * inner <= ((col + 0.5 - x) * per_x) ** 2 + ((row + 0.5 - y) * per_y) ** 2 <= 1:
                out[count] = grey[row, col]
                count += 1
    return count


@kernel()
def _fill_holes(heights: Samples) -> None:
    """Raise each sample to the lowest of the walls on its four sides, so that a glint does not push the centroid."""
    rows, cols = heights.shape
    level = np.empty((rows, cols), np.float32)
    for row in range(rows):
        wall = heights[row, 0]
        for col in range(cols):
            wall = max(wall, heights[row, col])
            level[row, col] = wall
        wall = heights[row, cols - 1]
        for col in range(cols - 1, -1, -1):
            wall = max(wall, heights[row, col])
            level[row, col] = min(level[row, col], wall)
    for col in range(cols):
        wall = heights[0, col]
        for row in range(rows):
            wall = max(wall, heights[row, col])
            level[row, col] = min(level[row, col], wall)
        wall = heights[rows - 1, col]
        for row in range(rows - 1, -1, -1):
            wall = max(wall, heights[row, col])
            heights[row, col] = min(level[row, col], wall)


@kernel()
def _weigh(heights: Samples, x: float, y: float, ax: float, ay: float) -> tuple[float, float, float, float]:
    """Centroid and radii of `heights` (0 at background, 1 at full contrast) in a soft-edged elliptic aperture."""
    left, right = _span(x, ax + 0.5, heights.shape[1])
    top, bottom = _span(y, ay + 0.5, heights.shape[0])
    per_x, per_y, edge = 1 / ax, 1 / ay, min(ax, ay)
    mass = sum_x = sum_y = sum_xx = sum_yy = area = 0.0
    for row in range(top, bottom):
        for col in range(left, right):
            height = heights[row, col]
            if height > WEIGHTS[0]:
                dx, dy = col + 0.5 - x, row + 0.5 - y
                inside = min(max((1 - math.sqrt((dx * per_x) ** 2 + (dy * per_y) ** 2)) * edge + 0.5, 0.0), 1.0)
                weight = inside * (min(height, WEIGHTS[1]) - WEIGHTS[0])
                mass += weight
                sum_x += weight * dx
                sum_y += weight * dy
                sum_xx += weight * dx * dx
                sum_yy += weight * dy * dy
                area += inside * min(max(2 * height - 0.5, 0.0), 1.0)  # a soft count of what is above half
    if mass <= 0:
        return x, y, SMALLEST_RADIUS, SMALLEST_RADIUS
    dx, dy = sum_x / mass, sum_y / mass
    # A quarter of a sample squared keeps blobs too small to have a shape round.
    stretch = math.sqrt(math.sqrt((sum_xx / mass - dx * dx + 0.25) / (sum_yy / mass - dy * dy + 0.25)))
    radius = math.sqrt(area / math.pi)
    return x + dx, y + dy, max(radius * stretch, SMALLEST_RADIUS), max(radius / stretch, SMALLEST_RADIUS)


@kernel(types.UniTuple(types.float64, 8)(_GREY, *[types.float64] * 7))
def measure(
    grey: Samples, x: float, y: float, rx: float, ry: float, polarity: float, fence_x: float, fence_y: float
) -> tuple[float, float, float, float, float, float, float, float]:
    """Measure the blob that is near (x, y) and has about these radii.

    Nothing is weighed beyond the line that is square to the offset (fence_x, fence_y) at its end, unless that is 0.
    Returns its x, y, rx and ry, its contrast (0 if there is no blob), and of the ring around it the median, the
    standard deviation, and the share that is more like the blob than like the median.
    """
    rows, cols = grey.shape
    ax, ay = APERTURE[0] * rx + APERTURE[1], APERTURE[0] * ry + APERTURE[1]
    inner = min(ax, ay) + 0.5
    outer = inner + max(RING[0] * min(rx, ry), RING[1])
    values = np.empty(rows * cols, np.float32)
    count = _gather(grey, x, y, max(CORE[0] * rx, CORE[1]), max(CORE[0] * ry, CORE[1]), 0.0, values)
    if count == 0:
        return x, y, rx, ry, 0.0, 0.0, 0.0, 1.0
    rank = int(CORE_QUANTILE * count)
    core = _ranked(values, count, rank if polarity > 0 else count - 1 - rank)
    grow = outer / min(ax, ay)
    count = _gather(grey, x, y, ax * grow, ay * grow, inner / outer, values)
    if count < 4:
        return x, y, rx, ry, 0.0, 0.0, 0.0, 1.0
    background = _ranked(values, count, count // 2)
    contrast = polarity * (core - background)
    if not contrast > 0:
        return x, y, rx, ry, 0.0, background, 0.0, 1.0
    leaks = below = 0
    for i in range(count):
        height = polarity * (values[i] - background)
        leaks += height > contrast / 2
        below += height < 0
        values[i] = abs(height)
    if below > CLIPPED * count:
        noise = SIGMA_PER_MAD * _ranked(values, count, count // 2)
    else:
        noise = _ranked(values, count, int(WITHIN_ONE_SIGMA * count))

    left, right = _span(x, ax * grow, cols)
    top, bottom = _span(y, ay * grow, rows)
    heights = np.empty((bottom - top, right - left), np.float32)
    gain = polarity / contrast
    for row in range(top, bottom):
        for col in range(left, right):
            heights[row - top, col - left] = gain * (grey[row, col] - background)
    fence = math.hypot(fence_x, fence_y)
    if fence > 0:
        for row in range(top, bottom):
            for col in range(left, right):
                beyond = ((col + 0.5 - x) * fence_x + (row + 0.5 - y) * fence_y) / fence - fence
                heights[row - top, col - left] *= min(max(0.5 - beyond, 0.0), 1.0)
    if min(rx, ry) >= FILL_RADIUS:
        _fill_holes(heights)
    x, y = x - left, y - top
    for _ in range(MOST_SHIFTS):
        last_x, last_y = x, y
        x, y, rx, ry = _weigh(heights, x, y, ax, ay)
        if abs(x - last_x) + abs(y - last_y) < SETTLED:
            break
    return x + left, y + top, rx, ry, contrast, background, noise, leaks / count
