"""The cycle: survey the whole field, verify each change, and hold each visitor in a fine window."""

from ...core.box import Box
from ...core.limits import Limits
from ...core.readout import Readout
from ...core.result import Event, Result, Target, TargetState
from ...core.settings import WatchSettings
from ...core.window import Plan
from .background import Background
from .blindness import Blindness
from .crowd import Crowd
from .grid import MASKED, Grid
from .rules import Rules, masked_cells
from .schedule import Scheduler
from .settling import Settling
from .track import Track

STILL_S = 2.0  # a target that has not moved for this long is reported as still
SHORTEST_STEP_S, LONGEST_STEP_S = 1e-6, 1.0  # nothing is predicted further ahead than the latter
WIDEN = 0.28  # of its width: an upright box is measured without hands and striding feet, and reported with them


class Watcher:
    """Finds, tracks and announces visitors on a fixed camera."""

    def __init__(self, settings: WatchSettings | None = None) -> None:
        self._settings = settings or WatchSettings()
        self._armed = True
        self._started = False

    def start(self, limits: Limits) -> Plan:
        self._limits, self._field, self._grid = limits, limits.field, Grid.of(limits)
        self._view = Background(self._grid, limits.full_scale)
        self._crowd = Crowd(self._view)
        self._blindness = Blindness()
        self._settling = Settling()
        self._scheduler = Scheduler(limits, self._view)
        self._rules = Rules(self._settings, limits)
        self._time: float | None = None
        self._started = True
        self.configure(self._settings)
        self.arm(self._armed)
        return self._scheduler.whole()

    def configure(self, settings: WatchSettings) -> None:
        """Apply new settings from the next frame on, forgetting nothing."""
        self._settings = settings
        if self._started:
            self._rules.configure(settings)
            self._view.set_sensitivity(settings.sensitivity)
            crowd = self._crowd
            crowd.masked = masked_cells(settings, self._limits, self._grid) * MASKED
            crowd.verifier.sizes, crowd.park_s = (settings.min_size, settings.max_size), settings.park_s
            crowd.verifier.eagerness = 2 ** (settings.sensitivity - 0.5)

    def arm(self, armed: bool) -> None:
        """Switch `intruder` events on, after the arming delay, or off."""
        self._armed = armed
        if self._started:
            self._rules.arm(armed)

    def step(self, readout: Readout) -> Result:
        time, view, crowd = readout.time, self._view, self._crowd
        elapsed = min(max(time - (time if self._time is None else self._time), SHORTEST_STEP_S), LONGEST_STEP_S)
        self._time = time
        events: list[Event] = []
        survey = next((tile for tile in readout.tiles if tile.window.role == "survey"), None)
        if survey is None or not view.take(survey):
            view.known = False
            return Result((), tuple(self._dismiss_all(readout)), self._scheduler.whole())
        if readout.discontinuity and not (view.known and elapsed < LONGEST_STEP_S and view.is_same_view()):
            view.known = False
            events += self._dismiss_all(readout)
        if self._blindness.update(view, time):
            events.append(Event("blind" if self._blindness.blind else "restored", readout.frame, time))
            events += self._dismiss_all(readout)
        if self._blindness.obscured or self._blindness.blind:
            return Result((), tuple(events), self._scheduler.survey_only())
        if self._settling.is_outgrown(view, time) and not any(track.confirmed for track in crowd.tracks):
            view.known = False
            crowd.clear()
        if not view.known:
            view.restart(time)
        view.survey(time, elapsed)
        for tile in reversed(readout.tiles):  # where windows overlap, the more needed is painted last
            if tile is not survey or tile.window.depth < self._grid.dot * self._grid.split:
                view.inspect(tile)
        crowd.update(time, elapsed)
        view.learn(time, elapsed)
        targets = tuple(self._target(track, time) for track in crowd.tracks)
        for track in crowd.gone:
            events += self._rules.dismiss(self._target(track, time), readout)
        events += self._rules.announce(targets, readout)
        if view.restarted_at == time and view.stale.mean() > 0.5:
            return Result(targets, tuple(events), self._scheduler.whole())
        return Result(targets, tuple(events), self._scheduler.plan(crowd.tracks, time, elapsed))

    def _dismiss_all(self, readout: Readout) -> list[Event]:
        self._crowd.clear()
        targets = (self._target(track, readout.time) for track in self._crowd.gone)
        return [event for target in targets for event in self._rules.dismiss(target, readout)]

    def _target(self, track: Track, time: float) -> Target:
        dot, field = self._grid.dot, self._field
        x, y, width, height = track.x * dot, track.y * dot, track.width * dot, track.height * dot
        if height > width:
            width += WIDEN * min(height - width, width)
        box = Box(x - width / 2, y - height / 2, width, height)
        if box.x < 0 or box.y < 0 or x + width / 2 > field.width or y + height / 2 > field.height:
            x, y = min(max(x, 0.0), field.width), min(max(y, 0.0), field.height)
            box = Box.around(x, y, width, height).intersection(field)
        state: TargetState = "candidate"
        if track.confirmed:
            state = "lost" if track.lost or track.leaving else "still" if time - track.moved_at > STILL_S else "tracked"
        return Target(track.id, box, 0.0 if track.lost else min(track.seen, 1.0), state)
