"""Running the tracker again on a recording's readouts, to confirm what it says."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any

from ... import tracker
from ...core.commands import AddTarget, Command, CorrectTarget, DropTarget, Follow, Identified, Watch
from ...core.errors import InputError
from ...core.loop import Step
from ...core.recording import Recording
from ...core.window import Plan
from ...tracker import Pilot

# A command to watch or follow afresh ends what these did.
_OF_ONE_TASK = AddTarget | CorrectTarget | DropTarget | Identified


@cache
def this_tracker() -> str:
    """A checksum of the trackers' code. A release's number would not do: the code changes between releases."""
    files = sorted(Path(tracker.__file__).parent.rglob("*.py"), key=Path.as_posix)
    code = b"".join(file.read_bytes() for file in files).replace(b"\r\n", b"\n")
    return f"{zlib.crc32(code):08x}"


@dataclass(slots=True)
class Verdict:
    """`difference` names the first frame that came out otherwise; nothing after it is counted.

    A frame is `unchecked` if the tracker had by then seen frames that the recording lacks.
    """

    confirmed: int = 0
    unchecked: int = 0
    first_unchecked: int = 0
    difference: str | None = None


class Verifier:
    """A Sink for a recording's steps, from its first. A tracker's memory is not recorded, so checking can only
    begin where it had none: at the start of the run, or at a command to watch or follow afresh."""

    def __init__(self, recording: Recording) -> None:
        self.verdict = Verdict()
        self._recording = recording
        # The commands since the orders in force were last known; None once some may have been lost.
        self._history: list[Command] | None = list(recording.session.orders)
        self._pilot: Pilot | None = None
        self._plan = Plan()
        self._offline = False
        self._last_frame = recording.first_frame - 1
        self._fresh_frame = recording.first_frame if recording.session.fresh and not recording.damaged else None

    def write(self, step: Step) -> None:
        verdict = self.verdict
        was_offline, self._offline = self._offline, step.offline
        if step.offline or verdict.difference is not None:
            return
        if step.frame != self._last_frame + 1:
            gap = next((gap for gap in self._recording.gaps if gap.last == step.frame - 1), None)
            if gap is None:
                verdict.difference = f"Frame {self._last_frame + 1} differs: frame {step.frame} stands in its place."
                return
            self._pilot, self._history = None, None if gap.damaged else list(gap.orders)
        self._last_frame = step.frame
        try:
            difference = self._check(step, was_offline)
        except InputError as refusal:
            difference = f"the tracker now refuses a recorded command ({str(refusal).rstrip('.')})"
        except (ArithmeticError, LookupError, ValueError) as error:  # such as samples that no sensor gives
            difference = f"the tracker fails on it ({type(error).__name__})"
        if difference is not None:
            verdict.difference = f"Frame {step.frame} differs: {difference}."
        elif self._pilot is not None:
            verdict.confirmed += 1
        else:
            verdict.unchecked += 1
            verdict.first_unchecked = verdict.first_unchecked or step.frame

    def close(self) -> None:
        """Nothing is held open."""

    def _check(self, step: Step, was_offline: bool) -> str | None:
        if self._pilot is None and self._history is not None:
            if step.frame in (1, self._fresh_frame) or any(isinstance(each, Watch | Follow) for each in step.commands):
                self._pilot = Pilot(*self._history)
                self._plan = self._pilot.start(self._recording.limits)
            else:
                self._history = [
                    each for each in (*self._history, *step.commands) if not isinstance(each, _OF_ONE_TASK)
                ]
        if self._pilot is None:
            return None
        for command in step.commands:
            self._plan = self._pilot.obey(command)
        # A sensor that lags gives earlier windows, or some of the way there. What was asked is checked as next_plan.
        if self._recording.limits.reads_as_planned and (
            difference := _difference("plan", step.readout.plan, self._plan)
        ):
            return difference
        result = self._pilot.step(step.readout)
        self._plan = result.plan
        # The loop, not the tracker, says that a source is back; it puts that first.
        events = step.events[1:] if was_offline else step.events
        return (
            _difference("targets", step.targets, result.targets)
            or _difference("events", events, result.events)
            or _difference("next plan", step.next_plan, result.plan)
        )


def _difference(name: str, recorded: Any, computed: Any) -> str | None:
    """The first place where two values differ, or None."""
    if recorded == computed or (recorded != recorded and computed != computed):
        return None
    parts: Iterable[tuple[str, Any, Any]]
    if is_dataclass(recorded) or hasattr(recorded, "_fields"):
        keys = [field.name for field in fields(recorded)] if is_dataclass(recorded) else recorded._fields
        if computed is None:
            return f"{name} was recorded, but is now absent"
        parts = ((f"{name}.{key}", getattr(recorded, key), getattr(computed, key)) for key in keys)
    elif isinstance(recorded, tuple):
        if len(recorded) != len(computed):
            return f"the recording has {len(recorded)} {name}, but the tracker now gives {len(computed)}"
        parts = ((f"{name}[{index}]", *pair) for index, pair in enumerate(zip(recorded, computed, strict=True)))
    else:
        return f"{name} was recorded as {recorded}, but is now {computed}"
    return next(filter(None, (_difference(*part) for part in parts)), None)
