"""Steps into a recording, a chunk at a time. Queues, threads and clocks are the caller's business."""

import zlib
from collections.abc import Sequence
from functools import cache, partial
from io import RawIOBase
from typing import TYPE_CHECKING

import pydantic_core
from mcap.records import Channel, Header, Metadata, Schema

from ..readout import Readout, Tile
from ..window import Plan, Window
from . import records
from .container import Container, Message, Span
from .json_schema import schema_name, schema_text
from .schema import (
    EVENTS,
    FRAMES,
    GAPS,
    MESSAGES,
    PROFILE,
    SAMPLES,
    SESSION_METADATA,
    TARGETS,
    TOPICS,
    VERSION,
    FrameRecord,
    MarksRecord,
    SessionRecord,
    TargetsRecord,
    adapter,
)
from .session import Entry, Gap, Session

if TYPE_CHECKING:
    from .samples import Packer

# A chunk is what damage costs and what a seek decodes; larger ones compress only a little better.
CHUNK_FRAMES = 64
CHUNK_SAMPLES = 1 << 20

# Several times quicker than the json module, and as exact. Trackers may hand over NumPy's numbers.
to_json = partial(pydantic_core.to_json, inf_nan_mode="strings", fallback=lambda number: number.item())


class Writer:
    """Writes the start of a recording to an unbuffered `file` at once. ValueError means past the format's limits.

    The first one ever made then waits for the compiler.
    """

    def __init__(self, file: RawIOBase, session: Session) -> None:
        record = records.session_record(session)
        text = to_json(record)
        try:
            records.session_of(adapter(SessionRecord).validate_json(text))
        except ValueError:
            raise ValueError("the source is past the limits of the format") from None
        metadata = {"version": str(VERSION), "session": text.decode(), "crc32": str(zlib.crc32(text))}
        header = Header(PROFILE, f"foveate {record['release']}")
        self._container = Container(file, header, Metadata(SESSION_METADATA, metadata), _channels())
        from .samples import Packer

        self._packer = Packer(session.limits.full_scale)
        self._plan, self._plan_record = Plan(), records.plan_record(Plan())
        self._log_time = self._publish_time = 0

    @property
    def size(self) -> int:
        """Bytes written so far."""
        return self._container.size

    def write(self, items: Sequence[Entry | Gap]) -> None:
        """Write `items` as one chunk, which should keep to CHUNK_FRAMES and CHUNK_SAMPLES."""
        packer, span = self._packer, Span()
        marks: MarksRecord = {"events": [], "gaps": []}
        messages: list[Message] = []
        for item in items:
            if isinstance(item, Gap):
                marks["gaps"].append(records.gap_record(item))
                messages.append(self._message(GAPS, item.first, marks["gaps"][-1]))
                continue
            step = item.step
            frame, time = step.frame, step.time
            self._log_time = max(self._log_time, round(time * 1e9))
            self._publish_time = round(item.wall_time * 1e9)
            if step.targets:
                listed = [records.target_record(target) for target in step.targets]
                targets: TargetsRecord = {"frame": frame, "time": time, "targets": listed}
                messages.append(self._message(TARGETS, frame, targets))
            for event in step.events:
                marks["events"].append(records.event_record(event))
                messages.append(self._message(EVENTS, frame, marks["events"][-1]))
            messages.append(self._message(FRAMES, frame, self._frame_record(item, packer)))
            if not step.offline:
                span = span.including(frame, time)
        messages.insert(0, messages[0]._replace(channel=SAMPLES, data=packer.pack()))
        self._container.add_chunk(messages, span, to_json(marks) if marks["events"] or marks["gaps"] else b"")

    def finish(self) -> None:
        """End the recording. The file stays open."""
        self._container.finish()

    def _message(self, channel: int, frame: int, record: object) -> Message:
        return Message(channel, frame, self._log_time, self._publish_time, to_json(record))

    def _frame_record(self, entry: Entry, packer: "Packer") -> FrameRecord:
        step, readout = entry.step, entry.step.readout
        plan = self._plan_record if readout.plan is self._plan else records.plan_record(readout.plan)
        self._plan = step.next_plan
        self._plan_record = plan if step.next_plan is readout.plan else records.plan_record(step.next_plan)
        record: FrameRecord = {
            "frame": readout.frame,
            "time": readout.time,
            "wall_time": round(entry.wall_time, 6),
            "plan": plan,
            "next_plan": self._plan_record,
            "first_sample": packer.count,
            "loop_s": round(step.loop_s, 7),
        }
        _add_samples(readout, packer, record)
        if step.commands:
            record["commands"] = [records.command_record(command) for command in step.commands]
        if readout.dropped:
            record["dropped"] = readout.dropped
        if readout.discontinuity:
            record["discontinuity"] = True
        if readout.damaged:
            record["damaged"] = True
        if readout.readout_s:
            record["readout_s"] = readout.readout_s
        if step.offline:
            record["offline"] = True
        return record


def _add_samples(readout: Readout, packer: "Packer", record: FrameRecord) -> None:
    if len(readout.tiles) != len(readout.plan.windows):
        raise ValueError("a readout does not have a tile for each window")
    if coloured := packer.add(readout.tiles):
        record["chroma"] = coloured
    if readout.groups is not None:
        count = record["group_values"] = readout.groups.size
        if count:
            packer.add([Tile(Window(0, 0, count, 1), readout.groups)])


@cache
def _channels() -> dict[int, tuple[Schema | None, Channel]]:
    channels: dict[int, tuple[Schema | None, Channel]] = {}
    for number, topic in TOPICS.items():
        schema = None
        if number in MESSAGES:
            kind = MESSAGES[number]
            schema = Schema(id=number, name=schema_name(kind), encoding="jsonschema", data=schema_text(kind))
        encoding, schema_id = ("json", number) if schema else ("foveate.samples", 0)
        channels[number] = schema, Channel(number, topic, encoding, {}, schema_id)
    return channels
