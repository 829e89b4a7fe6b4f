"""What a group knows of one of its targets."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from ...core.box import Box
from ...core.readout import Tile
from ...core.result import Target
from ...core.window import Plan
from .course import Course
from .followers import Follower

Tone = tuple[float, float, float]


@dataclass(slots=True, eq=False)
class Member:
    """`target` is its follower's last word. `expected` is where it should be in this frame, or is once `placed`.

    `lost` is what was last reported. `tone` is the colour of its middle when it was first seen.
    """

    id: int
    follower: Follower
    wish: Plan
    target: Target | None = None
    expected: Box | None = None
    placed: bool = False
    lost: bool = False
    read_at: float = -math.inf
    tone: Tone | None = None
    course: Course = field(default_factory=Course)


def tone_in(tiles: Iterable[Tile], box: Box, full_scale: float) -> Tone | None:
    """The mean grey, Cb and Cr of the middle third of `box`, as shares of `full_scale`."""
    middle = Box.around(*box.centre, box.width / 3, box.height / 3)
    for tile in sorted(tiles, key=lambda each: each.window.depth):
        window, part = tile.window, middle.intersection(tile.window.box)
        if part.area:
            cols = slice(int(part.x - window.x) // window.depth, math.ceil((part.right - window.x) / window.depth))
            rows = slice(int(part.y - window.y) // window.depth, math.ceil((part.bottom - window.y) / window.depth))
            blue, red = (0.0, 0.0) if tile.chroma is None else tile.chroma[:, rows, cols].mean((1, 2)).tolist()
            return float(tile.grey[rows, cols].mean()) / full_scale, blue / full_scale, red / full_scale
    return None


def apart(one: Box, two: Box) -> float:
    return math.hypot(one.x - two.x + (one.width - two.width) / 2, one.y - two.y + (one.height - two.height) / 2)


def diameter(box: Box) -> float:
    return math.sqrt(box.width * box.height)
