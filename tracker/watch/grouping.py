"""Joining tracks that are parts of one thing, and parting one that holds two people."""

import math

from ...core.box import Box
from .foreground import Foreground
from .track import CRUMB, SLENDER, Track, gaps, union

STACKED = 0.4  # of the larger one's size: the widest gap between a head and its legs
TOGETHER = 0.4  # of its size a second, plus as much of its speed: parts differ less in velocity
YOUNG_S = 0.3  # tracks that have been apart for less than this have no velocity to compare
JOINED_S, BOTH_JOINED_S = 0.6, 1.5  # the longest that parts stay two tracks; the second if both are targets
SPARSE = 0.35  # of its box: a track that fills less takes in nothing clearer than itself
PAIR = 0.5, 1.3  # width over height of a box that may hold two people abreast
CLEFT_S = 0.15  # the dip between their heads must last this long


def merge(tracks: list[Track], foreground: Foreground, elapsed: float) -> None:
    """Give up each track that has seemed a part of a larger one for as long as the two were ever apart."""
    by_area = sorted(tracks, key=lambda track: track.area)
    for rank, part in enumerate(by_area):
        whole = next((other for other in by_area[:rank:-1] if _is_part(part, other, foreground)), None)
        if whole is None:
            part.joined_s, part.apart_s = max(part.joined_s - elapsed, 0.0), part.apart_s + elapsed
            continue
        part.joined_s += elapsed
        crumb, both = part.area < CRUMB * whole.area, part.confirmed and whole.confirmed
        if crumb or part.joined_s > min(part.apart_s, whole.apart_s, BOTH_JOINED_S if both else JOINED_S):
            if not crumb:
                box, joint = whole.box, union(whole.box, part.box)
                # A low part may be a shadow, which must not widen the box.
                whole.box = joint if part.box.height > box.height / 2 else Box(box.x, joint.y, box.width, joint.height)
            if part.confirmed and not whole.confirmed:
                part.id, whole.id = whole.id, part.id
            tracks.remove(part)


def split(track: Track, foreground: Foreground, elapsed: float) -> Box | None:
    """If a track holds two people abreast, cut its box down to one of them and return the other's."""
    x, y, width, height = box = track.box
    paired = track.region is not None and not track.crowded and PAIR[0] * height < width < PAIR[1] * height
    cleft = foreground.cleft(box) if paired else None
    track.cleft_s = max(track.cleft_s + (-elapsed if cleft is None else elapsed), 0.0)
    if cleft is None or track.cleft_s < CLEFT_S:
        return None
    halves = Box(x, y, cleft - x, height), Box(cleft, y, x + width - cleft, height)
    track.box, other = halves if cleft - x > width / 2 else halves[::-1]
    track.cleft_s, track.area, track.mass = 0.0, track.area / 2, track.mass / 2
    return other


def _is_part(part: Track, whole: Track, foreground: Foreground) -> bool:
    """Whether a track is a crumb against another, or is of one piece with it and moves with it."""
    across, down = gaps(part.box, whole.box)
    if across > 1 or down > STACKED * min(whole.size, 2 * part.size) or whole.region is None:
        return False
    if part.confirmed and not whole.confirmed and (part.area < CRUMB * whole.area or part.core[1] > 2 * whole.core[1]):
        return False  # a visitor is no part of a swaying tree, nor of someone else who is far larger
    clearer, sparse = part.core[1] / whole.core[1], whole.area < SPARSE * whole.box.area
    if (clearer > 1.7 and down > 0) or (clearer > 1 and sparse and part.area > CRUMB * whole.area):
        return False
    if part.area < CRUMB * whole.area and not part.confirmed:
        return down < 1
    beside = -across < 0.5 * min(part.box.width, whole.box.width)
    if beside and ((part.confirmed and whole.confirmed) or down > 0 or foreground.parted(part.box, whole.box)):
        return False
    joint = union(part.box, whole.box)
    if whole.upright and part.upright and joint.height > max(SLENDER * joint.width, 1.4 * whole.box.height):
        return False
    together = math.hypot(part.vx - whole.vx, part.vy - whole.vy) < TOGETHER * (whole.size + whole.speed)
    return together or min(part.apart_s, whole.apart_s) < YOUNG_S
