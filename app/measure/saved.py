"""Saved work: one JSON file with the marks, the scale and every tracked box, and the name of its video."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from ...core.box import Box
from ...core.errors import FoveateError, InputError
from ...core.settings import Method
from ..recording.export import draft_of
from .work import FOR_EVER, Ruler, Segment, Track, Work

VERSION = 1
FORMAT: Literal["foveate-measurement"] = "foveate-measurement"
_Frame = Annotated[int, Field(ge=1, lt=FOR_EVER)]
_Positive = Annotated[float, Field(gt=0)]
_Number = Annotated[float, Field(gt=-1e12, lt=1e12)]
_Size = Annotated[float, Field(ge=0, lt=1e12)]
_Point = tuple[_Number, _Number]


@dataclass(frozen=True, slots=True)
class Video:
    """How a video was opened, and enough of it to tell that it is the same one."""

    path: Path
    width: int
    height: int
    frames: int
    fps: float | None = None
    channel: int | None = None


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class _Segment(_Part):
    frame: _Frame
    box: tuple[_Number, _Number, _Size, _Size]
    samples: list[tuple[_Number, _Number, _Number, _Size, _Size, Annotated[float, Field(ge=-1, le=1)]]]


class _Track(_Part):
    id: _Frame
    method: Method
    last: _Frame | None
    segments: Annotated[list[_Segment], Field(min_length=1)]


class _Ruler(_Part):
    start: _Point
    end: _Point
    length: _Positive
    unit: str


class _Video(_Part):
    path: str
    relative_path: str
    width: _Frame
    height: _Frame
    frames: _Frame
    fps: _Positive | None
    channel: _Frame | None


class _File(_Part):
    format: Literal["foveate-measurement"]
    version: Annotated[int, Field(ge=1)]
    video: _Video
    frame: _Frame
    ruler: _Ruler | None
    origin: _Point | None
    y_up: bool
    filmed_fps: Annotated[float, Field(ge=1e-9, le=1e12)] | None
    tracks: list[_Track]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if len({track.id for track in self.tracks}) != len(self.tracks):
            raise ValueError("two targets have one id")
        picture = Box(0, 0, self.video.width, self.video.height)
        for track in self.tracks:
            ends = [*(each.frame - 1 for each in track.segments[1:]), min(track.last or FOR_EVER, self.video.frames)]
            for segment, last in zip(track.segments, ends, strict=True):
                if segment.frame + max(len(segment.samples), 1) - 1 > last:
                    raise ValueError(f"the frames of target {track.id} are out of order")
                if not Box(*segment.box).intersection(picture).area:
                    raise ValueError(f"a box of target {track.id} is outside the picture")
        return self


def save(path: Path, work: Work, video: Video, frame: int) -> None:
    """Replace `path` whole, or leave it as it was and raise FoveateError. `frame` is the one to reopen at."""
    ruler, whole = work.ruler, video.path.resolve()
    try:
        relative = Path(os.path.relpath(whole, path.resolve().parent)).as_posix()
    except ValueError:  # another drive
        relative = whole.name
    names = {"path": str(whole), "relative_path": relative}
    content = {
        "format": FORMAT,
        "version": VERSION,
        "video": names | {name: getattr(video, name) for name in ("width", "height", "frames", "fps", "channel")},
        "frame": frame,
        "ruler": ruler and {"start": ruler.start, "end": ruler.end, "length": ruler.length, "unit": ruler.unit},
        "origin": work.origin,
        "y_up": work.y_up,
        "filmed_fps": work.fps,
        "tracks": [_track_record(track) for track in work.tracks.values()],
    }
    try:
        with draft_of(path) as draft:
            draft.write_text(json.dumps(content, separators=(",", ":")) + "\n", encoding="ascii")
    except OSError as error:
        raise FoveateError(f"Cannot write {path}: {error.strerror}.") from None


def load(path: Path) -> tuple[Work, Video, int]:
    """The work, its video, and the frame that was on show. A video that has moved with the file is found too."""
    kept = _read(path)
    ruler = Ruler(**dict(kept.ruler)) if kept.ruler else None
    work = Work({}, ruler, kept.origin, kept.y_up, kept.filmed_fps)
    try:
        work.calibration(1.0)
    except InputError as error:
        raise InputError(f"{path} is damaged. {error}") from None
    for track in kept.tracks:
        segments = (
            Segment(each.frame, Box(*each.box), samples=np.array(each.samples, np.float64).reshape(-1, 6))
            for each in track.segments
        )
        work = work.with_track(Track(track.id, track.method, tuple(segments), track.last or FOR_EVER))
    video, folder = kept.video, path.resolve().parent
    places = folder / video.relative_path, Path(video.path), folder / Path(video.relative_path).name
    found = next((place for place in places if os.path.exists(place)), None)  # noqa: PTH110 (never raises)
    if found is None:
        raise InputError(f"The video of {path.name} is not at {video.path}: put it there, or in the same folder.")
    return work, Video(found, video.width, video.height, video.frames, video.fps, video.channel), kept.frame


def _track_record(track: Track) -> dict[str, object]:
    segments = [{"frame": each.first, "box": each.box, "samples": rows.tolist()} for each, rows in track.tracked()]
    last = None if track.last == FOR_EVER else track.last
    return {"id": track.id, "method": track.method, "last": last, "segments": segments}


def _read(path: Path) -> _File:
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path} is not work saved by Foveate, or it is cut short.")
    if isinstance(content.get("version"), int) and content["version"] > VERSION:
        raise InputError(f"{path} was saved by a newer Foveate: upgrade to open it.")
    try:
        return _File.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        what = f"{where}: {first['msg']}" if where else first["msg"].removeprefix("Value error, ")
        raise InputError(f"{path} is damaged ({what}).") from None
