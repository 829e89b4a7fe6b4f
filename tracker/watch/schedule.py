"""Which windows to read next."""

import math
from collections.abc import Sequence

from ...core.limits import Limits
from ...core.window import Plan, Window
from .background import Background
from .track import Track

TARGET_SIDE = 33  # samples, squared, in its box: a window is deepened until the target has no more than this
FINE_SHARE = 0.06  # of the field's pixels: the most that verify and track windows read in a frame
REFRESH_S = 12.0  # the fine background is read again about this often
REFRESH_SHARE = 0.03  # of the dots: the most that this takes in a frame
MARGIN = 0.2  # of a target's size, on each side


class Scheduler:
    """The survey first, then the tracks by need, then a strip for the fine background if a window is left."""

    def __init__(self, limits: Limits, background: Background) -> None:
        self._limits, self._background = limits, background
        self._grid = grid = background.grid
        ratio = grid.dot * grid.split // grid.survey_depth
        self._survey = Window(
            0, 0, grid.cols * ratio, grid.rows * ratio, grid.survey_depth, colour=limits.colour, role="survey"
        )
        self._steps = [depth // grid.dot for depth in grid.depths if depth <= grid.survey_depth]
        self._middle = min(self._steps, key=lambda step: abs(step - grid.split / 2))
        self._spare = math.inf if limits.max_windows is None else limits.max_windows - 1
        self._row, self._owed = 0, 0.0

    def survey_only(self) -> Plan:
        return self._limits.fit(Plan((self._survey,)))

    def whole(self) -> Plan:
        """The survey and every dot, for a scene of which nothing is known: one frame gives one sharp picture."""
        return self._limits.fit(Plan((self._survey, self._strip(0, self._grid.rows))))

    def plan(self, tracks: Sequence[Track], time: float, elapsed: float) -> Plan:
        windows, quiet_step = [self._survey], self._background.quiet_step
        budget = max(FINE_SHARE * self._limits.width * self._limits.height, 2 * TARGET_SIDE**2)
        for track in sorted((track for track in tracks if not track.lost), key=lambda track: -_need(track, time)):
            if len(windows) > self._spare:
                break
            window = self._window_on(track, elapsed, quiet_step, budget)
            if window is not None:
                budget -= window.cols * window.rows
                windows.append(window)
        if len(windows) <= self._spare:
            self._refresh(windows, elapsed)
        plan = Plan(tuple(windows))  # legal as it is, but for a chip's rules on where windows may lie
        return self._limits.fit(plan) if self._limits.exclusive or self._limits.aligned else plan

    def _window_on(self, track: Track, elapsed: float, quiet_step: float, budget: float) -> Window | None:
        grid, size, across, down = self._grid, track.size, track.vx * elapsed, track.vy * elapsed
        margin = MARGIN * size * (1 if track.confirmed else 2)
        x, half_width = track.x + across, track.width / 2 + margin + abs(across) / 3
        y, half_height = track.y + down, track.height / 2 + margin / 2 + abs(down) / 3
        least = max(size / TARGET_SIDE, quiet_step, 0 if track.confirmed or track.looks else self._middle)
        for step in self._steps:
            if step >= least or step == self._steps[-1]:
                left, cols = _span(x - half_width, x + half_width, step, grid.width)
                top, rows = _span(y - half_height, y + half_height, step, grid.height)
                if cols * rows <= budget:
                    depth, role = step * grid.dot, "track" if track.confirmed else "verify"
                    return Window(
                        left * depth,
                        top * depth,
                        cols,
                        rows,
                        depth,
                        colour=self._limits.colour,
                        role=role,
                        tag=track.id,
                    )
        return None

    def _refresh(self, windows: list[Window], elapsed: float) -> None:
        rows = self._grid.rows
        self._owed += rows * min(elapsed / REFRESH_S, REFRESH_SHARE)
        if self._owed >= 1:
            count = min(int(self._owed), rows - self._row)
            windows.append(self._strip(self._row, count))
            self._owed -= count
            self._row = (self._row + count) % rows

    def _strip(self, row: int, count: int) -> Window:
        grid = self._grid
        top = row * grid.split * grid.dot
        return Window(0, top, grid.width, count * grid.split, grid.dot, colour=self._limits.colour, role="refresh")


def _span(low: float, high: float, step: int, extent: int) -> tuple[int, int]:
    """The first and the number of the samples, `step` dots wide, that cover low..high within the field."""
    last = extent // step - 1
    first, final = int(low / step), int(high / step)
    first = 0 if first < 0 else last if first > last else first
    return first, (first if final < first else last if final > last else final) - first + 1


def _need(track: Track, time: float) -> float:
    """Grows while a track goes without a window, and faster if it is unverified, crowded or moving."""
    if not track.confirmed:
        urgency = 4.0 if not track.looks else 1.5 if track.progress > 0 else 0.5
    else:
        urgency = 3.0 if track.touching else 2.0 if time - track.moved_at < 1 else 1.0
    return urgency * (time - track.read_at + 0.02)
