"""One thing that moves: where it is, how large, and how far it has earned belief. Lengths are in dots."""

import math
from collections.abc import Sequence

from . import fitting as fit
from .background import rate
from .grid import Grid
from .perspective import Perspective

Edges = tuple[float, float, float, float]

SMALLEST = 3.0  # dots on a side
FOLLOW_S = 0.04  # time constant with which a box follows its match
VELOCITY_S = 0.3
COAST_S = 1.5  # time constant with which an unseen target is assumed to slow down
SIZE_S = 0.35
CENTRE_S = 0.3  # time constant with which a box is centred on the evidence, against drift of the look
LOOK_S = 0.5
YOUNG_LOOK_S = 0.1
JUDGE_S = 0.15  # time constant of the verdicts of the fine windows
SIZE_JUMP = 0.25  # relative: a sudden larger change of size is someone else, or something in the way
STRAY = 0.16  # of its size: how far a target may be from its prediction
FAINTEST_MASS = 0.1  # share of its box that a candidate must fill
FAINTEST_SEEN = 0.2  # share of its look that a target must show
STEADY_SEEN, STEADY_GROWTH = 0.6, 1.7  # a candidate that shows this much of its look, at about its area, is itself
PACE_S = 0.095  # progress is measured in steps this long, whatever the frame rate
STILL_REACH = 0.3  # of its size: a target that stays within this has not moved
MARGIN = 1.0  # dots: a box this near the edge of the field is cut by it


class Track:
    """A candidate until `id` is confirmed by the crowd that holds it."""

    def __init__(self, id: int, slot: int, edges: Edges, time: float) -> None:
        self.id, self.slot = id, slot
        self.set_edges(edges)
        self.vx = self.vy = 0.0
        self.born = self.seen_at = self.covered_at = self.moved_at = self.read_at = self._paced_at = time
        self.alone_at = self.whole_at = time
        self.confirmed = self.lost = self.cut = self.touching = self.was_apart = False
        self.frames = self.looks = 0
        self._has_look = False
        self.sharpness = self.ghost = self.relit = self.mass = self.overlap = self.valley = 0.0
        self.seen = self.covered = 1.0
        self.apart_s = self.cleft_s = self.steady_s = 0.0
        self._origin = self._pace = self._rest = (self.x, self.y)
        self._longest_step = 0.0

    @property
    def edges(self) -> Edges:
        half_width, half_height = self.width / 2, self.height / 2
        return self.x - half_width, self.y - half_height, self.x + half_width, self.y + half_height

    @property
    def size(self) -> float:
        return math.sqrt(self.width * self.height)

    @property
    def progress(self) -> float:
        """How far it has come, less its longest step: a thing that jumps or blinks makes none."""
        return math.dist(self._pace, self._origin) - self._longest_step

    def padded(self, across: float, down: float) -> Edges:
        half_width, half_height = self.width / 2 + across, self.height / 2 + down
        return self.x - half_width, self.y - half_height, self.x + half_width, self.y + half_height

    def gap(self, other: "Track") -> float:
        """The distance between two boxes; negative if they overlap."""
        return max(
            abs(self.x - other.x) - (self.width + other.width) / 2,
            abs(self.y - other.y) - (self.height + other.height) / 2,
        )

    def set_edges(self, edges: Edges) -> None:
        left, top, right, bottom = edges
        self.x, self.y = (left + right) / 2, (top + bottom) / 2
        self.width, self.height = max(right - left, SMALLEST), max(bottom - top, SMALLEST)

    def reshape(self, edges: Edges) -> None:
        """Take a new box without counting it as movement."""
        x, y = self.x, self.y
        self.set_edges(edges)
        across, down, self.x, self.y = self.x - x, self.y - y, x, y
        self.carry(across, down)
        self._has_look = False

    def carry(self, across: float, down: float) -> None:
        """Move with the camera."""
        self.x += across
        self.y += down
        self._origin, self._pace, self._rest = (
            (x + across, y + down) for x, y in (self._origin, self._pace, self._rest)
        )

    def predict(self, elapsed: float, time: float) -> tuple[float, ...]:
        """Move on by `elapsed` seconds, and return the given columns of this track's row in the table."""
        self._from = self.x, self.y
        self.x += self.vx * elapsed
        self.y += self.vy * elapsed
        stray = STRAY * self.size * (1 if self.confirmed else 3) if self._has_look else 0.0
        examine = not self.confirmed or time - self.moved_at > JUDGE_S * 3
        return self.x, self.y, self.width, self.height, self.slot, self.confirmed, stray, examine

    def update(self, row: Sequence[float], time: float, elapsed: float, grid: Grid, usual: Perspective) -> float:
        """Take this frame's measurements. Returns the rate at which the look should be learned."""
        self.seen, self.covered, self.mass, self.overlap = (
            row[fit.SEEN],
            row[fit.COVERED],
            row[fit.MASS],
            row[fit.OVERLAP],
        )
        self.touching = row[fit.BLOCKED] > 0 or self.overlap > 0.02
        if not self.touching:
            self.alone_at = time
        visible = self.seen > FAINTEST_SEEN if self.confirmed else self.mass > FAINTEST_MASS
        hidden = self.confirmed and self.covered > 2 * FAINTEST_SEEN
        if not visible and not hidden:
            self.steady_s = 0.0
            self._steer(0.0, 0.0, rate(elapsed, COAST_S))
            return 0.0
        self.covered_at = time
        if visible:
            self.seen_at = time
        follow = rate(elapsed, FOLLOW_S)
        bottom = self.y + self.height / 2
        self.x += (row[fit.FOUND_X] - self.x) * follow
        self.y += (row[fit.FOUND_Y] - self.y) * follow
        edges = row[fit.LEFT], row[fit.TOP], row[fit.RIGHT], row[fit.BOTTOM]
        cut_across = edges[0] < MARGIN or edges[2] > grid.width - MARGIN
        cut_down = edges[1] < MARGIN or edges[3] > grid.height - MARGIN
        self.cut = cut_across or cut_down
        if not self.confirmed:
            growth = (edges[2] - edges[0]) * (edges[3] - edges[1]) / (self.width * self.height)
            steady = self.seen > STEADY_SEEN and 1 / STEADY_GROWTH < growth < STEADY_GROWTH * (2 if self.cut else 1)
            self.steady_s = self.steady_s + elapsed if steady else self.steady_s / 2 if self.seen > 0.4 else 0.0
            self._snap(edges, follow if self._has_look else 1.0)
        elif visible:
            self._resize(edges, int(row[fit.BLOCKED]), cut_across, cut_down, elapsed, usual)
        if self._has_look:
            age = time - self.born
            steer = rate(
                elapsed, min(VELOCITY_S, age / 2) / (min(max(self.seen, 0.3) + 0.2, 1) if self.confirmed else 1)
            )
            self._steer((self.x - self._from[0]) / elapsed, (self.y - self._from[1]) / elapsed, steer)
        elif not self.frames:
            self.carry_history(self.x - self._from[0], self.y - self._from[1])
        self.valley = row[fit.VALLEY]
        self._judge(row, time, elapsed)
        self._note_progress(time)
        self.frames += 1
        if not self._has_look:
            self._has_look = True
            return 1.0
        return rate(elapsed, LOOK_S / min(self.covered + 0.2, 1) ** 3 if self.confirmed else YOUNG_LOOK_S)

    def carry_history(self, across: float, down: float) -> None:
        self.carry(across, down)
        self.x -= across
        self.y -= down

    def _steer(self, vx: float, vy: float, share: float) -> None:
        self.vx += (vx - self.vx) * share
        self.vy += (vy - self.vy) * share

    def _snap(self, edges: Edges, share: float) -> None:
        left, top, right, bottom = (old + (new - old) * share for old, new in zip(self.edges, edges, strict=True))
        self.set_edges((left, top, right, bottom))

    def _resize(
        self, edges: Edges, blocked: int, cut_across: bool, cut_down: bool, elapsed: float, usual: Perspective
    ) -> None:
        trust = min(self.covered + 0.2, 1) ** 3
        self.x, self.width = _stretch(self.x, self.width, edges[0], edges[2], blocked & 5, cut_across, trust, elapsed)
        self.y, self.height = _stretch(
            self.y, self.height, edges[1], edges[3], blocked >> 1 & 5, cut_down, trust, elapsed
        )
        height = usual.height_at(self.y + self.height / 2)
        if not self.cut and 0.6 < self.height / height < 1.4 and self.width / self.height < 2 * usual.aspect:
            pull = rate(elapsed, 0.5 if self.touching or trust < 0.7 else 1.5)
            self.height += (height - self.height) * pull
            self.width += (self.height * usual.aspect - self.width) * pull

    def _judge(self, row: Sequence[float], time: float, elapsed: float) -> None:
        if row[fit.FINE] > 0.6:
            self.read_at = time
        elif time - self.read_at < 2 * JUDGE_S:
            return  # a fine window may yet come; on a chip with none to spare, the survey has to do
        if not row[fit.EXAMINE]:
            self.ghost = self.relit = 0.0
            return
        self.looks += 1
        share = max(rate(elapsed, JUDGE_S), 1 / self.looks)
        self.sharpness += (row[fit.SHARPNESS] - self.sharpness) * share
        self.ghost += (row[fit.GHOST] - self.ghost) * share
        self.relit += (row[fit.RELIT] - self.relit) * share

    def _note_progress(self, time: float) -> None:
        here = self.x, self.y
        if time - self._paced_at >= PACE_S:
            self._longest_step = max(self._longest_step, math.dist(here, self._pace) * PACE_S / (time - self._paced_at))
            self._pace, self._paced_at = here, time
        if math.dist(here, self._rest) > STILL_REACH * self.size:
            self._rest, self.moved_at = here, time


def _stretch(
    centre: float, size: float, low: float, high: float, blocked: int, cut: bool, trust: float, elapsed: float
) -> tuple[float, float]:
    """A box's centre and size along one axis, drawn towards measured edges; bits 1 and 4 of `blocked` void them."""
    start, end = centre - size / 2, centre + size / 2
    low, high = start if blocked & 1 else low, end if blocked & 4 else high
    if cut:
        share = rate(elapsed, 2 * FOLLOW_S)
        start, end = start + (low - start) * share, end + (high - end) * share
        return (start + end) / 2, max(end - start, SMALLEST)
    most = SIZE_JUMP * size
    inward, outward = min(max(low - start, -most), most), min(max(high - end, -most), most)
    inward *= trust if inward > 0 else 1
    outward *= trust if outward < 0 else 1
    centre += (inward + outward) / 2 * rate(elapsed, CENTRE_S)
    return centre, max(size + (outward - inward) * rate(elapsed, SIZE_S), SMALLEST)
