"""A session on a source, on a thread of its own."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from itertools import count
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING

from ....core.box import Box
from ....core.commands import Arm, Command, Follow, Watch
from ....core.errors import FoveateError, InputError
from ....core.loop import Step
from ....core.result import Cause, Event
from ....core.settings import Settings
from ...session import Request, Session
from . import wording
from .feed import LISTED_EVENTS, Feed, Moment, Sighting, drain
from .first_run import Preview, previews
from .notices import Notices
from .trends import Meter

if TYPE_CHECKING:
    from ...recognise import Progress
    from ...recording import Recorder

_RUNS = count(1)  # shared, since the list of alerts outlives a file's being opened again


class Runner(Feed):
    """Its methods may be used once there is a frame. `recording` is the wish; `recorder` follows it.

    `settings` and `armed` are what the session was last told. `blinded` says why the watcher cannot see, if it cannot.
    It is `waiting` for a source that is down at the start, and `download` tells of the recogniser's model.
    Before the first frame there may be a `preview`.
    """

    def __init__(self, request: Request, notices: Notices, settings: Settings, *, armed: bool, frame: int = 1) -> None:
        super().__init__(request, notices)
        self.task = request.task
        self.settings, self.armed = settings, armed
        self.recording = self.waiting = False
        self.preview: Preview | None = None
        self.download: Progress | None = None
        self.recorder: Recorder | None = None
        self.finishing: tuple[Recorder, ...] = ()
        self.blinded: Cause | None = None
        self.automatic_exposure_s: float | None = None
        self.session: Session | None = None
        self.marks = self._events = list[Event]()
        self._followed: dict[int, Box] = {}  # by frame, so that going back in a file picks the target up again
        self._following = False
        self._run_number = next(_RUNS)
        if frame > 1:
            self._wanted.append(frame)

    def send(self, command: Command) -> None:
        if self.session is not None:
            self.session.send(command)

    def brief(self, settings: Settings, *, armed: bool) -> None:
        if self.session is not None:
            if armed != self.armed:
                self.send(Arm(armed))
            if settings != self.settings:
                self.session.apply(settings)
                self.pacer.wake()
            self.settings, self.armed = settings, armed

    def begin(self, task: Watch | Follow) -> None:
        """Start afresh. A box drawn on a paused file belongs to the frame on show, which is therefore read again."""
        self.task, self._followed = task, {}
        if isinstance(task, Follow) and task.box and self.seekable and self.pacer.paused and not self.recording:
            self._followed[self.frame] = task.box
            self.seek(self.frame)
        else:
            self.send(task)

    def record(self, folder: Path, *, video: bool) -> None:
        self.recording = True
        self._ask(partial(self._start_recording, folder, video))

    def stop_recording(self) -> None:
        self.recording = False
        self._ask(self._finish_recording)

    def stop(self) -> None:
        super().stop()
        if self.session is not None:
            self.session.stop()

    def _ask(self, chore: Callable[[], None]) -> None:
        if self.session is not None:
            self.session.call_soon(chore)
            self.pacer.wake()

    def _run(self) -> None:
        for preview in previews(self.request, lambda: self.pacer.stopped):
            self.preview = preview
        if self.pacer.stopped:
            return
        with self._open() as session:
            info = session.sensor.info
            self.live, self.length, self.seekable = info.live, info.frames, info.seekable
            self.automatic_exposure_s = getattr(session.sensor, "default_exposure_s", None)
            self.session = session
            if self.seekable and self.length is None:
                session.in_background(self._count_frames)
            try:
                if not self.pacer.stopped:
                    self.state = "running"
                    self._turn(session)
            finally:
                self.recording = False
                self._finish_recording()
        if self.latest is None and not self.pacer.stopped:
            raise InputError(f"{self.request.title} has no frames.")

    def _open(self) -> Session:
        return Session(
            self.request,
            self.settings,
            (self.task, Arm(self.armed)),
            history=True,
            on_wait=self._wait,
            on_refusal=self._refused,
            on_problem=partial(self._notices.post, "error"),
            on_progress=self._downloading,
        )

    def _count_frames(self) -> None:
        """A bare stream does not state its length, which the timeline needs."""
        from ....sensor.footage import open_footage

        with suppress(FoveateError), open_footage(self.request.source, channel=self.request.channel) as footage:
            self.length = footage.frames

    def _wait(self, offline: bool) -> None:
        self.waiting = offline
        if self.pacer.stopped:
            raise InputError(f"Gave up opening {self.request.title}.")

    def _downloading(self, progress: "Progress") -> None:
        self.download = progress if progress.done < progress.total else None

    def _turn(self, session: Session) -> None:
        sensor, pacer = session.sensor, self.pacer
        aspect = sensor.info.width * sensor.info.pixel_aspect / sensor.info.height
        self._meter = Meter(sensor.limits)
        if not self.seekable:
            self._wanted.clear()
        elif self._wanted:
            self._jump(session)
        for step in session:
            for command in step.commands:
                if isinstance(command, Watch | Follow):
                    self._run_number, self.blinded = next(_RUNS), None
                    self._following = isinstance(command, Follow)
            moment = Moment(step, sensor.picture(), sensor.limits, aspect, self._run_number)
            if step.events:
                self._report(step, moment)
            self._publish(moment)
            if step.offline:
                continue
            self._count(step)
            while not (self.live or pacer.wait(step.time) or pacer.stopped):
                session.run_chores()
                if self._wanted:
                    break
            if self._wanted:
                self._jump(session)
        if self.latest is not None and not pacer.stopped:
            self._place = self.latest.step.frame  # a damaged file may end before the frame that was asked for

    def _count(self, step: Step) -> None:
        self.frames += 1
        self.dropped += step.readout.dropped
        if sample := self._meter.add(step, monotonic()):
            self.samples.append(sample)
        if self.seekable and self._following and step.targets and step.targets[0].held:
            self._followed.setdefault(step.frame, step.targets[0].box)

    def _jump(self, session: Session) -> None:
        """Tracking starts afresh at the wanted frame. A recording cannot go back in time, so it is finished."""
        frame = [*drain(self._wanted)][-1]
        self.recording = False
        self._finish_recording()
        session.sensor.seek(frame)
        if isinstance(self.task, Follow) and self.task.box is not None:
            if box := self._followed.get(frame):
                self.task = replace(self.task, box=box)
            else:
                self.task = Watch()
                self._notices.post("info", "The target had not been followed to this frame. Press F to box it again.")
        session.send(self.task)
        self._meter = Meter(session.sensor.limits)
        self.samples.append(None)

    def _report(self, step: Step, moment: Moment) -> None:
        if step.offline and self.latest is not None:
            moment = replace(self.latest, picture=moment.picture)
        for event in step.events:
            if event.type in ("blind", "restored"):
                self.blinded = (event.cause or "blank") if event.type == "blind" else None
            if event.type in LISTED_EVENTS or event.type == "labelled":
                clock = datetime.now() if self.live else None
                origin = self.session.sensor.origin(event.frame) if self.session else None
                self.sightings.append(Sighting(event, moment, clock, fresh=True, origin=origin))
            if self.seekable:
                self._events.append(event)

    def _refused(self, refusal: InputError) -> None:
        self._notices.post("warning", str(refusal))

    def _start_recording(self, folder: Path, video: bool) -> None:
        from ...recording import Recorder

        session = self.session
        if session is None or self.recorder is not None or not self.recording:
            return
        stem = f"foveate-{datetime.now():%Y%m%d-%H%M%S}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            paths = (folder / (f"{stem}-{number}.mcap" if number > 1 else f"{stem}.mcap") for number in count(1))
            path = next(path for path in paths if not any(out.path.exists() for out in Recorder.outputs(path, True)))
            self.recorder = Recorder(path, session.sensor, session.pilot, video=video, main_stream=session.main_stream)
        except (FoveateError, OSError) as error:
            self.recording = False
            reason = f"Cannot record in {folder}: {error.strerror}." if isinstance(error, OSError) else str(error)
            self._notices.post("error", reason)
        else:
            session.attach(self.recorder)

    def _finish_recording(self) -> None:
        recorder, self.recorder = self.recorder, None
        if recorder is not None and self.session is not None:
            self.finishing += (recorder,)
            self.session.detach(recorder, partial(self._announce, recorder))

    def _announce(self, recorder: "Recorder") -> None:
        state = recorder.state
        saved = f"Saved {wording.count(state.frames, 'frame')} as {recorder.path}"
        playable = recorder.path if state.frames else None
        if state.failure:
            self._notices.post("error", f"{state.failure} {saved}" if playable else state.failure, playable)
        elif playable:
            self._notices.post("saved", saved, playable)
        else:
            with suppress(OSError):
                recorder.path.unlink()
            self._notices.post("info", "Nothing was recorded, since no frame was read in that time.")
        self.finishing = tuple(other for other in self.finishing if other is not recorder)
