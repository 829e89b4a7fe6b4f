"""Which windows to read next."""

import math
from collections.abc import Sequence

from ...core.box import Box
from ...core.limits import Limits
from ...core.window import Plan, Window
from .grid import Grid
from .track import Track

TARGET_SIDE = 32  # samples, squared, in its box: a window is deepened until a target has no more, or a candidate half
FINE_SHARE = 0.025  # of the field's pixels: the most that verify and track windows read in a frame
MARGIN = 0.25  # of a target's size, on each side


class Scheduler:
    """The survey first, then a window on each track, the longest unread first."""

    def __init__(self, limits: Limits, grid: Grid) -> None:
        self._limits, self._grid = limits, grid
        self.survey = Window(0, 0, grid.cols, grid.rows, grid.depth, colour=limits.colour, role="survey")
        self._depths = [depth for depth in limits.depths if depth < grid.depth and (depth < 2 or depth % 2 == 0)]
        self._read_at: dict[Track, float] = {}

    def plan(self, tracks: Sequence[Track], close_up: Window | None, time: float, elapsed: float) -> Plan:
        limits, windows = self._limits, [self.survey]
        if close_up is not None and limits.max_windows != 1:
            windows.append(close_up)
        budget = max(FINE_SHARE * limits.width * limits.height, 4 * TARGET_SIDE**2)
        self._read_at = read_at = {track: self._read_at.get(track, -math.inf) for track in tracks}
        for track in sorted(tracks, key=read_at.__getitem__):
            if len(windows) == limits.max_windows:
                break
            window = self._window_on(track, elapsed)
            if window.cols * window.rows <= budget:
                budget -= window.cols * window.rows
                windows.append(window)
                read_at[track] = time
        plan = Plan(tuple(windows))  # legal as it is, but for a chip's rules on where windows may lie
        return limits.fit(plan) if limits.exclusive or limits.aligned else plan

    def _window_on(self, track: Track, elapsed: float) -> Window:
        cell, (x, y), margin = self._grid.depth, track.box.centre, 2 * MARGIN * track.size + 1
        side = TARGET_SIDE if track.confirmed else TARGET_SIDE / 2
        depth = next((depth for depth in self._depths if depth * side >= track.size * cell), cell)
        ahead = Box.around(
            x + track.vx * elapsed, y + track.vy * elapsed, track.box.width + margin, track.box.height + margin
        )
        role = "track" if track.confirmed else "verify"
        return self._limits.cover(ahead.scaled(cell, cell), depth, colour=True, role=role, tag=track.id)
