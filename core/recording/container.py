"""Writing MCAP, in chunks that each stand alone.

The library's own Writer would put the channels into the first chunk, where damage loses them for all the others,
has no way to add a signpost, and keeps an object for every chunk until it closes. Its records are used instead.
"""

import struct
import zlib
from collections.abc import Mapping, Sequence
from io import RawIOBase
from typing import NamedTuple

import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode

from .schema import MAX_CHUNK_BYTES

MAGIC = b"\x89MCAP0\r\n"
RECORD = struct.Struct("<BQ")
MESSAGE = struct.Struct("<BQHIQQ")
MESSAGE_FIELDS = MESSAGE.size - RECORD.size
# MCAP leaves the opcodes from 0x80 to applications. Other readers skip them, and rewriting tools drop them.
SIGNPOST = 0x80
SIGNPOST_FIELDS = struct.Struct("<QIQQdd")
# Level 3 gains under 1% on predicted samples, for three times the CPU.
_ZSTD_LEVEL = 1


class Message(NamedTuple):
    channel: int
    sequence: int
    log_time: int
    publish_time: int
    data: bytes


class Span(NamedTuple):
    """How many frames a chunk holds, and the numbers and source times of its first and last."""

    frames: int = 0
    first_frame: int = 0
    last_frame: int = 0
    first_time: float = 0.0
    last_time: float = 0.0

    def including(self, frame: int, time: float) -> "Span":
        return self.joined(Span(1, frame, frame, time, time))

    def joined(self, later: "Span") -> "Span":
        if not self.frames or not later.frames:
            return self if self.frames else later
        return Span(self.frames + later.frames, self.first_frame, later.last_frame, self.first_time, later.last_time)


def serialised(*items: records.McapRecord) -> bytes:
    builder = RecordBuilder()
    for item in items:
        item.write(builder)
    return bytes(builder.end())  # type: ignore[no-untyped-call]


class Container:
    """Only appends, and hands each chunk to the system whole, so a killed process leaves a readable file."""

    def __init__(
        self,
        file: RawIOBase,
        header: records.Header,
        metadata: records.Metadata,
        channels: Mapping[int, tuple[records.Schema | None, records.Channel]],
    ) -> None:
        self.size = 0
        self._file = file
        self._metadata = metadata
        self._metadata_indexes = b""
        self._chunk_indexes = bytearray()
        schemas = [schema for schema, _ in channels.values() if schema]
        self._schemas = serialised(*schemas)
        self._channels = serialised(*(channel for _, channel in channels.values()))
        self._totals = records.Statistics(
            attachment_count=0,
            channel_count=len(channels),
            channel_message_counts=dict.fromkeys(channels, 0),
            chunk_count=0,
            message_count=0,
            message_end_time=0,
            message_start_time=0,
            metadata_count=0,
            schema_count=len(schemas),
        )
        self._compressor = zstandard.ZstdCompressor(_ZSTD_LEVEL)
        self._put(MAGIC + serialised(header))
        self._put_metadata()
        self._put(self._schemas + self._channels)

    def add_chunk(self, messages: Sequence[Message], span: Span, marks: bytes) -> None:
        """Append `messages`, whose log times never decrease, behind a signpost that holds `span` and `marks`."""
        parts: list[bytes] = []
        size = 0
        places: dict[int, list[int]] = {channel: [] for channel in self._totals.channel_message_counts}
        for channel, sequence, log_time, publish_time, data in messages:
            length = MESSAGE_FIELDS + len(data)
            parts += (MESSAGE.pack(Opcode.MESSAGE, length, channel, sequence % 2**32, log_time, publish_time), data)
            places[channel] += (log_time, size)
            size += RECORD.size + length
        if size > MAX_CHUNK_BYTES:
            raise ValueError(f"a frame needs more than {MAX_CHUNK_BYTES >> 20} MiB")
        content = b"".join(parts)
        first, last, packed = messages[0].log_time, messages[-1].log_time, self._compressor.compress(content)
        chunk = serialised(records.Chunk("zstd", packed, last, first, zlib.crc32(content), size))

        start = self.size + RECORD.size + 4 + SIGNPOST_FIELDS.size + len(marks)
        indexes, offsets = b"", {}
        for channel, place in places.items():
            if place:
                offsets[channel] = start + len(chunk) + len(indexes)
                body = struct.pack(f"<HI{len(place)}Q", channel, 8 * len(place), *place)
                indexes += RECORD.pack(Opcode.MESSAGE_INDEX, len(body)) + body
                self._totals.channel_message_counts[channel] += len(place) // 2
        body = SIGNPOST_FIELDS.pack(len(chunk) + len(indexes), *span) + marks
        signpost = RECORD.pack(SIGNPOST, 4 + len(body)) + struct.pack("<I", zlib.crc32(body)) + body
        self._put(b"".join((signpost, chunk, indexes)))

        self._chunk_indexes += serialised(
            records.ChunkIndex(
                chunk_length=len(chunk),
                chunk_start_offset=start,
                compression="zstd",
                compressed_size=len(packed),
                message_end_time=last,
                message_index_length=len(indexes),
                message_index_offsets=offsets,
                message_start_time=first,
                uncompressed_size=size,
            )
        )
        if not self._totals.chunk_count:
            self._totals.message_start_time = first
        self._totals.message_end_time = last
        self._totals.message_count += len(messages)
        self._totals.chunk_count += 1

    def finish(self) -> None:
        """Write a spare copy of the metadata, and the summary that other programs seek by."""
        self._put_metadata()
        self._put(serialised(records.DataEnd(0)))
        groups = {
            Opcode.SCHEMA: self._schemas,
            Opcode.CHANNEL: self._channels,
            Opcode.STATISTICS: serialised(self._totals),
            Opcode.CHUNK_INDEX: bytes(self._chunk_indexes),
            Opcode.METADATA_INDEX: self._metadata_indexes,
        }
        summary, offsets = b"", b""
        for opcode, group in groups.items():
            if group:
                offsets += serialised(records.SummaryOffset(opcode, self.size + len(summary), len(group)))
                summary += group
        summary += offsets + struct.pack("<BQQQ", Opcode.FOOTER, 20, self.size, self.size + len(summary))
        self._put(summary + struct.pack("<I", zlib.crc32(summary)) + MAGIC)

    def _put_metadata(self) -> None:
        record = serialised(self._metadata)
        self._metadata_indexes += serialised(records.MetadataIndex(self.size, len(record), self._metadata.name))
        self._totals.metadata_count += 1
        self._put(record)

    def _put(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:  # a disk that is filling up takes part of a write
            written = self._file.write(rest) or 0
            self.size += written
            rest = rest[written:]
