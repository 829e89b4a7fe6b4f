"""Everything that the window shows and can do, with no Qt in it. Use it from one thread, and call `poll` often."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ....core.box import Box
from ....core.commands import Follow, Watch
from ....core.errors import FoveateError
from ....core.result import Label
from ....core.settings import AlertSettings, Method, Settings
from ...session import Request
from ..tools.steering import Steering, ToolName
from ..tools.tool import Tool
from .alerts import Alert, AlertLog
from .areas import Area, Areas, Point, areas_of
from .feed import Feed, Moment, Switchboard, drain
from .first_run import Preview
from .measuring import MeasuringFeed, is_saved_work
from .notices import COMPILER, Notices, Offer
from .player import Player
from .preferences import Logins, Part, Preferences
from .runner import Runner
from .trends import Trends

MOST_UNANNOUNCED = 20


class Workbench:
    """`revision` grows whenever anything but the frame changes. `unannounced` holds alerts that have just happened."""

    def __init__(self, preferences: Preferences) -> None:
        self.preferences = preferences
        self.notices = Notices()
        self.alerts = AlertLog()
        self.unannounced: deque[Alert] = deque(maxlen=MOST_UNANNOUNCED)
        self.areas = Areas(self.settings.watch, lambda zones, masks: self.change("watch", zones=zones, masks=masks))
        self.trends: Trends | None = None
        self.reviewing: Alert | None = None
        self.armed = True
        self.method: Method = self.settings.follow.method
        self.revision = 0
        self.may_leave: Callable[[], bool] = lambda: True  # asks before measurements are lost
        self._board = Switchboard()
        self._latest: Moment | None = None
        self._steering: Steering | None = None
        self._chip_on_trial: Runner | None = None
        self._alerts_from = ""
        self._logins = Logins()
        self._seen: object = None
        if preferences.problem:
            self.notices.post("error", preferences.problem)

    @property
    def settings(self) -> Settings:
        return self.preferences.settings

    @property
    def feed(self) -> Feed | None:
        return self._board.current

    @property
    def opening(self) -> Feed | None:
        return self._board.opening

    @property
    def runner(self) -> Runner | None:
        """The live session, while it runs."""
        feed = self.feed
        return feed if isinstance(feed, Runner) and feed.state == "running" and not feed.pacer.stopped else None

    @property
    def player(self) -> Player | None:
        return self.feed if isinstance(self.feed, Player) and self.feed.state == "running" else None

    @property
    def measuring(self) -> MeasuringFeed | None:
        return self.feed if isinstance(self.feed, MeasuringFeed) else None

    @property
    def can_measure(self) -> bool:
        return isinstance(self.feed, Runner) and self.feed.seekable

    @property
    def tool(self) -> Tool | None:
        """What the mouse and the editing keys go to."""
        tools = self.measuring.tools if self.measuring else self.steering
        return tools.tool if tools else None

    @property
    def task(self) -> Watch | Follow:
        return self.feed.task if self.feed else Watch()

    @property
    def moment(self) -> Moment | None:
        """What the main view shows."""
        return self._latest if self.reviewing is None else self.reviewing.moment

    @property
    def preview(self) -> Preview | None:
        """What the main view shows while there is no moment, since the tracker is still being compiled."""
        return self.opening.preview if isinstance(self.opening, Runner) else None

    @property
    def steering(self) -> Steering | None:
        """None while what is on show cannot be changed."""
        return self._steering if self.runner and self.reviewing is None else None

    @property
    def shown_areas(self) -> list[Area]:
        return areas_of(self.feed.settings) if isinstance(self.feed, Player) else self.areas.items

    def trail(self, id: int) -> Iterable[Point]:
        return self.trends.trails.get(id, ()) if self.trends and self.reviewing is None else ()

    def delivers(self, request: Request) -> bool:
        """The demo opens by itself, so its intruders reach a webhook or siren only with settings loaded on purpose."""
        return not request.is_demo or self.preferences.config is not None

    def touch(self) -> None:
        self.revision += 1

    def open(self, request: Request, *, frame: int = 1, paused: bool = False, measure: bool | None = None) -> None:
        """A file starts at `frame`. Unless `measure` says, it is measured if the present one is."""
        if not self.may_leave():
            self.touch()
            return
        feed: Feed
        if request.is_recording:
            feed = Player(request, self.notices, frame)
        elif is_saved_work(request) or measure or (measure is None and self.measuring and request.is_path):
            feed = MeasuringFeed(request, self.notices, self.method, frame)
        else:
            chip = request.chip or self.preferences.of(request.source).sensor.chip
            feed = self._runner_for(replace(request, chip=chip), frame)
        if paused:
            feed.pacer.pause(True)
        self._board.open(feed)
        self.touch()

    def measure(self, on: bool) -> None:
        """Turn to measuring the video, or back to watching it, at the frame on show. A followed target is kept."""
        feed, moment = self.feed, self._latest
        if feed is None or moment is None:
            return
        frame = moment.step.frame
        if not on and self.measuring:
            self.open(self.measuring.video_request, frame=frame, paused=True, measure=False)
        elif on and self.can_measure:
            followed = moment.step.targets if isinstance(self.task, Follow) else ()
            boxes = [moment.limits.to_source(target.box) for target in followed if target.held]
            feed.pacer.pause(True)
            self._board.open(MeasuringFeed(feed.request, self.notices, self.method, frame, boxes))
        self.touch()

    def choose_chip(self, chip: str | None) -> None:
        """Open the source again behind `chip`; None lets the source decide. The choice is kept if it works."""
        feed = self.opening or self.feed
        if isinstance(feed, Runner):
            self._chip_on_trial = self._runner_for(replace(feed.request, chip=chip))
            self._board.open(self._chip_on_trial)
        self.touch()

    def change(self, part: Part, **values: Any) -> None:
        """Change settings; a running session obeys on its next frame."""
        try:
            self.preferences.change(part, **values)
        except FoveateError as error:
            self.notices.post("warning", str(error))
        self._brief()

    def reset_source(self) -> None:
        """Forget the present source's own zones, masks, chip and exposure."""
        chip = self.settings.sensor.chip
        self.preferences.reset_source()
        self._adopt_settings(chip)

    def load_settings(self, path: Path) -> None:
        chip = self.settings.sensor.chip
        try:
            self.preferences.load(path)
        except FoveateError as error:
            self.notices.post("error", str(error))
            return
        self.method = self.settings.follow.method
        self._adopt_settings(chip)
        self.notices.post("info", f"Using the settings in {path}")

    def save_settings(self, path: Path | None = None) -> bool:
        """To `path`, or else to the file that the window starts from. False if that failed."""
        try:
            if path is None:
                self.preferences.save()
            else:
                self.preferences.save_as(path)
                self.notices.post("saved", f"Saved the settings as {path}, for use with --config", path)
                self.touch()
        except FoveateError as error:
            self.notices.post("error", str(error))
            return False
        return True

    def undo(self, *, redo: bool = False) -> None:
        """Take back the last change to the zones and masks or to the measuring, or make it again."""
        self.escape()
        if self.measuring:
            self.measuring.editor.undo(redo=redo)
        elif redo:
            self.areas.redo()
        else:
            self.areas.undo()

    def arm(self, armed: bool) -> None:
        self.armed = armed
        self._brief()

    def recognise(self, on: bool) -> None:
        """Without labels nothing can be restricted to them, so switching off lifts the restrictions."""
        watch = self.settings.watch
        if not on and (watch.alert_on or any(zone.alert_on for zone in watch.zones)):
            self.areas.lift_restrictions()
            self.change("watch", alert_on=())
            self.notices.post("info", "Without recognition, anything that moves raises an alert.")
        self.change("recognise", enabled=on)

    def alert_on(self, labels: tuple[Label, ...]) -> None:
        self.change("recognise", enabled=True)
        self.change("watch", alert_on=labels)

    def use_main_stream(self, address: str) -> None:
        """An empty address is none."""
        if self.runner is not None:
            self.change("sensor", main_stream=self._logins.set_aside(address) or None)
            self.open(replace(self.runner.request, main_stream=None))

    def watch(self) -> None:
        self._begin(Watch())
        self.choose_tool("windows")

    def follow(self, box: Box | None = None) -> None:
        """Follow `box`; without one, the target in hand, a lone spot, or else whatever the user picks next."""
        if box is None and isinstance(self.task, Follow) and self._latest is not None:
            box = next((target.box for target in self._latest.step.targets if target.held), None)
        if box is None and self.method == "correlation":
            self.choose_tool("follow")
        else:
            self._begin(Follow(box, self.method))

    def choose_method(self, method: Method) -> None:
        self.method = method
        self.change("follow", method=method)
        if isinstance(self.task, Follow):
            self.follow()

    def choose_tool(self, name: ToolName) -> None:
        self.reviewing = None
        if self.steering:
            self.steering.choose(name)
        self.touch()

    def escape(self) -> None:
        if self.tool:
            self.tool.cancel()
        self.reviewing = None
        self.touch()

    def record(self, on: bool) -> None:
        runner = self.runner
        if runner and on and not runner.recording:
            runner.record(self.preferences.recordings, video=self.settings.window.record_picture)
        elif runner and not on:
            runner.stop_recording()
        self.touch()

    def review(self, alert: Alert) -> None:
        """Show an alert's moment. A live session goes on behind it."""
        if self.player:
            self.player.pacer.pause(True)
            self.player.seek(alert.event.frame)
        else:
            self.escape()
            self.reviewing = alert
        self.touch()

    def poll(self) -> None:
        """Take in what the threads have produced."""
        self._collect()
        if (settled := self._board.settled()) is not None:
            self._settle(settled)
            self._collect()
        self._board.reap()
        if self.measuring and self._latest:
            self.measuring.see(self._latest.step.frame)
        feed = self.feed
        recording = isinstance(feed, Runner) and feed.recording
        seen = feed and (feed, feed.state, feed.pacer.paused, feed.pacer.speed, feed.task, recording)
        if seen != self._seen:
            self._seen = seen
            if feed is not None and feed.error:
                self.notices.post("error", feed.error)
                feed.error = ""
            self.touch()

    def close(self) -> bool:
        """Stop everything and keep the settings. False if a thread is stuck in opening a source."""
        self.save_settings()
        return self._board.close()

    def _collect(self) -> None:
        feed = self.feed
        if feed is None or feed.latest is None:
            return
        if feed.latest is not self._latest:
            self._latest = feed.latest
            if self.opening is None:
                COMPILER.frames_flow()
            if self._steering is not None:
                self._steering.see(self._latest.step)
                self.alerts.improve(self._latest)
        for sample in drain(feed.samples):
            if sample is None or self.trends is None:
                self.trends = Trends(feed.latest.limits)
            if sample is not None:
                self.trends.add(sample)
        for sighting in drain(feed.sightings):
            if sighting.event.type == "labelled":
                self.alerts.relabel(sighting)
                continue
            self.alerts.add(sighting)
            if sighting.fresh:
                self.unannounced.append(self.alerts.entries[0])

    def _settle(self, feed: Feed) -> None:
        self.touch()
        current = self.feed
        if feed.latest is None:
            trust = Offer("Trust this camera", partial(self.open, replace(feed.request, insecure=True)))
            self.notices.post("error", feed.error, offers=(trust,) if "--insecure" in feed.error else ())
            if current is not None and current.live and current.pacer.stopped and current.request != feed.request:
                self.open(current.request)  # it gave up its camera for nothing
            return
        source = feed.request.source if isinstance(feed, Runner) else None
        if source != self.preferences.source:
            self.preferences.turn_to(source)
            self.areas.load(self.settings.watch)
        self.areas.selected = None
        if source and feed.request.insecure:
            self.preferences.change("sensor", insecure=True)
        if feed is self._chip_on_trial:
            self.preferences.change("sensor", chip=feed.request.chip)
        self.preferences.remember(feed.request)
        if isinstance(feed, Player) or feed.request.source != self._alerts_from:
            self.alerts.clear()
        self._alerts_from = feed.request.source
        self.trends, self.reviewing, self._steering = Trends(feed.latest.limits), None, None
        if isinstance(feed, Runner):
            self.method = feed.task.method if isinstance(feed.task, Follow) else self.settings.follow.method
            self._steering = Steering(feed.latest.limits, self.areas, feed.send, self.follow)
            self._brief()

    def _adopt_settings(self, chip_before: str | None) -> None:
        if self._steering is not None:
            self._steering.tool.cancel()
        self.areas.load(self.settings.watch)
        self._brief()
        if self.settings.sensor.chip != chip_before:
            self.choose_chip(self.settings.sensor.chip)

    def _runner_for(self, request: Request, frame: int = 1) -> Runner:
        return Runner(request, self.notices, self._settings_for(request), armed=self.armed, frame=frame)

    def _settings_for(self, request: Request) -> Settings:
        """The request has the last word on the chip, since one may be on trial."""
        settings = self.preferences.of(request.source)
        main = settings.sensor.main_stream
        opening = {"chip": request.chip, "main_stream": main and self._logins.restore(main, request.source)}
        changes: dict[str, object] = {"sensor": settings.sensor.model_copy(update=opening)}
        if not self.delivers(request):
            changes["alerts"] = AlertSettings()
        return settings.model_copy(update=changes)

    def _brief(self) -> None:
        if self.runner is not None:
            self.runner.brief(self._settings_for(self.runner.request), armed=self.armed)
        self.touch()

    def _begin(self, task: Watch | Follow) -> None:
        if self.runner is not None and self._latest is not None:
            self.runner.begin(task)
            self.trends = Trends(self._latest.limits)
        self.touch()
