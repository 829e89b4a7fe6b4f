"""A live session: the loop, on a thread of its own."""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from importlib import import_module
from itertools import count
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING

from ....core.commands import Command
from ....core.errors import FoveateError, InputError, NoFrameYet
from ....core.loop import Loop, Sink, Step
from ....core.readout import Readout
from ....core.settings import AlertSettings
from ....core.window import Plan
from ....sensor import OpenSensor, open_sensor
from ....tracker import Pilot
from ...alerts import alert_sinks
from . import wording
from .feed import LISTED_EVENTS, Feed, Moment, Sighting, drain
from .notices import COMPILER, Notices
from .request import Request
from .trends import Meter

if TYPE_CHECKING:
    from ...recording import Recorder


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


class Runner(Feed):
    """Commands and `record` may be used once there is a frame. `recording` is the wish; `recorder` follows it."""

    def __init__(self, request: Request, notices: Notices, orders: tuple[Command, ...], alerts: AlertSettings) -> None:
        super().__init__(request, notices)
        self.orders = orders
        self.recording = False
        self.recorder: Recorder | None = None
        self._alerts = alerts
        self._sinks: list[Sink] = []
        self._chores: deque[Callable[[], None]] = deque()
        self._finishers: list[threading.Thread] = []
        self._loop: Loop | None = None

    def send(self, command: Command) -> None:
        if self._loop is not None:
            self._loop.send(command)

    def record(self, folder: Path, *, video: bool) -> None:
        self.recording = True

        def start() -> None:
            self._start_recording(folder, video)

        def load_then_start() -> None:
            import_module("...recording.recorder", __package__)
            self._ask(start)

        # Loading the recorder's kernels takes a while the first time; a file can wait for that, a camera cannot.
        self._ask(partial(self._in_background, load_then_start) if self.live else start)

    def stop_recording(self) -> None:
        self.recording = False
        self._ask(self._finish_recording)

    def deliver_to(self, alerts: AlertSettings) -> None:
        """Change where alerts go."""
        if alerts != self._alerts:
            self._alerts = alerts
            self._ask(self._connect_alerts)

    def stop(self) -> None:
        super().stop()
        if self._loop is not None:
            self._loop.stop()

    def _ask(self, chore: Callable[[], None]) -> None:
        self._chores.append(chore)
        self.pacer.wake()

    def _do_chores(self) -> None:
        for chore in drain(self._chores):
            chore()

    def _run(self) -> None:
        asked = self.request
        COMPILER.listen()
        with ExitStack() as stack:
            stack.callback(self._wind_up)
            sensor = open_sensor(asked.source, chip=asked.chip, fps=asked.fps, size=asked.size, seed=asked.seed)
            self._sensor = stack.enter_context(closing(sensor))
            self.live, self.length = sensor.info.live, sensor.info.frames
            self._pilot = Pilot(*self.orders)
            self._loop = Loop(_Attended(sensor, self._do_chores), self._pilot, on_refusal=self._refused)
            if not self.pacer.stopped:
                self.state = "running"
                self._connect_alerts()
                self._turn(self._loop)
        if self.latest is None and not self.pacer.stopped:
            raise InputError(f"{asked.title} has no frames.")

    def _turn(self, loop: Loop) -> None:
        sensor, pacer, meter = self._sensor, self.pacer, Meter(self._sensor.limits)
        aspect = sensor.info.width * sensor.info.pixel_aspect / sensor.info.height
        for step in loop:
            for sink in self._sinks:
                sink.write(step)
            if self.recorder is not None:
                self.recorder.write(step)
            moment = Moment(step, sensor.picture(), sensor.limits, aspect)
            if step.events:
                self._report(step, moment)
            self.latest = moment
            if step.offline:
                continue
            self.frames += 1
            self.dropped += step.readout.dropped
            if sample := meter.add(step, monotonic()):
                self.samples.append(sample)
            if self._chores:
                self._do_chores()
            while not (self.live or pacer.wait(step.time) or pacer.stopped):
                self._do_chores()

    def _report(self, step: Step, moment: Moment) -> None:
        if step.offline and self.latest is not None:
            moment = replace(self.latest, picture=moment.picture)
        for event in step.events:
            if event.type in LISTED_EVENTS:
                self.sightings.append(Sighting(event, moment, datetime.now()))

    def _refused(self, refusal: InputError) -> None:
        self._notices.post("warning", str(refusal))

    def _connect_alerts(self) -> None:
        self._disconnect_alerts()
        try:
            self._sinks = alert_sinks(self._alerts, self._sensor)
        except FoveateError as error:
            self._notices.post("error", f"{error} Alerts appear in this window only.")

    def _disconnect_alerts(self) -> None:
        for sink in self._sinks:
            self._in_background(sink.close)
        self._sinks = []

    def _start_recording(self, folder: Path, video: bool) -> None:
        from ...recording import Recorder

        if self.recorder is not None or not self.recording:  # the user was quicker than the loading
            return
        stem = f"foveate-{datetime.now():%Y%m%d-%H%M%S}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            paths = (folder / (f"{stem}-{number}.mcap" if number > 1 else f"{stem}.mcap") for number in count(1))
            path = next(path for path in paths if not any(out.path.exists() for out in Recorder.outputs(path, True)))
            self.recorder = Recorder(path, self._sensor, self._pilot, video=video)
        except (FoveateError, OSError) as error:
            self.recording = False
            reason = f"Cannot record in {folder}: {error.strerror}." if isinstance(error, OSError) else str(error)
            self._notices.post("error", reason)

    def _finish_recording(self) -> None:
        recorder, self.recorder = self.recorder, None
        if recorder is not None:
            self._in_background(lambda: self._announce(recorder))

    def _announce(self, recorder: "Recorder") -> None:
        recorder.close()
        state = recorder.state
        saved = f"Saved {wording.count(state.frames, 'frame')} as {recorder.path}"
        playable = recorder.path if state.frames else None
        if state.failure:
            self._notices.post("error", f"{state.failure} {saved}" if playable else state.failure, playable)
        elif playable:
            self._notices.post("info", saved, playable)
        else:
            with suppress(OSError):
                recorder.path.unlink()
            self._notices.post("info", "Nothing was recorded, since no frame was read in that time.")

    def _in_background(self, job: Callable[[], None]) -> None:
        """Closing a file or a connection can take seconds, which the loop does not have."""
        self._finishers = [thread for thread in self._finishers if thread.is_alive()]
        self._finishers.append(threading.Thread(target=job, name="foveate-finisher"))
        self._finishers[-1].start()

    def _wind_up(self) -> None:
        self.recording = False
        self._finish_recording()
        self._disconnect_alerts()
        for thread in self._finishers:
            thread.join()
