"""The active-vision loop: read, track, plan."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from time import perf_counter
from typing import Protocol

from .commands import Command
from .errors import EndOfSource, InputError, NoFrameYet
from .protocols import Sensor, Steerable, Tracker
from .readout import Readout
from .result import Event, Target
from .window import Plan


@dataclass(slots=True, eq=False)
class Step:
    """One turn of the loop.

    `commands` were obeyed just before the read. `loop_s` is the wall time of sampling and tracking.
    An `offline` step only carries that event: it is no frame, has no tiles, and repeats the number and
    time of the last frame.
    """

    readout: Readout
    targets: tuple[Target, ...]
    events: tuple[Event, ...]
    next_plan: Plan
    _: KW_ONLY
    commands: tuple[Command, ...] = ()
    loop_s: float = 0.0
    offline: bool = False

    @property
    def frame(self) -> int:
        return self.readout.frame

    @property
    def time(self) -> float:
        return self.readout.time


class Sink(Protocol):
    """Takes every step, on the loop's thread, so `write` must be quick."""

    def write(self, step: Step) -> None: ...

    def close(self) -> None: ...


class Loop:
    """Iterate over it, once, to run `tracker` on `sensor` until the source ends or `frames` have been read.

    `send` and `stop` may be called from any thread. A command that the tracker refuses is raised from the
    iteration, unless `on_refusal` takes it.
    """

    def __init__(
        self,
        sensor: Sensor,
        tracker: Tracker,
        *,
        frames: int | None = None,
        on_refusal: Callable[[InputError], None] | None = None,
    ) -> None:
        self._sensor = sensor
        self._tracker = tracker
        self._frames = frames
        self._on_refusal = on_refusal
        self._commands: deque[Command] = deque()
        self._stopped = False
        self._plan = tracker.start(sensor.limits)

    def send(self, command: Command) -> None:
        """Have the tracker obey `command` before the next read."""
        if not isinstance(self._tracker, Steerable):
            raise InputError("This tracker takes no commands; use a Pilot.")
        self._commands.append(command)

    def stop(self) -> None:
        """End the iteration before the next read."""
        self._stopped = True

    def __iter__(self) -> Iterator[Step]:
        read, track = self._sensor.read, self._tracker.step
        count, frame, time, offline = 0, 0, 0.0, False
        obeyed: tuple[Command, ...] = ()
        while not self._stopped and count != self._frames:
            if self._commands:
                obeyed += self._obey()
            started = perf_counter()
            try:
                readout = read(self._plan)
            except EndOfSource:
                return
            except NoFrameYet as wait:
                if wait.offline and not offline:
                    offline = True
                    blank = Readout(frame, time, Plan(), ())
                    yield Step(blank, (), (Event("offline", frame, time),), self._plan, offline=True)
                continue
            result = track(readout)
            spent = perf_counter() - started - readout.waited_s
            count, frame, time, events = count + 1, readout.frame, readout.time, result.events
            if offline:
                offline, events = False, (Event("restored", frame, time), *events)
            self._plan = result.plan
            yield Step(readout, result.targets, events, result.plan, commands=obeyed, loop_s=spent)
            obeyed = ()

    def _obey(self) -> tuple[Command, ...]:
        assert isinstance(self._tracker, Steerable)
        obeyed = []
        for _ in range(len(self._commands)):
            command = self._commands.popleft()
            try:
                self._plan = self._tracker.obey(command)
            except InputError as refusal:
                if self._on_refusal is None:
                    raise
                self._on_refusal(refusal)
            else:
                obeyed.append(command)
        return tuple(obeyed)
