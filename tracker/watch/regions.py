"""Loops over the regions of foreground that tracks own. `owners` numbers the tracks from 1."""

import math

import numpy as np

from ...core.jit import kernel
from .cells import BLACK, deeper, distance
from .grid import Bytes, Floats, Labels

# The columns of an owner's bounds: the span of columns to take, the row of its feet, and the contrast, score and
# stillness past which a cell counts less.
LEFT, RIGHT, FEET, CONTRAST, SCORE, STILL_S = range(6)
UNDERFOOT, STALE = 0.3, 0.1  # what a cell counts for that is too low, or too still
DIMMEST, SHADOW = 0.55, 0.5  # a cell that is only dimmed, to no less than the first, counts for the second
LATELY_S = 0.5  # a cell that has changed since is stirring
TOTALS = 15


@kernel("void(u1[:,::1], u1[:,::1])")
def grow(owners: Bytes, mask: Bytes) -> None:
    """Keep the claims on `mask` only, and spread them over the rest of each region, nearest first."""
    rows, cols = owners.shape
    queue, count, done = np.empty(rows * cols, np.int64), 0, 0
    for y in range(rows):
        for x in range(cols):
            if not mask[y, x]:
                owners[y, x] = 0
            elif owners[y, x]:
                queue[count] = y * cols + x
                count += 1
    while done < count:
        y, x = queue[done] // cols, queue[done] % cols
        done += 1
        for v in range(max(y - 1, 0), min(y + 2, rows)):
            for u in range(max(x - 1, 0), min(x + 2, cols)):
                if mask[v, u] and not owners[v, u]:
                    owners[v, u] = owners[y, x]
                    queue[count] = v * cols + u
                    count += 1


@kernel("void(u1[:,::1], f4[:,::1], f4[:,::1], f4[:,::1], f4[:,::1], f4[:,::1], f4[:,:,::1], f4[:,:,::1], f4[:,::1])")
def total(
    owners: Bytes,
    weight: Floats,
    contrast: Floats,
    score: Floats,
    still_s: Floats,
    bounds: Floats,
    now: Floats,
    mean: Floats,
    totals: Floats,
) -> None:
    """Sum what each owner's cells show, in the order that `foreground._region` unpacks. Its edge is that of its
    strong cells, since a glow or a soft shadow round it has none.
    """
    rows, cols = owners.shape
    for y in range(rows):
        for x in range(cols):
            owner, share = owners[y, x], weight[y, x]
            if not owner:
                continue
            totals[owner, 13] += 1
            totals[owner, 14] += share > 0
            if not share:
                continue
            totals[owner, 0] += share
            totals[owner, 1] += share * contrast[y, x]
            totals[owner, 2] += share * score[y, x]
            totals[owner, 3] += share * contrast[y, x] * contrast[y, x]
            totals[owner, 4] += share * contrast[y, x] * score[y, x]
            totals[owner, 5] += share * (still_s[y, x] < LATELY_S)
            for side in range(4):
                v, u = y + (side == 0) - (side == 1), x + (side == 2) - (side == 3)
                if not (0 <= v < rows and 0 <= u < cols):
                    continue
                totals[owner, 6] += not owners[v, u]
                if contrast[y, x] < bounds[owner, CONTRAST]:
                    continue
                if not weight[v, u] or contrast[v, u] < bounds[owner, CONTRAST]:
                    j, i = deeper(contrast, y, x, v, u)
                    totals[owner, 7] += 1
                    totals[owner, 8] += distance(now, j, i, now, v, u)
                    totals[owner, 9] += distance(mean, j, i, mean, v, u)
                elif side % 2:
                    seen = (now[0, y, x] - now[0, v, u]) / (now[0, y, x] + now[0, v, u] + BLACK)
                    known = (mean[0, y, x] - mean[0, v, u]) / (mean[0, y, x] + mean[0, v, u] + BLACK)
                    totals[owner, 10] += seen * known
                    totals[owner, 11] += seen * seen
                    totals[owner, 12] += known * known


@kernel(
    "void(u1[:,::1], f4[:,::1], f4[:,::1], f4[:,::1], f4[:,::1], f4[:,::1], f4[:,:,::1], f4[:,:,::1], "
    "f4[:,::1], f4[:,::1])"
)
def profiles(
    owners: Bytes,
    weight: Floats,
    contrast: Floats,
    score: Floats,
    still_s: Floats,
    bounds: Floats,
    now: Floats,
    mean: Floats,
    across: Floats,
    down: Floats,
) -> None:
    """Add each owner's cells to its sums by column and by row."""
    for y in range(owners.shape[0]):
        for x in range(owners.shape[1]):
            owner = owners[y, x]
            if owner and bounds[owner, LEFT] < x + 1 and x < bounds[owner, RIGHT]:
                strength = min(contrast[y, x] / bounds[owner, CONTRAST], score[y, x] / bounds[owner, SCORE], 1)
                share = weight[y, x] * strength * strength * (STALE if still_s[y, x] > bounds[owner, STILL_S] else 1)
                dimmed = (now[0, y, x] + BLACK) / (mean[0, y, x] + BLACK)
                tint = abs(now[1, y, x] - dimmed * mean[1, y, x]) + abs(now[2, y, x] - dimmed * mean[2, y, x])
                if DIMMEST < dimmed < 1 and tint < 0.2 * contrast[y, x]:
                    share *= SHADOW
                across[owner, x] += share if y < bounds[owner, FEET] else UNDERFOOT * share
                down[owner, y] += share


@kernel("UniTuple(f8, 2)(f4[::1], f8, f8, f8, f8, b1)")
def extent(profile: Floats, low: float, high: float, thin: float, gap: float, whole: bool) -> tuple[float, float]:
    """The run of a profile round its peak between `low` and `high`, to a fraction of a cell.

    It ends where it is `thin`, as a share of the peak, for longer than `gap`; if `whole`, only outside that span.
    """
    peak, seed = 0.0, 0
    for at in range(max(math.floor(low), 0), min(math.ceil(high), len(profile))):
        if profile[at] > peak:
            peak, seed = profile[at], at
    if not peak:
        return 0.0, 0.0
    first = last = 0.0
    for step in range(-1, 2, 2):
        end = at = seed
        while 0 <= at < len(profile) and ((at - end) * step <= gap + 1 or (whole and low <= at < high)):
            if profile[at] >= thin * peak:
                end = at
            at += step
        first, last = last, end + 0.5 + step * (min(profile[end] / (2 * thin * peak), 1.0) - 0.5)
    return first, last


@kernel("void(i4[:,::1], f4[:,::1], f4[:,::1])")
def outline(labels: Labels, score: Floats, stats: Floats) -> None:
    """Each label's left, top, right, bottom, area and highest score. OpenCV's own take five times as long."""
    for y in range(labels.shape[0]):
        for x in range(labels.shape[1]):
            label = labels[y, x]
            if label and score[y, x] > 1:
                if not stats[label, 4]:
                    stats[label, 0], stats[label, 1] = x, y
                stats[label, 0], stats[label, 2] = min(stats[label, 0], x), max(stats[label, 2], x + 1)
                stats[label, 3], stats[label, 5] = y + 1, max(stats[label, 5], score[y, x])
                stats[label, 4] += 1
