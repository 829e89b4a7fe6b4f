"""What a run shows in the terminal: events as they happen, progress, and a summary."""

import sys
from time import monotonic
from typing import Any

from ...core.loop import Step
from ..outputs import Totals
from ..wording import CAUSES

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
        parts.append(f"samples {totals.share_read:.1%} of the pixels")
        if totals.loop_s:
            parts.append(f"loop at {totals.frames / totals.loop_s:,.0f} frames/s")
        print(f"{self._title}: {', '.join(parts)}", file=sys.stderr)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def print_event(record: dict[str, Any]) -> None:
    """One line for an `event_record`."""
    parts = {
        "track": " #{track}",
        "label": " {label}",
        "zone": " in {zone!r}",
        "file": " at {file_time:.2f} s of {file!r}",
    }
    details = "".join(text.format_map(record) for key, text in parts.items() if key in record)
    cause = f": {CAUSES[record['cause']]}" if "cause" in record else ""
    print(f"{record['time']:9.2f} s  frame {record['frame']:<7} {record['type']}{details}{cause}", file=sys.stderr)
