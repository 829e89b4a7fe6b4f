"""Running steps to their end in a terminal: report files, progress and the summary."""

import re
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from ...core.limits import Limits
from ...core.loop import Sink, Step
from ..outputs import EventsFile, MotFile, StatsFile, Totals
from ..safe_paths import Output
from .terminal import Terminal


@dataclass(frozen=True)
class Reports:
    """The values of `report_options`."""

    mot: Path | None
    events: Path | None
    stats: Path | None
    quiet: bool
    overwrite: bool

    def outputs(self) -> list[Output]:
        starts = (
            (self.mot, rb"\d+,\d+(,-?\d+\.\d{3}){5},-1,-1,-1\n"),
            (self.events, rb'\{"type": "\w+", "frame": '),
            (self.stats, rb'\{\n  "frames": '),
        )
        return [Output(path, re.compile(start)) for path, start in starts if path]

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
    ) -> Totals:
        """Write every step to the reports and to `sinks`, and close them all, however the run ends.

        `frames` is how many are expected, if known. Ctrl-C and SIGTERM call `stop`, which has to end `steps`.
        `finish` is called last, while a first signal is still harmless.
        """
        totals = Totals(limits)
        with _stopping_on_signals(stop), ExitStack() as stack:
            stack.callback(finish)
            for sink in sinks:
                stack.callback(sink.close)
            writers = [sink.write for sink in sinks]
            for report in self._open(totals, title, frames):
                stack.callback(report.close)
                writers.append(report.write)
            for step in steps:
                totals.add(step)
                for write in writers:
                    write(step)
        return totals

    def _open(self, totals: Totals, title: str, frames: int | None) -> Iterator[Sink]:
        if self.mot:
            yield MotFile(self.mot, totals.limits)
        if self.events:
            yield EventsFile(self.events, totals.limits)
        if self.stats:
            yield StatsFile(self.stats, totals)
        if not self.quiet:
            yield Terminal(totals, title, frames)


@contextmanager
def _stopping_on_signals(stop: Callable[[], None]) -> Iterator[None]:
    """The first signal ends the run between two frames; a second one acts as it usually would."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def on_signal(*_: object) -> None:
        restore()
        stop()

    for number in usual:
        signal.signal(number, on_signal)
    try:
        yield
    finally:
        restore()
