"""Videos that have an end: every frame that can be decoded, and a warning about the rest."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import av
from av.container import InputContainer

from ...core.errors import InputError
from ..frame import Frame
from .clock import FileClock
from .ffmpeg import (
    check_refused_size,
    claimed_fps,
    container_kind,
    open_container,
    pixel_aspect,
    stamp_reader,
    video_stream,
)
from .planes import Orientation, frame_of
from .reel import DEFAULT_FPS, Reel
from .white_level import is_wide, survey

log = logging.getLogger(__name__)
MAX_READ_ERRORS = 100  # in a row, before the rest of a file is given up
STAMPS_TRIED = 3  # a clock that has not moved in this many frames is taken for none
SHORTFALL_FRAMES = 3  # a whole file may end this far before its stated length: last frames often have no duration
_STATE_THEIR_LENGTH = ("avi", "flv", "matroska", "mov")  # for other containers FFmpeg only estimates it


class NoFrames(InputError):
    """The container opened, but nothing in it could be decoded."""


@contextmanager
def file_reel(path: Path, fps: float | None, *, is_mp4: bool = False) -> Iterator[Reel]:
    def open_file() -> InputContainer:
        # The prefix keeps a name with a colon from being read as a protocol.
        return open_container(f"file:{path.absolute()}", "file")

    def refusal() -> InputError:
        check_refused_size(path, lambda: open_file().close())
        cause = "is damaged or was cut off before its index" if is_mp4 else "is not a video that can be read"
        return InputError(f"{path} {cause}.")

    try:
        container = open_file()
    except av.FFmpegError:
        raise refusal() from None
    with container:
        if not container.streams:
            raise refusal()
        try:
            reel = video_reel(container, str(path), fps)
        except NoFrames:
            check_refused_size(path, lambda: open_file().close())
            raise
        first = next(reel.frames)
        bits = 8
        if is_wide(first):
            with open_file() as again:
                decoded = _Decoder(again, str(path), quiet=True)
                bits = survey(frame_of(each, 0.0, Orientation()) for each in decoded)
        yield replace(reel, frames=chain(iter([first]), reel.frames), bits=bits)


def video_reel(container: InputContainer, name: str, fps: float | None) -> Reel:
    """The video in `container`, which has at least one frame. `fps` counts only where it has no clock."""
    decoder = _Decoder(container, name)
    stream, decoded = decoder.stream, iter(decoder)
    start = list(islice(decoded, STAMPS_TRIED))
    if not start:
        raise NoFrames(f"{name} holds no frame that can be read.")
    stamp_of = stamp_reader(stream)
    clocked = stamp_of(start[-1]) > stamp_of(start[0]) or stamp_of(start[len(start) // 2]) > stamp_of(start[0])
    if clocked and fps is not None:
        log.warning("%s has its own clock, so the frame rate given is not used.", name)
    rate = (None if clocked else fps) or claimed_fps(stream) or DEFAULT_FPS
    orientation, clock = Orientation.of(start[0]), FileClock(rate)

    def frames(pictures: Iterator[av.VideoFrame]) -> Iterator[Frame]:
        for index, each in enumerate(pictures):
            yield frame_of(each, clock.time_of(stamp_of(each)) if clocked else index / rate, orientation)

    count = stream.frames or (round(container.duration / av.time_base * rate) if container.duration else 0)
    pictures = chain(iter(start), decoded)
    return Reel(frames(pictures), fps=rate, count=count if count > 0 else None, pixel_aspect=pixel_aspect(stream))


class _Decoder:
    """Iterates over the pictures that can be decoded, and warns once if any were lost."""

    def __init__(self, container: InputContainer, name: str, *, quiet: bool = False) -> None:
        self.stream = video_stream(container, name)
        self._container = container
        self._name = name
        self._warned = quiet
        self._damaged = False
        self._ends: dict[int, int] = {}  # how far each stream has come, in its own ticks

    def __iter__(self) -> Iterator[av.VideoFrame]:
        codec = self.stream.codec_context
        count = 0
        for packet in chain(self._packets(), [None]):  # None drains the decoder
            try:
                pictures = codec.decode(packet)
            except av.FFmpegError:
                self._damaged = True
                continue
            for picture in pictures:
                count += 1
                if self._damaged or picture.is_corrupt:
                    self._warn(f"is damaged or cut short near frame {count}; what can be read is used")
                yield picture
        if count and (self._damaged or self._ended_early()):
            self._warn(f"is damaged or cut short; {count} frames could be read")

    def _packets(self) -> Iterator["av.Packet[av.VideoStream]"]:
        errors, wanted = 0, self.stream.index
        while errors < MAX_READ_ERRORS:
            try:
                for packet in self._container.demux():
                    if not packet.size:
                        continue
                    errors, index = 0, packet.stream_index
                    end = (packet.pts or packet.dts or 0) + (packet.duration or 0)
                    self._ends[index] = max(end, self._ends.get(index, end))
                    if index == wanted:
                        self._damaged |= packet.is_corrupt
                        yield packet  # type: ignore[misc]
                return
            except av.FFmpegError as error:
                self._damaged = True
                errors = errors + 1 if isinstance(error, av.InvalidDataError) else MAX_READ_ERRORS

    def _ended_early(self) -> bool:
        container, stream = self._container, self.stream
        kind = container_kind(container)
        if kind not in _STATE_THEIR_LENGTH:
            return False
        # FFmpeg scales an AVI's duration to the size of the file, but leaves its count of frames alone.
        stated = stream.frames * (stream.time_base or 0) if kind == "avi" else (container.duration or 0) / av.time_base
        ends = (end * float(container.streams[index].time_base or 0) for index, end in self._ends.items())
        return max(ends, default=math.inf) < stated - SHORTFALL_FRAMES / (claimed_fps(stream) or DEFAULT_FPS)

    def _warn(self, what: str) -> None:
        if not self._warned:
            self._warned = True
            log.warning("%s %s.", self._name, what)
