"""The three ways of coming by a spot: in a user's box, alone in the field, and again after losing it."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ...core.box import Box
from ...core.readout import Tile
from ...core.window import Window
from .hot_pixels import HotPixels
from .likeness import AT_LAST, FAINTEST, SURVEY_SIGMAS, TO_REGAIN, has_same_background, lookalikes, resembles
from .motion import Motion
from .rivals import Rivals, nearest_first
from .spot import CLEAR, LEAST_NOISE, Peak, Point, Spot, noise_of, peaks_in, settled_spot_at, spot_within
from .windows import Windows

BOTH = (1.0, -1.0)
LOOSE_BOX = 4.0  # a box may be this many times too large, and the first look is still as sharp as it should be
LARGEST_SPOT = 0.25  # of the field's shorter side, in radius: anything larger is scenery, unless it is boxed
SIZE_DOUBT = 2.0  # the factor by which a survey may misjudge a radius
# A lone spot is this many times as prominent as the peak of this rank, which stands for texture and codec blotches.
OUTSTANDING, ORDINARY = 1.8, 10
MOST_TRIED = 24  # candidates are passed over after failing, until this many others have had their turn
LONGEST_WALK = 16  # frames: in a crowd, what turns up further off than this many random steps is likelier a stranger
MOST_MEASURED = 4  # peaks in one window
PATIENCE_S = 1.0  # for this long a lost spot is expected back as it was; after that, the light may have changed
ENCLOSED = 0.35  # of its contrast is a spot's least prominence; a smudge that trails into its surroundings has less
SEARCH_RADII = 2.0  # how far from where it was lost a spot is looked for at full sharpness


class Search(Protocol):
    """`close` is the window that it wants next, if any, and `urgent` says that it has a candidate there."""

    close: Window | None
    urgent: bool

    def look(self, close: Tile | None, survey: Tile | None, time: float) -> Spot | None: ...


class InBox:
    """Waits for a spot to be in the box."""

    urgent = True

    def __init__(self, box: Box, windows: Windows, hot: HotPixels) -> None:
        self._box, self._hot = box, hot
        self._radius = radius = max(box.width, box.height) / 2
        depth = windows.depth_for(radius / LOOSE_BOX)
        self.close: Window | None = windows.around(*box.centre, radius, radius / 2, depth, "verify")
        self._least = TO_REGAIN.significance  # the user vouches for the first frame, but not for later ones

    def look(self, close: Tile | None, survey: Tile | None, time: float) -> Spot | None:
        if close is None:
            return None
        spot = spot_within(close, self._box, self._radius, self._least, BOTH)
        self._least = CLEAR
        if spot is not None:
            self._hot.vouch(close, spot.box, spot.polarity)
        return spot


class Turns:
    """Gives each candidate a turn, so that one which keeps failing cannot hide the spot."""

    def __init__(self) -> None:
        self._tried: list[Point] = []

    def next(self, places: Sequence[Point], same: float) -> int | None:
        """The index of the first place that is not within `same` pixels of one tried lately."""
        for index, place in enumerate(places):
            if all(math.dist(place, tried) > same for tried in self._tried):
                self._tried.append(place)
                if len(self._tried) == MOST_TRIED:
                    self._tried.clear()
                return index
        self._tried.clear()
        return self.next(places, same) if places else None


class Either:
    """Two searches that share the close look. When both have a candidate, they take turns."""

    def __init__(self, first: Search, second: Search) -> None:
        self._first, self._second = first, second
        self._served = second
        self.close, self.urgent = second.close, second.urgent
        self.first_won = False

    def look(self, close: Tile | None, survey: Tile | None, time: float) -> Spot | None:
        first, second = self._first, self._second
        self.first_won = self._served is first
        spot = self._served.look(close, survey, time)
        (second if self.first_won else first).look(None, survey, time)
        self._served = first if first.urgent and not (self.first_won and second.urgent) else second
        self.close, self.urgent = self._served.close, self._served.urgent
        return spot


class Candidate(NamedTuple):
    peak: Peak
    radius: float
    polarity: float


class Alone:
    """Takes up the most prominent spot in the field, of any size and either polarity."""

    def __init__(self, windows: Windows, hot: HotPixels, margin: float, least_contrast: float = 0.0) -> None:
        self._least_contrast = least_contrast
        self._windows, self._hot, self._margin = windows, hot, margin
        self._turns = Turns()
        self._candidate: Candidate | None = None
        self.close: Window | None = None
        self.urgent = False

    def look(self, close: Tile | None, survey: Tile | None, time: float) -> Spot | None:
        spot = self._verify(close, self._candidate) if close and self._candidate else None
        self._candidate, self.close, self.urgent = None, None, False
        if spot is None and survey is not None:
            candidates = [each for each in _candidates(survey) if each.peak.prominence > self._least_contrast / 2]
            turn = self._turns.next([each.peak[:2] for each in candidates], 2 * survey.window.depth)
            if turn is not None:
                peak, radius, _ = self._candidate = candidates[turn]
                depth = self._windows.depth_for(radius)
                self.close = self._windows.around(peak.x, peak.y, 1.5 * radius, self._margin, depth, "verify")
                self.urgent = True
        return spot

    def _verify(self, tile: Tile, candidate: Candidate) -> Spot | None:
        spot = spot_within(tile, tile.window.box, SIZE_DOUBT * candidate.radius, CLEAR, (candidate.polarity,))
        if spot is None or spot.contrast < max(candidate.peak.prominence / 2, self._least_contrast):
            return None
        if self._windows.depth_for(SIZE_DOUBT * spot.radius) < tile.window.depth:
            return None  # a small thing that happened to be there; it gets a sharp look in its own turn
        cut = self._windows.cuts(tile.window, spot.box)
        return None if cut or self._hot.is_hot(tile, spot.box, spot.polarity) else spot


def _candidates(survey: Tile) -> list[Candidate]:
    """The peaks at every scale, the most prominent first."""
    candidates = []
    level, whole = survey, survey.window
    while level is survey or level.window.depth <= LARGEST_SPOT * min(whole.width, whole.height):
        grey, radius = level.grey, float(level.window.depth)
        floor = SURVEY_SIGMAS * max(noise_of(grey), LEAST_NOISE / 2)
        for polarity in BOTH:
            peaks = sorted(peaks_in(level, radius, polarity, floor / OUTSTANDING), key=lambda peak: -peak.prominence)
            bar = OUTSTANDING * peaks[ORDINARY].prominence if len(peaks) > ORDINARY else floor
            candidates += [Candidate(peak, radius, polarity) for peak in peaks[:ORDINARY] if peak.prominence > bar]
        rows, cols = grey.shape[0] // 2, grey.shape[1] // 2
        pairs = grey[: 2 * rows : 2] + grey[1 : 2 * rows : 2]
        halved = np.ascontiguousarray((pairs[:, : 2 * cols : 2] + pairs[:, 1 : 2 * cols : 2]) / 4, np.float32)
        level = Tile(Window(whole.x, whole.y, cols, rows, 2 * level.window.depth), halved)
    return sorted(candidates, key=lambda candidate: -candidate.peak.prominence)


class Again:
    """Looks where the spot was lost, and wherever a survey shows something new that may be it."""

    def __init__(
        self,
        look: Spot,
        motion: Motion,
        near: Rivals,
        far: Rivals,
        windows: Windows,
        hot: HotPixels,
        untaken: Callable[[list[Peak], float], list[Peak]],
    ) -> None:
        self._untaken = untaken
        self._look, self._near, self._far, self._windows, self._hot = look, near, far, windows, hot
        self._stray, self._margin = motion.stray, max(motion.margin, motion.first_margin)
        self._frames = 0
        self._patient_until = math.inf
        self._home = look.x, look.y
        self._depth = windows.depth_for(look.radius)
        reach = self._margin + SEARCH_RADII * look.radius
        self._around_home = windows.around(*self._home, look.radius, reach, self._depth, "search")
        self._turns = Turns()
        self.close: Window | None = self._around_home
        self.urgent = True

    def look(self, close: Tile | None, survey: Tile | None, time: float) -> Spot | None:
        self._frames = min(self._frames + 1, LONGEST_WALK)
        self._patient_until = min(self._patient_until, time + PATIENCE_S)
        spot = self._verify(close, time < self._patient_until) if close else None
        self.close, self.urgent = self._around_home, False
        if spot is None and survey is not None:
            look = self._look
            peaks = self._untaken(lookalikes(survey, look), survey.window.depth / 2)
            peaks = self._in_reach(self._far.unclaimed(peaks, self._home), survey)
            peaks.sort(key=lambda peak: -peak.prominence)
            turn = self._turns.next([peak[:2] for peak in peaks], look.radius + survey.window.depth)
            if turn is not None:
                x, y, _ = peaks[turn]
                margin = self._margin + survey.window.depth
                self.close, self.urgent = self._windows.around(x, y, look.radius, margin, self._depth, "verify"), True
        return spot

    def _verify(self, tile: Tile, patient: bool) -> Spot | None:
        look = self._look
        peaks = peaks_in(tile, look.radius, look.polarity, FAINTEST * look.contrast)
        free = self._in_reach(self._near.unclaimed(self._untaken(peaks, 0.0), self._home), tile)
        if tile.window.role == "search":
            free = self._far.unclaimed(free, self._home)
        for peak in nearest_first(free, tile.window.box.centre)[:MOST_MEASURED]:
            spot = settled_spot_at(tile, peak, peaks, look.rx, look.ry, look.polarity)
            if spot is None or not resembles(spot, look, tile.window.depth, TO_REGAIN if patient else AT_LAST):
                continue
            if patient and tile.window.role == "verify" and not has_same_background(spot, look):
                continue
            if self._windows.cuts(tile.window, spot.box):
                continue
            if peak.prominence > ENCLOSED * spot.contrast and not self._hot.is_hot(tile, spot.box, spot.polarity):
                return spot
        return None

    def _in_reach(self, peaks: list[Peak], tile: Tile) -> list[Peak]:
        """In a crowd, only what the spot's own random walk could have come to; else all."""
        if not self._far.crowded:
            return peaks
        reach = SEARCH_RADII * self._look.radius + self._stray * math.sqrt(self._frames) + tile.window.depth / 2
        return [peak for peak in peaks if math.dist(peak[:2], self._home) <= reach]
