"""The whole-picture video that may stand beside a recording. It is for people; no tracker sees it."""

import json
import threading
from collections.abc import Iterator
from io import FileIO
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...core.protocols import Picture
from ...core.recording import Recording, Session
from .mp4 import TICKS_A_SECOND, Image, Mp4Writer
from .spool import Spool

if TYPE_CHECKING:
    import av

SUFFIX = ".context.mp4"
PICTURE_SPACING_S = 1 / 70  # every frame of a 60 Hz camera, with some jitter; a kilohertz source is thinned
_BACKLOG_PICTURES = 16  # each keeps a whole frame in memory
_DECODE_AHEAD_S = 1.0  # further than this, seeking is quicker than decoding


def context_path(recording: Path) -> Path:
    """Where a recording's context video is, if it has one: door.mcap has door.context.mp4."""
    return recording.with_name(recording.name.removesuffix(".mcap") + SUFFIX)


class Label(NamedTuple):
    """The video's comment: whose it is, and the source time of its first picture."""

    session: str
    start: float
    visit_name: str


class ContextSpool(Spool[tuple[Picture, float]]):
    """Renders and encodes pictures, each with its source time."""

    def __init__(self, path: Path, file: FileIO, session: Session) -> None:
        self._session = session
        self._video: Mp4Writer | None = None
        self._start = 0.0
        super().__init__(path, file, batch=1, capacity=_BACKLOG_PICTURES)

    def _begin(self) -> None:
        """The video starts with its first picture, whose time it has to state."""

    def _write(self, items: list[tuple[Picture, float]]) -> None:
        session = self._session
        for picture, time in items:
            if self._video is None:
                self._start = time
                label = json.dumps({"foveate": Label(session.id, time, session.visit_name)._asdict()})
                width, height = session.source_size
                size = max(round(width * session.pixel_aspect), 1), height
                self._video = Mp4Writer(self.path, size, session.fps or 30, growing=True, comment=label)
            self._video.add(picture.rgb(), time - self._start)

    def _finish(self) -> None:
        if self._video is None:
            self.path.unlink(missing_ok=True)
        else:
            self._video.close()


class ContextVideo:
    """Any thread may use it. Going forwards is quick; a jump decodes up to a second of video."""

    def __init__(self, container: "av.container.InputContainer", start: float, size: tuple[int, int]) -> None:
        self._container, self._start, self._size = container, start, size
        self._lock = threading.Lock()
        self._frames: Iterator[av.VideoFrame] = iter(())
        self._shown: av.VideoFrame | None = None
        self._next: av.VideoFrame | None = None
        self._rgb: Image | None = None
        self._closed = False

    def rgb_at(self, time: float) -> Image | None:
        """The picture on show at a step's `time`: (height, width, 3) at the source's size, shared, so copy it to draw.

        None where the video has no picture, as after the place where a crash cut it.
        """
        import av

        seconds = time - self._start + 1 / TICKS_A_SECOND
        with self._lock:
            if self._closed:
                return None
            try:
                self._go_to(seconds)
            except av.FFmpegError:
                self._next = None
            shown = self._shown
            if shown is None or (self._next is None and seconds > shown.time + _DECODE_AHEAD_S):
                return None
            if self._rgb is None:
                self._rgb = np.asarray(shown.reformat(*self._size, "rgb24").to_ndarray(), np.uint8)
            return self._rgb

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._container.close()

    def _go_to(self, seconds: float) -> None:
        ahead = self._next or self._shown
        if self._shown is None or ahead is None or not self._shown.time <= seconds < ahead.time + _DECODE_AHEAD_S:
            stream = self._container.streams.video[0]
            self._shown = self._rgb = None
            self._container.seek(max(int(seconds / (stream.time_base or 1)), 0), stream=stream)
            self._frames = (frame for frame in self._container.decode(stream) if frame.pts is not None)
            self._next = next(self._frames, None)
        while self._next is not None and self._next.time <= seconds:
            self._shown, self._rgb = self._next, None
            self._next = next(self._frames, None)


def open_context(recording: Recording) -> ContextVideo | None:
    """The video made with `recording`, to be closed by the caller; None if it has none that can be read."""
    opened = _open_labelled(context_path(recording.path))
    if opened is None:
        return None
    container, label = opened
    if label.session != recording.session.id:  # left by an earlier recording of the same name
        container.close()
        return None
    return ContextVideo(container, label.start, recording.source_size)


def label_of(path: Path) -> Label | None:
    """None unless `path` is a context video."""
    opened = _open_labelled(path)
    if opened is None:
        return None
    opened[0].close()
    return opened[1]


def _open_labelled(path: Path) -> "tuple[av.container.InputContainer, Label] | None":
    if not path.is_file():
        return None
    import av

    try:
        # The format is named so that no playlist can pose as the video and have other files opened.
        container = av.open(f"file:{path}", format="mp4", metadata_errors="replace")
    except (av.FFmpegError, OSError):
        return None
    try:
        fields = json.loads(container.metadata["comment"])["foveate"]
        label = Label(fields["session"], float(fields["start"]), fields["visit_name"])
        if container.streams.video and 0 <= label.start < 1e10:
            return container, label
    except (KeyError, TypeError, ValueError):
        pass
    container.close()
    return None
