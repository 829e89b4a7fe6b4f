"""Whether the target is in a box, and where its outline lies, whatever its pose."""

from typing import NamedTuple

from ...core.box import Box
from ...core.readout import Tile
from .cues import Crop, Earlier, Palette, in_crop
from .network import Network

_HALF_WORTH = 2.0  # the doubt at which an edge is worth half of a certain one
_LEAST_KEPT = 0.3  # of the box's width and height, in one fit
_SLACK_KEPT = 0.4  # of the user's slack, on a target that looks as it first did
_LOOSENESS = (-0.015, 0.015, -0.015, 0.015)  # of the box; a tight box teaches the palette to tighten it further
_SUREST = 5.0  # log-odds; differences above this mean nothing
_FIRST_PRESENCE = 3.0  # log-odds at most: the first view is compared with itself
_COLOUR_RATE, _AREA_RATE, _PRESENCE_RATE = 0.05, 0.1, 0.02  # at each lesson


class Outline(NamedTuple):
    """What was seen round `box`.

    `misses` are how far right or down its left, right, top and bottom edges belong, as fractions of the box, and
    `doubts` their standard deviations in the crop's pixels. `presence` is the log-odds that the target is there,
    and `area` how many of the sensor's pixels show it.
    """

    box: Box
    misses: list[float]
    doubts: list[float]
    presence: float
    area: float
    crop: Crop

    @property
    def doubt(self) -> float:
        return sum(self.doubts) / len(self.doubts)

    def fitted(self, gain: float) -> Box:
        """`box` with each edge moved towards the outline by `gain` times its worth, but never past it."""
        left, right, top, bottom = (
            miss * min(gain / (1 + (doubt / _HALF_WORTH) ** 2), 1.0)
            for miss, doubt in zip(self.misses, self.doubts, strict=True)
        )
        (x, y), (_, _, width, height) = self.box.centre, self.box
        return Box.around(
            x + width * (left + right) / 2,
            y + height * (top + bottom) / 2,
            width * max(1 + right - left, _LEAST_KEPT),
            height * max(1 + bottom - top, _LEAST_KEPT),
        )


class Segmenter:
    """Starts from `box` in `tile`. `white` is the brightest grey level."""

    def __init__(self, tile: Tile, box: Box, white: float) -> None:
        self.palette = Palette(tile, box, white)
        self._network = Network()
        self.move_on(tile, box)
        # Users draw boxes tight or loose. The first one says how this box is meant to sit on its target.
        self._slack = [0.0] * 4
        first = self.outline(tile, box, 0.0)
        self._slack = first.misses
        self.usual_presence, self.usual_area = min(first.presence, _FIRST_PRESENCE), first.area
        self._lessons = 1

    def move_on(self, tile: Tile, box: Box) -> None:
        """Measure movement against this frame from now on."""
        self._earlier = Earlier(tile, box, (0.0, 0.0))

    def pan(self, camera: tuple[float, float]) -> None:
        """The backdrop has moved by this many pixels."""
        tile, box, (x, y) = self._earlier
        self._earlier = Earlier(tile, box, (x + camera[0], y + camera[1]))

    def outline(self, tile: Tile, box: Box, likeness: float) -> Outline:
        """`likeness`, from 0 to 1, is how much the target resembles its first view."""
        crop = self.palette.crop(tile, box, self._earlier)
        verdict, inner = self._network.judge(crop.cues), in_crop(crop.region, box)
        edges, sizes = (inner.x, inner.right, inner.y, inner.bottom), (inner.width,) * 2 + (inner.height,) * 2
        misses = [
            (seen - edge) / size + loose - _SLACK_KEPT * likeness * slack
            for seen, edge, size, loose, slack in zip(verdict.edges, edges, sizes, _LOOSENESS, self._slack, strict=True)
        ]
        area = verdict.share * crop.region.area
        return Outline(box, misses, verdict.doubts, min(verdict.presence, _SUREST), area, crop)

    def presence(self, tile: Tile, box: Box) -> float:
        """The log-odds that the target is at `box`, by looks alone."""
        return self._network.judge(self.palette.crop(tile, box, Earlier(tile, box, (0.0, 0.0))).cues).presence

    def learn(self, outline: Outline, box: Box) -> None:
        """Learn that the target was at `box` when `outline` was seen."""
        self._lessons += 1
        self.palette.learn(outline.crop, box, _COLOUR_RATE)
        self.usual_area += _AREA_RATE * (outline.area - self.usual_area)
        rise = outline.presence - self.usual_presence
        self.usual_presence += max(_PRESENCE_RATE, 1 / self._lessons if rise > 0 else 0) * rise
