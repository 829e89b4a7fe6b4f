"""The tracks as arrays for drawing, kept up to date as far as that is cheap."""

from dataclasses import dataclass
from time import monotonic, thread_time

import numpy as np

from .....core.result import Event
from .....sensor.source import SourceInfo
from ....measure.calibration import Axes
from ....measure.series import Series
from ....measure.work import Rows, Work

REST = 8  # times as long as a refresh took: that much passes before the next one, unless the user has made a change


@dataclass(frozen=True, slots=True, eq=False)
class Curves:
    """One target. `x`, `y` and `speed` are in the user's units, and `path` is its centres in the source's pixels."""

    series: Series
    path: Rows
    runs: list[slice]
    x: Rows
    y: Rows
    speed: Rows

    @classmethod
    def of(cls, series: Series, axes: Axes) -> "Curves":
        return cls(series, series.centres, series.runs(), *series.motion(axes))


class Digest:
    """`version` grows with each change. `losses` has an event for each time that a target was lost."""

    def __init__(self, info: SourceInfo) -> None:
        self.curves: dict[int, Curves] = {}
        self.losses: tuple[Event, ...] = ()
        self.version = 0
        self.info = info
        self._made_from: dict[int, object] = {}
        self._work, self._progress, self._rested = Work(), -1, 0.0
        self.axes = self._axes_of(self._work)

    def refresh(self, work: Work, progress: int) -> None:
        """`progress` is any number that changes when samples are added."""
        if work is self._work and (progress == self._progress or monotonic() < self._rested):
            return
        started = thread_time()
        self._work, self._progress, self.axes = work, progress, self._axes_of(work)
        made_from: dict[int, object] = {
            id: (track, [segment.next for segment in track.segments], work.fps, self.axes)
            for id, track in work.tracks.items()
        }
        self.curves = {
            id: self.curves[id]
            if made_from[id] == self._made_from.get(id)
            else Curves.of(Series.of(track, work.fps), self.axes)
            for id, track in work.tracks.items()
        }
        self._made_from = made_from
        self.losses = tuple(
            Event("lost", int(each.series.frames[index]), float(each.series.times[index]), track=id)
            for id, each in self.curves.items()
            for index in each.series.losses()
        )
        self.version += 1
        self._rested = monotonic() + REST * (thread_time() - started)

    def frame_at(self, time: float) -> int | None:
        """The tracked frame that is nearest to `time`."""
        nearest = [
            (abs(series.times[index] - time), int(series.frames[index]))
            for series in (each.series for each in self.curves.values() if len(each.x))
            for index in [np.abs(series.times - time).argmin()]
        ]
        return min(nearest)[1] if nearest else None

    def _axes_of(self, work: Work) -> Axes:
        return work.calibration(self.info.pixel_aspect).axes(self.info.height, self.info.pixel_aspect)
