"""Everything that the window shows and can do, with no Qt in it. Use it from one thread, and call `poll` often."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....core.box import Box
from ....core.commands import Arm, Command, Configure, Expose, Follow, Watch
from ....core.errors import FoveateError
from ....core.settings import AlertSettings, Method, Settings
from ..tools.steering import Steering, ToolName
from .alerts import Alert, AlertLog
from .areas import Area, Areas, Point, areas_of
from .feed import Feed, Moment, Switchboard, drain
from .notices import COMPILER, Notices
from .player import Player
from .preferences import Part, Preferences
from .request import Request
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
        self.task: Watch | Follow = Watch()
        self.method: Method = self.settings.follow.method
        self.revision = 0
        self._board = Switchboard()
        self._latest: Moment | None = None
        self._steering: Steering | None = None
        self._in_force: tuple[Command, ...] = ()
        self._chip_on_trial: Runner | None = None
        self._reminded_of: Path | None = None
        self._alerts_from = ""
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
    def moment(self) -> Moment | None:
        """What the main view shows."""
        return self._latest if self.reviewing is None else self.reviewing.moment

    @property
    def steering(self) -> Steering | None:
        """None while what is on show cannot be changed."""
        return self._steering if self.runner and self.reviewing is None else None

    @property
    def shown_areas(self) -> list[Area]:
        return areas_of(self.feed.settings) if isinstance(self.feed, Player) else self.areas.items

    def trail(self, id: int) -> Iterable[Point]:
        return self.trends.trails.get(id, ()) if self.trends and self.reviewing is None else ()

    def touch(self) -> None:
        self.revision += 1

    def open(self, request: Request) -> None:
        feed: Feed
        if request.is_recording:
            feed = Player(request, self.notices)
        else:
            feed = self._runner_for(replace(request, chip=request.chip or self.settings.sensor.chip))
        self._board.open(feed)
        self.touch()

    def choose_chip(self, chip: str | None) -> None:
        """Open the source again behind `chip`; None lets the source decide. The choice is kept if it works."""
        feed = self.opening or self.feed
        if not isinstance(feed, Runner):
            self.change("sensor", chip=chip)
            return
        self._chip_on_trial = self._runner_for(replace(feed.request, chip=chip))
        self._board.open(self._chip_on_trial)
        self.touch()

    def change(self, part: Part, **values: Any) -> None:
        """Change settings; a running session obeys on its next frame."""
        try:
            self.preferences.change(part, **values)
        except FoveateError as error:
            self.notices.post("warning", str(error))
        config = self.preferences.config
        if part != "window" and config not in (None, self._reminded_of):
            self._reminded_of = config
            self.notices.post("info", f"Changes reach {config} only through File > Save settings as.")
        self._brief()

    def load_settings(self, path: Path) -> None:
        chip = self.settings.sensor.chip
        try:
            self.preferences.load(path)
        except FoveateError as error:
            self.notices.post("error", str(error))
            return
        if self._steering is not None:
            self._steering.tool.cancel()
        self.areas.load(self.settings.watch)
        self.method = self.settings.follow.method
        self._brief()
        if self.settings.sensor.chip != chip:
            self.choose_chip(self.settings.sensor.chip)
        self.notices.post("info", f"Using the settings in {path}")

    def save_settings(self, path: Path | None = None) -> None:
        """To `path`, or else to the file that the window starts from."""
        try:
            if path is None:
                self.preferences.save()
            else:
                self.preferences.save_as(path)
                self.notices.post("info", f"Saved the settings as {path}, for use with --config")
        except FoveateError as error:
            self.notices.post("error", str(error))

    def arm(self, armed: bool) -> None:
        self.armed = armed
        self._brief()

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
        if self.steering:
            self.steering.tool.cancel()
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
        feed = self.feed
        recording = isinstance(feed, Runner) and feed.recording
        seen = feed and (feed, feed.state, feed.pacer.paused, feed.pacer.speed, recording)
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
            self.alerts.add(sighting)
            if sighting.clock is not None:
                self.unannounced.append(self.alerts.entries[0])

    def _settle(self, feed: Feed) -> None:
        self.touch()
        current = self.feed
        if feed.latest is None:
            self.notices.post("error", feed.error)
            if current is not None and current.live and current.pacer.stopped and current.request != feed.request:
                self.open(current.request)  # it gave up its camera for nothing
            return
        if feed is self._chip_on_trial:
            self.preferences.change("sensor", chip=feed.request.chip)
        self.preferences.remember(feed.request)
        if isinstance(feed, Player) or feed.request.source != self._alerts_from:
            self.alerts.clear()
        self._alerts_from = feed.request.source
        self.trends, self.reviewing, self._steering = Trends(feed.latest.limits), None, None
        if isinstance(feed, Runner):
            self.task = task = feed.request.task
            self._in_force = feed.orders
            self.method = task.method if isinstance(task, Follow) else self.settings.follow.method
            self._steering = Steering(feed.latest.limits, self.areas, feed.send, self.follow)
            self._brief()

    def _runner_for(self, request: Request) -> Runner:
        return Runner(request, self.notices, (request.task, *self._orders()), self._destinations(request))

    def _orders(self) -> tuple[Command, ...]:
        return Configure(self.settings.watch), Arm(self.armed), Expose(self.settings.sensor.exposure_s)

    def _destinations(self, request: Request) -> AlertSettings:
        """The demo opens by itself, so its intruders reach a webhook or siren only with settings loaded on purpose."""
        return AlertSettings() if request.is_demo and not self.preferences.config else self.settings.alerts

    def _brief(self) -> None:
        if self.runner is not None:
            orders = self._orders()
            for order in orders:
                if order not in self._in_force:
                    self.runner.send(order)
            self._in_force = orders
            self.runner.deliver_to(self._destinations(self.runner.request))
        self.touch()

    def _begin(self, task: Watch | Follow) -> None:
        if self.runner is not None and self._latest is not None:
            self.task = task
            self.runner.send(task)
            self.trends = Trends(self._latest.limits)
        self.touch()
