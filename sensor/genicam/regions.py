"""Which one rectangle a camera reads for a plan. Moving it is cheap, but a new size or binning needs a stop."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...core.window import Window

HEADROOM = 1.25  # times the plan's extent on each axis, so that its windows can grow without a stop
WASTEFUL = 2.0  # a region with this many times the pixels of a fitting one is worth changing


class Region(NamedTuple):
    """In binned pixels, as the camera counts them."""

    x: int
    y: int
    width: int
    height: int
    binning: int = 1


class Axis(NamedTuple):
    """What a camera allows across or down, in binned pixels."""

    extent: int
    min_size: int = 1
    size_step: int = 1
    offset_step: int = 1

    def size_for(self, span: int) -> int:
        """A size that holds `span` pixels with headroom, wherever they are, up to either edge."""
        least = max(math.ceil(HEADROOM * span) + self.offset_step - 1, self.min_size)
        step = math.lcm(self.size_step, self.offset_step)
        return self.extent - max(self.extent - least, 0) // step * step

    def offset_for(self, low: int, high: int, size: int) -> int | None:
        """The legal offset that best centres `size` pixels on those from `low` to `high`; None if none holds them."""
        step = self.offset_step
        first, last = -(-max(high - size, 0) // step), min(low, self.extent - size) // step
        return min(max(round((low + high - size) / (2 * step)), first), last) * step if first <= last else None


Axes = dict[int, tuple[Axis, Axis]]  # across and down, for each binning


def whole(axes: Axes) -> Region:
    across, down = axes[1]
    return Region(0, 0, across.extent, down.extent)


class RegionPlanner:
    """Grows the region as soon as a plan needs it, but shrinks it only when that is known to pay.

    It is known to pay once the spare pixels have cost as much time as shrinking and growing again would.
    """

    def __init__(self, axes: Axes, resize_s: float) -> None:
        self._axes, self._resize_s = axes, resize_s
        self._region = whole(axes)
        self._wasted_s = 0.0

    def region_for(self, windows: Sequence[Window], frame_s: float) -> Region:
        """`frame_s` is how long the last frame took."""
        if not windows:
            return self._region
        left, top = min(window.x for window in windows), min(window.y for window in windows)
        right = max(window.x + window.width for window in windows)
        bottom = max(window.y + window.height for window in windows)
        grid = math.gcd(*(number for window in windows for number in (window.x, window.y, window.depth)))
        edges, now = (left, top, right, bottom), self._region
        binnings = (binning for binning in sorted(self._axes, reverse=True) if grid % binning == 0)
        fitting = next(filter(None, (self._placed(edges, binning) for binning in binnings)))
        moved = self._placed(edges, now.binning, (now.width, now.height)) if grid % now.binning == 0 else None
        share = fitting.width * fitting.height / (now.width * now.height)
        self._wasted_s = self._wasted_s + frame_s * (1 - share) if share * WASTEFUL <= 1 else 0.0
        if moved is None or self._wasted_s > 2 * self._resize_s:
            moved, self._wasted_s = fitting, 0.0
        self._region = moved
        return moved

    def _placed(self, edges: tuple[int, ...], binning: int, size: tuple[int, int] | None = None) -> Region | None:
        across, down = self._axes[binning]
        left, top, right, bottom = (edge // binning for edge in edges)
        width, height = size or (across.size_for(right - left), down.size_for(bottom - top))
        x, y = across.offset_for(left, right, width), down.offset_for(top, bottom, height)
        return None if x is None or y is None else Region(x, y, width, height, binning)
