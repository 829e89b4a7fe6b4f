"""Following the brightest object, by the winner-take-all method."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from ...core.box import Box
from ...core.limits import Limits
from ...core.readout import Readout, Samples, Tile
from ...core.result import Result
from ...core.window import Plan, Window
from ...core.winner_take_all import PUBLISHED, SUPPLY_V, WinnerTakeAll
from .hot_pixels import POINT_RADIUS, HotPixels
from .latency import Latency
from .motion import FIRST_STEP, motion_from
from .report import Report
from .rivals import never
from .spot import LEAST_NOISE, noise_of, quantile, some_rows
from .windows import Windows, close_and_survey

SCAN_S = 0.03  # between surveys for something brighter: the published chip's frame, or each frame of a video
# In standard deviations of the noise. The published epsilon is a third of full scale, which suits only a lamp.
EPSILON_SIGMAS, LEAST_EPSILON_SIGMAS = 10.0, 6.0
BRIGHTER = 1.15  # times the held object's height over its background: near equals would take turns to win
FADED = 0.5  # of its last contrast: the object has gone, and the winner is what lay behind it
FORGETTING_S = 1.0  # while it is lost, that bar halves in this time, so that a fainter object can win
OBJECT_LEVEL = 0.3  # of the contrast: what is joined to the winner above this is the object
BACKGROUND_QUANTILE = 1 / 3  # of a window's samples: below the median, which a large object would raise
MOST_GROUNDED = 8  # hot pixels in one look
MOST_TAKEN = 64  # other targets in one look


class Bright(NamedTuple):
    """An object in the sensor's pixels. `level` is its winning sample, `contrast` that less the background."""

    box: Box
    level: float
    contrast: float

    @property
    def radius(self) -> float:
        return max(self.box.width, self.box.height) / 2


class BrightestFollower:
    """Follows whatever is brightest in the field or, given `box`, the brightest thing in that box until it is lost.

    The circuit picks one sample. The reported box is centred on the centroid of the object that it is part of.
    """

    def __init__(self, box: Box | None = None) -> None:
        self._box = box
        self.taken: Callable[[Box], bool] = never  # whether another target has that place

    def start(self, limits: Limits) -> Plan:
        self._windows = windows = Windows(limits)
        self._limits, self._latency = limits, Latency(limits)
        self._first_margin = self._latency.reach * FIRST_STEP * max(limits.width, limits.height)
        self._published = PUBLISHED.scaled(limits.full_scale / SUPPLY_V)
        self._circuit = self._published
        self._survey = windows.survey(None)
        self._report, self._hot = Report(self._box), HotPixels()
        self._motion = motion_from(0.0, 0.0, limits)
        self._held: Bright | None = None
        self._contrast = self._time = self._scan_due = self._survey_from = 0.0
        self._challenge: list[Window] = []  # a look at a rival, once for each frame that is still to ask for it
        self._first_box = box = self._box
        first = self._survey if box is None else self._look_at(Bright(box, 0.0, 0.0), 0.0)
        return self._latency.ask(windows.plan(first))

    def step(self, readout: Readout) -> Result:
        interval_s, self._time = readout.time - self._time, readout.time
        latency = self._latency
        if self._held is None and latency.is_waiting(readout):
            return self._report.missing(readout, latency.plan)
        close, survey = close_and_survey(readout)
        gate = next((tile for tile in readout.tiles if tile.window.role == "track"), None)
        if gate is None and self._held is not None and self._limits.lag:
            gate = close  # the look that found it, until the gate arrives
        held = self._in_close_look(gate) if gate else None
        if held is not None:
            self._motion.update(*held.box.centre, interval_s)
        if close is not None and close is not gate:
            challenger = self._in_close_look(close)
            if challenger and (held is None or challenger.level > held.level + (BRIGHTER - 1) * held.contrast):
                held, self._motion = challenger, motion_from(*challenger.box.centre, self._limits)
        self._held = held
        candidate = None if survey is None else self._in_survey(survey)
        verify = () if candidate is None else (self._look_at(candidate, self._first_margin),)
        if held is None:
            self._contrast *= 0.5 ** (interval_s / FORGETTING_S)
            self._challenge.clear()
            if latency.stop_s and self._time < self._survey_from:  # it may be back before a survey could begin
                return self._report.missing(readout, self._windows.last_gate("track"))
            return self._report.missing(readout, latency.ask(self._windows.plan(*verify, self._survey)))
        self._survey_from = self._time + latency.stop_s
        plan = self._windows.gate(*self._motion.aim, held.radius, self._motion.margin)
        if verify and candidate and math.dist(candidate.box.centre, held.box.centre) > held.radius + candidate.radius:
            # Should the rival win, it has to be in view for as long as the gates that are on their way are not on it.
            self._challenge = [*verify] * (1 + self._limits.lag)
        if self._challenge:
            plan = self._windows.plan(*plan.windows, self._challenge.pop())
        elif self._box is None and self._time >= self._scan_due:
            self._scan_due = self._time + latency.between_surveys_s(SCAN_S)
            plan = self._windows.plan(*plan.windows, self._survey)
        confidence = held.contrast / max(self._contrast, held.contrast)
        # A point of light may fall on one pixel, and next be shared by four.
        self._contrast = held.contrast if held.radius > POINT_RADIUS else held.contrast / 2
        return self._report.held(readout, held.box, confidence, plan)

    def _look_at(self, candidate: Bright, margin: float) -> Window:
        radius = candidate.radius
        return self._windows.around(*candidate.box.centre, radius, margin, self._windows.depth_for(radius), "verify")

    def _tuned_to(self, grey: Samples) -> WinnerTakeAll:
        """The published circuit, with its bias turned down as far as the noise allows."""
        noise = max(noise_of(grey), LEAST_NOISE)
        circuit = self._published.biased(EPSILON_SIGMAS * noise / self._published.epsilon_points[0][1])
        return replace(circuit, min_epsilon=LEAST_EPSILON_SIGMAS * noise, resolution=noise)

    def _in_survey(self, tile: Tile) -> Bright | None:
        grey, window = tile.grey.copy(), tile.window
        for x, y in self._hot.suspects:
            col, row = (x - window.x) // window.depth, (y - window.y) // window.depth
            if 0 <= col < window.cols and 0 <= row < window.rows:
                grey[row, col] = np.median(grey[row])
        return self._brightest_free(self._tuned_to(grey), grey, window)

    def _brightest_free(
        self, circuit: WinnerTakeAll, grey: Samples, window: Window, within: Box | None = None
    ) -> Bright | None:
        """The winner among the objects that are not other targets. Each of those is grounded in turn."""
        for _ in range(MOST_TAKEN):
            found = _brightest(circuit, grey, window, within)
            if found is None or not self.taken(found.box):
                return found
            (x, y), (across, down) = found.box.centre, (found.box.width / 2, found.box.height / 2)
            depth, grey = window.depth, grey.copy()
            col, row = int(x - across - window.x) // depth, int(y - down - window.y) // depth
            rows = slice(max(row, 0), row + round(2 * down / depth) + 1)
            grey[rows, max(col, 0) : col + round(2 * across / depth) + 1] = found.level - found.contrast
        return None

    def _in_close_look(self, tile: Tile) -> Bright | None:
        grey, window = tile.grey, tile.window
        if window.role == "verify":
            self._circuit = self._tuned_to(grey)
        box, self._first_box = self._first_box, None
        for _ in range(MOST_GROUNDED):
            found = self._brightest_free(self._circuit, grey, window, box)
            if found is None or found.contrast < FADED * self._contrast:
                return None
            x, y = found.box.centre
            if box is not None:
                self._hot.vouch(tile, found.box, 1.0)
            last = self._held.box if self._held else window.box
            if not self._hot.took_over(Tile(window, grey), found.box, last, 1.0):
                return found
            grey = grey.copy()
            grey[int(y) - window.y, int(x) - window.x] = found.level - found.contrast
        return None


def _brightest(circuit: WinnerTakeAll, grey: Samples, window: Window, within: Box | None = None) -> Bright | None:
    """The object that wins in these samples of `window`. If `within` is given, only samples in it may win."""
    background = quantile(some_rows(grey), BACKGROUND_QUANTILE)
    depth, contest = window.depth, grey
    if within is not None:
        cols = slice(max(int(within.x - window.x), 0) // depth, max(math.ceil((within.right - window.x) / depth), 0))
        rows = slice(max(int(within.y - window.y), 0) // depth, max(math.ceil((within.bottom - window.y) / depth), 0))
        contest = np.minimum(grey, np.float32(background))
        contest[rows, cols] = grey[rows, cols]
    winner = circuit.find(contest)
    if winner is None or winner.value <= background:
        return None
    contrast = winner.value - background
    heights = grey - np.float32(background + OBJECT_LEVEL * contrast)
    mask = (heights > 0).view(np.uint8)
    *_, (left, top, width, height) = cv2.floodFill(mask, None, (winner.col, winner.row), 2, flags=8)
    if width == window.cols or height == window.rows:
        return None  # a slope of the background, or one side of an edge
    part = np.s_[top : top + height, left : left + width]
    weights = heights[part] * (mask[part] == 2)
    x, y = _middle(weights.sum(axis=0)), _middle(weights.sum(axis=1))
    box = Box.around(window.x + (left + x) * depth, window.y + (top + y) * depth, width * depth, height * depth)
    return Bright(box, winner.value, contrast)


def _middle(profile: Samples) -> float:
    return float(profile @ np.arange(0.5, profile.size) / profile.sum())
