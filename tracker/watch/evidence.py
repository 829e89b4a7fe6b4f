"""What a track has shown, over its life, of being a solid thing that goes somewhere."""

import math
from dataclasses import dataclass

from ...core.box import Box
from .grid import Grid, rate
from .track import Region, Track

# Each sign of solidity counts for nothing at the first of its two values, and in full at the second.
FILL, SCORE, LIKENESS = (0.2, 0.5), (1.2, 2.8), (0.25, 0.55)
OUTLINE, SHARPNESS, THROUGH = (0.3, 0.55), (0.3, 0.6), (0.8, 0.4)
THICKNESS, LONG = (0.07, 0.16), 25
CENTRE = 0.7
LEAST = 0.25
BIG = 2.0
SOLIDITY_S = 0.5  # time constant of its mean
CLEAR_AREA = 30.0  # cells: a smaller thing takes longer to show that it is solid
LEAK = 0.1  # solidity up to which nothing is shown, however long it lasts
SOLID_S = 0.25  # a visitor has been solid for this long, and has either
TRAVEL_CELLS, TRAVEL = 2.8, 0.07  # gone these cells plus this share of its size,
STIRRING_S = 1.2  # or stirred for this long as an upright figure, or some of both
STRIDE = 0.12  # of its size: a track has moved when it is this far from where it last had
DETOUR = 0.5  # what a cell of path that led nowhere takes off the travel


@dataclass(slots=True)
class Evidence:
    """A track began at `first`. Its `travel` counts from `origin`, in cells, and starts again if it has gone round
    in circles. It last moved at `anchor`. The visit decision keeps `proof`, and `apart`, which reaches 1 when it is clear of other tracks.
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
    apart: float = 0.0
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
            clear = track.area / (CLEAR_AREA if track.upright else 2 * CLEAR_AREA)
            pace = min(clear, max(min(clear / 4, BIG), 1))
            self.solid_s = max(self.solid_s + min(elapsed, SOLID_S) * (solid - LEAK) * pace, 0)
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
    """A sparse or faint region is not solid. The other signs can each be wrong, so none has a veto."""
    solid = _ramp(region.area / region.box.area, *FILL) * _ramp(region.score, *SCORE)
    solid *= _ramp(region.thickness / min(max(region.box[2:]), LONG), *THICKNESS)
    for sign in (
        _ramp(likeness, *LIKENESS),
        _ramp(region.outline, *OUTLINE),
        _ramp(region.sharpness * max(region.thickness / 6, 1), *SHARPNESS),
        _ramp(region.through, *THROUGH),
    ):
        solid *= LEAST + (1 - LEAST) * sign
    return solid


def _ramp(value: float, worst: float, best: float) -> float:
    share = (value - worst) / (best - worst)
    return 0.0 if share < 0 else 1.0 if share > 1 else share
