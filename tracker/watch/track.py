"""One thing that is being followed, visitor or not. Lengths are in cells and times in seconds."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...core.box import Box
from .grid import Floats
from .template import TEMPLATE_SHAPE

CRUMB = 0.15  # of a track's area: a smaller region against it is no track of its own
ONCOMING = 0.4  # the product of two opposite speeds, in sizes a second
UPRIGHT, SLENDER = 1.5, 4.0  # height over width: the least for a figure, and the most for one by itself


class Region(NamedTuple):
    """One track's foreground in one frame.

    `contrast` and `score` are means over its `area`; `core` is both again, weighted towards its strongest cells.
    `density` is the share of it that is not pinholes, and `thickness` is in cells. `outline` is the share of its
    edge that is in the picture and not in the background, which is low for a ghost. `sharpness` is that edge over
    its contrast. `through` is how much of the background's texture shows in it, as in a shadow or a pool of light.
    """

    box: Box
    area: float
    contrast: float
    score: float
    core: tuple[float, float]
    stirring: bool
    density: float
    thickness: float
    outline: float
    sharpness: float
    through: float


@dataclass(slots=True, eq=False)
class Track:
    """Association writes all but `id`, which is negative until the visit decision gives it a visitor's, and
    `known_until`, up to which the box has the shape that a recogniser gave it.

    `area`, `contrast` and `core` are its regions' recent means, and `mass` a slower one of area times contrast.
    `likeness` is how well the template last matched, and `step` how far that match had moved. It has seemed a part
    of another track for `joined_s`, a thing by itself for `apart_s`, and two people for `cleft_s`.
    """

    id: int
    box: Box
    born: float
    seen_at: float
    area: float
    contrast: float
    core: tuple[float, float] = (0.01, 1.0)
    mass: float = 0.0
    vx: float = 0.0
    vy: float = 0.0
    step: tuple[float, float] = (0.0, 0.0)
    likeness: float = 0.0
    frames: int = 0
    region: Region | None = None
    crowded: bool = False
    joined_s: float = 0.0
    apart_s: float = 0.0
    cleft_s: float = 0.0
    known_until: float = -math.inf
    template: Floats = field(default_factory=lambda: np.zeros(TEMPLATE_SHAPE, np.float32))

    @property
    def confirmed(self) -> bool:
        return self.id > 0

    @property
    def size(self) -> float:
        return math.sqrt(self.box[2] * self.box[3])

    @property
    def speed(self) -> float:
        return math.hypot(self.vx, self.vy)

    @property
    def upright(self) -> bool:
        return self.box.height > UPRIGHT * self.box.width


def opposed(one: Track, other: Track) -> bool:
    """Whether a track is going the opposite way to another, as no part of that would, and is no crumb beside it."""
    closing = -(one.vx * other.vx + one.vy * other.vy)
    return one.area > CRUMB * other.area and closing > ONCOMING * one.size * other.size


def gaps(one: Box, other: Box) -> tuple[float, float]:
    """The space between two boxes, across and down. It is negative where they overlap."""
    (x, y, width, height), (u, v, wide, high) = one, other
    right, bottom, far, low = x + width, y + height, u + wide, v + high
    return (x if x > u else u) - (right if right < far else far), (y if y > v else v) - (
        bottom if bottom < low else low
    )


def gap(one: Box, other: Box) -> float:
    return max(gaps(one, other))


def union(one: Box, other: Box) -> Box:
    left, top = min(one.x, other.x), min(one.y, other.y)
    return Box(left, top, max(one.right, other.right) - left, max(one.bottom, other.bottom) - top)


def distance(one: Box, other: Box) -> float:
    return math.dist(one.centre, other.centre)
