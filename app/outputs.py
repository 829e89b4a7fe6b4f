"""The tracks, events and statistics files. Boxes are written in the source's pixels."""

import json
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.errors import FoveateError
from ..core.limits import Limits
from ..core.loop import Step
from ..core.result import Event

if TYPE_CHECKING:
    from ..sensor.place import Origin

log = logging.getLogger(__name__)
OriginOf = Callable[[int], "Origin | None"]  # where a frame of a folder of videos came from


class TextFile:
    """A full disk must not stop the alerts, so a failed write ends only this file, and is raised by `close`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._error: OSError | None = None
        try:
            self._file = path.open("w", encoding="utf-8", newline="\n")
        except OSError as error:
            raise FoveateError(f"Cannot write {path}: {error.strerror}.") from None

    def _put(self, text: str, *, flush: bool = False) -> None:
        if self._error is not None:
            return
        try:
            self._file.write(text)
            if flush:
                self._file.flush()
        except BrokenPipeError:
            raise FoveateError(f"The program reading {self._path} has ended.") from None
        except OSError as error:
            self._error = error
            log.warning("Stopped writing %s (%s); tracking goes on.", self._path, error.strerror)

    def close(self) -> None:
        try:
            self._file.close()
        except OSError as error:
            self._error = error
        if self._error is not None:
            raise FoveateError(f"{self._path} is incomplete: {self._error.strerror}.")


class MotFile(TextFile):
    """MOTChallenge rows, one for each held target in each frame."""

    def __init__(self, path: Path, limits: Limits) -> None:
        super().__init__(path)
        self._limits = limits

    def write(self, step: Step) -> None:
        for target in step.targets:
            if target.held:
                x, y, width, height = self._limits.to_source(target.box)
                place = f"{x:.3f},{y:.3f},{width:.3f},{height:.3f}"
                self._put(f"{step.frame},{target.id},{place},{target.confidence:.3f},-1,-1,-1\n")


def event_record(event: Event, limits: Limits | None = None, origin: OriginOf | None = None) -> dict[str, Any]:
    """An event as it is written to files and sent to other programs. One that has a box needs `limits`."""
    record: dict[str, Any] = {"type": event.type, "frame": event.frame, "time": round(event.time, 6)}
    if event.track is not None:
        record["track"] = event.track
    if event.box is not None and limits is not None:
        record["box"] = [round(float(value), 3) for value in limits.to_source(event.box)]
    record |= {key: value for key in ("zone", "label", "cause") if (value := getattr(event, key)) is not None}
    if origin is not None and (place := origin(event.frame)) is not None:
        record |= {"file": place.file, "file_time": round(place.time, 6)}
    return record


class EventsFile(TextFile):
    """JSON Lines, flushed at once so that another program can tail the file."""

    def put(self, record: dict[str, Any]) -> None:
        self._put(json.dumps(record) + "\n", flush=True)


@dataclass(slots=True)
class Totals:
    """The running accounts of a session."""

    limits: Limits
    frames: int = 0
    dropped: int = 0
    samples_read: int = 0
    alerts: int = 0
    loop_s: float = 0.0
    first_time: float = 0.0
    last_time: float = 0.0

    def add(self, step: Step) -> None:
        if step.offline:
            return
        readout = step.readout
        if not self.frames:
            self.first_time = readout.time
        self.last_time = readout.time
        self.frames += 1
        self.dropped += readout.dropped
        self.samples_read += readout.samples
        self.loop_s += step.loop_s
        for event in step.events:
            self.alerts += event.type == "intruder"

    @property
    def duration_s(self) -> float:
        """Source time covered, the last frame lasting as long as the average one."""
        return (self.last_time - self.first_time) * self.frames / max(self.frames - 1, 1)

    @property
    def share_read(self) -> float:
        """Samples read over the pixels of the sensor's field."""
        return self.samples_read / max(self.frames * self.limits.width * self.limits.height, 1)

    def record(self) -> dict[str, float]:
        width, height = self.limits.source_size or (self.limits.width, self.limits.height)
        return {
            "frames": self.frames,
            "dropped": self.dropped,
            "width": width,
            "height": height,
            "duration_s": round(self.duration_s, 6),
            "samples_read": self.samples_read,
            "source_pixels": self.frames * width * height,
            "loop_s": self.loop_s,
        }


class StatsFile(TextFile):
    """The totals, written when the session ends."""

    def __init__(self, path: Path, totals: Totals) -> None:
        super().__init__(path)
        self._totals = totals

    def write(self, step: Step) -> None:
        """The totals are kept by whoever runs the session."""

    def close(self) -> None:
        self._put(json.dumps(self._totals.record(), indent=2) + "\n")
        super().close()
