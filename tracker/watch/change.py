"""Kernels that compare the survey with the background.

Pictures are (3, rows, cols): grey, Cb and Cr, with white at 1. A difference is measured against a blend
of the place's and the whole scene's brightness, so that one threshold serves by day and by night. A
score is a squared difference over its squared threshold.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...core.jit import inlined, kernel
from .exact import HALF, ONE, ZERO
from .grid import DOUBTED, FREE, MASKED, SUSPECT, TARGET, Bytes, Doubles, Floats
from .light import BLACK

SHADE = np.float32(0.5)  # weight of a squared darkening, which a shadow could cause, against a brightening
COLOUR = np.float32(5)  # weight of a squared chroma difference: chroma spans less, and shadows spare it
SCENE_SHARE = np.float32(0.2)  # of the scene's brightness in the yardstick for a difference; the rest is local
SIGMAS = np.float32(9)  # squared: a cell has changed when it is three of its usual deviations out
CLEAR = 1.4  # score from which a cell can start a candidate
STIRRED = np.float32(0.08)  # score from which a cell may be showing a change of light
QUIET = np.float32(0.2)  # score below which a cell shows its background only
UNCOVERED = np.float32(0.3)  # a cell's contrast with its surroundings, over what it was, once a ghost has gone
RETURNED = np.float32(0.07)  # relative difference within which a cell is as it once was
STARK = np.float32(8)  # score above which a change is more likely traffic than leaves
STRAY_WEIGHT, STARK_WEIGHT = np.float32(1.8), np.float32(0.4)  # of the threshold: what each adds to the unrest
CALMEST = np.float32(1e-9)  # keeps the unrest of a frozen picture from becoming denormal, which is slow
SUSPECT_RATE = np.float32(0.25)  # of the usual rate at which unrest is learned, under a new candidate


@inlined
def difference_of(
    grey: np.float32, blue: np.float32, red: np.float32, scale: np.float32, tint_noise: np.float32
) -> np.float32:
    shade = SHADE if grey < 0 else ONE
    return (shade * grey * grey + COLOUR * max(blue * blue + red * red - tint_noise, ZERO)) / (scale * scale)


@inlined
def scale_of(expected: np.float32, level: np.float32) -> np.float32:
    return (ONE - SCENE_SHARE) * expected + SCENE_SHARE * level + BLACK


@kernel("void(f4[:,:,::1], f4[:,:,::1], f4[:,:,::1])")
def relight(base: Floats, light: Floats, lit: Floats) -> None:
    """Fill `lit` with `base` under `light`."""
    for plane in range(3):
        old, gain, offset, new = base[plane].ravel(), light[0].ravel(), light[plane].ravel(), lit[plane].ravel()
        for i in range(old.size):
            new[i] = (old[i] + BLACK) * gain[i] - BLACK if plane == 0 else old[i] * gain[i] + offset[i]


@kernel("UniTuple(f8, 2)(f4[:,:,::1], f4[:,:,::1], f4[:,::1], u1[:,::1], f4, f4, f4, f4[:,::1], f4[:,::1])")
def compare_survey(
    now: Floats,
    expected: Floats,
    unrest: Floats,
    held: Bytes,
    level: np.float32,
    floor: np.float32,
    tint_noise: np.float32,
    differences: Floats,
    scores: Floats,
) -> tuple[float, float]:
    """Fill `differences` and `scores`. Returns the shares of the field, outside targets, that changed and stirred."""
    grey, blue, red = now[0].ravel(), now[1].ravel(), now[2].ravel()
    grey0, blue0, red0 = expected[0].ravel(), expected[1].ravel(), expected[2].ravel()
    usual, holder, difference, score = unrest.ravel(), held.ravel(), differences.ravel(), scores.ravel()
    for i in range(grey.size):
        difference[i] = difference_of(
            grey[i] - grey0[i], blue[i] - blue0[i], red[i] - red0[i], scale_of(grey0[i], level), tint_noise
        )
    changed, stirred = 0, 0
    for i in range(grey.size):
        value = difference[i] / (floor + SIGMAS * usual[i])
        score[i] = ZERO if holder[i] == MASKED else value
        changed += (value > ONE) & (holder[i] < TARGET)
        stirred += (value > STIRRED) & (holder[i] < TARGET)
    return float(changed / grey.size), float(stirred / grey.size)


@kernel(
    "void(f4[:,:,::1], f4[:,:,::1], f4[:,:,::1], f4[:,::1], f4[:,::1], f4[:,::1], f4[:,::1], u1[:,::1],"
    " f4, f4, f4, f4, f4, f4[:,:,::1], f4[:,::1])",
)
def learn_survey(
    now: Floats,
    expected: Floats,
    lit: Floats,
    gain: Floats,
    earlier: Floats,
    differences: Floats,
    scores: Floats,
    held: Bytes,
    level: np.float32,
    light_rate: np.float32,
    rate: np.float32,
    slow_rate: np.float32,
    unrest_rate: np.float32,
    base: Floats,
    unrest: Floats,
) -> None:
    """Move `base` towards the light everywhere and towards the picture where nothing is held; learn `unrest`.

    A changed cell adds to the unrest only as far as it also differs from `earlier`: it is restless if it
    keeps changing, not if something has come to rest on it.
    """
    holder, score, difference, usual = held.ravel(), scores.ravel(), differences.ravel(), unrest.ravel()
    grey, grey0, before = now[0].ravel(), expected[0].ravel(), earlier.ravel()
    gains = gain.ravel()
    rates = np.empty(grey.size, np.float32)
    for i in range(grey.size):
        rates[i] = (rate if score[i] < ONE else slow_rate) if holder[i] == FREE or holder[i] == MASKED else ZERO
        rates[i] /= max(gains[i], HALF)
    for i in range(grey.size):
        stir = (grey[i] - before[i]) / scale_of(grey0[i], level)
        capped = difference[i] / max(score[i], ONE)
        sample = (
            capped
            if score[i] < ONE
            else min(capped * (STRAY_WEIGHT if score[i] < STARK else STARK_WEIGHT), np.float32(2) * stir * stir)
        )
        usual[i] += (
            (sample + CALMEST - usual[i])
            * unrest_rate
            * (ONE if holder[i] <= DOUBTED else SUSPECT_RATE if holder[i] == SUSPECT else ZERO)
        )
    for plane in range(3):
        old, seen, foreseen, relit = (
            base[plane].ravel(),
            now[plane].ravel(),
            expected[plane].ravel(),
            lit[plane].ravel(),
        )
        for i in range(old.size):
            old[i] += light_rate * (relit[i] - old[i]) + rates[i] * (seen[i] - foreseen[i])
        for i in range(old.size):
            old[i] = min(max(old[i], ZERO if plane == 0 else -HALF), ONE)


@inlined
def _apart(one: Floats, row: int, col: int, two: Floats, y: int, x: int) -> np.float32:
    return np.float32(
        abs(one[0, row, col] - two[0, y, x])
        + abs(one[1, row, col] - two[1, y, x])
        + abs(one[2, row, col] - two[2, y, x])
    )


@kernel("b1[:,::1](f4[:,:,::1], f4[:,:,::1], f4[:,::1])")
def find_uncovered(now: Floats, expected: Floats, scores: Floats) -> NDArray[np.bool_]:
    """Changed cells that now continue their surroundings, and were unlike them all before: someone has left."""
    rows, cols = scores.shape
    uncovered = np.empty((rows, cols), np.bool_)
    for row in range(rows):
        for col in range(cols):
            step_now, step_before = np.float32(9), np.float32(9)
            if scores[row, col] > ONE:
                for y in range(max(row - 3, 0), min(row + 4, rows)):
                    for x in range(max(col - 3, 0), min(col + 4, cols)):
                        if scores[y, x] < HALF:
                            step_before = min(step_before, _apart(expected, row, col, now, y, x))
                            if abs(y - row) <= 1 and abs(x - col) <= 1:
                                step_now = min(step_now, _apart(now, row, col, now, y, x))
            uncovered[row, col] = step_now + BLACK < UNCOVERED * step_before
    return uncovered


@kernel("b1[:,::1](f4[:,:,::1], f4[:,:,::1], f4[:,::1], f4[:,::1], f8[:,::1], f8)")
def find_returned(
    now: Floats, former: Floats, gain: Floats, scores: Floats, until: Doubles, time: float
) -> NDArray[np.bool_]:
    """Changed cells that look like their `former` background again, which is remembered `until` a time."""
    rows, cols = scores.shape
    returned = np.empty((rows, cols), np.bool_)
    for y in range(rows):
        for x in range(cols):
            returned[y, x] = False
            if scores[y, x] > ONE and time < until[y, x]:
                apart = ZERO
                for plane in range(3):
                    apart += abs(now[plane, y, x] - gain[y, x] * former[plane, y, x])
                returned[y, x] = apart < RETURNED * (now[0, y, x] + BLACK)
    return returned


@kernel("i8[:,::1](f4[:,::1], u1[:,::1], i8)")
def find_blobs(scores: Floats, held: Bytes, fewest: int) -> NDArray[np.int64]:
    """Groups of at least `fewest` changed, free cells, as rows of (left, top, right, bottom, cells).

    Cells belong together across a gap of one, which a belt or a rail may leave.
    """
    rows, cols = scores.shape
    waiting = np.empty((rows, cols), np.bool_)
    for y in range(rows):
        for x in range(cols):
            waiting[y, x] = (scores[y, x] > CLEAR) & (held[y, x] == FREE)
    queue, blobs, count = np.empty(rows * cols, np.int32), np.empty((rows * cols // 4 + rows + cols, 5), np.int64), 0
    flat = waiting.ravel()
    for start in range(rows * cols):
        if not flat[start]:
            continue
        flat[start], queue[0], done, size = False, start, 0, 1
        left, top, right, bottom = cols, rows, 0, 0
        while done < size:
            row, col = divmod(queue[done], cols)
            done += 1
            left, top, right, bottom = min(left, col), min(top, row), max(right, col + 1), max(bottom, row + 1)
            for y in range(max(row - 2, 0), min(row + 3, rows)):
                for x in range(max(col - 1, 0), min(col + 2, cols)):
                    if waiting[y, x]:
                        waiting[y, x], queue[size] = False, y * cols + x
                        size += 1
        if size >= fewest:
            blobs[count, 0], blobs[count, 1], blobs[count, 2], blobs[count, 3] = left, top, right, bottom
            blobs[count, 4] = size
            count += 1
    return blobs[:count]


@kernel("UniTuple(f8, 3)(f4[:,::1], f4[:,::1], f4[:,::1], f4)")
def compare_edges(now: Floats, base: Floats, scores: Floats, least: np.float32) -> tuple[float, float, float]:
    """Mean products of the edges (now x now, now x base, base x base) among cells that score `least` or more."""
    rows, cols = now.shape
    sums = np.zeros((3, cols), np.float32)
    for y in range(rows - 1):
        for x in range(cols - 1):
            weight = ONE if min(scores[y, x], scores[y, x + 1], scores[y + 1, x]) >= least else ZERO
            across, down = now[y, x + 1] - now[y, x], now[y + 1, x] - now[y, x]
            was_across, was_down = base[y, x + 1] - base[y, x], base[y + 1, x] - base[y, x]
            sums[0, x] += weight * (across * across + down * down)
            sums[1, x] += weight * (across * was_across + down * was_down)
            sums[2, x] += weight * (was_across * was_across + was_down * was_down)
    new, shared, old = 0.0, 0.0, 0.0
    for x in range(cols):
        new, shared, old = new + sums[0, x], shared + sums[1, x], old + sums[2, x]
    return new / now.size, shared / now.size, old / now.size


@kernel("void(f4[:,:,::1], f4[:,:,::1], u1[:,::1], f4[:,:,::1])")
def adopt(now: Floats, old: Floats, held: Bytes, base: Floats) -> None:
    """Fill `base` with `now`. Behind a track, each `old` cell changes as the most similar cell nearby did."""
    _, rows, cols = now.shape
    for row in range(rows):
        for col in range(cols):
            like_y, like_x, least = row, col, math.inf
            if SUSPECT <= held[row, col] <= TARGET:
                for y in range(max(row - 10, 0), min(row + 11, rows)):
                    for x in range(max(col - 10, 0), min(col + 11, cols)):
                        unlike = 1e-6 * ((y - row) ** 2 + (x - col) ** 2) + (SUSPECT <= held[y, x] <= TARGET)
                        for plane in range(3):
                            unlike += (old[plane, y, x] - old[plane, row, col]) ** 2
                        if unlike < least:
                            like_y, like_x, least = y, x, unlike
            gain = (now[0, like_y, like_x] + BLACK) / (old[0, like_y, like_x] + BLACK)
            base[0, row, col] = max((old[0, row, col] + BLACK) * gain - BLACK, 0)
            base[1, row, col], base[2, row, col] = now[1, like_y, like_x], now[2, like_y, like_x]
