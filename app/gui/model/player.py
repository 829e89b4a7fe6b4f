"""A recording, played on a thread of its own."""

import logging
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

from ....core.commands import Command, Configure
from ....core.errors import FoveateError, InputError
from ....core.loop import Step
from ....core.settings import WatchSettings
from .alerts import MOST_ALERTS
from .feed import LISTED_EVENTS, Feed, Moment, Sighting, drain
from .notices import COMPILER, Notices
from .pictures import ReadyPicture
from .request import Request
from .trends import Meter

if TYPE_CHECKING:
    from ....core.recording import Recording
    from ...recording import ContextVideo

log = logging.getLogger(__name__)

PORTRAIT_AFTER_S = 1.0  # a visitor who was half in view at the alert is usually whole by then
RECAP_FRAMES = 150  # read again after a jump, so that trails and plots lead up to the frame on show


class Player(Feed):
    """`recording` is set before the first frame. At its end the player pauses, and stays open for seeking."""

    recording: "Recording"

    def __init__(self, request: Request, notices: Notices) -> None:
        super().__init__(request, notices)
        self._wanted: deque[int] = deque(maxlen=1)  # scrubbing asks faster than frames can be found
        self._place = 0
        self._settings: dict[int, WatchSettings] = {0: WatchSettings()}
        self._told: set[str] = set()

    @property
    def frame(self) -> int:
        """The frame on show, or the one that has been asked for."""
        return self._place

    @property
    def at_end(self) -> bool:
        return self._place >= self.recording.last_frame

    @property
    def settings(self) -> WatchSettings:
        """The watch settings at this frame: those of the start, and of each change that playing has passed."""
        known = self._settings.copy()
        return known[max(frame for frame in known if frame <= self._place)]

    def seek(self, frame: int) -> None:
        self._place = min(max(frame, self.recording.first_frame), self.recording.last_frame)
        self._wanted.append(self._place)
        self.pacer.wake()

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
            self.length, self.state = recording.last_frame, "running"
            steps = self._jump(recording.first_frame)
            self._tell_problems()
            lister = threading.Thread(target=self._list_alerts, name="foveate-alert-list", daemon=True)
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
        self.latest = self._moment(step, self._video)
        if not self._wanted:
            self._place = step.frame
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

    def _tell_problems(self) -> None:
        news = [problem for problem in self.recording.problems() if problem not in self._told]
        self._told.update(news)
        if news:
            self._notices.post("warning", " ".join(news))

    def _list_alerts(self) -> None:
        from ...recording import open_context

        events = [event for event in self.recording.events if event.type in LISTED_EVENTS][-MOST_ALERTS:]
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
