"""What each track looks like, and the patch of this frame in which it is sought.

A look is a small picture stretched over a track's box: how often each spot is covered, and by what
colour. A patch is the view around the box, in spots of the same size, so every track costs the same.
Grey is the square root of brightness over the scene's, which spreads out dark clothes and ignores light.
"""

import math

import numpy as np
from numba import types

from ...core.jit import kernel
from .exact import ONE, ZERO
from .grid import Floats
from .track import SLOTS, TABLE, Slots, Table, Track
from .view import BEHIND, BLUE, EVIDENCE, GREY, PLANES, RED, Numbers

COLS, ROWS = 12, 24  # spots in a look
SIDE, ABOVE = 10, 6  # spots of margin in a patch
WIDE, HIGH = COLS + 2 * SIDE, ROWS + 2 * ABOVE
LOOK_ROW = 16  # a look's rows are padded to fill vector registers
LOOK_SHAPE = (4, ROWS * LOOK_ROW)
COVER = EVIDENCE  # a look's planes are COVER, GREY, BLUE and RED

# A patch has the view's planes, and then: whether a fine window read the spot; whether something fixed
# hides it; how well another track explains it; another's cover there; and the evidence that is its own.
FINE, SCREEN, RIVAL, CLAIM, OWN = range(PLANES, PLANES + 5)
PATCH_SHAPE = (OWN + 1, HIGH * WIDE + WIDE)
STACK = types.float32[:, :, ::1]  # of looks or patches, in signatures

GREY_WEIGHT = np.float32(1 / 0.16**2)  # of squared differences in grey
COLOUR_WEIGHT = np.float32(1 / 0.07**2)  # of squared differences in relative chroma
DARKEST = np.float32(1e-4)  # keeps black apart from the 0 outside the field
CLAIMED = 0.25  # another's cover above which a spot teaches nothing
BANDS = 6  # in which two looks are compared
CORE = 0.7  # cover above which a spot is sure to be filled, unless something is in front
SCREEN_S, UNSCREEN_S = 0.4, 0.1  # time constants of learning that a cell hides targets, and that it does not


@kernel(
    types.void(
        types.float32[:, ::1],
        types.int32[:, ::1],
        types.int64,
        types.float32[:, ::1],
        types.float32,
        TABLE,
        SLOTS,
        STACK,
    )
)
def cut_patches(
    samples: Floats,
    numbers: Numbers,
    first: int,
    screens: Floats,
    unit: np.float32,
    tracks: Table,
    slots: Slots,
    patches: Floats,
) -> None:
    """Sample a View around each track's predicted box; `unit` is 1 over the scene's brightness."""
    height, width = numbers.shape
    split, hiding = height // len(screens), screens.ravel()
    dots, cells, inside = np.empty(WIDE, np.uintp), np.empty(WIDE, np.uintp), np.empty(WIDE, np.float32)
    for slot in slots:
        track, patch = tracks[slot], patches[slot]
        for i in range(WIDE):
            x = math.floor(track.patch_x + (i + 0.5 - WIDE / 2) * track.patch_width / COLS)
            dots[i], cells[i], inside[i] = min(max(x, 0), width - 1), min(max(x, 0), width - 1) // split, 0 <= x < width
        for j in range(HIGH):
            y = math.floor(track.patch_y + (j + 0.5 - HIGH / 2) * track.patch_height / ROWS)
            line = min(max(y, 0), height - 1)
            cell_row, within = np.uintp(line // split * (width // split)), np.float32(y == line)
            for i in range(WIDE):
                at, number, weight = j * WIDE + i, numbers[np.uintp(line), dots[i]] - first, inside[i] * within
                source = np.uintp(number) if number >= 0 else cell_row + cells[i]
                evidence = samples[EVIDENCE, source] * weight
                patch[EVIDENCE, at], patch[FINE, at] = evidence, number >= 0
                patch[SCREEN, at] = weight - evidence if hiding[cell_row + cells[i]] > 0.5 and track.confirmed else ZERO
                patch[GREY, at], patch[BEHIND, at] = (
                    samples[GREY, source] * weight,
                    max(samples[BEHIND, source], DARKEST) * weight,
                )
                patch[BLUE, at], patch[RED, at] = samples[BLUE, source] * unit, samples[RED, source] * unit
        for at in range(HIGH * WIDE):
            patch[GREY, at], patch[BEHIND, at] = np.sqrt(abs(patch[GREY, at]) * unit), np.sqrt(patch[BEHIND, at] * unit)


@kernel()
def _learn(patch: Floats, track: Track, rate: np.float32, look: Floats) -> None:
    columns = np.empty(COLS, np.int64)
    for i in range(COLS):
        x = track.x + ((i + 0.5) / COLS - 0.5) * track.width - track.patch_x
        columns[i] = min(max(int(x * COLS / track.patch_width + WIDE / 2), 0), WIDE - 1)
    for j in range(ROWS):
        y = track.y + ((j + 0.5) / ROWS - 0.5) * track.height - track.patch_y
        line = min(max(int(y * ROWS / track.patch_height + HIGH / 2), 0), HIGH - 1) * WIDE
        for i in range(COLS):
            at, spot = np.uintp(line + columns[i]), j * LOOK_ROW + i
            if (patch[CLAIM, at] > CLAIMED or patch[SCREEN, at] > 0.5) and rate < 1:
                continue
            own = patch[OWN, at]
            cover = look[COVER, spot] + rate * (own - look[COVER, spot])
            look[COVER, spot] = cover if cover > 1e-3 else ZERO  # denormal numbers are slow
            share = min(rate * own / max(cover, np.float32(1e-3)), ONE)
            for plane in range(GREY, RED + 1):
                look[plane, spot] += share * (patch[plane, at] - look[plane, spot])


@kernel(types.void(TABLE, SLOTS, STACK, types.float32, STACK, STACK))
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


@kernel(types.void(TABLE, SLOTS, STACK, STACK, types.float64, types.float64, types.float32[:, ::1]))
def learn_screens(
    tracks: Table, slots: Slots, patches: Floats, looks: Floats, elapsed: float, split: float, screens: Floats
) -> None:
    """Learn where signs and posts are: cells in which targets that are otherwise in view never show."""
    rows, cols = screens.shape
    for slot in slots:
        track = tracks[slot]
        if not track.confirmed or track.covered < 0.3 or track.cut:
            continue
        step_x, step_y = track.patch_width / COLS / split, track.patch_height / ROWS / split
        weight = elapsed * min(4 * step_x * step_y, 1.0)
        for j in range(0, ROWS, 2):
            row = int(track.patch_y / split + (track.look_top + j + 0.5 - HIGH / 2) * step_y)
            for i in range(0, COLS, 2):
                col = int(track.patch_x / split + (track.look_left + i + 0.5 - WIDE / 2) * step_x)
                if looks[slot, COVER, j * LOOK_ROW + i] > CORE and 0 <= row < rows and 0 <= col < cols:
                    shown = patches[slot, EVIDENCE, (track.look_top + j) * WIDE + track.look_left + i] > 0.2
                    share = min(weight / (UNSCREEN_S if shown else SCREEN_S), 0.4)
                    screens[row, col] += share * ((1e-3 if shown else 1.0) - screens[row, col])


@kernel("f8(f4[:,::1], f4[:,::1])")
def unlikeness(one: Floats, two: Floats) -> float:
    """How much two looks differ in the mean colours of their horizontal bands; about 1 for different clothes."""
    total = 0.0
    for band in range(BANDS):
        for plane in range(GREY, RED + 1):
            sum1, sum2, weight1, weight2 = 0.0, 0.0, 1e-3, 1e-3
            for spot in range(band * ROWS // BANDS * LOOK_ROW, (band + 1) * ROWS // BANDS * LOOK_ROW):
                cover1, cover2 = one[COVER, spot] ** 2, two[COVER, spot] ** 2
                sum1, weight1 = sum1 + cover1 * one[plane, spot], weight1 + cover1
                sum2, weight2 = sum2 + cover2 * two[plane, spot], weight2 + cover2
            if min(weight1, weight2) > 1:
                total += (sum1 / weight1 - sum2 / weight2) ** 2 * float(
                    GREY_WEIGHT if plane == GREY else 2 * COLOUR_WEIGHT
                )
    return math.sqrt(total / BANDS)
