"""Kernels that measure a track's own evidence: where its edges are, and what kind of thing makes them."""

import math

import numpy as np
from numba import types

from ...core.jit import kernel
from .exact import ZERO
from .grid import Floats
from .looks import COLS, HIGH, OWN, ROWS, STACK, WIDE
from .track import SLOTS, TABLE, Slots, Table, Track
from .view import BEHIND, EVIDENCE, GREY, RED

COLUMN_SHARE, ROW_SHARE = 0.17, 0.14  # of the fullest column or row: less is a shadow or noise
GROUND_ROWS, GROUND_WEIGHT = 5, np.float32(0.3)  # a look's lowest rows count for less across: shadows lie there
HOLLOW = 2  # empty columns that part two things; more for a target, and more again if it may be behind a post
CONTACT = 0.06  # share of the strip along an edge that is another's evidence, when the edge touches it
CLEFT = 0.6  # of the columns either side: one with less than this in it may part two people
SHOULDER = 0.33  # of the height: what those columns must hold
DARK_CONTRAST = 0.78  # a dark outline may be softer than a bright one: what flies by the lens is mostly lit
FEWEST_INNER = 40  # pairs of spots inside a thing, for its texture to be judged


@kernel()
def _span(profile: Floats, first: int, end: int, share: float, gap: float) -> tuple[int, int]:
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


@kernel()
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


@kernel()
def _contacts(patch: Floats, first: int, upper: int, end: int, lower: int) -> int:
    """Bits 1, 2, 4 and 8 say that the left, top, right or bottom edge touches another's evidence."""
    blocked = 0
    for side in range(4):
        x0, x1 = (first - 1, first + 1) if side == 0 else (end - 1, end + 1) if side == 2 else (first, end)
        y0, y1 = (upper - 1, upper + 1) if side == 1 else (lower - 1, lower + 1) if side == 3 else (upper, lower)
        foreign = 0.0
        for j in range(max(y0, 0), min(y1, HIGH)):
            for i in range(max(x0, 0), min(x1, WIDE)):
                foreign += float(max(patch[EVIDENCE, j * WIDE + i] - patch[OWN, j * WIDE + i], ZERO))
        blocked += (foreign > CONTACT * (x1 - x0) * (y1 - y0)) << side
    return blocked


@kernel()
def _cleft(patch: Floats, columns: Floats, first: int, upper: int, end: int, lower: int) -> int:
    """The column, or 0, where two abreast have a cleft between heads and shoulders; one would have its head there."""
    for i in range(first, end):
        columns[i] = 0
        for j in range(upper, lower):
            columns[i] += patch[OWN, j * WIDE + i] * (1.0 if 2 * j < upper + lower else GROUND_WEIGHT)
    found, deepest = 0, CLEFT
    for i in range(first + (end - first) // 4, end - (end - first) // 4):
        before, after = ZERO, ZERO
        for k in range(first, end):
            before, after = max(before, columns[k] * (k < i)), max(after, columns[k] * (k > i))
        lesser = min(before, after)
        if lesser > SHOULDER * (lower - upper) and columns[i] < deepest * lesser:
            found, deepest = i, float(columns[i] / lesser)
    return found


@kernel()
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
                    for plane in range(GREY, RED + 1):
                        come += abs(patch[plane, a - step] - patch[plane, b + step])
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
    track.relit_now = inner_both / math.sqrt(inner_now * inner_was) if inner > FEWEST_INNER else 0.0


@kernel(types.void(TABLE, SLOTS, STACK))
def outline_tracks(tracks: Table, slots: Slots, patches: Floats) -> None:
    """Measure each fitted track's edges, contacts and cleft, and examine it if that was asked."""
    columns, lines = np.empty(WIDE, np.float32), np.empty(HIGH, np.float32)
    for slot in slots:
        track, patch = tracks[slot], patches[slot]
        left, top = track.look_left, track.look_top
        for i in range(WIDE):
            columns[i] = 0
        for j in range(ROWS):
            weight = GROUND_WEIGHT if j >= ROWS - GROUND_ROWS else np.float32(1)
            for i in range(WIDE):
                columns[i] += weight * patch[OWN, np.uintp((top + j) * WIDE + i)]
        first, end = _span(columns, left, left + COLS, COLUMN_SHARE, 0.0)
        first, end = _heaviest(columns, first, end, HOLLOW + track.confirmed * (1 if track.covered > 0.8 else 3))
        for j in range(HIGH):
            lines[j] = 0
            for i in range(first, end):
                lines[j] += patch[OWN, np.uintp(j * WIDE + i)]
        upper, lower = _span(lines, top, top + ROWS, ROW_SHARE, 1.0)
        step_x, step_y = track.patch_width / COLS, track.patch_height / ROWS
        x, y = track.patch_x - WIDE / 2 * step_x, track.patch_y - HIGH / 2 * step_y
        track.left, track.top, track.right, track.bottom = (
            x + first * step_x,
            y + upper * step_y,
            x + end * step_x,
            y + lower * step_y,
        )
        track.blocked = _contacts(patch, first, upper, end, lower)
        cleft = _cleft(patch, columns, first, upper, end, lower)
        track.valley = x + (cleft + 0.5) * step_x if cleft else 0.0
        if track.examine:
            _examine(patch, track, first, upper, end, lower)
