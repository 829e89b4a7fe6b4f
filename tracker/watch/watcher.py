"""The cycle: survey the whole field, verify each change, and hold each visitor in a fine window."""

from typing import TYPE_CHECKING

import numpy as np

from ...core.box import Box
from ...core.commands import Identified
from ...core.limits import Limits
from ...core.readout import Readout, Tile
from ...core.result import Event, Result, Target, TargetState
from ...core.settings import WatchSettings
from ...core.window import Plan
from .appearance import FineView, View
from .association import Association
from .background import Background
from .blindness import Blindness
from .cells import MASKED
from .foreground import Foreground
from .grid import Floats, Grid
from .rules import Rules, masked_cells
from .schedule import Scheduler
from .track import Track
from .visits import Visits

if TYPE_CHECKING:
    from .recognition import Recognition

STILL_S = 2.0  # a target that has not moved for this long is reported as still
SHORTEST_STEP_S, LONGEST_STEP_S = 1e-6, 1.5  # nothing is predicted further ahead than the latter
OUTAGE_S = 1.0  # a source that is back after this long may show anything
BLUR = 0.3  # of a cell: by how much the survey makes a box too wide
WIDEN = 0.15  # of its width: an upright box is measured without hands and striding feet, and reported with them


class Watcher:
    """Finds, tracks and announces visitors on a fixed camera."""

    def __init__(self, settings: WatchSettings | None = None) -> None:
        self._settings = settings or WatchSettings()
        self._armed = True
        self._recognising = self._started = False

    def start(self, limits: Limits) -> Plan:
        self._limits, self._grid = limits, Grid.of(limits)
        self._field, self._unit = limits.field, np.float32(1 / limits.full_scale)
        self._blindness = Blindness((self._grid.rows, self._grid.cols))
        self._background = Background(self._grid)
        self._association = Association(self._grid)
        self._visits = Visits(self._grid, self._association, self._background)
        self._recognition: Recognition | None = None
        self._scheduler = Scheduler(limits, self._grid)
        self._rules = Rules(self._settings, limits)
        self._time: float | None = None
        self._started = True
        self.configure(self._settings)
        self.arm(self._armed)
        self.recognise(self._recognising)
        return self._scheduler.plan((), None, 0.0, 0.0)

    def configure(self, settings: WatchSettings) -> None:
        """Apply new settings from the next frame on, forgetting nothing."""
        self._settings = settings
        if self._started:
            self._rules.configure(settings)
            self._visits.settings = settings
            self._background.dullness = 3 ** (1 - 2 * settings.sensitivity)
            self._masked = masked_cells(settings, self._limits, self._grid) * np.uint8(MASKED)
            self._blindness.mask(self._masked)

    def arm(self, armed: bool) -> None:
        """Switch `intruder` events on, after the arming delay, or off."""
        self._armed = armed
        if self._started:
            self._rules.arm(armed)

    def recognise(self, ready: bool) -> None:
        """Start or stop asking for close-ups. While no recogniser is ready, every visitor raises an alert."""
        self._recognising = ready
        if not self._started:
            return
        self._rules.labelling = ready
        if ready and self._recognition is None:
            from .recognition import Recognition

            stages = self._background, self._association, self._visits
            self._recognition = Recognition(self._limits, self._grid, *stages)
        elif not ready and self._recognition is not None:
            self._recognition.close()
            self._recognition = None

    def identified(self, answer: Identified) -> None:
        if self._started and self._recognition is not None:
            self._recognition.answer(answer)

    def step(self, readout: Readout) -> Result:
        time, visits, recognition = readout.time, self._visits, self._recognition
        elapsed = min(max(time - (time if self._time is None else self._time), SHORTEST_STEP_S), LONGEST_STEP_S)
        self._time = time
        survey = next((tile for tile in readout.tiles if tile.window == self._scheduler.survey), None)
        if survey is None or (readout.discontinuity and elapsed >= OUTAGE_S):
            self._forget()
        events = [] if survey is None else self._look(self._picture(survey), readout, elapsed)
        tracks = self._association.tracks
        targets = tuple(self._target(track, time) for track in (*tracks, *visits.visitors.lost))
        for track in visits.visitors.ended:
            events += self._rules.dismiss(self._target(track, time), readout)
        visits.visitors.ended.clear()
        events += self._rules.announce(targets, readout)
        seeing = self._background.known and not (self._blindness.obscured or self._blindness.cause)
        close_up = recognition.window(time, elapsed) if recognition and seeing else None
        return Result(targets, tuple(events), self._scheduler.plan(visits.worth_a_window(), close_up, time, elapsed))

    def _look(self, picture: Floats, readout: Readout, elapsed: float) -> list[Event]:
        time, background, blindness, events = readout.time, self._background, self._blindness, []
        frozen, visited = blindness.cause == "frozen", any(track.id > 0 for track in self._association.tracks)
        if blindness.update(picture[0], background.stabiliser.moving, visited, time):
            events.append(Event("blind" if blindness.cause else "restored", readout.frame, time, cause=blindness.cause))
            if not frozen:
                self._forget()
        if blindness.obscured or blindness.cause == "blank":
            return events
        background.compare(picture, elapsed, suspect=readout.discontinuity, damaged=readout.damaged)
        if blindness.cause != "moving":
            tiles = (tile for tile in readout.tiles if tile.window.role in ("verify", "track"))
            fine = {tile.window.tag: self._fine_view(tile) for tile in tiles}
            self._association.update(View(Foreground(background), fine), time, elapsed)
            self._visits.update(time, elapsed, readout.damaged or background.stabiliser.swung)
            if self._recognition is not None:
                self._recognition.update(readout)
            background.held = self._visits.held_cells(self._masked, time)
        background.learn(elapsed)
        return events

    def _forget(self) -> None:
        """End every visit, and learn the scene afresh."""
        self._visits.end_all()
        self._background.known, self._background.held = False, self._masked.copy()

    def _picture(self, tile: Tile) -> Floats:
        picture = np.empty((3, *tile.grey.shape), np.float32)
        picture[0], picture[1:] = tile.grey, 0 if tile.chroma is None else tile.chroma
        picture *= self._unit
        return picture

    def _fine_view(self, tile: Tile) -> FineView:
        window, cell, (across, down) = tile.window, self._grid.depth, self._background.stabiliser.shift
        return self._picture(tile), window.x / cell - across, window.y / cell - down, cell / window.depth

    def _target(self, track: Track, time: float) -> Target:
        cell, field, (across, down) = self._grid.depth, self._field, self._background.stabiliser.shift
        (x, y), width, height = track.box.centre, track.box.width * cell, track.box.height * cell
        width += WIDEN * max(min(height - width, width), 0) - min(BLUR * cell, width / 4)
        x, y = min(max((x + across) * cell, 0.0), field.width), min(max((y + down) * cell, 0.0), field.height)
        box = Box(x - width / 2, y - height / 2, width, height)
        if not (width / 2 <= x <= field.width - width / 2 and height / 2 <= y <= field.height - height / 2):
            box = box.intersection(field)
        state: TargetState = "candidate"
        if track.confirmed:
            evidence = self._visits.evidence.get(track)
            state = "lost" if evidence is None else "still" if time - evidence.moved_at > STILL_S else "tracked"
        confidence = 0.0 if state == "lost" else min(max(track.likeness, 0.0), 1.0)
        return Target(track.id, box, confidence, state, self._recognition.label(track) if self._recognition else None)
