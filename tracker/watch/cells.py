"""The background model's loops over the cells. Pictures are (3, rows, cols): grey from 0 to 1, Cb and Cr."""

import math

import numpy as np

from ...core.jit import inlined, kernel
from .grid import Bytes, Floats, Labels

FREE, CANDIDATE, TARGET, MASKED = range(4)  # what holds a cell
BLACK = np.float32(0.04)  # added to levels before they are divided, so that noise in the dark is no large ratio
CHROMA = np.float32(4)  # weight of a squared colour difference beside a squared grey one
UNPROVEN_S = 0.3  # a value that has lasted less is no background yet
HELD_RISE = 0.3  # of the usual pace: how fast noise rises under a candidate, which may be a swaying branch
GHOST_MARGIN = 1.5  # how much stronger a ghost's outline is in the background
GHOST_DOUBT = 0.4  # of its contrast: what a border with other foreground counts against that
BLOCK = 8  # cells to the side of a block in which light is measured


@inlined
def distance(one: Floats, y: int, x: int, other: Floats, v: int, u: int) -> float:
    grey = min(one[0, y, x], np.float32(1)) - min(other[0, v, u], np.float32(1))
    blue, red = one[1, y, x] - other[1, v, u], one[2, y, x] - other[2, v, u]
    return math.sqrt(grey * grey + CHROMA * (blue * blue + red * red))


@inlined
def deeper(contrast: Floats, y: int, x: int, v: int, u: int) -> tuple[int, int]:
    """The cell (y, x) of a region's rim, or the next one away from (v, u) if that is more wholly the region's."""
    j, i = min(max(2 * y - v, 0), contrast.shape[0] - 1), min(max(2 * x - u, 0), contrast.shape[1] - 1)
    return (j, i) if contrast[j, i] > contrast[y, x] else (y, x)


@kernel("void(f4[:,:,::1], f4[:,:,::1], u1[:,::1], f4[::1], f4, f4[:,:,::1])")
def sum_light(now: Floats, mean: Floats, held: Bytes, overall: Floats, most: float, sums: Floats) -> None:
    """Total, in each block, how the free cells differ from the background, leaving out those far from `overall`."""
    sums[:] = 0
    for y in range(0, now.shape[1]):
        for x in range(y % 2, now.shape[2], 2):
            ratio = (now[0, y, x] + BLACK) / (min(mean[0, y, x] * overall[0], np.float32(1)) + BLACK) - 1
            if held[y, x] == FREE and abs(ratio) < most:
                v, u = y // BLOCK, x // BLOCK
                sums[v, u, 0] += ratio
                sums[v, u, 1] += now[1, y, x] - mean[1, y, x] - overall[1]
                sums[v, u, 2] += now[2, y, x] - mean[2, y, x] - overall[2]
                sums[v, u, 3] += 1


@kernel("void(f4[:,:,::1], f4[::1], f4[:,:,::1])")
def relight(mean: Floats, overall: Floats, local: Floats) -> None:
    """Bring a picture into the present light. A grey above 1 is kept, for when the light goes down again."""
    for y in range(mean.shape[1]):
        for x in range(mean.shape[2]):
            mean[0, y, x] = min((mean[0, y, x] * overall[0] + BLACK) * (1 + local[y, x, 0]) - BLACK, np.float32(4))
            mean[1, y, x] += overall[1] + local[y, x, 1]
            mean[2, y, x] += overall[2] + local[y, x, 2]


@kernel("void(f4[:,:,::1], f4[:,:,::1], f4[:,::1])")
def differ(now: Floats, mean: Floats, contrast: Floats) -> None:
    for y in range(now.shape[1]):
        for x in range(now.shape[2]):
            contrast[y, x] = distance(now, y, x, mean, y, x)


@kernel("void(f4[:,:,::1], f4[:,:,::1], f4[:,::1], f4[:,::1], f4[:,::1], f4)")
def time_stillness(
    now: Floats, resting: Floats, contrast: Floats, least: Floats, still_s: Floats, elapsed: float
) -> None:
    """Count how long each cell has kept the value in `resting`."""
    for y in range(now.shape[1]):
        for x in range(now.shape[2]):
            if distance(now, y, x, resting, y, x) > max(least[y, x], np.float32(0.25) * contrast[y, x]):
                still_s[y, x] = 0
                for plane in range(3):
                    resting[plane, y, x] = now[plane, y, x]
            else:
                still_s[y, x] += elapsed


@kernel(
    "void(f4[:,:,::1], f4[:,:,::1], f4[:,::1], f4[:,::1], f4[:,::1], f4[:,::1], f4[:,::1], u1[:,::1], "
    "f4, f4, f4, f4, f4, f4, f4)"
)
def learn(
    now: Floats,
    mean: Floats,
    noise: Floats,
    contrast: Floats,
    score: Floats,
    still_s: Floats,
    proven_s: Floats,
    held: Bytes,
    follow: float,
    drift: float,
    rise: float,
    fall: float,
    floor: float,
    settle_s: float,
    elapsed: float,
) -> None:
    """Move the mean towards the picture, and the noise towards a high quantile of their difference.

    A mean that has hardly been seen, as when someone walks through the first frame, gives way to any longer stillness.
    """
    for y in range(now.shape[1]):
        for x in range(now.shape[2]):
            stirring, foreground, hold = still_s[y, x] < UNPROVEN_S, score[y, x] > 1, held[y, x]
            share = np.float32(follow)
            if foreground:
                share = np.float32(1) if still_s[y, x] > settle_s else np.float32(drift)
            if hold == TARGET or (foreground and hold == CANDIDATE):
                share = np.float32(0)
            if not foreground:
                proven_s[y, x] += elapsed
            elif proven_s[y, x] < UNPROVEN_S and still_s[y, x] > 2 * proven_s[y, x] + 0.1:
                proven_s[y, x], share = still_s[y, x], np.float32(1)
            for plane in range(3):
                mean[plane, y, x] += share * (now[plane, y, x] - mean[plane, y, x])
            if hold == TARGET:
                continue
            if contrast[y, x] < noise[y, x]:
                noise[y, x] = max(noise[y, x] * fall, floor)
            elif hold == CANDIDATE:
                noise[y, x] *= 1 + HELD_RISE * (rise - 1) * stirring
            elif stirring or not foreground:
                noise[y, x] *= rise


@kernel("void(f4[:,:,::1], f4[:,:,::1], f4[:,::1], f4[:,::1], f4[:,::1], i4[:,::1], i8, f4)")
def heal_ghosts(
    now: Floats,
    mean: Floats,
    contrast: Floats,
    score: Floats,
    still_s: Floats,
    labels: Labels,
    count: int,
    witness_s: float,
) -> None:
    """Make background of each labelled region whose outline is in the background and not in the picture.

    Only a neighbour that has been still for `witness_s` can speak for that, or a hole in a visitor would spread.
    """
    rows, cols = labels.shape
    outline = np.zeros(count, np.float32)
    for y in range(rows):
        for x in range(cols):
            if labels[y, x]:
                for side in range(4):
                    v, u = y + (side == 0) - (side == 1), x + (side == 2) - (side == 3)
                    if 0 <= v < rows and 0 <= u < cols and not labels[v, u]:
                        j, i = deeper(contrast, y, x, v, u)
                        vote = distance(mean, j, i, now, v, u) - GHOST_MARGIN * distance(now, j, i, now, v, u)
                        if score[v, u] > 1:
                            vote = -GHOST_DOUBT * contrast[y, x]
                        outline[labels[y, x]] += vote if still_s[v, u] >= witness_s else min(vote, 0)
    for y in range(rows):
        for x in range(cols):
            if outline[labels[y, x]] > 0:
                score[y, x] = 0
                for plane in range(3):
                    mean[plane, y, x] = now[plane, y, x]
