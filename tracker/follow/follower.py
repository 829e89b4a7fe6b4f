"""Holding one target, knowing when it is lost, and finding it again."""

import math
from collections.abc import Callable

from ...core.box import Box
from ...core.limits import Limits
from ...core.readout import Readout, Tile
from ...core.result import Event, EventType, Result, Target
from ...core.window import Plan, Window
from . import confidence
from .grid import Grid
from .model import TargetModel
from .motion import Forecast, Motion
from .planning import TARGET_ID, Planner

_SMALLEST = 5.0  # pixels each way; a smaller target is followed together with its surroundings
_CONFIRMATIONS = 2  # frames in a row in which a candidate must pass
_UNKNOWN_STEP = 0.15  # sides: what a target whose speed is not known may move in each frame of a sensor's lag


class CorrelationFollower:
    """Follows whatever is in `box`, in the sensor's pixels, in the first frame that it reads."""

    def __init__(self, box: Box) -> None:
        self._chosen = box
        self.taken: Callable[[Box], bool] = lambda box: False  # whether another target has that place

    def start(self, limits: Limits) -> Plan:
        chosen = limits.clip(self._chosen)
        self._limits = limits
        self._box = Box.around(*chosen.centre, max(chosen.width, _SMALLEST), max(chosen.height, _SMALLEST))
        self._chosen_share = chosen.width / self._box.width, chosen.height / self._box.height
        self._grid = Grid(self._box)
        self._planner = Planner(limits)
        self._motion = Motion()
        self._model: TargetModel | None = None
        self._time = 0.0
        self._lost_at: float | None = None
        self._held = True  # as last reported: a target that is all but hidden is followed without being reported
        self._candidate: Box | None = None
        self._passes = self._patience = 0
        return limits.fit(Plan((self._first_look(self._box, "track"),)))

    def step(self, readout: Readout) -> Result:
        seconds = max(readout.time - self._time, 1e-9)
        self._time = readout.time
        if self._model is None:
            seconds, sureness = 0.0, self._meet(readout)
        else:
            if readout.discontinuity:
                self._motion = Motion()
            sureness = self._look(self._model, readout, seconds)
        if (sureness is None) != (self._lost_at is not None):
            self._lost_at = readout.time if sureness is None else None
        if sureness is not None and self._model is not None and self._model.trust.hides(sureness):
            sureness = None
        box, events = self._reported(), []
        if (sureness is not None) != self._held:
            self._held = not self._held
            kind: EventType = "found" if self._held else "lost"
            events.append(Event(kind, readout.frame, readout.time, track=TARGET_ID, box=box))
        target = Target(TARGET_ID, box, 0.0, "lost") if sureness is None else Target(TARGET_ID, box, min(sureness, 1.0))
        return Result((target,), tuple(events), self._limits.fit(self._plan(readout, seconds)))

    def _meet(self, readout: Readout) -> float | None:
        tile = self._tile(readout, "track", self._box)
        if tile is None:
            return None
        self._model = TargetModel(self._grid, tile, self._box, self._limits.full_scale, readout.time)
        return 1.0

    def _look(self, model: TargetModel, readout: Readout, seconds: float) -> float | None:
        """Move the box, and return the confidence in it, or None if the target is not seen."""
        forecast = self._motion.forecast(self._box, seconds)
        if self._candidate is not None and self._lost_at is not None:
            sureness = self._verify(model, readout, self._candidate, readout.time - self._lost_at)
        else:
            sureness = self._track(model, readout, forecast, seconds)
        if sureness is None:
            self._motion.coast(seconds)
            self._place(forecast.steady)
        return sureness

    def _track(self, model: TargetModel, readout: Readout, forecast: Forecast, seconds: float) -> float | None:
        tile = self._tile(readout, "track", forecast.steady)
        if tile is None and self._limits.lag and self._lost_at is None:
            tile = self._tile(readout, "verify", forecast.steady)  # what found it, until its own window arrives
        if tile is None:
            return None
        lost_s = 0.0 if self._lost_at is None else readout.time - self._lost_at
        finding = model.find(tile, forecast, readout.time, lost_s, self.taken)
        sighting, sureness = finding.sighting, finding.sureness
        if sureness < (confidence.HOLD if self._lost_at is None else confidence.LEARN) or self.taken(sighting.box):
            return None
        if finding.reclaimed:
            self._motion = Motion()
        else:
            self._motion.observe(self._box, sighting.box, sighting.camera, seconds)
        self._place(model.adapt(finding, readout.time) if sureness >= confidence.LEARN else sighting.box)
        return sureness

    def _verify(self, model: TargetModel, readout: Readout, candidate: Box, lost_s: float) -> float | None:
        tile = self._tile(readout, "verify", candidate)
        if tile is None and self._patience:
            self._patience -= 1  # the window is still on its way
            return None
        passes, self._passes, self._candidate = self._passes + 1, 0, None
        if tile is None:
            return None
        sighting, sureness = model.verify(tile, candidate)
        if sureness < confidence.verification_bar(lost_s) or self.taken(sighting.box):
            return None
        if passes < _CONFIRMATIONS:
            self._passes, self._candidate = passes, sighting.box
            return None
        model.resume(sighting)
        self._motion = Motion()
        self._place(sighting.box)
        return sureness

    def _plan(self, readout: Readout, seconds: float) -> Plan:
        """While lost, the one fine window takes turns between the forecast and the search's candidates."""
        planner, box = self._planner, self._box
        track, stop_s = self._track_window(seconds), self._limits.resize_s
        # Where a search needs a stop, a target that has just gone is first given as long to come back.
        if self._lost_at is None or self._model is None or readout.time - self._lost_at < stop_s:
            return Plan((track,))
        searched = planner.search_tile(readout, box)
        if searched is not None and self._candidate is None:
            self._candidate = self._model.propose(searched, box, readout.time)
            self._patience = self._limits.lag
        if self._candidate is not None:
            verify = self._first_look(self._candidate, "verify")
            # A camera's region would shrink to the candidate, only to grow again if it fails.
            return Plan((verify, planner.search(box, readout.time - self._lost_at)) if stop_s else (verify,))
        search = planner.search(box, readout.time - self._lost_at)
        # If the search was crowded out, there is room for one window only, and the search has the next turn.
        crowded = readout.time > self._lost_at and [tile.window.role for tile in readout.tiles] == ["track"]
        return Plan((search, track) if crowded else (track, search))

    def _track_window(self, seconds: float) -> Window:
        motion, box = self._motion, self._box
        if self._limits.reads_as_planned:
            expected = motion.forecast(box, seconds).steady
            return self._planner.fine(self._grid.region(expected), motion.restlessness(box, seconds), "track")
        delay_s = self._planner.delay_s(seconds)
        latest = motion.forecast(box, delay_s).steady
        way = latest.x - box.x, latest.y - box.y
        return self._planner.fine(self._grid.region(box), motion.restlessness(box, delay_s), "track", way)

    def _first_look(self, box: Box, role: str) -> Window:
        margin = _UNKNOWN_STEP * self._limits.lag * math.sqrt(box.area)
        return self._planner.fine(self._grid.region(box), margin, role)

    def _tile(self, readout: Readout, role: str, box: Box) -> Tile | None:
        return self._planner.fine_tile(readout, role, box, self._grid.region(box))

    def _place(self, box: Box) -> None:
        """Keep the box's centre in the field, and its size between a few pixels and the field's."""
        (x, y), width, height = box.centre, self._limits.width, self._limits.height
        self._box = Box.around(
            min(max(x, 0.0), width),
            min(max(y, 0.0), height),
            max(min(box.width, width), _SMALLEST),
            max(min(box.height, height), _SMALLEST),
        )

    def _reported(self) -> Box:
        (across, down), field = self._chosen_share, self._limits.field
        box = self._box if self._model is None else self._model.shown(self._box)
        x, y = box.centre
        x, y = min(max(x, 0.0), field.width), min(max(y, 0.0), field.height)
        return Box.around(x, y, box.width * across, box.height * down).intersection(field)
