"""Kernels that fit all targets to the view together.

A target's look is a small picture stretched over its box: how often each spot is covered, and by what
colour. Each target moves to where it explains the most evidence that no other explains better, which
keeps two people apart while they overlap. Every target costs the same, whatever its size.
"""

import math

import numpy as np

from ...core.jit import inlined, kernel
from .change import BEHIND, BLUE, EVIDENCE, GREY, RED
from .grid import Bytes, Doubles, Floats

COLS, ROWS = 12, 24  # spots in a look
SIDE, ABOVE = 10, 8  # spots of margin in the patch that is searched
WIDE, HIGH = COLS + 2 * SIDE, ROWS + 2 * ABOVE
LOOK_SHAPE = (4, ROWS * WIDE)  # rows are as long as the patch's, so that matching is one flat loop
COVER = EVIDENCE  # a look's planes are COVER, GREY, BLUE and RED
RIVAL, CLAIM, OWN, SHARP = 5, 6, 7, 8  # a patch's planes after those of the view
PATCH_SHAPE = (9, HIGH * WIDE + WIDE)

# Columns of the table of targets. The first group is given and the second is measured.
X, Y, WIDTH, HEIGHT, SLOT, RANK, STRAY, EXAMINE = range(8)
FOUND_X, FOUND_Y, LEFT, TOP, RIGHT, BOTTOM, SEEN, COVERED, MASS, OVERLAP, FINE = range(8, 19)
SHARPNESS, GHOST, RELIT, VALLEY, BLOCKED = range(19, 24)
COLUMNS = 24

ONE, ZERO = np.float32(1), np.float32(0)
GREY_WEIGHT = np.float32(1 / 0.16**2)  # of squared differences in the square root of relative brightness
COLOUR_WEIGHT = np.float32(1 / 0.07**2)  # of squared differences in relative chroma
SHAPE_SHARE = np.float32(0.3)  # of a spot's worth that it earns whatever its colour
SHARED_WORTH = np.float32(0.2)  # what evidence is worth to a target when another explains it as well
STRAY_COST = 0.02  # of a perfect match, for straying one standard deviation from the prediction
HOLLOW_CANDIDATE, HOLLOW_TARGET = 2, 5  # empty columns that part two things; a target may be behind a post
COLUMN_SHARE, ROW_SHARE = 0.17, 0.14  # of the fullest column or row: less is a shadow or noise


@inlined
def _worth(cover: np.float32, evidence: np.float32, grey: np.float32, blue: np.float32, red: np.float32) -> np.float32:
    unlike = GREY_WEIGHT * grey * grey + COLOUR_WEIGHT * (blue * blue + red * red)
    return cover * evidence * (SHAPE_SHARE + (ONE - SHAPE_SHARE) / (ONE + unlike))


@kernel(fastmath=True)
def _cut(coarse: Floats, fine: Floats, stamps: Bytes, stamp: int, level: float, row: Doubles, patch: Floats) -> None:
    """Sample the view around a target's box: finely where a window was read, and from the survey elsewhere."""
    height, width = stamps.shape
    split, unit = height // coarse.shape[0], np.float32(1 / level)
    dots, cells = np.empty(WIDE, np.int64), np.empty(WIDE, np.int64)
    for i in range(WIDE):
        dots[i] = math.floor(row[X] + (i + 0.5 - WIDE / 2) * row[WIDTH] / COLS)
        cells[i] = dots[i] // split
    patch[:] = 0
    for j in range(HIGH):
        y = math.floor(row[Y] + (j + 0.5 - HIGH / 2) * row[HEIGHT] / ROWS)
        if not 0 <= y < height:
            continue
        cell_y = y // split
        for i in range(WIDE):
            x, at = dots[i], j * WIDE + i
            if not 0 <= x < width:
                continue
            if stamps[y, x] == stamp:
                patch[SHARP, at] = 1
                for plane in range(5):
                    patch[plane, at] = fine[y, x, plane]
            else:
                for plane in range(5):
                    patch[plane, at] = coarse[cell_y, cells[i], plane]
    for plane in range(GREY, BEHIND + 1):
        values = patch[plane]
        for at in range(values.size):
            values[at] = values[at] * unit if plane in (BLUE, RED) else np.sqrt(max(values[at] * unit, ZERO))


@kernel(fastmath=True)
def _mark_rivals(table: Doubles, looks: Floats, index: int, patch: Floats) -> bool:
    """Note in a patch how well other targets explain each spot, and whose boxes claim it."""
    row, any_rival = table[index], False
    patch[RIVAL], patch[CLAIM] = 0, 0
    step_x, step_y = row[WIDTH] / COLS, row[HEIGHT] / ROWS
    for other in range(len(table)):
        rival = table[other]
        if other == index or rival[RANK] < 0:
            continue
        left = (rival[FOUND_X] - rival[WIDTH] / 2 - row[X]) / step_x + WIDE / 2
        top = (rival[FOUND_Y] - rival[HEIGHT] / 2 - row[Y]) / step_y + HIGH / 2
        across, down = rival[WIDTH] / step_x, rival[HEIGHT] / step_y
        look = looks[int(rival[SLOT])]
        # A candidate may be no more than a part of a target, so it takes nothing from one.
        weight = np.float32(0 if rival[RANK] < row[RANK] else 1 if rival[RANK] == row[RANK] else 3)
        for j in range(max(math.ceil(top - 0.5), 0), min(math.ceil(top + down - 0.5), HIGH)):
            line = min(int((j + 0.5 - top) / down * ROWS), ROWS - 1) * WIDE
            for i in range(max(math.ceil(left - 0.5), 0), min(math.ceil(left + across - 0.5), WIDE)):
                at, spot = j * WIDE + i, line + min(int((i + 0.5 - left) / across * COLS), COLS - 1)
                worth = _worth(
                    look[COVER, spot],
                    patch[EVIDENCE, at],
                    patch[GREY, at] - look[GREY, spot],
                    patch[BLUE, at] - look[BLUE, spot],
                    patch[RED, at] - look[RED, spot],
                )
                patch[RIVAL, at] = max(patch[RIVAL, at], worth * weight)
                patch[CLAIM, at] = max(patch[CLAIM, at], np.float32(0.01) + look[COVER, spot] * min(weight, ONE))
                any_rival = True
    return any_rival


@kernel(fastmath=True)
def _match(look: Floats, patch: Floats, start: int) -> np.float32:
    cover, grey, blue, red = look[COVER], look[GREY], look[BLUE], look[RED]
    evidence, rival = patch[EVIDENCE, start:], patch[RIVAL, start:]
    grey1, blue1, red1 = patch[GREY, start:], patch[BLUE, start:], patch[RED, start:]
    total = ZERO
    for i in range(ROWS * WIDE):
        worth = _worth(cover[i], evidence[i], grey1[i] - grey[i], blue1[i] - blue[i], red1[i] - red[i])
        total += max(worth - rival[i], ZERO) + SHARED_WORTH * worth
    return total


@kernel(fastmath=True)
def _search(look: Floats, patch: Floats, row: Doubles) -> None:
    """Move (FOUND_X, FOUND_Y) to the best match near the prediction."""
    mass = 1e-3
    for i in range(ROWS * WIDE):
        mass += look[COVER, i]
    step_x, step_y = row[WIDTH] / COLS, row[HEIGHT] / ROWS
    cost_x, cost_y = STRAY_COST * (step_x / row[STRAY]) ** 2, STRAY_COST * (step_y / row[STRAY]) ** 2
    scores = np.full((2 * ABOVE + 1, 2 * SIDE + 1), -9.0)
    best, best_j, best_i = -9.0, ABOVE, SIDE
    for stage in range(5):
        stride, reach = (2, 3) if stage == 0 else (1, 1)
        centre_j, centre_i = best_j, best_i
        for j in range(
            centre_j - (reach - stride // 2) * stride, centre_j + (reach - stride // 2) * stride + 1, stride
        ):
            for i in range(centre_i - reach * stride, centre_i + reach * stride + 1, stride):
                if 0 <= j <= 2 * ABOVE and 0 <= i <= 2 * SIDE and scores[j, i] == -9:
                    cost = cost_x * (i - SIDE) ** 2 + cost_y * (j - ABOVE) ** 2
                    scores[j, i] = _match(look, patch, j * WIDE + i) / mass - cost
                    if scores[j, i] > best:
                        best, best_j, best_i = scores[j, i], j, i
    across, down = float(best_i - SIDE), float(best_j - ABOVE)
    if 0 < best_i < 2 * SIDE:
        across += _summit(scores[best_j, best_i - 1], best, scores[best_j, best_i + 1])
    if 0 < best_j < 2 * ABOVE:
        down += _summit(scores[best_j - 1, best_i], best, scores[best_j + 1, best_i])
    row[FOUND_X], row[FOUND_Y] = row[X] + across * step_x, row[Y] + down * step_y


@kernel(fastmath=True)
def _summit(before: float, best: float, after: float) -> float:
    bend = 2 * best - before - after
    return (after - before) / (2 * bend) if bend > 1e-9 and min(before, after) > -9 else 0.0


@kernel(fastmath=True)
def _corner(row: Doubles, x: float, y: float) -> tuple[int, int]:
    """The spot in a target's patch at which its look starts when centred on (x, y)."""
    left, top = round((x - row[X]) * COLS / row[WIDTH]) + SIDE, round((y - row[Y]) * ROWS / row[HEIGHT]) + ABOVE
    return min(max(left, 0), 2 * SIDE), min(max(top, 0), 2 * ABOVE)


@kernel(fastmath=True)
def _share_out(look: Floats, patch: Floats, row: Doubles, left: int, top: int) -> None:
    """Fill the OWN plane with the evidence that is this target's or nobody's, and total what its look covers."""
    for at in range(HIGH * WIDE):
        patch[OWN, at] = ZERO if patch[CLAIM, at] else patch[EVIDENCE, at]
    cover, seen, covered, mass, overlap, fine = 1e-3, 0.0, 0.0, 0.0, 0.0, 0.0
    for j in range(ROWS):
        for i in range(COLS):
            at, spot = (top + j) * WIDE + left + i, j * WIDE + i
            evidence, weight = patch[EVIDENCE, at], look[COVER, spot]
            if patch[CLAIM, at]:
                grey, blue = patch[GREY, at] - look[GREY, spot], patch[BLUE, at] - look[BLUE, spot]
                worth = _worth(weight, evidence, grey, blue, patch[RED, at] - look[RED, spot])
                patch[OWN, at] = evidence if worth >= patch[RIVAL, at] else ZERO
                overlap += weight * patch[CLAIM, at]
            cover += weight
            seen += weight * patch[OWN, at]
            covered += weight * evidence
            mass += patch[OWN, at]
            fine += patch[SHARP, at]
    row[SEEN], row[COVERED], row[OVERLAP] = seen / cover, covered / cover, overlap / cover
    row[MASS], row[FINE] = mass / (ROWS * COLS), fine / (ROWS * COLS)


@kernel(fastmath=True)
def _span(profile: Floats, first: int, end: int, share: float, gap: int) -> tuple[int, int]:
    """Trim or extend first..end to where a profile is at least `share` of its peak, crossing `gap` spots."""
    least = 0.3
    for i in range(first, end):
        least = max(least, share * profile[i])
    low, high = first, end - 1
    while low < high and profile[low] < least:
        low += 1
    while high > low and profile[high] < least:
        high -= 1
    for i in range(first - 1, -1, -1):
        if profile[i] >= least and low - i <= gap + 1:
            low = i
    for i in range(end, profile.size):
        if profile[i] >= least and i - high <= gap + 1:
            high = i
    return low, high + 1


@kernel(fastmath=True)
def _heaviest(profile: Floats, first: int, end: int, hollow: int) -> tuple[int, int]:
    """Of the parts of first..end that `hollow` or more empty spots divide, the one with the most in it."""
    best, most, start, last, total = (first, end), 0.0, first, first, 0.0
    for i in range(first, end):
        if profile[i] >= 1.5:
            if i - last > hollow:
                start, total = i, 0.0
            last, total = i, total + profile[i]
            if total > most:
                best, most = (start, i + 1), total
    return best


@kernel(fastmath=True)
def _outline(patch: Floats, row: Doubles, left: int, top: int) -> tuple[int, int, int, int]:
    """Measure the edges of a target's own evidence, which of them touch another's, and any cleft between two."""
    columns, lines = np.zeros(WIDE, np.float32), np.zeros(HIGH, np.float32)
    for j in range(top, top + ROWS):
        for i in range(WIDE):
            columns[i] += patch[OWN, j * WIDE + i]
    first, end = _span(columns, left, left + COLS, COLUMN_SHARE, 0)
    first, end = _heaviest(columns, first, end, HOLLOW_TARGET if row[RANK] else HOLLOW_CANDIDATE)
    for j in range(HIGH):
        for i in range(first, end):
            lines[j] += patch[OWN, j * WIDE + i]
    upper, lower = _span(lines, top, top + ROWS, ROW_SHARE, 1)
    step_x, step_y = row[WIDTH] / COLS, row[HEIGHT] / ROWS
    row[LEFT], row[RIGHT] = row[X] + (first - WIDE / 2) * step_x, row[X] + (end - WIDE / 2) * step_x
    row[TOP], row[BOTTOM] = row[Y] + (upper - HIGH / 2) * step_y, row[Y] + (lower - HIGH / 2) * step_y
    blocked = 0
    for side in range(4):
        x0, x1 = (first - 1, first + 1) if side == 0 else (end - 1, end + 1) if side == 2 else (first, end)
        y0, y1 = (upper - 1, upper + 1) if side == 1 else (lower - 1, lower + 1) if side == 3 else (upper, lower)
        foreign = 0.0
        for j in range(max(y0, 0), min(y1, HIGH)):
            for i in range(max(x0, 0), min(x1, WIDE)):
                foreign += patch[EVIDENCE, j * WIDE + i] - patch[OWN, j * WIDE + i]
        blocked += (foreign > 0.06 * (x1 - x0) * (y1 - y0)) << side
    row[BLOCKED] = blocked
    # Two abreast have a cleft between their heads and shoulders, where one has its head.
    columns[:] = 0
    for j in range(upper, lower):
        for i in range(first, end):
            columns[i] += patch[OWN, j * WIDE + i] * (1.0 if 2 * j < upper + lower else 0.3)
    row[VALLEY], deepest = 0.0, 0.6
    for i in range(first + (end - first) // 4, end - (end - first) // 4):
        before, after = ZERO, ZERO
        for k in range(first, end):
            before, after = max(before, columns[k] * (k < i)), max(after, columns[k] * (k > i))
        lesser = min(before, after)
        if lesser > 0.33 * (lower - upper) and columns[i] < deepest * lesser:
            row[VALLEY], deepest = row[X] + (i + 0.5 - WIDE / 2) * step_x, columns[i] / lesser
    return first, upper, end, lower


@kernel(fastmath=True)
def _examine(patch: Floats, row: Doubles, first: int, upper: int, end: int, lower: int) -> None:
    """Tell a thing from a blur, from the gap that a thing has left, and from a patch of light or shade."""
    come, gone, inner_now, inner_both, inner_was, inner = 1e-9, 0.0, 1e-9, 0.0, 1e-9, 0
    steps, contrasts = np.zeros(WIDE + HIGH, np.float32), np.zeros(WIDE + HIGH, np.float32)
    for j in range(max(upper - 1, 1), min(lower + 1, HIGH - 2)):
        for i in range(max(first - 1, 1), min(end + 1, WIDE - 2)):
            a = j * WIDE + i
            for line, step in ((WIDE + j, 1), (i, WIDE)):
                b = a + step
                if max(patch[OWN, a], patch[OWN, b]) < 0.5 or not patch[BEHIND, a] or not patch[BEHIND, b]:
                    continue
                now, was = patch[GREY, a] - patch[GREY, b], patch[BEHIND, a] - patch[BEHIND, b]
                steps[line] = max(steps[line], min(abs(now), abs(now - was)))
                contrasts[line] = max(contrasts[line], abs(patch[GREY, a] - patch[BEHIND, a]))
                if min(patch[EVIDENCE, a], patch[EVIDENCE, b]) < 0.5:
                    come += abs(patch[GREY, a - step] - patch[GREY, b + step])
                    gone += abs(patch[BEHIND, a - step] - patch[BEHIND, b + step])
                elif min(patch[EVIDENCE, a - step], patch[EVIDENCE, b + step]) >= 0.5:
                    inner_now, inner_both = inner_now + now * now, inner_both + now * was
                    inner_was, inner = inner_was + was * was, inner + 1
    sharp, lines = 0.0, 1e-9
    for line in range(WIDE + HIGH):
        if contrasts[line]:
            sharp, lines = sharp + min(steps[line] / contrasts[line], 1.0), lines + 1
    row[SHARPNESS] = sharp / lines
    row[GHOST] = gone / (come + gone)
    row[RELIT] = inner_both / math.sqrt(inner_now * inner_was) if inner > 40 else 0.0


@kernel("void(f4[:,:,::1], f4[:,:,::1], u1[:,::1], i8, f8, f4[:,:,::1], f8[:,::1], f4[:,:,::1])", fastmath=True)
def fit_targets(
    coarse: Floats,
    fine: Floats,
    stamps: Bytes,
    stamp: int,
    level: float,
    looks: Floats,
    table: Doubles,
    patches: Floats,
) -> None:
    """Fill in the measured columns of `table`, whose rows go from front to back, and leave each row's patch."""
    count = len(table)
    crowded = np.ones(count, np.bool_)
    for index in range(count):
        row = table[index]
        row[FOUND_X], row[FOUND_Y] = row[X], row[Y]
        _cut(coarse, fine, stamps, stamp, level, row, patches[int(row[SLOT])])
    for _ in range(2):
        for index in range(count):
            slot = int(table[index, SLOT])
            if crowded[index]:
                crowded[index] = _mark_rivals(table, looks, index, patches[slot])
                if table[index, STRAY] > 0:
                    _search(looks[slot], patches[slot], table[index])
    for index in range(count):
        row, slot = table[index], int(table[index, SLOT])
        if crowded[index]:
            _mark_rivals(table, looks, index, patches[slot])
        left, top = _corner(row, row[FOUND_X], row[FOUND_Y])
        _share_out(looks[slot], patches[slot], row, left, top)
        first, upper, end, lower = _outline(patches[slot], row, left, top)
        if row[EXAMINE]:
            _examine(patches[slot], row, first, upper, end, lower)


@kernel("void(f4[:,::1], f8[::1], f8, f8, f8, f8, f4, f4[:,::1])", fastmath=True)
def learn_look(
    patch: Floats, row: Doubles, x: float, y: float, width: float, height: float, rate: np.float32, look: Floats
) -> None:
    """Blend the part of a patch that is under the box of this centre and size into a look."""
    for j in range(ROWS):
        line = int((y + ((j + 0.5) / ROWS - 0.5) * height - row[Y]) * ROWS / row[HEIGHT] + HIGH / 2)
        for i in range(COLS):
            column = int((x + ((i + 0.5) / COLS - 0.5) * width - row[X]) * COLS / row[WIDTH] + WIDE / 2)
            at, spot = min(max(line, 0), HIGH - 1) * WIDE + min(max(column, 0), WIDE - 1), j * WIDE + i
            if patch[CLAIM, at] > 0.25 and rate < 1:
                continue
            own = patch[OWN, at]
            cover = look[COVER, spot] + rate * (own - look[COVER, spot])
            look[COVER, spot] = cover if cover > 1e-3 else ZERO  # denormal numbers are slow
            share = min(rate * own / max(cover, np.float32(1e-3)), ONE)
            for plane in range(GREY, RED + 1):
                look[plane, spot] += share * (patch[plane, at] - look[plane, spot])


@kernel("f8(f4[:,::1], f4[:,::1])", fastmath=True)
def unlikeness(one: Floats, two: Floats) -> float:
    """How much two looks differ in the mean colours of their horizontal bands; about 1 for different clothes."""
    total, bands = 0.0, 6
    for band in range(bands):
        for plane in range(GREY, RED + 1):
            sum1, sum2, weight1, weight2 = 0.0, 0.0, 1e-3, 1e-3
            for spot in range(band * ROWS // bands * WIDE, (band + 1) * ROWS // bands * WIDE):
                cover1, cover2 = one[COVER, spot] ** 2, two[COVER, spot] ** 2
                sum1, weight1 = sum1 + cover1 * one[plane, spot], weight1 + cover1
                sum2, weight2 = sum2 + cover2 * two[plane, spot], weight2 + cover2
            if min(weight1, weight2) > 1:
                total += (sum1 / weight1 - sum2 / weight2) ** 2 * (GREY_WEIGHT if plane == GREY else 2 * COLOUR_WEIGHT)
    return math.sqrt(total / bands)
