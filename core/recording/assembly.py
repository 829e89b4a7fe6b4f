"""Messages back into steps."""

from collections.abc import Iterable

from ..loop import Step
from ..readout import Readout, Samples, Tile
from ..result import Event, Target
from ..window import Plan
from . import records
from .schema import (
    EVENTS,
    FRAMES,
    MAX_SIDE,
    SAMPLES,
    TARGETS,
    EventRecord,
    FrameRecord,
    PlanRecord,
    TargetsRecord,
    adapter,
)
from .session import Entry


class Assembler:
    """Takes messages in file order. Frames that come before the first /samples message are passed over."""

    def __init__(self) -> None:
        self._samples: Samples | None = None
        self._taken = 0
        self._targets: tuple[Target, ...] = ()
        self._events: tuple[Event, ...] = ()
        self._plan_record: PlanRecord = {"windows": []}
        self._plan = Plan()

    def feed(self, messages: Iterable[tuple[int, memoryview]]) -> list[Entry]:
        """The steps that these messages complete. ValueError if one is malformed."""
        from .samples import unpack  # it may compile, which a recording's events and session need not wait for

        entries = []
        for channel, data in messages:
            if channel == SAMPLES:
                self._samples = unpack(data)
            elif self._samples is None:
                continue
            elif channel == TARGETS:
                listed = adapter(TargetsRecord).validate_json(bytes(data))["targets"]
                self._targets = tuple(map(records.target_of, listed))
            elif channel == EVENTS:
                self._events += (records.event_of(adapter(EventRecord).validate_json(bytes(data))),)
            elif channel == FRAMES:
                entries.append(self._entry(adapter(FrameRecord).validate_json(bytes(data))))
                self._targets = self._events = ()
        return entries

    def _entry(self, record: FrameRecord) -> Entry:
        plan = self._plan_of(record["plan"])
        self._taken = record["first_sample"]
        tiles, coloured = [], set(record.get("chroma", ()))
        for index, window in enumerate(plan.windows):
            rows, cols = window.rows, window.cols
            if (
                min(rows, cols, window.depth, window.row_depth) < 1
                or min(window.x, window.y) < 0
                or max(window.x + window.width, window.y + window.height) > MAX_SIDE
            ):
                raise ValueError("a window is empty or out of bounds")
            grey = self._take(rows * cols).reshape(rows, cols)
            chroma = self._take(2 * rows * cols).reshape(2, rows, cols) if index in coloured else None
            tiles.append(Tile(window, grey, chroma))
        readout = Readout(
            record["frame"],
            record["time"],
            plan,
            tuple(tiles),
            groups=self._take(record["group_values"]) if "group_values" in record else None,
            dropped=record.get("dropped", 0),
            discontinuity=record.get("discontinuity", False),
            damaged=record.get("damaged", False),
            readout_s=record.get("readout_s", 0.0),
        )
        step = Step(
            readout,
            self._targets,
            self._events,
            self._plan_of(record["next_plan"]),
            commands=records.commands_of(record.get("commands", ())),
            loop_s=record["loop_s"],
            offline=record.get("offline", False),
        )
        return Entry(step, record["wall_time"])

    def _plan_of(self, record: PlanRecord) -> Plan:
        if record != self._plan_record:
            self._plan_record, self._plan = record, records.plan_of(record)
        return self._plan

    def _take(self, count: int) -> Samples:
        assert self._samples is not None
        start, self._taken = self._taken, self._taken + count
        if self._taken > self._samples.size:
            raise ValueError("a frame has more samples than were stored")
        return self._samples[start : self._taken]
