"""The alerts-only mode: a recording and a clip of each visit, and nothing of the hours between."""

import ctypes
import logging
import math
import os
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from importlib import import_module
from itertools import count
from pathlib import Path

from ...core.commands import Configure, Follow, Identified, Watch
from ...core.errors import InputError
from ...core.loop import Step
from ...core.recording import Entry
from ...sensor import OpenSensor
from ...tracker import Pilot
from .footage import Footage
from .main_stream import MainStream
from .recorder import Moment, Recorder, values_in
from .retention import Retention, kept_as

log = logging.getLogger(__name__)

LEAD_IN_STEP_BYTES = 256e6
_STEP_OVERHEAD_BYTES = 2000  # the Python objects around a step's samples
PART_S = 600.0  # a longer visit goes into several files, so that its early parts can be deleted
FORGET_S = 30.0  # a visitor whose track has gone this long without a `left` event has left
SWEEP_S = 60.0


@dataclass(frozen=True, slots=True)
class VisitRules:
    """How much to keep around each visit, in source seconds, and the limits of the folder."""

    before_s: float = 5.0
    after_s: float = 5.0
    most_bytes: float = 2e9
    oldest_s: float = math.inf


class VisitRecorder:
    """A Sink. A visit lasts from an `intruder` event until every announced track has left.

    Where a dwell time holds the alert back, the lead-in is longer by that much. `path` is the recording that the
    last step went into (or would have, had the disk allowed), and None between visits.
    """

    def __init__(
        self,
        folder: Path,
        sensor: OpenSensor,
        pilot: Pilot,
        rules: VisitRules,
        *,
        main_stream: MainStream | None = None,
    ) -> None:
        self._folder, self._sensor, self._pilot, self._rules = folder, sensor, pilot, rules
        self.path: Path | None = None
        self._footage = Footage(sensor, main_stream)
        self._take_orders()
        self._make_folder()
        self._lead_in: deque[Moment] = deque()
        self._lead_in_bytes = 0
        self._warned_of_memory = False
        self._visitors: dict[int | None, float] = {}
        self._recorder: Recorder | None = None
        # When the present part began, even if its files could not be made; None between visits.
        self._began: float | None = None
        self._until = -math.inf
        self._retention = Retention(folder, rules.most_bytes, rules.oldest_s)
        # The source may be an old clip in this very folder.
        self._spared = {sensor.info.name.partition(".")[0]}
        self._ended: deque[Recorder] = deque()
        self._closing = False
        self._wake = threading.Event()
        self._janitor = threading.Thread(target=self._tidy, name="recording: visits", daemon=True)
        self._janitor.start()

    def write(self, step: Step) -> None:
        if any(not isinstance(command, Identified) for command in step.commands):
            self._take_orders()
        self._footage.advance(step)
        if self._visitors or step.events:
            self._count_visitors(step)
        if self._began is None:
            self.path = None
            if step.time <= self._until and not step.offline:
                self._begin_part(step, self._lead_in_for(step))
        elif step.time > self._began + PART_S:
            self._end_part()
            self._begin_part(step, [])
        if self._recorder is not None:
            self._recorder.write(step)
        if not self._visitors and step.time >= self._until:
            self._end_part()
        self._remember(step)

    def close(self) -> None:
        self._end_part()
        self._closing = True
        self._wake.set()
        self._janitor.join()

    def _take_orders(self) -> None:
        self._orders = self._pilot.orders()
        dwell_s = sum(order.settings.dwell_s for order in self._orders if isinstance(order, Configure))
        self._lead_in_s = self._rules.before_s + dwell_s
        self._footage.keep(self._lead_in_s)

    def _count_visitors(self, step: Step) -> None:
        visitors = self._visitors
        if any(isinstance(command, Watch | Follow) for command in step.commands):
            visitors.clear()
        visitors.update((event.track, step.time) for event in step.events if event.type == "intruder")
        if not visitors:
            return
        self._until = step.time + self._rules.after_s
        visitors.update((target.id, step.time) for target in step.targets if target.id in visitors)
        left = {event.track for event in step.events if event.type == "left"}
        self._visitors = {id: seen for id, seen in visitors.items() if id not in left and step.time - seen < FORGET_S}

    def _remember(self, step: Step) -> None:
        lead_in = self._lead_in
        lead_in.append(Moment(Entry(step, time.time()), self._orders))
        self._lead_in_bytes += _bytes_of(step)
        while len(lead_in) > 1:
            if lead_in[1].entry.step.time > step.time - self._lead_in_s:
                if self._lead_in_bytes <= LEAD_IN_STEP_BYTES:
                    break
                if not self._warned_of_memory:
                    self._warned_of_memory = True
                    held_s = step.time - lead_in[0].entry.step.time
                    log.warning("Only about %.1f s before a visit fit in memory, and will be kept.", held_s)
            self._lead_in_bytes -= _bytes_of(lead_in.popleft().entry.step)

    def _lead_in_for(self, step: Step) -> list[Moment]:
        """From the last step that is at least the lead-in's length before `step`."""
        early = sum(moment.entry.step.time <= step.time - self._lead_in_s for moment in self._lead_in)
        return list(self._lead_in)[max(early - 1, 0) :] if self._lead_in_s else []

    def _begin_part(self, step: Step, lead_in: list[Moment]) -> None:
        self._began = step.time
        stem = f"visit_{datetime.now():%Y-%m-%d_%H-%M-%S}_{step.frame:06}"
        paths = (self._folder / (f"{stem}_{number}.mcap" if number > 1 else f"{stem}.mcap") for number in count(1))
        path = self.path = next(
            path for path in paths if not any(os.path.lexists(out.path) for out in Recorder.outputs(path, True))
        )
        self._spared.add(path.stem)
        try:
            self._make_folder()  # it may have been tidied away overnight
            self._recorder = Recorder(
                path,
                self._sensor,
                self._pilot,
                video=True,
                lead_in=lead_in,
                footage=self._footage,
                visit_name=path.stem,
            )
        except InputError as error:
            log.warning("A visit is not being recorded. %s", error)

    def _end_part(self) -> None:
        self._began = None
        if self._recorder is not None:
            self._recorder.end()
            self._ended.append(self._recorder)
            self._recorder = None
            self._wake.set()

    def _make_folder(self) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"Cannot keep visits in {self._folder}: {reason}.") from None
        if not os.access(self._folder, os.W_OK):
            raise InputError(f"Cannot keep visits in {self._folder}: permission denied.")

    def _tidy(self) -> None:
        """Finish visits and delete old ones, off the loop."""
        import_module("...core.recording.samples", __package__)  # so that no visit waits for the compiler
        while True:
            closing = self._closing
            while self._ended:
                recorder = self._ended.popleft()
                recorder.close()
                _remove_stubs(recorder)
                self._spared.discard(recorder.path.stem)
            self._retention.sweep(self._spared)
            _return_freed_memory()
            if closing:
                return
            self._wake.wait(SWEEP_S)
            self._wake.clear()


def _return_freed_memory() -> None:
    """glibc keeps the holes that a visit's pictures and encoder leave in its heaps, so they add up overnight."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _remove_stubs(recorder: Recorder) -> None:
    """A full disk can leave files too short to say whose they are, which no sweep would ever delete."""
    if recorder.state.failure is not None:
        for output in Recorder.outputs(recorder.path, True):
            with suppress(OSError):
                if kept_as(output.path) is None:
                    output.path.unlink()


def _bytes_of(step: Step) -> int:
    return _STEP_OVERHEAD_BYTES + 4 * values_in(step)
