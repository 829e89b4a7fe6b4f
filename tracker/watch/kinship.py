"""Whether two tracks are parts of one thing, two things side by side, or one thing lost and found."""

import math

from .perspective import Perspective
from .track import Edges, Track

CONTACT = 0.12  # of the larger's size: boxes this near touch
REACH = 0.9  # the same for parts that camouflage or a post may have cut off
UPRIGHT, THINNEST = 0.6, 0.2  # width over height between which a thing can be one of two abreast
SLENDEREST = 4.5  # height over width of a whole standing figure
UNDERFOOT = 0.3  # share of a figure's height, from the ground, in which its shadow lies
LIMB = 0.25  # of a figure's box: the most that a limb's takes
SAME_LOOK = 1.6  # unlikeness of looks up to which a newcomer can be a lost target
ROAMING_S = 2.0  # after this, a lost target is sought no further afield


def union(one: Track, two: Track) -> Edges:
    (left1, top1, right1, bottom1), (left2, top2, right2, bottom2) = one.edges, two.edges
    return min(left1, left2), min(top1, top2), max(right1, right2), max(bottom1, bottom2)


def is_upright(width: float, height: float) -> bool:
    return THINNEST < width / height < UPRIGHT


def abreast(one: Track, two: Track) -> bool:
    """Two upright figures of a height, side by side."""
    return (
        is_upright(one.width, one.height)
        and is_upright(two.width, two.height)
        and 0.75 < one.height / two.height < 1.33
        and abs(one.x - two.x) > 0.35 * (one.width + two.width)
    )


def touch(one: Track, two: Track) -> bool:
    return one.gap(two) < CONTACT * max(one.size, two.size) + 1


def near(one: Track, two: Track) -> bool:
    return one.gap(two) < REACH * max(one.size, two.size) + 1


def stacked(one: Track, two: Track) -> bool:
    """Like a head and legs, with a camouflaged coat between them."""
    width = max(one.width, two.width)
    return abs(one.x - two.x) < width / 2 and abs(one.y - two.y) + (one.height + two.height) / 2 < SLENDEREST * width


def underfoot(part: Track, whole: Track) -> bool:
    """Like a shadow: flat, and no higher than the shins."""
    top, ground = part.y - part.height / 2, whole.y + whole.height / 2
    return (
        whole.width < whole.height and part.height < whole.height / 2 and abs(top - ground) < UNDERFOOT * whole.height
    )


def is_limb(edges: Edges, whole: Track) -> bool:
    """Whether a change is no more than a foot or a hand swung out beside a target."""
    left, top, right, bottom = edges
    return (
        whole.whole
        and (right - left) * (bottom - top) < LIMB * whole.width * whole.height
        and abs(top + bottom - 2 * whole.y) < whole.height
        and abs(left + right - 2 * whole.x) < 2 * whole.width + right - left
    )


def emerging(part: Track, whole: Track) -> bool:
    """Like the front of something long that is passing behind a post."""
    ahead = (part.x - whole.x) * whole.vx > 0 and abs(whole.vx) > abs(whole.vy) and not part.cut
    level = abs(part.y - whole.y) + part.height / 2 < 0.65 * whole.height
    return ahead and level and not abreast(part, whole) and part.gap(whole) < REACH * 0.7 * whole.size


def move_together(part: Track, whole: Track) -> bool:
    return math.hypot(part.vx - whole.vx, part.vy - whole.vy) < 0.4 * whole.speed + 0.2 * whole.size


def is_shadow(part: Track, whole: Track) -> bool:
    return (
        part.width > 1.5 * part.height and underfoot(part, whole) and touch(part, whole) and move_together(part, whole)
    )


def doubled(one: Track, two: Track) -> bool:
    """Whether the evidence of two targets together is no more than one of them would make."""
    width = max(one.right, two.right) - min(one.left, two.left)
    height = max(one.bottom, two.bottom) - min(one.top, two.top)
    return width < 1.3 * max(one.width, two.width) and height < 1.12 * max(one.height, two.height)


def too_large_for_one(whole: Track, edges: Edges, usual: Perspective) -> bool:
    """Whether a visitor of the scene's usual kind would outgrow that kind by taking these edges."""
    left, top, right, bottom = edges
    height = usual.height_at(bottom)
    return usual.fits(whole) and (bottom - top > 1.2 * height or right - left > 1.6 * height * usual.aspect)


def return_cost(newcomer: Track, lost: Track, unlikeness: float, time: float) -> float:
    """Under 1 if a candidate could be a target that was lost or hidden, given how unlike their looks are."""
    away = time - lost.seen_at
    if lost.lost and lost.cut and away > 0.5 and lost.vx * newcomer.vx + lost.vy * newcomer.vy < 0:
        return math.inf  # one went out and another comes in
    away = min(away, ROAMING_S)
    reach = lost.size * (1.2 + 0.8 * away) + 0.5 * lost.speed * away
    from_prediction = math.hypot(newcomer.x - lost.x, newcomer.y - lost.y)
    from_last_sight = math.hypot(newcomer.origin_x - lost.pace_x, newcomer.origin_y - lost.pace_y)
    distance = min(from_prediction, from_last_sight) / reach
    # One that vanished in mid-field and one that appeared there from nowhere are hard to explain otherwise.
    leeway = 1.5 if lost.lost and not lost.cut and not newcomer.entered else 1.0
    alike = 0.6 / leeway < newcomer.height / lost.height < 1.6 * leeway
    if distance > 1 or not (alike or (lost.cut and distance < 0.6)):
        return math.inf
    return 0.7 * (distance**2 + (unlikeness / SAME_LOOK / leeway) ** 2)
