"""The table of measurements: a CSV row for each held target in each frame, with its velocity."""

import re
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from ...core.commands import AddTarget, CorrectTarget, Follow, Watch
from ...core.limits import Limits
from ...core.loop import Step
from ...core.result import Target
from ..outputs import TextFile
from .calibration import PIXELS, Axes, Calibration

COLUMNS = ("frame", "time", "id", "x", "y", "width", "height", "confidence", "vx", "vy", "speed")
EARLIER_RUN = re.compile(",".join(COLUMNS).encode() + rb"(,unit)?(,label)?\n")
LONGEST_TURN = 256  # frames that a target may go unreported, as when targets take turns on a chip, within one run


@dataclass(slots=True)
class _Row:
    frame: int
    time: float
    place: complex
    target: Target
    velocity: complex | None = None
    ready: bool = False


class Table:
    """Gives `put` the header and then each row, in order, as soon as the frames that its velocity needs are in.

    A velocity is the slope of the parabola through a target's place and its two nearest in the same unbroken run.
    """

    def __init__(self, put: Callable[[str], object], axes: Axes, *, labels: bool = False) -> None:
        self._put, self._axes, self._labels = put, axes, labels
        self._decimals = axes.decimals
        self._unit = "" if axes.unit == PIXELS else "," + ascii_unit(axes.unit)
        self._waiting: deque[_Row] = deque()
        self._runs: dict[int, deque[_Row]] = {}
        put(",".join(COLUMNS) + (",unit" if self._unit else "") + (",label" if labels else "") + "\n")

    def add(self, frame: int, time: float, targets: Iterable[Target]) -> None:
        """One frame's targets, with boxes in the source's pixels."""
        for target in targets:
            if target.held:
                self._extend(_Row(frame, time, self._axes.place(*target.box.centre), target))
            else:
                self.interrupt(target.id)
        waiting = self._waiting
        while waiting:
            id = waiting[0].target.id
            if not waiting[0].ready and frame - self._runs[id][-1].frame <= LONGEST_TURN:
                break
            if not waiting[0].ready:
                self.interrupt(id)
            self._write(waiting.popleft())

    def interrupt(self, id: int | None = None) -> None:
        """End the run of one target, or of all: the step to its next place is no motion."""
        for each in list(self._runs) if id is None else [id]:
            run = self._runs.pop(each, ())
            for row in run:
                if not row.ready:
                    row.velocity, row.ready = _slope(list(run), row.time), True

    def finish(self) -> None:
        self.interrupt()
        while self._waiting:
            self._write(self._waiting.popleft())

    def _extend(self, row: _Row) -> None:
        run = self._runs.setdefault(row.target.id, deque(maxlen=3))
        if run and row.time <= run[-1].time:
            self.interrupt(row.target.id)
            run = self._runs[row.target.id] = deque(maxlen=3)
        run.append(row)
        self._waiting.append(row)
        if len(run) == 3:
            for earlier in (run[0], run[1]):
                if not earlier.ready:
                    earlier.velocity, earlier.ready = _slope(list(run), earlier.time), True

    def _write(self, row: _Row) -> None:
        axes, target, velocity = self._axes, row.target, row.velocity
        lengths = row.place.real, row.place.imag, target.box.width * axes.across, target.box.height * abs(axes.down)
        motion = ",," if velocity is None else self._numbers(velocity.real, velocity.imag, abs(velocity))
        label = f",{target.label or ''}" if self._labels else ""
        start = f"{row.frame},{row.time:.6f},{target.id}"
        self._put(f"{start},{self._numbers(*lengths)},{target.confidence:.3f},{motion}{self._unit}{label}\n")

    def _numbers(self, *values: float) -> str:
        return ",".join([f"{value:z.{self._decimals}f}" for value in values])


def ascii_unit(unit: str) -> str:
    """With u for the micro sign, which spreadsheets garble when they guess a CSV's encoding."""
    return unit.replace("\u00b5", "u").replace("\u03bc", "u")


def _slope(rows: list[_Row], time: float) -> complex | None:
    """At `time`, of the line through two rows or the parabola through three."""
    if len(rows) < 2:
        return None
    first, second, *third = rows
    slope = (second.place - first.place) / (second.time - first.time)
    for last in third:
        bend = ((last.place - second.place) / (last.time - second.time) - slope) / (last.time - first.time)
        slope += bend * (2 * time - first.time - second.time)
    return slope


class MeasurementsFile(TextFile):
    """A sink that writes the table, a row for each of the tracks file's. `labels` adds what a recogniser saw."""

    def __init__(
        self, path: Path, limits: Limits, calibration: Calibration, *, pixel_aspect: float = 1.0, labels: bool = False
    ) -> None:
        super().__init__(path)
        self._limits = limits
        height = limits.source_size[1] if limits.source_size else limits.height
        self._table = Table(self._put, calibration.axes(height, pixel_aspect), labels=labels)

    def write(self, step: Step) -> None:
        table, to_source = self._table, self._limits.to_source
        if step.offline or step.readout.discontinuity:
            table.interrupt()
        for command in step.commands:
            if isinstance(command, Watch | Follow):
                table.interrupt()
            elif isinstance(command, AddTarget | CorrectTarget):
                table.interrupt(command.id)
        for event in step.events:
            if event.type == "left" and event.track is not None:
                table.interrupt(event.track)
        targets = (Target(t.id, to_source(t.box), t.confidence, t.state, t.label) for t in step.targets)
        table.add(step.frame, step.time, targets)

    def close(self) -> None:
        try:
            self._table.finish()
        finally:
            super().close()
