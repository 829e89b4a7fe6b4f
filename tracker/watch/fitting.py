"""Kernels that fit all targets to the view together.

A target's look is a small picture stretched over its box: how often each spot is covered, and by what
colour. Each target moves to where it explains the most evidence that no other explains better, which
keeps two people apart while they overlap. Every target costs the same, whatever its size.
"""

import math

import numpy as np
from numba import types

from ...core.jit import inlined, kernel
from .grid import Floats
from .track import TABLE, Slots, Table, Track
from .view import BEHIND, BLUE, EVIDENCE, GREY, PLANES, RED, Numbers

COLS, ROWS = 12, 24  # spots in a look
SIDE, ABOVE = 10, 8  # spots of margin in the patch that is searched
WIDE, HIGH = COLS + 2 * SIDE, ROWS + 2 * ABOVE
LOOK_SHAPE = (4, ROWS * WIDE)  # rows are as long as the patch's, so that matching is one flat loop
COVER = EVIDENCE  # a look's planes are COVER, GREY, BLUE and RED
RIVAL, CLAIM, OWN, SHARP = 5, 6, 7, 8  # a patch's planes after those of the view
PATCH_SHAPE = (9, HIGH * WIDE + WIDE)

ONE, ZERO = np.float32(1), np.float32(0)
GREY_WEIGHT = np.float32(1 / 0.16**2)  # of squared differences in the square root of relative brightness
COLOUR_WEIGHT = np.float32(1 / 0.07**2)  # of squared differences in relative chroma
SHAPE_SHARE = np.float32(0.3)  # of a spot's worth that it earns whatever its colour
SHARED_WORTH = np.float32(0.2)  # what evidence is worth to a target when another explains it as well
DARK_CONTRAST = 0.78  # a dark outline may be softer than a bright one: what flies by the lens is mostly lit
UNTRIED = -1e9
STRAY_COST = 0.02  # of a perfect match, for straying one standard deviation from the prediction
HOLLOW_CANDIDATE = 2  # empty columns that part two things; more for a target, which may be behind a post
COLUMN_SHARE, ROW_SHARE = 0.17, 0.14  # of the fullest column or row: less is a shadow or noise


@inlined
def _worth(cover: np.float32, evidence: np.float32, grey: np.float32, blue: np.float32, red: np.float32) -> np.float32:
    unlike = GREY_WEIGHT * grey * grey + COLOUR_WEIGHT * (blue * blue + red * red)
    return cover * evidence * (SHAPE_SHARE + (ONE - SHAPE_SHARE) / (ONE + unlike))


@kernel(fastmath=True)
def _cut(samples: Floats, numbers: Numbers, first: int, split: int, level: float, track: Track, patch: Floats) -> None:
    """Sample the view around a target's box; all is 0 outside the field."""
    height, width = numbers.shape
    unit = np.float32(1 / level)
    dots, cells, inside = np.empty(WIDE, np.uintp), np.empty(WIDE, np.int64), np.empty(WIDE, np.float32)
    for i in range(WIDE):
        x = math.floor(track.patch_x + (i + 0.5 - WIDE / 2) * track.patch_width / COLS)
        dots[i], cells[i], inside[i] = min(max(x, 0), width - 1), min(max(x, 0), width - 1) // split, 0 <= x < width
    for j in range(HIGH):
        y = math.floor(track.patch_y + (j + 0.5 - HIGH / 2) * track.patch_height / ROWS)
        line = min(max(y, 0), height - 1)
        cell_row, within = line // split * (width // split), np.float32(y == line)
        for i in range(WIDE):
            at, number, weight = np.uintp(j * WIDE + i), numbers[np.uintp(line), dots[i]] - first, inside[i] * within
            patch[SHARP, at] = number >= 0
            source = np.uintp(number if number >= 0 else cell_row + cells[i])
            patch[EVIDENCE, at] = samples[EVIDENCE, source] * weight
            for plane in range(GREY, PLANES):
                patch[plane, at] = samples[plane, source] * weight * unit
    for at in range(HIGH * WIDE):
        patch[GREY, at], patch[BEHIND, at] = np.sqrt(abs(patch[GREY, at])), np.sqrt(abs(patch[BEHIND, at]))


@kernel(fastmath=True)
def _mark_rivals(tracks: Table, slots: Slots, looks: Floats, track: Track, patch: Floats) -> bool:
    """Note in a patch how well other targets explain each spot, and whose boxes claim it."""
    any_rival = False
    for at in range(patch.shape[1]):
        patch[RIVAL, at] = patch[CLAIM, at] = 0
    step_x, step_y = track.patch_width / COLS, track.patch_height / ROWS
    for slot in slots:
        rival = tracks[slot]
        if slot == track.slot:
            continue
        left = (rival.found_x - rival.patch_width / 2 - track.patch_x) / step_x + WIDE / 2
        top = (rival.found_y - rival.patch_height / 2 - track.patch_y) / step_y + HIGH / 2
        across, down = rival.patch_width / step_x, rival.patch_height / step_y
        # A candidate may be no more than a part of a target, so it takes nothing from one.
        weight = np.float32(1 if rival.confirmed == track.confirmed else 3 * rival.confirmed)
        per_col, per_row = COLS / across, ROWS / down
        for j in range(max(math.ceil(top - 0.5), 0), min(math.ceil(top + down - 0.5), HIGH)):
            line = min(int((j + 0.5 - top) * per_row), ROWS - 1) * WIDE
            for i in range(max(math.ceil(left - 0.5), 0), min(math.ceil(left + across - 0.5), WIDE)):
                at, spot = np.uintp(j * WIDE + i), np.uintp(line + min(int((i + 0.5 - left) * per_col), COLS - 1))
                worth = _worth(
                    looks[slot, COVER, spot],
                    patch[EVIDENCE, at],
                    patch[GREY, at] - looks[slot, GREY, spot],
                    patch[BLUE, at] - looks[slot, BLUE, spot],
                    patch[RED, at] - looks[slot, RED, spot],
                )
                patch[RIVAL, at] = max(patch[RIVAL, at], worth * weight)
                patch[CLAIM, at] = max(patch[CLAIM, at], np.float32(0.01) + looks[slot, COVER, spot] * min(weight, ONE))
                any_rival = True
    return any_rival


@kernel(fastmath=True)
def _match(look: Floats, patch: Floats, start: np.uintp) -> np.float32:
    total = ZERO
    for spot in range(ROWS * WIDE):
        at = start + np.uintp(spot)
        grey, blue = patch[GREY, at] - look[GREY, spot], patch[BLUE, at] - look[BLUE, spot]
        worth = _worth(look[COVER, spot], patch[EVIDENCE, at], grey, blue, patch[RED, at] - look[RED, spot])
        total += max(worth - patch[RIVAL, at], ZERO) + SHARED_WORTH * worth
    return total


@kernel(fastmath=True)
def _corner(track: Track) -> tuple[int, int]:
    """The spot in a target's patch at which its look starts, where it was found."""
    left = round((track.found_x - track.patch_x) * COLS / track.patch_width) + SIDE
    top = round((track.found_y - track.patch_y) * ROWS / track.patch_height) + ABOVE
    return min(max(left, 0), 2 * SIDE), min(max(top, 0), 2 * ABOVE)


@kernel(fastmath=True)
def _search(look: Floats, patch: Floats, track: Track, widely: bool) -> None:
    """Climb from where the track was found, or from the best of a wide grid, to the best match."""
    mass = np.float32(1e-3)
    for i in range(ROWS * WIDE):
        mass += look[COVER, i]
    step_x, step_y = track.patch_width / COLS, track.patch_height / ROWS
    cost_x, cost_y = STRAY_COST * (step_x / track.stray) ** 2, STRAY_COST * (step_y / track.stray) ** 2
    scores = np.full((2 * ABOVE + 1, 2 * SIDE + 1), UNTRIED)
    best, (best_i, best_j) = UNTRIED, _corner(track)
    for stage in range(0 if widely else 1, 6):
        stride, reach_i, reach_j = (3, 6, 3) if stage == 0 else (1, 1, 1)
        centre_j, centre_i = best_j, best_i
        for j in range(centre_j - reach_j, centre_j + reach_j + 1, stride):
            for i in range(centre_i - reach_i, centre_i + reach_i + 1, stride):
                if 0 <= j <= 2 * ABOVE and 0 <= i <= 2 * SIDE and scores[j, i] == UNTRIED:
                    cost = cost_x * (i - SIDE) ** 2 + cost_y * (j - ABOVE) ** 2
                    scores[j, i] = _match(look, patch, np.uintp(j * WIDE + i)) / mass - cost
                    if scores[j, i] > best:
                        best, best_j, best_i = scores[j, i], j, i
    across, down = float(best_i - SIDE), float(best_j - ABOVE)
    if 0 < best_i < 2 * SIDE:
        across += _summit(scores[best_j, best_i - 1], best, scores[best_j, best_i + 1])
    if 0 < best_j < 2 * ABOVE:
        down += _summit(scores[best_j - 1, best_i], best, scores[best_j + 1, best_i])
    track.found_x, track.found_y = track.patch_x + across * step_x, track.patch_y + down * step_y


@kernel(fastmath=True)
def _summit(before: float, best: float, after: float) -> float:
    bend = 2 * best - before - after
    return (after - before) / (2 * bend) if bend > 1e-9 and min(before, after) > UNTRIED else 0.0


@kernel(fastmath=True)
def _share_out(look: Floats, patch: Floats, track: Track, left: int, top: int) -> None:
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
    track.seen, track.covered, track.overlap = seen / cover, covered / cover, overlap / cover
    track.mass, track.fine = mass / (ROWS * COLS), fine / (ROWS * COLS)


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
def _outline(patch: Floats, track: Track, left: int, top: int) -> tuple[int, int, int, int]:
    """Measure the edges of a target's own evidence, which of them touch another's, and any cleft between two."""
    columns, lines = np.zeros(WIDE, np.float32), np.zeros(HIGH, np.float32)
    for j in range(top, top + ROWS):
        for i in range(WIDE):
            columns[i] += patch[OWN, j * WIDE + i]
    first, end = _span(columns, left, left + COLS, COLUMN_SHARE, 0)
    first, end = _heaviest(columns, first, end, HOLLOW_CANDIDATE + track.confirmed * (1 if track.covered > 0.8 else 3))
    for j in range(HIGH):
        for i in range(first, end):
            lines[j] += patch[OWN, j * WIDE + i]
    upper, lower = _span(lines, top, top + ROWS, ROW_SHARE, 1)
    step_x, step_y = track.patch_width / COLS, track.patch_height / ROWS
    track.left, track.right = track.patch_x + (first - WIDE / 2) * step_x, track.patch_x + (end - WIDE / 2) * step_x
    track.top, track.bottom = track.patch_y + (upper - HIGH / 2) * step_y, track.patch_y + (lower - HIGH / 2) * step_y
    blocked = 0
    for side in range(4):
        x0, x1 = (first - 1, first + 1) if side == 0 else (end - 1, end + 1) if side == 2 else (first, end)
        y0, y1 = (upper - 1, upper + 1) if side == 1 else (lower - 1, lower + 1) if side == 3 else (upper, lower)
        foreign = 0.0
        for j in range(max(y0, 0), min(y1, HIGH)):
            for i in range(max(x0, 0), min(x1, WIDE)):
                foreign += patch[EVIDENCE, j * WIDE + i] - patch[OWN, j * WIDE + i]
        blocked += (foreign > 0.06 * (x1 - x0) * (y1 - y0)) << side
    track.blocked = blocked
    # Two abreast have a cleft between their heads and shoulders, where one has its head.
    columns[:] = 0
    for j in range(upper, lower):
        for i in range(first, end):
            columns[i] += patch[OWN, j * WIDE + i] * (1.0 if 2 * j < upper + lower else 0.3)
    track.valley, deepest = 0.0, 0.6
    for i in range(first + (end - first) // 4, end - (end - first) // 4):
        before, after = ZERO, ZERO
        for k in range(first, end):
            before, after = max(before, columns[k] * (k < i)), max(after, columns[k] * (k > i))
        lesser = min(before, after)
        if lesser > 0.33 * (lower - upper) and columns[i] < deepest * lesser:
            track.valley, deepest = track.patch_x + (i + 0.5 - WIDE / 2) * step_x, columns[i] / lesser
    return first, upper, end, lower


@kernel(fastmath=True)
def _examine(patch: Floats, track: Track, first: int, upper: int, end: int, lower: int) -> None:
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
                contrast = patch[GREY, a] - patch[BEHIND, a]
                contrasts[line] = max(contrasts[line], contrast, -DARK_CONTRAST * contrast)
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
    track.sharp_now = sharp / lines
    track.ghost_now = gone / (come + gone)
    track.relit_now = inner_both / math.sqrt(inner_now * inner_was) if inner > 40 else 0.0


_PLANES, _SLOTS = types.float32[:, :, ::1], types.int64[::1]


@kernel(
    types.void(
        types.float32[:, ::1],
        types.int32[:, ::1],
        types.int64,
        types.int64,
        types.float64,
        TABLE,
        _SLOTS,
        _PLANES,
        _PLANES,
    ),
    fastmath=True,
)
def fit_targets(
    samples: Floats,
    numbers: Numbers,
    first: int,
    split: int,
    level: float,
    tracks: Table,
    slots: Slots,
    looks: Floats,
    patches: Floats,
) -> None:
    """Fit the tracks in `slots`, from front to back, to a View; each one's patch is left for `learn_looks`."""
    for slot in slots:
        track = tracks[slot]
        track.found_x, track.found_y, track.touching = track.patch_x, track.patch_y, True
        _cut(samples, numbers, first, split, level, track, patches[slot])
    for sweep in range(3):
        for slot in slots:
            track, look, patch = tracks[slot], looks[slot], patches[slot]
            if track.touching:
                track.touching = _mark_rivals(tracks, slots, looks, track, patch)
                if track.stray > 0 and sweep < 2:
                    _search(look, patch, track, sweep == 0)
            if sweep == 2:
                left, top = _corner(track)
                _share_out(look, patch, track, left, top)
                start, upper, end, lower = _outline(patch, track, left, top)
                if track.examine:
                    _examine(patch, track, start, upper, end, lower)


@kernel(fastmath=True)
def _learn(patch: Floats, track: Track, rate: np.float32, look: Floats) -> None:
    columns = np.empty(COLS, np.int64)
    for i in range(COLS):
        x = track.x + ((i + 0.5) / COLS - 0.5) * track.width - track.patch_x
        columns[i] = min(max(int(x * COLS / track.patch_width + WIDE / 2), 0), WIDE - 1)
    for j in range(ROWS):
        y = track.y + ((j + 0.5) / ROWS - 0.5) * track.height - track.patch_y
        line = min(max(int(y * ROWS / track.patch_height + HIGH / 2), 0), HIGH - 1) * WIDE
        for i in range(COLS):
            at, spot = np.uintp(line + columns[i]), j * WIDE + i
            if patch[CLAIM, at] > 0.25 and rate < 1:
                continue
            own = patch[OWN, at]
            cover = look[COVER, spot] + rate * (own - look[COVER, spot])
            look[COVER, spot] = cover if cover > 1e-3 else ZERO  # denormal numbers are slow
            share = min(rate * own / max(cover, np.float32(1e-3)), ONE)
            for plane in range(GREY, RED + 1):
                look[plane, spot] += share * (patch[plane, at] - look[plane, spot])


@kernel(types.void(TABLE, _SLOTS, _PLANES, types.float32, _PLANES, _PLANES), fastmath=True)
def learn_looks(
    tracks: Table, slots: Slots, patches: Floats, lasting_rate: np.float32, looks: Floats, lasting: Floats
) -> None:
    """Blend what is under each track's new box into its look, and into its `lasting` one if it is in full view."""
    for slot in slots:
        track = tracks[slot]
        if track.learning:
            _learn(patches[slot], track, np.float32(track.learning), looks[slot])
        if track.whole:
            _learn(patches[slot], track, lasting_rate, lasting[slot])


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
