"""Reading a video from any frame, exactly as if it had been read from its start."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from pathlib import Path

from av.video.frame import PictureType

from ..frame import Frame
from ..packets import PacketClock
from .clock import Timing
from .decoding import Decoder, with_placed_packets
from .ffmpeg import container_kind
from .planes import Orientation
from .reel import Timeline
from .video_index import Cursor, Index

_SELF_CONTAINED = (PictureType.I, PictureType.NONE)
_CAN_SKIP = ("h264", "hevc")  # their decoders can pass over pictures on which no other depends


class VideoTimeline(Timeline):
    """Opens nothing until it is used."""

    def __init__(self, path: Path, timing: Timing, orientation: Orientation | None, *, threads: bool) -> None:
        self._path, self._timing, self._orientation, self._threads = path, timing, orientation, threads
        self._cursor: Cursor | None = None

    @cached_property
    def _index(self) -> Index:
        return Index(self._path, self._timing)

    def count(self) -> int:
        self._index.reaches(math.inf)
        return len(self._index.table.times)

    def time_of(self, frame: int) -> float | None:
        return self._index.table.times[frame - 1] if self._index.reaches(frame) else None

    def key_before(self, frame: int) -> int:
        return self._index.start_for(frame)[1]

    def frames_from(self, frame: int) -> Iterator[Frame]:
        if not self._index.reaches(frame):
            return
        further = 0
        while True:
            key, number = self._index.start_for(frame, further)
            frames = self._decoded(key, number, frame, first_try=not further)
            first = next(frames, None)
            if (first and first.number == frame) or (further and not key):
                break
            further = 2 * further + 1  # with gradual refresh, a "key" picture is whole only by the next one
        if first:
            yield first
            yield from frames

    def close(self) -> None:
        if "_index" in vars(self):
            self._index.close()
        if self._cursor:
            self._cursor.close()

    def _decoded(self, key: int, key_frame: int, wanted: int, *, first_try: bool) -> Iterator[Frame]:
        index, table = self._index, self._index.table
        cursor = self._cursor = self._cursor or Cursor(self._path, threads=self._threads)
        packets = cursor.packets_from(key, table)
        stream, codec = cursor.stream, cursor.stream.codec_context
        decoder, packet_clock = Decoder(stream, self._orientation), PacketClock()
        hurry = first_try and table.ordered and codec.name in _CAN_SKIP
        tick, by_dts = float(stream.time_base or 0), container_kind(cursor.container) == "avi"
        number, begun = key_frame - 1, not key
        for place, packet in chain(packets, [(-1, None)]):
            if packet is not None:
                if not self._threads:  # nobody copies while browsing
                    decoder.keep(packet)
                packet.pts = place  # it comes out again on the picture
                codec.skip_frame = "NONREF" if hurry and table.numbers.get(place, wanted) < wanted else "DEFAULT"
            for picture, damaged in decoder.decode(packet):
                origin = picture.pts or 0
                if not begun:
                    if origin != key and not (table.ordered and table.numbers.get(origin, 0) > key_frame):
                        continue
                    if first_try and (origin != key or picture.pict_type not in _SELF_CONTAINED):
                        return
                    begun = True
                number += 1
                if table.ordered and index.reaches(number):
                    number = max(number, table.numbers.get(origin, 0))
                if number >= wanted:
                    time = self.time_of(number)
                    if time is None:
                        return
                    entry = table.entries[min(origin, len(table.entries) - 1)]
                    ticks = entry.dts if by_dts else entry.pts
                    frame = decoder.frame(picture, time, damaged=damaged, number=number)
                    stamp = math.nan if ticks is None else ticks * tick
                    yield with_placed_packets(frame, stamp, self._timing, stream, packet_clock)
