"""One alert in the history, and the note that describes it on the disk."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from ...core.errors import FoveateError
from ...core.result import Label
from .folders import write_whole


class Note(BaseModel):
    """What NAME.alertN.json holds. `duration_s` runs from the alert, and is None until the visit is over."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    version: Literal[1] = 1
    at: Annotated[AwareDatetime, Field(gt=datetime.fromisoformat("1970-01-03T00:00Z"))]
    camera: str
    frame: int
    time: float
    track: int | None = None
    label: Label | None = None
    zone: str | None = None
    duration_s: float | None = None

    def save(self, path: Path) -> None:
        # Through json, which can write a file name that is not valid Unicode.
        write_whole(path, json.dumps(self.model_dump() | {"at": self.at.isoformat()}).encode() + b"\n")


@dataclass(frozen=True, slots=True)
class Visit:
    """The alert `number` of the recording `name`. Visitors who overlap share a recording and its clip.

    `at` is in local time; `frame` and `time` place the alert in the recording. Each path is None if the file is gone.
    """

    folder: Path
    name: str
    number: int
    starred: bool
    at: datetime
    camera: str
    frame: int
    time: float
    track: int | None
    label: Label | None
    zone: str | None
    duration_s: float | None

    @property
    def id(self) -> str:
        return str(self.file(""))

    @property
    def day(self) -> date:
        return self.at.date()

    @property
    def snapshot(self) -> Path | None:
        return _if_there(self.file(".snapshot.jpg"))

    @property
    def close_up(self) -> Path | None:
        return _if_there(self.file(".close-up.jpg"))

    @property
    def recording(self) -> Path | None:
        return _if_there(self.folder / f"{self.name}.mcap")

    @property
    def clip(self) -> Path | None:
        return _if_there(self.folder / f"{self.name}.context.mp4")

    def file(self, suffix: str) -> Path:
        return alert_file(self.folder / f"{self.name}.mcap", self.number, suffix)

    def note(self) -> Note:
        return Note.model_validate(self, from_attributes=True)


def alert_file(recording: Path, number: int, suffix: str) -> Path:
    return recording.with_name(f"{recording.stem}.alert{number}{suffix}")


def read_note(path: Path) -> Note | None:
    try:
        return Note.model_validate(json.loads(path.read_bytes()))
    except (OSError, ValueError, RecursionError):
        return None


def notes_in(recording: Path, first_frame: int) -> Iterator[Note]:
    """The alerts of a recording that has no notes to be read. Those before `first_frame` are an earlier visit's."""
    from ...core.recording import Recording

    try:
        with Recording(recording) as opened:
            events, started, start = opened.events, opened.session.started, opened.first_time
            camera = opened.source_name
    except FoveateError:
        return
    for place, alert in enumerate(events):
        if alert.type != "intruder" or alert.frame < first_frame:
            continue
        label, duration_s = alert.label, None
        for event in events[place + 1 :]:
            if event.track == alert.track:
                label = event.label or label
                if event.type == "left":
                    duration_s = event.time - alert.time
                    break
        yield Note(
            at=datetime.fromtimestamp(started + alert.time - start).astimezone(),
            camera=camera,
            frame=alert.frame,
            time=alert.time,
            track=alert.track,
            label=label,
            zone=alert.zone,
            duration_s=duration_s,
        )


def _if_there(path: Path) -> Path | None:
    try:
        return path if path.is_file() else None
    except OSError:
        return None
