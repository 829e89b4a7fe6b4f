"""The video packets of a file, read past any damage."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import av
from av.container import InputContainer

from .ffmpeg import claimed_fps, container_kind
from .reel import DEFAULT_FPS

MAX_READ_ERRORS = 100  # in a row, before the rest of a file is given up
SHORTFALL_FRAMES = 3  # a whole file may end this far before its stated length: last frames often have no duration
_STATE_THEIR_LENGTH = ("avi", "flv", "matroska", "mov")  # for other containers FFmpeg only estimates it


class Demuxer:
    """Iterates from wherever `container` stands, and calls `on_loss` where something cannot be read."""

    def __init__(
        self, container: InputContainer, stream: av.VideoStream, on_loss: Callable[[], None] = lambda: None
    ) -> None:
        self._container, self._stream, self._on_loss = container, stream, on_loss
        self._ends: dict[int, int] = {}  # how far each stream has come, in its own ticks

    def __iter__(self) -> Iterator["av.Packet[Any]"]:
        errors, wanted = 0, self._stream.index
        while errors < MAX_READ_ERRORS:
            try:
                for packet in self._container.demux():
                    if not packet.size:
                        continue
                    errors, index = 0, packet.stream_index
                    end = (packet.pts or packet.dts or 0) + (packet.duration or 0)
                    self._ends[index] = max(end, self._ends.get(index, end))
                    if index == wanted:
                        yield packet
                return
            except av.FFmpegError as error:
                self._on_loss()
                errors = errors + 1 if isinstance(error, av.InvalidDataError) else MAX_READ_ERRORS

    def ended_early(self) -> bool:
        container, stream = self._container, self._stream
        kind = container_kind(container)
        if kind not in _STATE_THEIR_LENGTH:
            return False
        # FFmpeg scales an AVI's duration to the size of the file, but leaves its count of frames alone.
        stated = stream.frames * (stream.time_base or 0) if kind == "avi" else (container.duration or 0) / av.time_base
        ends = (end * float(container.streams[index].time_base or 0) for index, end in self._ends.items())
        return max(ends, default=math.inf) < stated - SHORTFALL_FRAMES / (claimed_fps(stream) or DEFAULT_FPS)
