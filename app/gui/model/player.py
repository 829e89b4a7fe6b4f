"""A recording, played on a thread of its own."""

import logging
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, TypeVar

from ....core.commands import Command, Configure, Follow, Watch
from ....core.errors import FoveateError, InputError
from ....core.loop import Step
from ....core.result import Event
from ....core.settings import WatchSettings
from ...session import Request
from .alerts import MOST_ALERTS
from .feed import LISTED_EVENTS, Feed, Moment, Sighting, drain
from .notices import COMPILER, Notices
from .pictures import ReadyPicture
from .trends import Meter

if TYPE_CHECKING:
    from ....core.recording import Recording
    from ...recording import ContextVideo

log = logging.getLogger(__name__)
T = TypeVar("T")

PORTRAIT_AFTER_S = 1.0  # a visitor who was half in view at the alert is usually whole by then
LOOK_AHEAD_FRAMES = 50_000  # beyond these, a change is known once playing has passed it
RECAP_FRAMES = 150  # read again after a jump, so that trails and plots lead up to the frame on show


class Player(Feed):
    """`recording` is set before the first frame. At its end the player pauses, and stays open for seeking."""

    recording: "Recording"

    def __init__(self, request: Request, notices: Notices, frame: int = 1) -> None:
        super().__init__(request, notices)
        self._first = frame
        self.seekable = True
        self._settings: dict[int, WatchSettings] = {0: WatchSettings()}
        self._tasks: dict[int, Watch | Follow] = {0: Watch()}
        self._told: set[str] = set()

    @property
    def span(self) -> tuple[int, int]:
        return self.recording.first_frame, self.recording.last_frame

    @property
    def settings(self) -> WatchSettings:
        """The watch settings at this frame."""
        return _in_force(self._settings, self._place)

    def step_back(self) -> None:
        self.pacer.pause(True)
        frame = self._place - 1
        for gap in reversed(self.recording.gaps):
            if gap.first <= frame <= gap.last:
                frame = gap.first - 1
        self.seek(frame)

    def _run(self) -> None:
        COMPILER.listen()
        from ....core.recording import Recording
        from ...recording import open_context

        with ExitStack() as stack:
            self.recording = recording = stack.enter_context(Recording(self.request.source))
            if not recording.frames:
                raise InputError(" ".join(recording.problems()) or f"{self.request.title} holds no frames.")
            video = open_context(recording)
            self._video = video and stack.enter_context(closing(video))
            self._note(0, recording.session.orders)
            self.marks = recording.events
            self.length, self.state = recording.last_frame, "running"
            steps = self._jump(max(self._first, recording.first_frame))
            self._tell_problems()
            lister = threading.Thread(target=self._look_ahead, name="foveate-alert-list", daemon=True)
            lister.start()
            stack.callback(lister.join)
            stack.callback(self.stop)
            self._play(steps)

    def _play(self, steps: Iterator[Step]) -> None:
        pacer = self.pacer
        while not pacer.stopped:
            assert self.latest is not None
            due = pacer.wait(self.latest.step.time)
            if wanted := list(drain(self._wanted)):
                steps = self._jump(wanted[-1])
            elif due and (step := next(steps, None)) is not None:
                self._show(step)
                self._measure(step)
            elif due:
                self._place = self.recording.last_frame
                pacer.pause(True)
            if self.recording.damaged:  # damage comes to light as it is read
                self._tell_problems()

    def _jump(self, frame: int) -> Iterator[Step]:
        step = self.recording.step_at(frame)
        self._show(step)
        self.samples.append(None)
        self._meter = Meter(self.recording.limits)
        for earlier in self.recording.steps(max(step.frame - RECAP_FRAMES, 1), step.frame):
            if self._wanted or self.pacer.stopped:
                break
            self._measure(earlier)
        return (later for later in self.recording.steps(step.frame + 1) if not later.offline)

    def _show(self, step: Step) -> None:
        self._note(step.frame, step.commands)
        self.task = _in_force(self._tasks, step.frame)
        self._publish(self._moment(step, self._video))
        self.frames += 1
        self.dropped += step.readout.dropped

    def _measure(self, step: Step) -> None:
        speed = min(self.pacer.speed, 1.0)
        if not step.offline and (sample := self._meter.add(step, step.time / speed)):
            self.samples.append(sample)

    def _moment(self, step: Step, video: "ContextVideo | None") -> Moment:
        session = self.recording.session
        rgb = video.rgb_at(step.time) if video else None
        aspect = session.source_size[0] * session.pixel_aspect / session.source_size[1]
        return Moment(step, None if rgb is None else ReadyPicture(rgb), session.limits, aspect)

    def _note(self, frame: int, commands: Iterable[Command]) -> None:
        for command in commands:
            if isinstance(command, Configure):
                self._settings[frame] = command.settings
            elif isinstance(command, Watch | Follow):
                self._tasks[frame] = command

    def _look_ahead(self) -> None:
        """Commands have no index, so they are read ahead, for a jump to land on the right task and zones."""
        from ....core.recording import Recording

        self._list_alerts()
        with suppress(FoveateError), Recording(self.request.source) as recording:  # playing reports any damage
            for step in islice(recording.steps(), LOOK_AHEAD_FRAMES):
                if self.pacer.stopped:
                    return
                if step.commands:
                    self._note(step.frame, step.commands)
                    self.task = _in_force(self._tasks, self._place)

    def _tell_problems(self) -> None:
        news = [problem for problem in self.recording.problems() if problem not in self._told]
        self._told.update(news)
        if news:
            self._notices.post("warning", " ".join(news))

    def _list_alerts(self) -> None:
        from ...recording import open_context

        events = [event for event in _named(self.recording.events) if event.type in LISTED_EVENTS][-MOST_ALERTS:]
        with ExitStack() as stack:
            video = open_context(self.recording) if events else None  # its own, so that playing need not seek back
            if video is not None:
                stack.callback(video.close)
            for event in events:
                if self.pacer.stopped:
                    return
                try:
                    frames = [event.frame, self.recording.frame_at(event.time + PORTRAIT_AFTER_S)]
                    first, later = (self._moment(self.recording.step_at(frame), video) for frame in frames)
                except FoveateError as error:
                    log.warning("%s", error)
                    return
                self.sightings.append(Sighting(event, first, None, later))


def _in_force(changes: dict[int, T], frame: int) -> T:
    known = changes.copy()  # another thread may be adding to it
    return known[max(since for since in known if since <= frame)]


def _named(events: Iterable[Event]) -> list[Event]:
    """The events, each alert with the label that its visitor ended up with."""
    named: list[Event] = []
    alerts: dict[int | None, int] = {}
    for event in events:
        if event.type == "intruder":
            alerts[event.track] = len(named)
        elif event.type == "labelled" and (index := alerts.get(event.track)) is not None:
            named[index] = replace(named[index], label=event.label)
        named.append(event)
    return named
