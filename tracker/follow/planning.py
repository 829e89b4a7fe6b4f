"""The windows that the follower asks for, and the tiles that it gets back."""

import math
from bisect import bisect
from itertools import pairwise

from ...core.box import Box
from ...core.limits import Limits
from ...core.readout import Readout, Tile
from ...core.window import Window
from .patches import coarsened

TARGET_ID = 1

_FINE_SAMPLES = 82  # along the side of a grid's region: about three to a cell
_DEEPEST_ODD = 3
_WIDEST_MARGIN = 0.2  # of the region's side, added on each side for a restless target
_SEARCH_SAMPLES = 7  # along the target's side, in a search window
_FIRST_REACH = 8.0  # sides across a search window, when the target has just been lost
_REACH_GROWTH = 20.0  # sides a second
_WIDEST_REACH = 20.0  # sides; a larger field is swept a part at a time
_SWEEP_AFTER_S = 1.0
_SLOWING = 1.2  # a frame: the most that the usual interval lengthens, so that one stop is not taken for the pace
_LEAST_SEEN = 0.5  # share of the target that a tile must show


class Planner:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._searches = 0
        self._usual_s = math.inf
        depths = [depth for depth in limits.depths if depth <= min(limits.width, limits.height)] or [limits.depths[0]]
        # Even depths hold whole chroma samples, which is quicker to read; among deep windows they are choice enough.
        self._depths = [depth for depth in depths if depth <= _DEEPEST_ODD or depth % 2 == 0] or depths
        self._boundaries = [math.sqrt(finer * coarser) for finer, coarser in pairwise(self._depths)]

    def delay_s(self, seconds: float) -> float:
        """The longest until the next plan is read, on a sensor that lags or stops. Give it each frame's interval."""
        if seconds:
            self._usual_s = min(seconds, _SLOWING * self._usual_s)
        return (1 + self._limits.lag) * min(seconds, self._usual_s) + self._limits.resize_s

    def fine(self, region: Box, margin: float, role: str, way: tuple[float, float] = (0.0, 0.0)) -> Window:
        """A window on a grid's `region`, and `margin` pixels beyond, that is deeper for a larger target.

        It also covers the region as it moves on by `way`.
        """
        side = math.sqrt(region.area)
        extra = 2 * min(margin, _WIDEST_MARGIN * side * (1 + self._limits.lag))
        (x, y), (across, down) = region.centre, way
        width, height = region.width + extra + abs(across), region.height + extra + abs(down)
        wanted = Box.around(x + across / 2, y + down / 2, width, height)
        return self._cover(wanted, side / _FINE_SAMPLES, role)

    def search(self, box: Box, lost_s: float) -> Window:
        """A coarse window that widens around `box`. Later, every other one sweeps the rest of the field."""
        limits, side = self._limits, math.sqrt(box.area)
        reach = side * min(_FIRST_REACH + _REACH_GROWTH * lost_s, _WIDEST_REACH)
        width, height = min(max(reach, 3 * box.width), limits.width), min(max(reach, 3 * box.height), limits.height)
        x, y = box.centre
        self._searches += 1
        if lost_s > _SWEEP_AFTER_S and self._searches % 2:
            # Parts overlap by a third, so that the target is whole in one of them.
            cols, rows = math.ceil(1.5 * limits.width / width), math.ceil(1.5 * limits.height / height)
            row, col = divmod(self._searches // 2 % (cols * rows), cols)
            x, y = (col + 0.5) * limits.width / cols, (row + 0.5) * limits.height / rows
        x, y = min(max(x, width / 2), limits.width - width / 2), min(max(y, height / 2), limits.height - height / 2)
        return self._cover(Box.around(x, y, width, height), side / _SEARCH_SAMPLES, "search")

    def fine_tile(self, readout: Readout, role: str, box: Box, region: Box) -> Tile | None:
        """The tile with this role, unless it was dropped, or moved off the target at `box`."""
        tile = _tile_with(readout, role, math.sqrt(region.area) / _FINE_SAMPLES)
        visible = box.intersection(self._limits.field)
        if tile is None or tile.window.box.intersection(visible).area < _LEAST_SEEN * visible.area:
            return None
        return tile

    def search_tile(self, readout: Readout, box: Box) -> Tile | None:
        return _tile_with(readout, "search", math.sqrt(box.area) / _SEARCH_SAMPLES)

    def _cover(self, box: Box, depth: float, role: str) -> Window:
        nearest = self._depths[bisect(self._boundaries, depth)]
        return self._limits.cover(box, nearest, colour=True, role=role, tag=TARGET_ID)


def _tile_with(readout: Readout, role: str, depth: float) -> Tile | None:
    """A sensor that lacks the wanted `depth` gives finer samples, which would alias if they were not averaged."""
    for tile in readout.tiles:
        if tile.window.role == role:
            return coarsened(tile, int(depth / tile.window.depth))
    return None
