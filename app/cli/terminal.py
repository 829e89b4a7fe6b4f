"""What a run shows in the terminal: events as they happen, progress, and a summary."""

import sys
from time import monotonic

from ...core.loop import Step
from ...core.result import Event
from ..outputs import Totals

REFRESH_S = 0.1


class Terminal:
    """Everything goes to standard error, which leaves standard output free for `--events /dev/stdout`."""

    def __init__(self, totals: Totals, title: str, frames: int | None) -> None:
        self._totals = totals
        self._title = title
        self._next_refresh = 0.0
        self._progress = None
        if sys.stderr.isatty():
            from rich import console, progress

            self._progress = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.MofNCompleteColumn() if frames else progress.TextColumn("{task.completed} frames"),
                progress.TimeRemainingColumn() if frames else progress.TextColumn("Ctrl-C stops"),
                console=console.Console(stderr=True),
                transient=True,
                redirect_stdout=False,
            )
            self._task = self._progress.add_task(title, total=frames)
            self._progress.start()

    def write(self, step: Step) -> None:
        for event in step.events:
            print(_describe(event), file=sys.stderr)
        if self._progress is not None and monotonic() >= self._next_refresh:
            self._next_refresh = monotonic() + REFRESH_S
            self._progress.update(self._task, completed=self._totals.frames)

    def close(self) -> None:
        if self._progress is not None:
            self._progress.stop()
        totals = self._totals
        parts = [f"{_count(totals.frames, 'frame')} ({totals.duration_s:,.1f} s)"]
        if totals.dropped:
            parts.append(f"{totals.dropped:,} dropped")
        if totals.alerts:
            parts.append(_count(totals.alerts, "alert"))
        parts.append(f"{totals.share_read:.1%} of the pixels read")
        if totals.loop_s:
            parts.append(f"loop at {totals.frames / totals.loop_s:,.0f} frames/s")
        print(f"{self._title}: {', '.join(parts)}", file=sys.stderr)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _describe(event: Event) -> str:
    track = "" if event.track is None else f" #{event.track}"
    zone = "" if event.zone is None else f" in {event.zone!r}"
    return f"{event.time:9.2f} s  frame {event.frame:<7} {event.type}{track}{zone}"
