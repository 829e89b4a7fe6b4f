"""The whole-picture video that may stand beside a recording. It is for people; no tracker sees it."""

import json
import os
import threading
from collections.abc import Iterator
from contextlib import suppress
from itertools import count, takewhile
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import cv2
import numpy as np

from ...core.recording import Recording
from .mp4 import TICKS_A_SECOND, Image

if TYPE_CHECKING:
    import av

    from ...sensor.frame import Frame

SUFFIX = ".context.mp4"
_DECODE_AHEAD_S = 1.0  # further than this, seeking may be quicker than decoding
_LAST_PICTURE_S = 1.0  # for which a video's last picture stays on show
_HEADER_BYTES = 1 << 14  # a fragmented MP4 has its comment well within these
_COMMENT_START = '{"foveate"'


def context_path(recording: Path) -> Path:
    """Where a recording's context video is, if it has one: door.mcap has door.context.mp4."""
    return recording.with_name(recording.name.removesuffix(".mcap") + SUFFIX)


def continuation_path(video: Path, number: int) -> Path:
    """Where a video goes on after its stream has changed: door.context.2.mp4, and so on."""
    return video.with_suffix(f".{number}{video.suffix}")


def video_files(video: Path) -> list[Path]:
    """Those of `video` and its continuations that exist."""
    later = takewhile(os.path.lexists, (continuation_path(video, number) for number in count(2)))
    return [video, *later] if os.path.lexists(video) else [*later]


class Label(NamedTuple):
    """The video's comment: whose it is, and the source time of its own time 0."""

    session: str
    start: float
    visit_name: str

    def comment(self) -> str:
        return json.dumps({"foveate": self._asdict()})

    @classmethod
    def at_start_of(cls, text: str) -> "Label | None":
        try:
            fields = json.JSONDecoder().raw_decode(text)[0]["foveate"]
            label = cls(fields["session"], float(fields["start"]), fields["visit_name"])
        except (KeyError, TypeError, ValueError, RecursionError):
            return None
        return label if abs(label.start) < 1e10 else None


def label_of(path: Path) -> Label | None:
    """None unless `path` is a context video as it was written. It is quick enough for thousands of files."""
    try:
        with path.open("rb") as file:
            header = file.read(_HEADER_BYTES).decode("latin-1")
    except OSError:
        return None
    at = header.find(_COMMENT_START)
    return Label.at_start_of(header[at:]) if header[4:8] == "ftyp" and at > 0 else None


class _File:
    """One MP4, which shows the source times from `start` to `end`."""

    def __init__(self, container: "av.container.InputContainer", label: Label) -> None:
        self.container, self.label = container, label
        self._stream = stream = container.streams.video[0]
        self._tick = float(stream.time_base or 1)
        self.start = label.start + (stream.start_time or 0) * self._tick
        self.end = self.start + (stream.duration or 0) * self._tick
        self._frames: Iterator[av.VideoFrame] = iter(())
        self._shown: av.VideoFrame | None = None
        self._next: av.VideoFrame | None = None

    def decoded_at(self, time: float) -> "av.VideoFrame | None":
        import av

        seconds = time - self.label.start
        try:
            self._go_to(seconds)
        except av.FFmpegError:
            self._next = None
        shown = self._shown
        return None if shown is None or (self._next is None and seconds > shown.time + _LAST_PICTURE_S) else shown

    def _go_to(self, seconds: float) -> None:
        ahead = self._next or self._shown
        if self._shown is None or ahead is None or not self._shown.time <= seconds < ahead.time + _DECODE_AHEAD_S:
            self._seek(seconds)
        while self._next is not None and self._next.time <= seconds:
            self._shown, self._next = self._next, None
            self._next = next(self._frames, None)

    def _seek(self, seconds: float) -> None:
        # With B-frames, the key frame that a seek finds can be one that is shown a little later.
        for target in (seconds, seconds - _DECODE_AHEAD_S, 0):
            self._shown = None
            self.container.seek(max(int(target / self._tick), 0), stream=self._stream)
            self._frames = self._decoded()
            self._next = next(self._frames, None)
            if target <= 0 or (self._next is not None and self._next.time <= seconds):
                return

    def _decoded(self) -> "Iterator[av.VideoFrame]":
        import av

        for packet in self.container.demux(self._stream):
            with suppress(av.InvalidDataError):  # a copy has the stream's own damage
                yield from (frame for frame in packet.decode() if frame.pts is not None)


class ContextVideo:
    """Pictures of `size` for the source times from `start` to `end`. Any thread may use it.

    Going forwards is quick; a jump decodes from the key frame before.
    """

    def __init__(self, files: list[_File], size: tuple[int, int]) -> None:
        self.size = size
        self.start, self.end = min(file.start for file in files), max(file.end for file in files)
        self._files = files
        self._lock = threading.Lock()
        self._shown: tuple[av.VideoFrame, Image] | None = None

    def rgb_at(self, time: float) -> Image | None:
        """The picture on show at a step's `time`: (height, width, 3), shared, so copy it to draw.

        None where the video has no picture, as after the place where a crash cut it.
        """
        time += 1 / TICKS_A_SECOND
        with self._lock:
            begun = [file for file in self._files if file.start <= time]
            if not begun:
                return None
            decoded = next((file for file in begun if time < file.end), begun[-1]).decoded_at(time)
            if decoded is None:
                return None
            if self._shown is None or self._shown[0] is not decoded:
                self._shown = decoded, _resized(_upright(decoded).rgb(), self.size)
            return self._shown[1]

    def close(self) -> None:
        with self._lock:
            while self._files:
                self._files.pop().container.close()


def open_context(recording: Recording) -> ContextVideo | None:
    """The video made with `recording`, at the source's size, to be closed by the caller; None if none can be read."""
    files = _open_files(context_path(recording.path), recording.session.id)
    return ContextVideo(files, recording.source_size) if files else None


def open_clip(path: Path, session: str | None = None) -> ContextVideo | None:
    """A context video by itself, in square pixels at the size of its largest pictures; None if it cannot be read.

    With a `session`, only the video that was made with that recording will do.
    """
    files, sizes = _open_files(path, session), []
    for file in files:
        if (decoded := file.decoded_at(file.start + 1 / TICKS_A_SECOND)) is not None:
            aspect = file.container.streams.video[0].sample_aspect_ratio or 1
            width, height = max(round(decoded.width * aspect), 1), decoded.height
            sizes.append((height, width) if _upright(decoded).turns % 2 else (width, height))
    if sizes:
        return ContextVideo(files, max(sizes))
    for file in files:
        file.container.close()
    return None


def _upright(decoded: "av.VideoFrame") -> "Frame":
    from ...sensor.sources.planes import Orientation, frame_of

    return frame_of(decoded, 0.0, Orientation.of(decoded))


def _resized(rgb: Image, size: tuple[int, int]) -> Image:
    if rgb.shape[1::-1] == size:
        return rgb
    resampling = cv2.INTER_AREA if rgb.shape[1] >= 2 * size[0] else cv2.INTER_LINEAR
    return np.asarray(cv2.resize(rgb, size, interpolation=resampling), np.uint8)


def _open_files(video: Path, session: str | None) -> list[_File]:
    """Those of `session`, or of the first's. The others were left by an earlier recording of the same name."""
    import av

    files = []
    for path in filter(Path.is_file, video_files(video)):
        try:
            # The format is named so that no playlist can pose as the video and have other files opened.
            container = av.open(f"file:{path}", format="mp4", metadata_errors="replace")
        except (av.FFmpegError, OSError):
            continue
        label = Label.at_start_of(container.metadata.get("comment", ""))
        if label is not None and container.streams.video and session in (None, label.session):
            session = label.session
            files.append(_File(container, label))
        else:
            container.close()
    return files
