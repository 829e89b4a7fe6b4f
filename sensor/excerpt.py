"""Part of a source, with the frame numbers and times of the whole."""

from dataclasses import replace

from ..core.errors import EndOfSource, InputError
from ..core.protocols import Picture
from ..core.readout import Readout
from ..core.window import Plan
from .place import TIME_SLACK_S, Place
from .source import OpenSensor


class Excerpt(OpenSensor):
    """`sensor` from `start` to `end`, both included. One that cannot seek is read up to `start`."""

    def __init__(self, sensor: OpenSensor, start: Place | None, end: Place | None) -> None:
        self.limits, self.info, self.file = sensor.limits, sensor.info, sensor.file
        self._sensor, self._start, self._end = sensor, start, end
        self._ended = False
        if start and sensor.info.live:
            raise InputError(f"{sensor.info.name} is live, so it cannot be read from a chosen frame or time.")
        first = (start and start.frame) or 1
        last = end.frame if end else None
        if self.file:
            timeline = self.file.timeline
            first = self._frame_at(start) if start else 1
            last = (end.frame or timeline.frame_at(end.seconds)) if end else None
            self._start, self._end = None, Place(last) if last else None
        elif start and end and start.frame is None and end.frame is None and start.seconds > end.seconds:
            last = 0
        if last is not None and first > last:
            raise InputError("--from is after --to.")
        if self.file:
            sensor.seek(first)
        last = min(filter(None, (last, sensor.info.frames)), default=None)
        self.info = replace(sensor.info, frames=last and max(last - first + 1, 1))

    def read(self, plan: Plan) -> Readout:
        if self._ended:
            raise EndOfSource
        readout = self._reach(self._start, plan) if self._start else self._sensor.read(plan)
        if self._end and self._end.is_before(readout.frame, readout.time):
            self._ended = True
            raise EndOfSource
        self._ended = self._end is not None and self._end.frame == readout.frame
        return readout

    def picture(self) -> Picture | None:
        return self._sensor.picture()

    def seek(self, frame: int) -> None:
        self._sensor.seek(frame)
        self._ended = False

    def close(self) -> None:
        self._sensor.close()

    def _frame_at(self, place: Place) -> int:
        assert self.file is not None
        timeline = self.file.timeline
        frame = place.frame or timeline.frame_at(place.seconds)
        time = timeline.time_of(frame)
        if time is None or (place.seconds > time + TIME_SLACK_S and timeline.time_of(frame + 1) is None):
            count = timeline.count()
            held = f"{self.info.name} ends with frame {count}, at {timeline.time_of(count):g} s"
            raise InputError(f"--from is after the end: {held}.")
        return frame

    def _reach(self, start: Place, plan: Plan) -> Readout:
        """A frame cannot be read twice, so the frame rate has to say whether one is still on show at `start`."""
        on_show_s = 1 / self.info.fps - 2 * TIME_SLACK_S if self.info.fps and not self.info.generated else 0.0
        try:
            readout = self._sensor.read(plan)
            while start.is_after(readout.frame, readout.time + on_show_s):
                readout = self._sensor.read(plan)
        except EndOfSource:
            raise InputError(f"--from is after the end of {self.info.name}.") from None
        if self._end and self._end.is_before(readout.frame, readout.time):
            raise InputError("--from is after --to.")
        self._start = None
        return readout
