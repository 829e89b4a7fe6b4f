"""Which windows to read next."""

import math
from collections.abc import Sequence

from ...core.limits import Limits
from ...core.window import Plan, Window
from .background import Background
from .track import Edges, Track

SAMPLES_PER_TARGET = 1100  # in its box: a window is deepened until the target has no more than this
FINE_SHARE = 0.06  # of the field's pixels: the most that verify and track windows read in a frame
REFRESH_S = 4.0  # the fine background is read again about this often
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
        windows = [self._survey]
        budget = max(FINE_SHARE * self._limits.width * self._limits.height, 2 * SAMPLES_PER_TARGET)
        for track in sorted((track for track in tracks if not track.lost), key=lambda track: -_need(track, time)):
            if len(windows) > self._spare:
                break
            window = self._window_on(track, elapsed, budget)
            if window is not None:
                budget -= window.cols * window.rows
                windows.append(window)
        if len(windows) <= self._spare:
            self._refresh(windows, elapsed)
        return self._limits.fit(Plan(tuple(windows)))

    def _window_on(self, track: Track, elapsed: float, budget: float) -> Window | None:
        across, down = track.vx * elapsed, track.vy * elapsed
        margin = MARGIN * track.size * (1 if track.confirmed else 2)
        left, top, right, bottom = track.padded(margin + abs(across) / 3, margin / 2 + abs(down) / 3)
        edges = left + across, top + down, right + across, bottom + down
        least = max(math.sqrt(track.width * track.height / SAMPLES_PER_TARGET), self._background.quiet_step)
        if not (track.confirmed or track.looks):
            least = max(least, self._middle)
        for step in self._steps:
            if step >= least or step == self._steps[-1]:
                window = self._cover(edges, step, "track" if track.confirmed else "verify", track.id)
                if window.cols * window.rows <= budget:
                    return window
        return None

    def _cover(self, edges: Edges, step: int, role: str, tag: int) -> Window:
        grid, depth = self._grid, step * self._grid.dot
        cols, rows = grid.width // step, grid.height // step
        left, top = min(max(int(edges[0] / step), 0), cols - 1), min(max(int(edges[1] / step), 0), rows - 1)
        right, bottom = (
            min(max(math.ceil(edges[2] / step), left + 1), cols),
            min(max(math.ceil(edges[3] / step), top + 1), rows),
        )
        return Window(
            left * depth, top * depth, right - left, bottom - top, depth, colour=self._limits.colour, role=role, tag=tag
        )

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


def _need(track: Track, time: float) -> float:
    """Grows while a track goes without a window, and faster if it is unverified, crowded or moving."""
    if not track.confirmed:
        urgency = 4.0 if not track.looks else 1.5 if track.progress > 0 else 0.5
    else:
        urgency = 3.0 if track.touching else 2.0 if time - track.moved_at < 1 else 1.0
    return urgency * (time - track.read_at + 0.02)
