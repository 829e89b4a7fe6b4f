"""Running steps to their end in a terminal: report files, progress and the summary."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...core.limits import Limits
from ...core.loop import Sink, Step
from ...core.result import Event
from ..outputs import EventsFile, MotFile, OriginOf, StatsFile, Totals, event_record
from ..safe_paths import Output
from .signals import stopping_on_signals
from .terminal import Terminal, print_event


@dataclass
class Reports:
    """The values of `report_options`, and the files that they name."""

    mot: Path | None
    events: Path | None
    stats: Path | None
    quiet: bool
    overwrite: bool
    has_told: bool = field(default=False, init=False)
    _events_file: EventsFile | None = field(default=None, init=False)

    def outputs(self) -> list[Output]:
        starts = (
            (self.mot, rb"\d+,\d+(,-?\d+\.\d{3}){5},-1,-1,-1\n"),
            (self.events, rb'\{"type": "\w+", "frame": '),
            (self.stats, rb'\{\n  "frames": '),
        )
        return [Output(path, re.compile(start)) for path, start in starts if path]

    def tell(self, event: Event) -> None:
        """Report an event that comes before the run. Unless `run` follows, `close` has to."""
        self.has_told = True
        self._open_events()
        self._report(event_record(event))

    def run(
        self,
        steps: Iterable[Step],
        limits: Limits,
        *,
        title: str,
        frames: int | None,
        stop: Callable[[], None],
        sinks: Sequence[Sink] = (),
        finish: Callable[[], None] = lambda: None,
        origin: OriginOf | None = None,
    ) -> Totals:
        """Write every step to the reports and to `sinks`, and close them all, however the run ends.

        `frames` is how many are expected, if known. Ctrl-C and SIGTERM call `stop`, which has to end `steps`.
        `finish` is called last, while a first signal is still harmless.
        """
        totals = Totals(limits)
        with stopping_on_signals(stop), ExitStack() as stack:
            stack.callback(finish)
            stack.callback(self.close)
            for sink in sinks:
                stack.callback(sink.close)
            writers = [sink.write for sink in sinks]
            self._open_events()
            for report in self._open(totals, title, frames):
                stack.callback(report.close)
                writers.append(report.write)
            for step in steps:
                totals.add(step)
                for write in writers:
                    write(step)
                for event in step.events:
                    self._report(event_record(event, limits, origin))
        return totals

    def close(self) -> None:
        file, self._events_file = self._events_file, None
        if file is not None:
            file.close()

    def _open_events(self) -> None:
        if self.events and self._events_file is None:
            self._events_file = EventsFile(self.events)

    def _report(self, record: dict[str, Any]) -> None:
        if self._events_file is not None:
            self._events_file.put(record)
        if not self.quiet:
            print_event(record)

    def _open(self, totals: Totals, title: str, frames: int | None) -> Iterator[Sink]:
        if self.mot:
            yield MotFile(self.mot, totals.limits)
        if self.stats:
            yield StatsFile(self.stats, totals)
        if not self.quiet:
            yield Terminal(totals, title, frames)
