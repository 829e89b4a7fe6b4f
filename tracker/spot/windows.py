"""The windows through which spots are sought and held."""

import math
from dataclasses import replace

from ...core.box import Box
from ...core.limits import Limits
from ...core.readout import Readout, Tile
from ...core.window import Plan, Window

TARGET_ID = 1
SMALLEST_HALF = 4  # samples on each side of the middle one: the patent's 9x9
SMALLEST_COSTLY_HALF = 16  # where a survey needs a stop, spare samples are far cheaper than a loss
LARGEST_HALF = 96  # samples: bounds the work of a frame, however wild the motion
SURROUND = 2.0  # radii: a gate holds the spot and a ring of background
RADIUS_SAMPLES = 8.0  # a spot with more samples than this in its radius is read deeper
SURVEY_SIDE = 64  # samples, about
SURVEY_RADII = 3.0  # the most that a survey's depth may be, in radii of a known spot
DEEPEST_SURVEY = 4  # pixels, for a spot of unknown size: a small one would be averaged away


class Windows:
    """Makes legal windows for one sensor."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._depths = [depth for depth in limits.depths if depth <= min(limits.width, limits.height)]
        self._least = SMALLEST_COSTLY_HALF if limits.resize_s else SMALLEST_HALF
        self._gate: tuple[int, ...] = ()
        self._gate_plan = Plan()

    def depth_for(self, radius: float) -> int:
        """The finest depth at which a spot of `radius` pixels is not needlessly sharp."""
        for depth in self._depths:
            if radius <= RADIUS_SAMPLES * depth:
                return depth
        return self._depths[-1]

    def around(self, x: float, y: float, radius: float, margin: float, depth: int, role: str) -> Window:
        """A square for a spot of `radius` that is within `margin` of (x, y), moved and cut to fit the field."""
        return Window(*self._square(x, y, radius, margin, depth), role=role, tag=TARGET_ID)

    def gate(self, x: float, y: float, radius: float, margin: float) -> Plan:
        """A plan of one such square. At kilohertz rates it seldom moves, so the last plan is kept."""
        square = self._square(x, y, radius, margin, self.depth_for(radius))
        if square != self._gate:
            self._gate, self._gate_plan = square, self.plan(Window(*square, role="track", tag=TARGET_ID))
        return self._gate_plan

    def last_gate(self, role: str) -> Plan:
        return Plan(tuple(replace(window, role=role) for window in self._gate_plan.windows))

    def survey(self, radius: float | None) -> Window:
        """The whole field, as coarsely as a spot of `radius`, or of any size, allows."""
        limits = self._limits
        wish = math.sqrt(limits.width * limits.height) / SURVEY_SIDE
        wish = min(wish, DEEPEST_SURVEY) if radius is None else min(wish, SURVEY_RADII * radius)
        return limits.cover(limits.field, limits.nearest_depth(wish), role="survey")

    def cuts(self, window: Window, spot: Box) -> bool:
        """Whether the spot may go on past an edge of `window` that is not the field's, which biases its centroid."""
        depth = window.depth
        rim = Box.around(*spot.centre, spot.width + 2 * depth, spot.height + 2 * depth)
        rim = rim.intersection(self._limits.cover(self._limits.field, depth).box)
        return rim.intersection(window.box).area < rim.area - 1e-6

    def plan(self, *windows: Window) -> Plan:
        return self._limits.fit(Plan(windows))

    def _square(self, x: float, y: float, radius: float, margin: float, depth: int) -> tuple[int, int, int, int, int]:
        half = int((SURROUND * radius + margin) / depth + 1)
        side = 2 * (self._least if half < self._least else LARGEST_HALF if half > LARGEST_HALF else half) + 1
        across, down = self._limits.width // depth, self._limits.height // depth
        col, row = int(x / depth) - side // 2, int(y / depth) - side // 2
        if col >= 0 and row >= 0 and col + side <= across and row + side <= down:
            return col * depth, row * depth, side, side, depth
        cols, rows = min(side, across), min(side, down)
        return min(max(col, 0), across - cols) * depth, min(max(row, 0), down - rows) * depth, cols, rows, depth


def close_and_survey(readout: Readout) -> tuple[Tile | None, Tile | None]:
    """The readout's close look and its survey, either of which may be missing."""
    close = survey = None
    for tile in readout.tiles:
        if tile.window.role == "survey":
            survey = tile
        else:
            close = tile
    return close, survey
