"""Following a bright or dark spot by its centroid."""

import math
from collections.abc import Callable
from dataclasses import replace

from ...core.box import Box
from ...core.limits import Limits
from ...core.readout import Readout, Tile
from ...core.result import Result
from ...core.window import Plan
from .hot_pixels import POINT_RADIUS, HotPixels
from .latency import Latency
from .likeness import FAINTEST, TO_KEEP, is_replaced, learn, lookalikes, resembles
from .motion import FIRST_STEP, motion_from
from .report import Report
from .rivals import Rivals, never
from .search import Again, Alone, Either, InBox, Search
from .spot import RIVAL, Peak, Spot, neighbour_of, peaks_in, spot_at
from .windows import Windows, close_and_survey

CENSUS_S = (0.25, 2.0)  # between surveys for lookalikes while the spot is held: when there are some, and when not
# A spot that nobody chose, with less than this share of full scale, may have been a blemish. Once it is lost,
# any spot with this many times its contrast takes its place.
FAINT, BETTER = 0.1, 2.0
KILOHERTZ_S = 0.002  # a loop faster than this is not held up for a census while its spot is alone


class CentroidFollower:
    """Follows the spot in `box` or, with no box, the most prominent spot in the field.

    The reported box is centred on the centroid, and is as large as the spot at half its contrast.
    """

    def __init__(self, box: Box | None = None) -> None:
        self._box = box
        self.taken: Callable[[Box], bool] = never  # whether another target has that place

    def start(self, limits: Limits) -> Plan:
        self._windows = windows = Windows(limits)
        self._limits, self._latency = limits, Latency(limits)
        self._look: Spot | None = None
        self._faint = FAINT * limits.full_scale
        self._near = self._far = Rivals()
        self._time = self._census_due = self._survey_from = 0.0
        self._report, self._hot = Report(self._box), HotPixels()
        self._search: Search | None
        if self._box is None:
            self._search = Alone(
                windows, self._hot, self._latency.reach * FIRST_STEP * max(limits.width, limits.height)
            )
        else:
            self._search = InBox(self._box, windows, self._hot)
        return self._search_plan(self._search, surveyed=False)

    def step(self, readout: Readout) -> Result:
        interval_s, self._time = readout.time - self._time, readout.time
        close, survey = close_and_survey(readout)
        if self._search is not None:
            if self._latency.is_waiting(readout):
                return self._report.missing(readout, self._latency.plan)
            return self._seek(self._search, readout, close, survey)
        look, motion = self._look, self._motion
        assert look is not None
        radius = look.radius
        spot = None if close is None else self._in_gate(close, look, radius)
        if spot is None:
            self._survey_from = self._time + self._latency.stop_s
            self._search = Again(look, motion, self._near, self._far, self._windows, self._hot, self._untaken)
            if self._box is None and look.contrast < self._faint:
                better = Alone(self._windows, self._hot, motion.first_margin, BETTER * look.contrast)
                self._search = Either(better, self._search)
            return self._report.missing(readout, self._search_plan(self._search, surveyed=True))
        motion.update(spot.x, spot.y, interval_s)
        learn(look, spot, interval_s)
        if survey is not None:
            self._take_census(survey, look)
        plan = self._windows.gate(*motion.aim, radius, motion.margin)
        if self._time >= self._census_due and (
            self._far.count or (interval_s > KILOHERTZ_S and not self._latency.stop_s)
        ):
            plan = self._with_census(plan, look)
        return self._report.held(readout, spot.box, spot.contrast / look.contrast, plan)

    def _in_gate(self, tile: Tile, look: Spot, radius: float) -> Spot | None:
        peaks = peaks_in(tile, radius, look.polarity, FAINTEST * look.contrast)
        alone = len(peaks) == 1 and not self._near.count and not self._far.count
        free = self._untaken(peaks)
        peak = free[0] if alone and free else self._among(free, look)
        if peak is None:
            return None
        neighbour = None if alone else neighbour_of(peak, peaks, radius)
        spot = spot_at(tile, peak.x, peak.y, look.rx, look.ry, look.polarity, neighbour)
        if spot is None or not resembles(spot, look, tile.window.depth, TO_KEEP) or is_replaced(spot, look):
            return None
        if spot.rx < POINT_RADIUS and self._hot.took_over(tile, spot.box, look.box, spot.polarity):
            return None
        if not alone:
            self._near = _rivals_of(spot, free, RIVAL * peak.prominence, 0)
        return spot

    def _untaken(self, peaks: list[Peak], doubt: float = 0.0) -> list[Peak]:
        """The peaks, each known to within `doubt` pixels, that are not other targets."""
        if self.taken is never or self._look is None:
            return peaks
        side = 2 * (self._look.radius + doubt)
        return [peak for peak in peaks if not self.taken(Box.around(peak.x, peak.y, side, side))]

    def _among(self, peaks: list[Peak], look: Spot) -> Peak | None:
        """The peak that is near the prediction, and is neither a known neighbour nor a mere speck."""
        motion = self._motion
        expected, usual = (motion.x, motion.y), look.radius + motion.stray / 2
        free = self._near.unclaimed(peaks, expected)
        if self._far.crowded:
            free = [peak for peak in free if math.dist(peak[:2], expected) <= 2 * usual]

        def likelihood(peak: Peak) -> float:
            return min(peak.prominence, look.contrast / 2) / (1 + (math.dist(peak[:2], expected) / usual) ** 2)

        return max(free, key=likelihood, default=None)

    def _seek(self, search: Search, readout: Readout, close: Tile | None, survey: Tile | None) -> Result:
        spot = search.look(close, survey, readout.time)
        if spot is None or self.taken(spot.box):
            return self._report.missing(readout, self._search_plan(search, surveyed=survey is not None))
        self._search, self._near = None, Rivals()
        self._motion = motion = motion_from(spot.x, spot.y, self._limits)
        first = self._look is None
        if self._look is None or (isinstance(search, Either) and search.first_won):
            self._look = replace(spot)
        look = self._look
        look.x, look.y, look.background = spot.x, spot.y, spot.background
        plan = self._windows.gate(spot.x, spot.y, look.radius, motion.margin)
        if survey is not None:
            self._take_census(survey, look)
        elif first or not self._latency.stop_s:
            plan = self._with_census(plan, look)
        return self._report.held(readout, spot.box, spot.contrast / look.contrast, plan)

    def _search_plan(self, search: Search, surveyed: bool) -> Plan:
        """If a survey needs a stop, a spot that has just gone is first given as long to come back."""
        if self._time < self._survey_from:
            return self._latency.ask(self._windows.last_gate("search"))
        return self._latency.ask(self._next_looks(search, surveyed))

    def _next_looks(self, search: Search, surveyed: bool) -> Plan:
        """A sensor with room for one window takes the close look and the survey in turn."""
        if isinstance(search, InBox) and search.close:
            return self._windows.plan(search.close)
        survey = self._windows.survey(self._look.radius if self._look else None)
        if search.close is None:
            return self._windows.plan(survey)
        if search.urgent or surveyed:
            return self._windows.plan(search.close, survey)
        return self._windows.plan(survey, search.close)

    def _with_census(self, gate: Plan, look: Spot) -> Plan:
        self._census_due = self._time + self._latency.between_surveys_s(CENSUS_S[1])
        return self._windows.plan(*gate.windows, self._windows.survey(look.radius))

    def _take_census(self, survey: Tile, look: Spot) -> None:
        depth = survey.window.depth
        self._far = _rivals_of(look, self._untaken(lookalikes(survey, look), depth / 2), 0.0, depth)
        self._census_due = self._time + self._latency.between_surveys_s(CENSUS_S[0 if self._far.count else 1])


def _rivals_of(spot: Spot, peaks: list[Peak], least_prominence: float, depth: int) -> Rivals:
    own = spot.radius + depth + 1
    apart = [peak for peak in peaks if math.hypot(peak.x - spot.x, peak.y - spot.y) > own]
    return Rivals([peak for peak in apart if peak.prominence >= least_prominence])
