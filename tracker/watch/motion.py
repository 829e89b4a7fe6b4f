"""Kernels that predict each track, and move and resize it by what the fit found."""

import math

import numpy as np
from numba import types

from ...core.jit import kernel
from .grid import DOUBTED, SUSPECT, TARGET, Bytes
from .track import SLOTS, SMALLEST, TABLE, Slots, Table, Track

# Time constants.
FOLLOW_S = 0.04  # of a box following its match
VELOCITY_S = 0.3
COAST_S = 1.5  # of an unseen target slowing down
SIZE_S = 0.35
CENTRE_S = 0.2  # of a box being centred on its evidence, against drift of the look
USUAL_S = 1.0  # of a box taking the scene's usual size
USUAL_CROWDED_S = 0.4
LOOK_S = 0.8
YOUNG_LOOK_S = 0.1
JUDGE_S = 0.15  # of the verdicts of the fine windows
SHARPNESS_S = 0.7  # longer, since a blur looks sharp while it crosses an edge

SIZE_JUMP = 0.25  # relative: a sudden larger change of size is someone else, or something in the way
BRISK = 1.3  # sizes a second: something faster may be changing its distance, and so its size, as fast
STRAY = 0.16  # of its size: how far a target may be from its prediction
FAINTEST_MASS = 0.1  # share of its box that a candidate must fill
FAINTEST_SEEN = 0.25  # share of its look that a target must show
FAINTEST_COVERED = 0.4  # or that others must cover
STEADY_LIKENESS, STEADY_GROWTH = 0.72, 1.7  # a candidate that shows this much of its look, at about its area, is itself
WHOLE = 0.75  # share of its look that a target in full view shows
LEAVING = 0.55  # share of a target still in the field when it is no longer reported
SLIVER = 0.08  # of the field's height: provided that what is left is thinner than this
PACE_S = 0.095  # progress is measured in steps this long, whatever the frame rate
STILL_REACH = 0.3  # of its size: a target that stays within this has not moved
MARGIN = 1.0  # dots: a box this near the edge of the field is cut by it
DOUBT_S = 0.8  # after this, a candidate no longer keeps the background from learning that it is restless
HOLD_MARGIN = 0.4  # cells around a box that it holds too

_REAL = types.float64


@kernel()
def _rate(elapsed: float, time_constant: float) -> float:
    return 1 - math.exp(-elapsed / time_constant)


@kernel(types.void(TABLE, SLOTS, _REAL, _REAL))
def predict(tracks: Table, slots: Slots, time: float, elapsed: float) -> None:
    """Say where to cut each track's patch, and what the fit should do there."""
    for slot in slots:
        track = tracks[slot]
        track.patch_x, track.patch_y = track.x + track.vx * elapsed, track.y + track.vy * elapsed
        track.patch_width, track.patch_height = track.width, track.height
        track.stray = STRAY * math.sqrt(track.width * track.height) * (1 if track.confirmed else 3) * track.has_look
        track.examine = not track.confirmed or time - track.moved_at > 3 * JUDGE_S


@kernel()
def _stretch(
    centre: float, size: float, low: float, high: float, blocked: int, cut: bool, trust: float, elapsed: float
) -> tuple[float, float]:
    """A box's centre and size along one axis, drawn towards measured edges; bits 1 and 4 of `blocked` void them."""
    start, end = centre - size / 2, centre + size / 2
    inward, outward = 0.0 if blocked & 1 else low - start, 0.0 if blocked & 4 else high - end
    centring = sizing = _rate(elapsed, 2 * FOLLOW_S)
    if not cut:
        most = SIZE_JUMP * size
        inward, outward = min(max(inward, -most), most), min(max(outward, -most), most)
        inward *= trust if inward > 0 else 1.0
        outward *= trust if outward < 0 else 1.0
        centring, sizing = _rate(elapsed, CENTRE_S), _rate(elapsed, SIZE_S)
    return centre + (inward + outward) / 2 * centring, max(size + (outward - inward) * sizing, SMALLEST)


@kernel()
def _resize(track: Track, cut_across: bool, cut_down: bool, elapsed: float, usual: tuple[float, float, float]) -> None:
    hurry = max(math.sqrt((track.vx**2 + track.vy**2) / (track.width * track.height)) / BRISK, 1.0)
    trust, span = min(min(track.covered + 0.2, 1.0) ** 3 * hurry, 1.0), elapsed * hurry
    track.x, track.width = _stretch(
        track.x, track.width, track.left, track.right, track.blocked, cut_across, trust, span
    )
    track.y, track.height = _stretch(
        track.y, track.height, track.top, track.bottom, track.blocked >> 1, cut_down, trust, span
    )
    base, slope, aspect = usual
    height = base + slope * (track.y + track.height / 2)
    if not track.cut and 0.6 * height < track.height < 1.4 * height and track.width < 2 * aspect * track.height:
        pull = _rate(elapsed, USUAL_CROWDED_S if track.touching or trust < 0.7 else USUAL_S)
        track.height += (height - track.height) * pull
        track.width += (track.height * aspect - track.width) * pull


@kernel()
def _snap(track: Track, share: float, elapsed: float) -> None:
    """A candidate's box is simply its evidence."""
    width, height = max(track.right - track.left, SMALLEST), max(track.bottom - track.top, SMALLEST)
    growth = width * height / (track.width * track.height)
    if track.has_look:
        steady = track.likeness > STEADY_LIKENESS and 1 / STEADY_GROWTH < growth < STEADY_GROWTH * (1 + track.cut)
        track.steady_s = track.steady_s + elapsed if steady else track.steady_s / 2 if track.likeness > 0.5 else 0.0
    track.x += ((track.left + track.right) / 2 - track.x) * share
    track.y += ((track.top + track.bottom) / 2 - track.y) * share
    track.width += (width - track.width) * share
    track.height += (height - track.height) * share


@kernel()
def _judge(track: Track, time: float, elapsed: float) -> None:
    if track.fine > 0.6:
        track.read_at = time
    elif time - track.read_at < 2 * JUDGE_S:
        return  # a fine window may yet come; on a chip with none to spare, the survey has to do
    if not track.examine:
        track.ghost = track.relit = 0.0
        return
    track.looks += 1
    share = max(_rate(elapsed, JUDGE_S), 1 / track.looks)
    track.sharpness += (track.sharp_now - track.sharpness) * max(_rate(elapsed, SHARPNESS_S), 1 / track.looks)
    track.ghost += (track.ghost_now - track.ghost) * share
    track.relit += (track.relit_now - track.relit) * share


@kernel()
def _note_progress(track: Track, time: float) -> None:
    if not track.frames:
        track.origin_x = track.pace_x = track.rest_x = track.x
        track.origin_y = track.pace_y = track.rest_y = track.y
    if time - track.paced_at >= PACE_S:
        pace = math.hypot(track.x - track.pace_x, track.y - track.pace_y) * PACE_S / (time - track.paced_at)
        track.longest_pace = max(track.longest_pace, pace)
        track.pace_x, track.pace_y, track.paced_at = track.x, track.y, time
    if (track.x - track.rest_x) ** 2 + (track.y - track.rest_y) ** 2 > STILL_REACH**2 * track.width * track.height:
        track.rest_x, track.rest_y, track.moved_at = track.x, track.y, time


@kernel(types.void(TABLE, SLOTS, _REAL, _REAL, _REAL, _REAL, types.UniTuple(_REAL, 3)))
def correct(
    tracks: Table,
    slots: Slots,
    time: float,
    elapsed: float,
    width: float,
    height: float,
    usual: tuple[float, float, float],
) -> None:
    """Take the fit's findings, in a field of this size. `usual` is the scene's Perspective.line."""
    for slot in slots:
        track = tracks[slot]
        x, y, track.x, track.y = track.x, track.y, track.patch_x, track.patch_y
        track.touching, track.whole, track.learning = track.blocked > 0 or track.overlap > 0.02, False, 0.0
        visible = track.seen > FAINTEST_SEEN if track.confirmed else track.mass > FAINTEST_MASS
        if not visible and not (track.confirmed and track.covered > FAINTEST_COVERED):
            slowing = 1 - _rate(elapsed, COAST_S)
            track.vx, track.vy, track.steady_s = track.vx * slowing, track.vy * slowing, 0.0
            continue
        track.covered_at, track.seen_at = time, time if visible else track.seen_at
        follow = _rate(elapsed, FOLLOW_S)
        track.x += (track.found_x - track.x) * follow
        track.y += (track.found_y - track.y) * follow
        cut_across = track.left < MARGIN or track.right > width - MARGIN
        cut_down = track.top < MARGIN or track.bottom > height - MARGIN
        track.cut = cut_across or cut_down
        track.entered = track.entered if track.frames else track.cut
        if not track.confirmed:
            _snap(track, follow if track.has_look else 1.0, elapsed)
        elif visible:
            _resize(track, cut_across, cut_down, elapsed, usual)
        track.learning = 1.0
        if track.has_look:
            trust = min(max(track.seen, 0.3) + 0.2, 1.0) if track.confirmed else 1.0
            steer = _rate(elapsed, min(VELOCITY_S, (time - track.born) / 2) / trust)
            track.vx += ((track.x - x) / elapsed - track.vx) * steer
            track.vy += ((track.y - y) / elapsed - track.vy) * steer
            look_s = LOOK_S / min(track.covered + 0.2, 1.0) ** 3 if track.confirmed else YOUNG_LOOK_S
            track.learning = min(_rate(elapsed, look_s), 0.99)
        track.whole = track.confirmed and not track.touching and not track.cut and track.covered > WHOLE
        area, outward = track.width * track.height, (track.x - width / 2) * track.vx + (track.y - height / 2) * track.vy
        track.full_area = track.full_area if track.cut else area
        sliver = area < LEAVING * track.full_area and min(track.width, track.height) < SLIVER * height
        track.leaving = sliver and outward > 0 and time - track.moved_at < 3 * PACE_S
        _judge(track, time, elapsed)
        _note_progress(track, time)
        track.has_look, track.frames = True, track.frames + 1


@kernel(types.void(TABLE, SLOTS, _REAL, _REAL, types.uint8[:, ::1], types.uint8[:, ::1]))
def hold_cells(tracks: Table, slots: Slots, time: float, split: float, masked: Bytes, held: Bytes) -> None:
    """Mark what holds each cell, so that the background learns nothing from under a track."""
    rows, cols = held.shape
    flat, fixed = held.ravel(), masked.ravel()
    for i in range(flat.size):
        flat[i] = fixed[i]
    for slot in slots:
        track = tracks[slot]
        kind = TARGET if track.confirmed else SUSPECT if time - track.born < DOUBT_S else DOUBTED
        x, y = track.x / split, track.y / split
        across, down = track.width / 2 / split + HOLD_MARGIN, track.height / 2 / split + HOLD_MARGIN
        for row in range(max(int(y - down), 0), min(math.ceil(y + down), rows)):
            for col in range(max(int(x - across), 0), min(math.ceil(x + across), cols)):
                held[row, col] = max(held[row, col], np.uint8(kind))
