"""Kernels that fit all tracks to the view together.

Each moves to where its look explains the most evidence that no other explains better, which keeps two
people apart while they overlap.
"""

import math

import numpy as np
from numba import types

from ...core.jit import inlined, kernel
from .exact import ONE, UNIT, ZERO, add
from .grid import Floats
from .looks import (
    ABOVE,
    CLAIM,
    COLOUR_WEIGHT,
    COLS,
    COVER,
    FINE,
    GREY_WEIGHT,
    HIGH,
    LOOK_ROW,
    OWN,
    RIVAL,
    ROWS,
    SCREEN,
    SIDE,
    STACK,
    WIDE,
)
from .track import SLOTS, TABLE, Slots, Table, Track
from .view import BLUE, EVIDENCE, GREY, RED

SHAPE_SHARE = np.float32(0.15)  # of a spot's worth that it earns whatever its colour
SHARED_WORTH = np.float32(0.2)  # what evidence is worth to a target when another explains it as well
SCREENED_WORTH = np.float32(0.6)  # what a spot is worth where it could not be seen
STRAY_COST = 0.02  # of a perfect match, for straying one standard deviation from the prediction
UNTRIED = -1e9


@inlined
def _worth(cover: np.float32, evidence: np.float32, grey: np.float32, blue: np.float32, red: np.float32) -> np.float32:
    unlike = GREY_WEIGHT * grey * grey + COLOUR_WEIGHT * (blue * blue + red * red)
    return cover * evidence * (SHAPE_SHARE + (ONE - SHAPE_SHARE) / (ONE + unlike))


@kernel()
def _mark_rivals(tracks: Table, slots: Slots, looks: Floats, track: Track, patch: Floats) -> bool:
    """Note in a patch how well other targets explain each spot, and whose boxes claim it."""
    any_rival = False
    for i in range(patch.shape[1]):
        patch[RIVAL, i] = patch[CLAIM, i] = 0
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
            line = min(int((j + 0.5 - top) * per_row), ROWS - 1) * LOOK_ROW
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


@kernel()
def _match(look: Floats, patch: Floats, start: np.uintp) -> float:
    total = np.int32(0)
    for j in range(ROWS):
        for i in range(LOOK_ROW):
            spot, at = j * LOOK_ROW + i, start + np.uintp(j * WIDE + i)
            grey, blue = patch[GREY, at] - look[GREY, spot], patch[BLUE, at] - look[BLUE, spot]
            worth = _worth(look[COVER, spot], patch[EVIDENCE, at], grey, blue, patch[RED, at] - look[RED, spot])
            screened = SCREENED_WORTH * look[COVER, spot] * patch[SCREEN, at]
            total = add(total, screened + max(worth - patch[RIVAL, at], ZERO) + SHARED_WORTH * worth)
    return float(total / UNIT)


@kernel()
def _summit(before: float, best: float, after: float) -> float:
    bend = 2 * best - before - after
    return (after - before) / (2 * bend) if bend > 1e-9 and min(before, after) > UNTRIED else 0.0


@kernel()
def _search(look: Floats, patch: Floats, track: Track, widely: bool) -> None:
    """Climb from where the track was found, or from the best of a wide grid, to the best match."""
    total = np.int32(1)
    for i in range(ROWS * LOOK_ROW):
        total = add(total, look[COVER, i])
    mass = total / UNIT
    step_x, step_y = track.patch_width / COLS, track.patch_height / ROWS
    cost_x, cost_y = STRAY_COST * (step_x / track.stray) ** 2, STRAY_COST * (step_y / track.stray) ** 2
    scores = np.full((2 * ABOVE + 1, 2 * SIDE + 1), UNTRIED)
    best, best_i, best_j = UNTRIED, track.look_left, track.look_top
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
    track.look_left, track.look_top = best_i, best_j
    across, down = float(best_i - SIDE), float(best_j - ABOVE)
    if 0 < best_i < 2 * SIDE:
        across += _summit(scores[best_j, best_i - 1], best, scores[best_j, best_i + 1])
    if 0 < best_j < 2 * ABOVE:
        down += _summit(scores[best_j - 1, best_i], best, scores[best_j + 1, best_i])
    track.found_x, track.found_y = track.patch_x + across * step_x, track.patch_y + down * step_y


@kernel()
def _share_out(look: Floats, patch: Floats, track: Track) -> None:
    """Fill the OWN plane with the evidence that is this track's or nobody's, and total what its look covers."""
    for i in range(HIGH * WIDE):
        patch[OWN, i] = ZERO if patch[CLAIM, i] else patch[EVIDENCE, i]
    cover, screened, seen, covered, mass, overlap, fine = 1e-3, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    usual = 1e-3
    for j in range(ROWS):
        for i in range(COLS):
            at, spot = np.uintp((track.look_top + j) * WIDE + track.look_left + i), j * LOOK_ROW + i
            evidence, weight = patch[EVIDENCE, at], look[COVER, spot]
            if patch[CLAIM, at]:
                grey, blue = patch[GREY, at] - look[GREY, spot], patch[BLUE, at] - look[BLUE, spot]
                worth = _worth(weight, evidence, grey, blue, patch[RED, at] - look[RED, spot])
                patch[OWN, at] = evidence if worth >= patch[RIVAL, at] else ZERO
                overlap += weight * patch[CLAIM, at]
            cover, screened = cover + weight, screened + weight * patch[SCREEN, at]
            seen, covered = seen + weight * patch[OWN, at], covered + weight * evidence
            usual += weight * weight
            mass, fine = mass + patch[OWN, at], fine + patch[FINE, at]
            patch[OWN, at] += weight * patch[SCREEN, at]  # behind a screen it is taken to be as it was
    showable = max(cover - screened, cover / 2)
    track.seen, track.covered, track.overlap = seen / showable, covered / showable, overlap / cover
    track.likeness = seen / usual
    track.mass, track.fine = mass / (ROWS * COLS), fine / (ROWS * COLS)


@kernel(types.void(TABLE, SLOTS, STACK, STACK))
def fit_tracks(tracks: Table, slots: Slots, looks: Floats, patches: Floats) -> None:
    """Find each of the tracks in `slots`, which go from front to back, in its patch."""
    for slot in slots:
        track = tracks[slot]
        track.found_x, track.found_y, track.touching = track.patch_x, track.patch_y, True
        track.look_left, track.look_top = SIDE, ABOVE
    for sweep in range(3):
        for slot in slots:
            track, look, patch = tracks[slot], looks[slot], patches[slot]
            if track.touching:
                track.touching = _mark_rivals(tracks, slots, looks, track, patch)
                if track.stray > 0 and sweep < 2:
                    _search(look, patch, track, sweep == 0 and (track.touching or not track.whole))
            if sweep == 2:
                _share_out(look, patch, track)
