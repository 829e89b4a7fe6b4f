"""What a track has shown, over its life, of being a solid thing that goes somewhere."""

import math
from dataclasses import dataclass

from ...core.box import Box
from .grid import Grid, rate
from .track import Region, Track

# Each sign of solidity counts for nothing at the first of its two values, and in full at the second.
DENSITY, SCORE, THICKNESS = (0.55, 0.85), (1.2, 2.8), (0.07, 0.16)
LIKENESS, OUTLINE, SHARPNESS, THROUGH = (0.25, 0.55), (0.4, 0.65), (0.4, 0.8), (0.8, 0.4)
LEAST = 0.25  # the second four can each be wrong, so each leaves at least this share,
STRIKING = 4.0, 10.0  # and more of it as the score rises over this range
LONG = 25  # cells: thickness is judged against a box's longer side, up to this
CENTRE = 0.7  # what a shift of the centre counts for, where the edges do not agree on one
SOLIDITY_S = 0.5  # time constant of its mean
CLEAR_AREA = 20.0  # cells: a smaller thing takes longer to show that it is solid
DARTING = 2.3  # sizes a second: and so does a small thing that is faster, as an insect is
LEAK, FADE_S = 0.1, 2.5  # so little solidity shows nothing, however long it lasts, and what was shown fades
SOLID_S = 0.25  # a visitor has been solid for this long, and has either
TRAVEL_CELLS, TRAVEL = 2.8, 0.07  # gone these cells plus this share of its size,
STIRRING_S = 0.8  # or stirred for this long as an upright figure, or some of both
STRIDE = 0.12  # of its size: a track has moved when it is this far from where it last had
DETOUR = 0.5  # what a cell of path that led nowhere takes off the travel


@dataclass(slots=True)
class Evidence:
    """A track began at `first`, and last moved at `anchor`. Its `travel` counts from `origin`, in cells, and starts
    again if it has gone round in circles. The visit decision keeps `proof`, and `wait_s`, for which it must yet keep
    clear of other tracks.
    """

    first: Box
    origin: Box
    anchor: Box
    moved_at: float
    stirred_at: float
    path: float = 0.0
    travel: float = 0.0
    odometer: tuple[float, float] = (0.0, 0.0)
    solidity: float = 0.0
    solid_s: float = 0.0
    stirring_s: float = 0.0
    wait_s: float = 0.0
    proof: float = 0.0

    @classmethod
    def of(cls, track: Track) -> "Evidence":
        return cls(track.box, track.box, track.box, track.born, track.born)

    def strength(self, track: Track) -> float:
        """1 is enough for a visitor in a quiet place."""
        going = self.solidity * self.travel / (TRAVEL_CELLS + TRAVEL * track.size) + self.stirring_s / STIRRING_S
        return min(going, self.solid_s / SOLID_S)

    def add(self, track: Track, grid: Grid, time: float, elapsed: float) -> None:
        box, region = track.box, track.region
        stride = math.hypot(*grid.shift(self.anchor, box))
        if stride > max(STRIDE * track.size, 0.8):
            self.anchor, self.moved_at, self.path = box, time, self.path + stride
        solid = 0.0 if region is None else _solidity(region, track.likeness)
        self.solidity += max(rate(elapsed, SOLIDITY_S), 1 / max(track.frames, 1)) * (solid - self.solidity)
        stirring = region is not None and region.stirring
        if stirring:
            self.stirred_at = time
        if not track.confirmed:
            clear = track.area / (CLEAR_AREA if track.upright else 3.5 * CLEAR_AREA)
            pace = min(clear, max(min(clear / 4, 3), 1))
            if clear < 2 and track.speed > DARTING * track.size:
                pace *= max((DARTING * track.size / track.speed) ** 2, 0.25)
            self.solid_s = max(
                self.solid_s + min(elapsed, SOLID_S) * ((solid - LEAK) * pace - self.solid_s / FADE_S), 0
            )
            self.stirring_s = max(
                self.stirring_s + elapsed * (solid - 2 * LEAK if stirring and track.upright else -0.5), 0
            )
            self._travel(track, grid)

    def _travel(self, track: Track, grid: Grid) -> None:
        """The box must have gone there, and the template with it: a patch of light that spreads has not."""
        self.odometer = self.odometer[0] + track.step[0], self.odometer[1] + track.step[1]
        across, down = grid.shift(self.origin, track.box)
        (x, y), (from_x, from_y) = track.box.centre, self.origin.centre
        if CENTRE * math.hypot(x - from_x, y - from_y) > math.hypot(across, down):
            across, down = CENTRE * (x - from_x), CENTRE * (y - from_y)
        net = math.hypot(across, down)
        followed = (across * self.odometer[0] + down * self.odometer[1]) / (net + 1e-6)
        self.travel = min(net, 2 * followed) - DETOUR * max(self.path - net, 0)
        if self.travel < -1:
            self.restart(track)

    def restart(self, track: Track) -> None:
        self.origin, self.path, self.travel, self.odometer = track.box, 0.0, 0.0, (0.0, 0.0)


def _solidity(region: Region, likeness: float) -> float:
    solid = _ramp(region.density, *DENSITY) * _ramp(region.score, *SCORE)
    solid *= _ramp(region.thickness / min(max(region.box[2:]), LONG), *THICKNESS)
    least = LEAST + 0.5 * _ramp(region.score, *STRIKING)
    for sign in (
        _ramp(likeness, *LIKENESS),
        _ramp(region.outline, *OUTLINE),
        _ramp(region.sharpness * max(region.thickness / 6, 1), *SHARPNESS),
        _ramp(region.through, *THROUGH),
    ):
        solid *= least + (1 - least) * sign
    return solid


def _ramp(value: float, worst: float, best: float) -> float:
    share = (value - worst) / (best - worst)
    return 0.0 if share < 0 else 1.0 if share > 1 else share
