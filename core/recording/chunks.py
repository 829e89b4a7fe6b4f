"""Finding and unpacking the chunks of an MCAP file that may be cut, damaged or not ours at all.

The library's readers stop at the first fault, and believe the sizes that a file claims.
"""

import io
import os
import struct
import threading
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TypeVar

import zstandard
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Header, Metadata

from ..errors import FoveateError, InputError
from .container import MAGIC, MESSAGE, RECORD, SIGNPOST, SIGNPOST_FIELDS, Span
from .schema import MAX_CHUNK_BYTES, MAX_RECORD_BYTES, TOPICS

R = TypeVar("R", Channel, Header, Metadata)

_CHUNK = struct.Struct("<BQQQQII")
# How a chunk names its compression, and how far into the chunk: the mark by which one is found after damage.
_ZSTD_MARK, _ZSTD_MARK_AT = b"\x04\0\0\0zstd", _CHUNK.size - 4
_SEARCH_BYTES = 1 << 20
_PEEK_BYTES = 128
_SIGNPOST_AT = RECORD.size + 4
_MARKS_AT = _SIGNPOST_AT + SIGNPOST_FIELDS.size


class Chunk(NamedTuple):
    """Walking from `start` finds this chunk, whose record is at `at`. Only a signpost gives `span` and `marks`."""

    start: int
    at: int
    span: Span | None = None
    marks: bytes = b""


class Break(NamedTuple):
    """Bytes that make no sense were skipped. If `final`, nothing could be read after them."""

    final: bool


class ChunkFile:
    """Any thread may read. `channels` maps the file's channel ids to ours, which only a rewritten file changes."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.channels = {number: number for number in TOPICS}
        self.names_our_topics = False
        self._lock = threading.Lock()
        try:
            if not path.is_file() and path.exists():
                raise InputError(f"{path} is not a recording: it is not a file.")
            self._file = path.open("rb", buffering=0)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        self.size = os.fstat(self._file.fileno()).st_size

    def close(self) -> None:
        with self._lock:
            self._file.close()

    def read(self, at: int, count: int) -> bytes:
        with self._lock:
            if self._file.closed:
                raise FoveateError(f"{self.path} has been closed.")
            try:
                self._file.seek(at)
                return self._file.read(max(min(count, self.size - at), 0))
            except OSError as error:
                raise FoveateError(f"Cannot read {self.path}: {error.strerror}.") from None

    def walk(self, at: int = len(MAGIC)) -> Iterator[Chunk | Header | Metadata | Break]:
        """What stands between `at` and the end of the data, without unpacking any chunk."""
        search_from = at
        while True:
            peek = self.read(at, _PEEK_BYTES)
            opcode, length = RECORD.unpack_from(peek) if len(peek) >= RECORD.size else (0, 0)
            end = at + RECORD.size + length
            if opcode == Opcode.DATA_END and length == 4:
                return
            if not opcode or end > self.size or (opcode == Opcode.CHUNK and not _chunk_head(peek)):
                # The fault may be in an earlier length, so the search starts at the last thing that was sure.
                found = self._next_chunk(search_from)
                yield Break(final=found is None)
                if found is None:
                    return
                at, search_from = found, found + 1
                continue
            if opcode == SIGNPOST and length <= MAX_RECORD_BYTES:
                record = peek[: end - at] if end - at <= len(peek) else self.read(at, end - at)
                if len(record) < _MARKS_AT or not _is_intact(record):
                    yield Break(final=False)
                else:
                    extent, *span = SIGNPOST_FIELDS.unpack_from(record, _SIGNPOST_AT)
                    if end + extent <= self.size:
                        yield Chunk(at, end, Span(*span), record[_MARKS_AT:])
                        search_from, end = end + 1, end + extent
            elif opcode == Opcode.CHUNK:
                yield Chunk(at, at)
                search_from = at + 1
            elif opcode in (Opcode.HEADER, Opcode.METADATA) and length <= MAX_RECORD_BYTES:
                body = self.read(at + RECORD.size, length)
                parsed = _parsed(Header, body) if opcode == Opcode.HEADER else _parsed(Metadata, body)
                yield parsed or Break(final=False)
            elif opcode == Opcode.MESSAGE:  # ours are all in chunks
                yield Break(final=False)
            at = end

    def messages(self, chunk: Chunk) -> list[tuple[int, memoryview]]:
        """The channel and data of each of our messages in `chunk`. ValueError if it is damaged."""
        content = memoryview(self._content(chunk.at))
        messages, at = [], 0
        while at < len(content):
            try:
                opcode, length = RECORD.unpack_from(content, at)
                end = at + RECORD.size + length
                if opcode == Opcode.MESSAGE:
                    channel = self.channels.get(MESSAGE.unpack_from(content, at)[2])
                    if channel:
                        messages.append((channel, content[at + MESSAGE.size : end]))
            except struct.error:
                raise ValueError("a record is incomplete") from None
            if opcode == Opcode.CHANNEL and (named := _parsed(Channel, bytes(content[at + RECORD.size : end]))):
                ours = next((number for number, topic in TOPICS.items() if topic == named.topic), 0)
                self.channels[named.id] = ours
                self.names_our_topics |= named.message_encoding == "foveate.samples"
            at = end
        return messages

    def _content(self, at: int) -> bytes:
        head = _chunk_head(self.read(at, _PEEK_BYTES))
        if head is None:
            raise ValueError("the chunk's header is damaged")
        compression, start, length, size, crc = head
        if compression == b"lz4":
            raise InputError(f"{self.path} is not a Foveate recording, or was compressed again with lz4.")
        if compression not in (b"zstd", b""):
            raise ValueError("the chunk's compression is unknown")
        try:
            stated = zstandard.frame_content_size(self.read(at + start, 18)) if compression else length
            if stated not in (size, -1):
                raise ValueError("the chunk's sizes disagree")
            if max(size, length) > MAX_CHUNK_BYTES:
                raise InputError(f"{self.path} has a chunk past the limit of {MAX_CHUNK_BYTES >> 20} MiB.")
            content = self.read(at + start, length)
            if compression:
                content = zstandard.decompress(content, size)
        except zstandard.ZstdError:
            raise ValueError("the chunk cannot be decompressed") from None
        if len(content) != size or (crc and zlib.crc32(content) != crc):
            raise ValueError("the chunk fails its checksum")
        return content

    def _next_chunk(self, earliest: int) -> int | None:
        at = earliest + _ZSTD_MARK_AT
        while at < self.size:
            found = self.read(at, _SEARCH_BYTES + len(_ZSTD_MARK)).find(_ZSTD_MARK)
            if found < 0:
                at += _SEARCH_BYTES
                continue
            start = at + found - _ZSTD_MARK_AT
            head = _chunk_head(self.read(start, _PEEK_BYTES))
            if head and start + head.data_at + head.length <= self.size:
                return start
            at += found + 1
        return None


class _ChunkHead(NamedTuple):
    compression: bytes
    data_at: int
    length: int
    size: int
    crc: int


def _chunk_head(peek: bytes) -> _ChunkHead | None:
    """None unless `peek` starts a chunk whose two lengths agree."""
    if len(peek) < _CHUNK.size:
        return None
    opcode, record_length, _, _, size, crc, name_length = _CHUNK.unpack_from(peek)
    data_at = _CHUNK.size + name_length + 8
    length = int.from_bytes(peek[data_at - 8 : data_at], "little")
    if opcode != Opcode.CHUNK or data_at > len(peek) or data_at + length != RECORD.size + record_length:
        return None
    return _ChunkHead(peek[_CHUNK.size : data_at - 8], data_at, length, size, crc)


def _is_intact(signpost: bytes) -> bool:
    return zlib.crc32(signpost[_SIGNPOST_AT:]) == int.from_bytes(signpost[RECORD.size : _SIGNPOST_AT], "little")


def _parsed(kind: type[R], body: bytes) -> R | None:
    try:
        record: R = kind.read(ReadDataStream(io.BytesIO(body)))
    except (McapError, ValueError, struct.error):
        return None
    return record
