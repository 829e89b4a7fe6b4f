"""A source, a pilot, a recogniser and sinks, wired up from Settings and kept in step with them."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Self, TypeVar

from ...core.commands import Command, Configure, Expose
from ...core.errors import FoveateError, InputError, NoFrameYet
from ...core.limits import Limits
from ...core.loop import Loop, Sink, Step
from ...core.readout import Readout
from ...core.result import Event
from ...core.settings import HistorySettings, Settings
from ...core.window import Plan
from ...sensor import OpenSensor
from ...tracker import Pilot
from ..alerts import dispatcher_for
from ..alerts.visitors import picture_of
from .request import Request
from .slow_source import SlowSourceWarning

if TYPE_CHECKING:  # each is imported only when the settings ask for it
    from ..alerts.dispatch import Dispatcher
    from ..recognise import Progress, Recogniser
    from ..recording.main_stream import MainStream

# The pilot's first orders, or a function that gives them once the sensor's limits are known.
Task = Command | Sequence[Command] | Callable[[Limits], Command | Sequence[Command]]
Part = TypeVar("Part", bound="Sink | MainStream")


class Session:
    """Opens `request`. Iterate over it, once, for its steps: each has been through every sink. Then close it.

    Making, iterating, `attach`, `detach`, `run_chores` and `close` belong to one thread, the loop's. Any thread may
    call `send`, `apply`, `call_soon` and `stop`, and look at `recogniser`.

    `history` says whether a live source's visits are kept where the settings do not say. Without `recognise` there
    is no recogniser whatever they say.

    While the source is being opened, `on_wait(offline)` is called a few times a second and may raise to give up,
    `on_offline` gets the event for one that is down, and `on_open` gets the sensor before any tracker compiles.
    With `on_problem`, a part that cannot be set up is reported and left out, and the model loads in the background;
    without it, that is an error. `on_refusal` is the loop's, and `on_progress` the recogniser's.
    """

    def __init__(
        self,
        request: Request,
        settings: Settings,
        task: Task | None = None,
        *,
        frames: int | None = None,
        history: bool = False,
        recognise: bool = True,
        on_wait: Callable[[bool], None] | None = None,
        on_offline: Callable[[Event], None] | None = None,
        on_open: Callable[[OpenSensor], None] | None = None,
        on_problem: Callable[[str], None] | None = None,
        on_refusal: Callable[[InputError], None] | None = None,
        on_progress: "Callable[[Progress], None] | None" = None,
    ) -> None:
        self.settings = settings = settings.for_source(request.source)
        self.request = request.under(settings.sensor)
        self.recogniser: Recogniser | None = None
        self.main_stream: MainStream | None = None
        self._history_by_default, self._may_recognise = history, recognise
        self._on_wait, self._on_offline = on_wait, on_offline
        self._on_problem, self._on_progress = on_problem, on_progress
        self._dispatcher: Dispatcher | None = None
        self._keeper: Sink | None = None
        self._made_from: dict[str, object] = {}
        self._attached: tuple[Sink, ...] = ()
        self._sinks: tuple[Sink, ...] = ()
        self._told_offline = False
        self._chores: deque[Callable[[], None]] = deque()
        self._finishers: list[threading.Thread] = []
        with ExitStack() as stack:
            source = stack.enter_context(ExitStack())
            stack.callback(self._close_parts)
            self.sensor = source.enter_context(self.request.open(self._wait))
            if request.main_stream and not self.sensor.info.live:
                raise InputError(f"A main stream goes with a live source, which {request.title} is not.")
            if on_open is not None:
                on_open(self.sensor)
            self.pilot = Pilot(*_first_orders(task or request.task, self.sensor.limits), *_orders(settings))
            attended = _Attended(self.sensor, self.run_chores)
            self._loop = Loop(attended, self.pilot, frames=frames, on_refusal=on_refusal)
            self.attach(SlowSourceWarning(self.pilot))
            self._fit_parts()
            self._open = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Step]:
        for step in self._loop:
            if self._told_offline:
                self._told_offline = False
                if step.offline:  # the loop has heard of it too, and will say when it is over
                    continue
                step.events = (Event("restored", step.frame, step.time), *step.events)
            for sink in self._sinks:
                sink.write(step)
            yield step
            if self._chores:
                self.run_chores()

    def send(self, command: Command) -> None:
        """Have the pilot obey `command` before the next read."""
        self._loop.send(command)

    def apply(self, settings: Settings) -> None:
        """Change the settings from the next frame on. Those for opening the source need another session."""
        settings = settings.for_source(self.request.source)
        before, self.settings = self.settings, settings
        for order, earlier in zip(_orders(settings), _orders(before), strict=True):
            if order != earlier:
                self.send(order)
        if settings != before:
            self.call_soon(self._fit_parts)

    def stop(self) -> None:
        """End the iteration before the next read."""
        self._loop.stop()

    def attach(self, sink: Sink) -> None:
        """Give `sink` every step from the next one on, and close it at the end."""
        self._attached += (sink,)
        self._line_up()

    def detach(self, sink: Sink, then: Callable[[], None] = lambda: None) -> None:
        """Give `sink` no more steps, close it in the background, and `then` call back from there."""
        self._attached = tuple(other for other in self._attached if other is not sink)
        self._line_up()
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

    def _wait(self, offline: bool) -> None:
        if offline and not self._told_offline:
            self._told_offline, event = True, Event("offline", 0, 0.0)
            self._fit_alerts()
            if self._dispatcher is not None:
                self._dispatcher.tell(event)
            if self._on_offline is not None:
                self._on_offline(event)
        if self._on_wait is not None:
            self._on_wait(offline)

    def _fit_parts(self) -> None:
        """Make again each part whose settings have changed."""
        settings, live = self.settings, self.sensor.info.live
        url = self.request.main_stream if live else None
        self.main_stream = self._fit("main stream", self.main_stream, url, self._open_main_stream)
        model = settings.recognise.model_copy(update={"enabled": True}) if self._recognising else None
        self.recogniser = self._fit("recogniser", self.recogniser, model, self._open_recogniser)
        self._fit_alerts()
        if self._dispatcher is not None and not self._dispatcher.looking:
            self._dispatcher.look_through(self.sensor, partial(picture_of, self.sensor, self.main_stream))
        wanted = self._history_by_default if settings.history.enabled is None else settings.history.enabled
        history = settings.history.model_copy(update={"enabled": True}) if wanted and live else None
        self._keeper = self._fit("history", self._keeper, history, partial(self._open_keeper, settings.history))
        self._line_up()

    def _fit_alerts(self) -> None:
        alerts, labels = self.settings.alerts, self._recognising
        make = partial(dispatcher_for, alerts, self.request.title, labels=labels)
        self._dispatcher = self._fit("alerts", self._dispatcher, (alerts, labels), make)

    def _fit(self, name: str, part: Part | None, wish: object, make: Callable[[], Part | None]) -> Part | None:
        """`part` if it was made from the same `wish`, or else a new one in its place. None wishes for no part."""
        if wish == self._made_from.get(name):
            return part
        self._made_from[name] = wish
        if part is not None:
            self.in_background(part.close)
        try:
            return None if wish is None else make()
        except FoveateError as error:
            if self._on_problem is None:
                raise
            self._on_problem(f"{error} Foveate goes on without the {name}.")
            return None

    @property
    def _recognising(self) -> bool:
        return self._may_recognise and self.settings.recognising

    def _open_main_stream(self) -> "MainStream":
        from ..recording.main_stream import MainStream

        return MainStream(self.request.main_stream or "", insecure=self.request.insecure)

    def _open_recogniser(self) -> "Recogniser":
        from ..recognise import Recogniser, pixel_aspect_of

        return Recogniser(
            self.send,
            self.sensor.limits.full_scale,
            model=self.settings.recognise.model,
            live=self.sensor.info.live,
            pixel_aspect=pixel_aspect_of(self.sensor.info),
            background=self._on_problem is not None,
            on_progress=self._on_progress,
        )

    def _open_keeper(self, settings: HistorySettings) -> Sink:
        from ..history.folders import own_folder
        from ..history.keeper import Keeper, rules_of

        return Keeper(own_folder(settings), self.sensor, self.pilot, rules_of(settings), main_stream=self.main_stream)

    def _line_up(self) -> None:
        parts = self._dispatcher, self._keeper, *self._attached, self.recogniser  # which may wait, so it is last
        self._sinks = tuple(part for part in parts if part is not None)

    def _close_parts(self) -> None:
        self._line_up()
        with ExitStack() as stack:  # so that one sink's failure leaves no other unfinished
            if self.main_stream is not None:
                stack.callback(self.main_stream.close)
            for thread in self._finishers:
                stack.callback(thread.join)
            for sink in self._sinks:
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
