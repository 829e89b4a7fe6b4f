"""A source, a pilot and sinks, wired up from Settings and kept in step with them."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Self

from ...core.commands import Command, Configure, Expose
from ...core.errors import FoveateError, InputError, NoFrameYet
from ...core.limits import Limits
from ...core.loop import Loop, Sink, Step
from ...core.readout import Readout
from ...core.settings import Settings
from ...core.window import Plan
from ...sensor import OpenSensor
from ...tracker import Pilot
from ..alerts import alert_sinks
from .request import Request

# The pilot's first orders, or a function that gives them once the sensor's limits are known.
Task = Command | Sequence[Command] | Callable[[Limits], Command | Sequence[Command]]


class Session:
    """Opens `request`. Iterate over it, once, for its steps: each has been through every sink. Then close it.

    Making, iterating, `attach`, `detach`, `run_chores` and `close` belong to one thread, the loop's. Any thread may
    call `send`, `apply`, `call_soon` and `stop`. Alerts that cannot be set up and commands that the tracker refuses
    are raised, unless `on_problem` and `on_refusal` take them.
    """

    def __init__(
        self,
        request: Request,
        settings: Settings,
        task: Task | None = None,
        *,
        frames: int | None = None,
        on_refusal: Callable[[InputError], None] | None = None,
        on_problem: Callable[[str], None] | None = None,
    ) -> None:
        self.settings = settings = settings.for_source(request.source)
        self.request = replace(request, chip=request.chip or settings.sensor.chip)
        self._on_problem = on_problem
        self._alerts: tuple[Sink, ...] = ()
        self._attached: tuple[Sink, ...] = ()
        self._chores: deque[Callable[[], None]] = deque()
        self._finishers: list[threading.Thread] = []
        with ExitStack() as stack:
            self.sensor = stack.enter_context(self.request.open())
            stack.callback(self._close_sinks)
            self.pilot = Pilot(*_first_orders(task or request.task, self.sensor.limits), *_orders(settings))
            attended = _Attended(self.sensor, self.run_chores)
            self._loop = Loop(attended, self.pilot, frames=frames, on_refusal=on_refusal)
            self._connect_alerts()
            self._open = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Step]:
        for step in self._loop:
            for sink in self._alerts:
                sink.write(step)
            for sink in self._attached:
                sink.write(step)
            yield step
            if self._chores:
                self.run_chores()

    def send(self, command: Command) -> None:
        """Have the pilot obey `command` before the next read."""
        self._loop.send(command)

    def apply(self, settings: Settings) -> None:
        """Change the settings from the next frame on. Only another chip needs another session."""
        settings = settings.for_source(self.request.source)
        before, self.settings = self.settings, settings
        for order, earlier in zip(_orders(settings), _orders(before), strict=True):
            if order != earlier:
                self.send(order)
        if settings.alerts != before.alerts:
            self.call_soon(self._connect_alerts)

    def stop(self) -> None:
        """End the iteration before the next read."""
        self._loop.stop()

    def attach(self, sink: Sink) -> None:
        """Give `sink` every step from the next one on, and close it at the end."""
        self._attached += (sink,)

    def detach(self, sink: Sink, then: Callable[[], None] = lambda: None) -> None:
        """Give `sink` no more steps, close it in the background, and `then` call back from there."""
        self._attached = tuple(other for other in self._attached if other is not sink)
        self.in_background(partial(_close, sink, then))

    def call_soon(self, chore: Callable[[], None]) -> None:
        """Run `chore` on the loop's thread, between two frames or while a live source has none."""
        self._chores.append(chore)

    def run_chores(self) -> None:
        """Whoever holds the iteration up, as a paused window does, calls this meanwhile."""
        for _ in range(len(self._chores)):
            self._chores.popleft()()

    def in_background(self, job: Callable[[], None]) -> None:
        """For what takes seconds, which the loop does not have. `close` waits for it."""
        finisher = threading.Thread(target=job, name="foveate-finisher")
        self._finishers = [*(thread for thread in self._finishers if thread.is_alive()), finisher]
        finisher.start()

    def close(self) -> None:
        """Finish every sink, then close the source. A second call does nothing."""
        self._open.close()

    def _connect_alerts(self) -> None:
        for sink in self._alerts:
            self.in_background(sink.close)
        self._alerts = ()
        try:
            self._alerts = tuple(alert_sinks(self.settings.alerts, self.sensor))
        except FoveateError as error:
            if self._on_problem is None:
                raise
            self._on_problem(f"{error} No alerts are sent.")

    def _close_sinks(self) -> None:
        with ExitStack() as stack:  # so that one sink's failure leaves no other unfinished
            for thread in self._finishers:
                stack.callback(thread.join)
            for sink in (*self._alerts, *self._attached):
                stack.callback(sink.close)


class _Attended:
    """A sensor that lets other work be done while it has no frame, since the loop then yields nothing."""

    def __init__(self, sensor: OpenSensor, meanwhile: Callable[[], None]) -> None:
        self.limits = sensor.limits
        self._read = sensor.read
        self._meanwhile = meanwhile

    def read(self, plan: Plan) -> Readout:
        try:
            return self._read(plan)
        except NoFrameYet:
            self._meanwhile()
            raise


def _first_orders(task: Task, limits: Limits) -> Sequence[Command]:
    orders = task(limits) if callable(task) else task
    return orders if isinstance(orders, Sequence) else (orders,)


def _orders(settings: Settings) -> tuple[Command, ...]:
    return Configure(settings.watch), Expose(settings.sensor.exposure_s)


def _close(sink: Sink, then: Callable[[], None]) -> None:
    sink.close()
    then()
