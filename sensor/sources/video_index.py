"""Which packet of a video is which frame, found by reading the packets without decoding them."""

import math
from bisect import bisect_right
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import av
from av.container import InputContainer

from ...core.errors import InputError
from .clock import Timing
from .demuxing import Demuxer
from .ffmpeg import container_kind, has_stamps, open_file, video_stream

PICTURES_TRIED = 5  # decoded at the start of a file, to see whether each packet is one picture
MAX_SHARED = 16  # finished indexes kept for whoever opens the same file again
_UNINDEXED = ("mpegts", "mpeg")  # sought by byte, as are bare streams

Numbered = tuple[int, "av.Packet[Any]"]  # a packet with its place among the video's packets, from 0


class Entry(NamedTuple):
    position: int | None
    size: int
    pts: int | None
    dts: int | None


@dataclass(slots=True)
class Table:
    """`entries` are by packet, and `times` by frame. `numbers` gives the frame of each packet that has one.

    Where B-frames have no stamps the table is not `ordered`: then only the count up to each key packet is right.
    `keys` are the packets from which decoding can start, and `key_frames` their frames.
    """

    entries: list[Entry] = field(default_factory=list)
    numbers: dict[int, int] = field(default_factory=dict)
    times: list[float] = field(default_factory=list)
    keys: list[int] = field(default_factory=list)
    key_frames: list[int] = field(default_factory=list)
    ordered: bool = True


_shared: dict[object, Table] = {}


class Cursor:
    """A video file that can be read from any packet."""

    def __init__(self, path: Path, *, threads: bool = False) -> None:
        self._path, self._threads = path, threads
        self._open()

    def _open(self) -> None:
        try:
            self.container: InputContainer = open_file(self._path)
        except (av.FFmpegError, OSError):
            raise InputError(f"{self._path} can no longer be read.") from None
        self.stream = video_stream(self.container, str(self._path))
        if self._threads:
            self.stream.codec_context.thread_type, self.stream.codec_context.thread_count = "FRAME", 0
        self._untouched = True

    def packets_from(self, first: int, table: Table) -> Iterator[Numbered]:
        """Demuxers land only near a place, so the packet is recognised by its position and size."""
        wanted = table.entries[first] if first else None
        if wanted and wanted.position is not None:
            earlier = table.keys[max(bisect_right(table.keys, first) - 3, 0)] if table.keys else 0
            for aim in (wanted, table.entries[earlier]):
                with suppress(av.FFmpegError):
                    self._seek(aim)
                    packets = iter(Demuxer(self.container, self.stream))
                    for packet in packets:
                        if (packet.pos, packet.size) == wanted[:2]:
                            return enumerate(chain([packet], packets), first)
                        if (packet.pos or 0) > wanted.position:
                            break
        if not self._untouched:
            self.close()
            self._open()
        self._untouched = False
        return islice(enumerate(Demuxer(self.container, self.stream)), first, None)

    def shown(self, packets: Iterable[Numbered], enough: float = math.inf) -> tuple[list[int], int]:
        """Decode until `enough` pictures are out: the packets that give one, in order of showing, and the last fed."""
        codec, order, last = self.stream.codec_context, [], -1
        for last, packet in packets:
            packet.pts = last  # it comes out again on the picture
            with suppress(av.FFmpegError):
                order += [picture.pts for picture in codec.decode(packet)]
            if len(order) >= enough:
                break
        with suppress(av.FFmpegError):
            order += [picture.pts for picture in codec.decode(None)]
        return [place for place in order if place is not None], last

    def close(self) -> None:
        self.container.close()

    def _seek(self, entry: Entry) -> None:
        self._untouched = False
        if container_kind(self.container) in _UNINDEXED or not has_stamps(self.container):
            self.container.seek(entry.position or 0, unsupported_byte_offset=True)
        else:
            by_dts = entry.pts is None or container_kind(self.container) == "avi"
            self.container.seek((entry.dts if by_dts else entry.pts) or 0, stream=self.stream)


class Index:
    """A Table that is filled as far as it is asked, one group of pictures at a time.

    A group is decoded only where its packets do not tell: at the very start, round damage, and where a picture
    takes two packets.
    """

    def __init__(self, path: Path, timing: Timing) -> None:
        status = path.stat()
        self._path, self._timing = path, timing
        self._identity = (path.resolve(), status.st_size, status.st_mtime_ns, timing)
        self._prober: Cursor | None = None
        self._leading: dict[int, int] = {}
        finished = _shared.get(self._identity)
        self.table = finished or Table()
        self._scan = None if finished else self._groups()

    def reaches(self, frame: float) -> bool:
        while len(self.table.times) < frame and self._scan:
            if next(self._scan, None) is None:
                self._scan = None
                _shared[self._identity] = self.table
                for old in list(_shared)[:-MAX_SHARED]:
                    _shared.pop(old, None)
        return len(self.table.times) >= frame

    def start_for(self, frame: int, further: int = 0) -> tuple[int, int]:
        """The key packet from which to decode `frame`, or one so many `further` back, and its own frame."""
        self.reaches(frame)
        table = self.table
        for index in range(bisect_right(table.key_frames, frame) - 1 - further, -1, -1):
            key, number = table.keys[index], table.key_frames[index]
            number += 0 if table.ordered else self._leading_pictures(key)
            if number <= frame:
                return key, number
        return 0, 1

    def close(self) -> None:
        if self._scan:
            self._scan.close()
        if self._prober:
            self._prober.close()

    def _leading_pictures(self, key: int) -> int:
        """How many of the packets that follow a key packet are shown before it."""
        if key not in self._leading:
            self._prober = self._prober or Cursor(self._path)
            order, last = self._prober.shown(self._prober.packets_from(key, self.table), 2)
            after = order[order.index(key) + 1 :] if key in order else []
            self._leading[key] = min(after, default=last + 1) - key - 1
        return self._leading[key]

    def _groups(self) -> Generator[bool, None, None]:
        cursor, table = Cursor(self._path), self.table
        try:
            groups = _Groups(cursor, table)
            time_of, previous = self._timing.clock(), 0
            for group in groups:
                places = range(group.start, group.stop)
                order = None if group.suspect else groups.order_of(places)
                if order is None:
                    self._prober = self._prober or Cursor(self._path)
                    run = islice(self._prober.packets_from(previous, table), group.stop - previous)
                    order = [place for place in self._prober.shown(run)[0] if place in places]
                for place, stamp in zip(order, groups.stamps_of(order), strict=True):
                    table.times.append(time_of(stamp))
                    table.numbers.setdefault(place, len(table.times))
                if group.start and group.start in table.numbers and not group.damaged:
                    table.keys.append(group.start)
                    table.key_frames.append(table.numbers[group.start])
                previous = previous if group.damaged else group.start
                yield True
        finally:
            cursor.close()


class _Group(NamedTuple):
    """The packets from one key packet up to the next. What a `suspect` one shows is known only by decoding it."""

    start: int
    stop: int
    damaged: bool
    suspect: bool


class _Groups:
    """Reads a file's packets into `table.entries`."""

    def __init__(self, cursor: Cursor, table: Table) -> None:
        self._cursor, self._table = cursor, table
        self._is_avi = container_kind(cursor.container) == "avi"
        self._stamped = has_stamps(cursor.container)
        self._keys: set[int] = set()
        self._corrupt: set[int] = set()
        self._hidden: set[int] = set()

    def __iter__(self) -> Iterator[_Group]:
        packets = self._noted()
        order, last = self._cursor.shown(packets, PICTURES_TRIED)
        # Only the first few may give nothing, for want of a frame before them.
        silent = set(range(last + 1)) - set(order) - self._hidden
        irregular = len(set(order)) < len(order) or any(
            place > min(sorted(order)[2:], default=last) for place in silent
        )
        self._hidden |= silent
        self._reorders = bool(self._cursor.stream.codec_context.has_b_frames)
        self._table.ordered = irregular or not self._reorders or (self._stamped and not self._is_avi)

        def group(start: int, stop: int) -> _Group:
            damaged = not self._corrupt.isdisjoint(range(start - 1, stop))  # the flag can come a packet early
            return _Group(start, stop, damaged, damaged or irregular)

        start = 0
        for place in chain(range(1, last + 1), (place for place, _ in packets)):
            if place in self._keys:
                yield group(start, place)
                start = place
        yield group(start, len(self._table.entries))

    def order_of(self, places: range) -> list[int] | None:
        """The packets that give a picture, in order of showing; None if their stamps do not say."""
        shown = [place for place in places if place not in self._hidden]
        if not self._table.ordered or not self._stamped or self._is_avi:
            return shown
        entries = self._table.entries
        stamps = {entries[place].pts for place in shown} - {None}
        decoding = [dts for place in shown if (dts := entries[place].dts) is not None]
        if len(stamps) == len(shown) and decoding == sorted(decoding):
            return sorted(shown, key=lambda place: entries[place].pts or 0)
        return None if self._reorders else shown

    def stamps_of(self, order: list[int]) -> list[float]:
        """As `stamp_reader` would give them."""
        entries, base = self._table.entries, self._cursor.stream.time_base
        if base is None or not self._stamped:
            return [math.nan] * len(order)
        ticks = [entries[place].dts for place in sorted(order)] if self._is_avi else [entries[p].pts for p in order]
        return [math.nan if tick is None else tick * base.numerator / base.denominator for tick in ticks]

    def _noted(self) -> Iterator[Numbered]:
        entries = self._table.entries
        demuxer = Demuxer(self._cursor.container, self._cursor.stream, lambda: self._corrupt.add(len(entries)))
        for place, packet in enumerate(demuxer):
            entries.append(Entry(packet.pos, packet.size, packet.pts, packet.dts))
            if packet.is_keyframe:
                self._keys.add(place)
            if packet.is_corrupt:
                self._corrupt.add(place)
            if packet.is_discard:  # trimmed away by an edit list
                self._hidden.add(place)
            yield place, packet
