"""Stage 4: which tracks are visitors, which of those are new, and when a visit is over."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...core.box import Box
from ...core.settings import WatchSettings
from .association import Association
from .background import Background
from .cells import CANDIDATE, TARGET
from .evidence import Evidence
from .grid import Bytes, Grid, cells_of, rate
from .track import Track, distance, gap, gaps

MOST_TARGETS = 32  # confirmed at once; more are not confirmed until one leaves
PATIENCE_S = 2.0  # a candidate that has not moved for this long no longer keeps the background from learning
CLUTTER_S, CLUTTER_REACH = 10.0, 0.3  # failed candidates count for this long, within this share of the field's height
CLUTTER_SIZE = 0.3  # of a candidate's area: smaller ones do not count against it
WARY, WARIEST = 0.25, 8.0  # what each adds to the proof that is asked, and the most that is asked
CLUTTERED = 0.8
OUTGROWN, RESTLESS = 3.0, 0.5
GROWING_S, SHRINKING_S, ARRIVING_S = 2.5, 12.0, 1.2
LIMB = 0.5
FAINT = 0.2
COMPANION = 3.0
DAMAGED = 3.0  # times the proof is asked while the decoder is guessing
NEAR, REACH = 0.25, 2.0  # of a visitor's size and height: where its limbs and where its shadow may be
APART_S = 0.15  # a candidate must have been neither for this long
RETURNING = 0.5  # the proof that is asked of a visitor who comes back
RETURN_S, EXIT_S = 5.0, 1.0  # a visitor lost in mid-field, or at an edge, is waited for this long
ROAM = 0.5  # sizes a second that a lost visitor may go
TURN_S = 2.0  # after this long, someone who comes the opposite way is someone else
DOUBLED = 0.4  # overlap at which the lesser of two targets may have lost its visitor
RESIDUE, RESIDUE_S = 0.5, 1.0  # a target with this share of its mass or solidity, so long still, is a thing left behind


class Visits:
    """Confirms the association's tracks by giving them visitors' ids.

    `lost` are visitors out of sight, and `ended` collects those whose visit is over. `doubt` scales the proof that
    is asked of a track, and `on_confirm` hears of each change of id.
    """

    def __init__(self, grid: Grid, association: Association, background: Background) -> None:
        self._grid, self._association, self._background = grid, association, background
        self._count = 0
        self._failures: deque[Track] = deque(maxlen=200)
        self._usual: dict[int, tuple[float, float]] = {}
        self.evidence: dict[Track, Evidence] = {}
        self.lost: list[Track] = []
        self.ended: list[Track] = []
        self.settings = WatchSettings()
        self.doubt: Callable[[Track], float] = lambda _: 1.0
        self.on_confirm: Callable[[int, int], None] = lambda _old, _new: None

    def update(self, time: float, elapsed: float, damaged: bool) -> None:
        tracks, earlier = self._association.tracks, self.evidence
        self.evidence = {track: earlier.pop(track, None) or Evidence.of(track) for track in tracks}
        self.lost += [track for track in earlier if track.confirmed]
        self._failures += [track for track in earlier if not track.confirmed and track.frames and not track.joined_s]
        for track, evidence in self.evidence.items():
            if track.born < track.seen_at == time:
                evidence.add(track, self._grid, time, elapsed)
        for track in tracks[:]:
            if track.confirmed and track in self.evidence:
                self._review_target(track, time, elapsed)
            elif not track.confirmed and track.region is not None:
                self._review_candidate(track, time, elapsed, DAMAGED if damaged else 1.0)
        for track in self.lost[:]:
            self._review_lost(track, time)
        for track in self.ended:
            self._usual.pop(track.id, None)

    def confirm(self, track: Track, time: float) -> None:
        """Make a candidate the visitor that it most likely is, or else a new one."""
        former = self._former(track, time)
        if former is not None:
            self.discard(former)
            self.lost.remove(former)
        elif sum(other.confirmed for other in self._association.tracks) >= MOST_TARGETS:
            return
        self._count += former is None
        candidate, track.id = track.id, self._count if former is None else former.id
        self._usual.setdefault(track.id, (track.area, time))
        self.on_confirm(candidate, track.id)

    def may_grow(self, track: Track, area: float) -> None:
        """Allow that a visitor is of this area, without taking it for someone else."""
        usual, since = self._usual[track.id]
        self._usual[track.id] = max(usual, area), since

    def discard(self, track: Track, *, absorb: bool = False) -> None:
        """Stop following a track, and perhaps make background of it. Its visitor, if any, is lost."""
        if self.evidence.pop(track, None) is None:
            return
        self._association.tracks.remove(track)
        if track.confirmed:
            self.lost.append(track)
        if absorb:
            self._background.absorb(track.box)

    def end_all(self) -> None:
        self.ended += self.lost + [track for track in self._association.tracks if track.confirmed]
        self._association.tracks, self.lost, self.evidence = [], [], {}

    def held_cells(self, masked: Bytes, time: float) -> Bytes:
        """What keeps the background from learning each cell. Where a target set off, it may have left a ghost."""
        held, contrast = np.zeros_like(masked), self._background.contrast
        for track, evidence in sorted(self.evidence.items(), key=lambda item: item[0].confirmed):
            if track.confirmed or time - evidence.moved_at < PATIENCE_S + evidence.stirring_s:
                place = cells_of(track.box, 0.5 + 0.05 * track.size)
                held[place][contrast[place] > FAINT * track.core[0]] = TARGET if track.confirmed else CANDIDATE
            if track.confirmed and time - evidence.moved_at < 0.5:
                start = held[cells_of(evidence.origin)]
                np.minimum(start, CANDIDATE, out=start)
        return np.maximum(held, masked)

    def _review_target(self, track: Track, time: float, elapsed: float) -> None:
        evidence, (area, since) = self.evidence[track], self._usual[track.id]
        growing_s = GROWING_S if time - since > ARRIVING_S else 1e-3
        area += rate(elapsed, growing_s if track.area > area else SHRINKING_S) * (track.area - area)
        self._usual[track.id] = area, since
        if track.area > OUTGROWN * area:
            self.lost.append(replace(track, area=area, seen_at=time - EXIT_S))
            track.id = self._association.new_id()
        elif time - evidence.moved_at > self.settings.park_s:
            self.discard(track, absorb=True)
            self.ended.append(self.lost.pop())
        elif time - max(evidence.stirred_at, track.known_until) > RESIDUE_S and (
            evidence.solidity < RESIDUE / 2 or track.area < RESIDUE * area
        ):
            self.discard(track, absorb=True)

    def _review_lost(self, track: Track, time: float) -> None:
        """Someone who vanishes behind another visitor is taken to go along with them."""
        at_edge, away = self._grid.at_edge(track.box), time - track.seen_at
        hosts = (other for other in self.evidence if other.confirmed and other.area > track.area / 2)
        host = next((other for other in hosts if gap(track.box, other.box) < 0), None)
        if host is not None and away < EXIT_S and not at_edge:
            track.box, track.seen_at = Box.around(*host.box.centre, track.box.width, track.box.height), time
            track.vx, track.vy = host.vx, host.vy
            self.may_grow(track, host.area / 2)
        elif away > (EXIT_S if at_edge else RETURN_S):
            self.lost.remove(track)
            self.ended.append(track)

    def is_sized(self, box: Box) -> bool:
        size = min(max(box.width, box.height) / self._grid.rows, 1)
        return self.settings.min_size <= size <= self.settings.max_size

    def _review_candidate(self, track: Track, time: float, elapsed: float, asked: float) -> None:
        evidence = self.evidence[track]
        evidence.proof = 0.0
        if not evidence.solid_s or not self.is_sized(track.box):
            return
        near = [other for other in self.evidence if other is not track and _may_come_of(track, other)]
        sources = [other for other in near if not self._is_companion(track, other)]
        evidence.apart_s = (
            0.0
            if sources
            else evidence.apart_s + elapsed / (COMPANION if any(gap(track.box, other.box) < 1 for other in near) else 1)
        )
        if any(other.confirmed and track.mass < other.mass / 2 for other in sources):
            evidence.restart(track)
            evidence.stirring_s = 0.0
        proof = evidence.strength(track) / asked
        if proof > RETURNING and all(other.confirmed for other in sources) and self._former(track, time) is not None:
            self.confirm(track, time)
        elif proof > RETURNING:
            wariness = self._wariness(track, time)
            evidence.proof = proof / wariness if evidence.solidity > CLUTTERED * (1 - 1 / wariness) else 0.0
            if evidence.proof >= self.doubt(track) and evidence.apart_s >= APART_S:
                self.confirm(track, time)

    def _is_companion(self, track: Track, other: Track) -> bool:
        """Whether a candidate is like a second person at another track's side."""
        box, beside = track.box, other.box
        alike = (
            0.5 < box.height / beside.height < 2
            and track.area > 0.25 * other.area
            and beside.height > 0.8 * beside.width
        )
        if not (alike and box.height > 1.3 * box.width and -gaps(box, beside)[0] < 0.5 * min(box.width, beside.width)):
            return False
        return self._association.view.foreground.parted(box, beside)

    def _wariness(self, track: Track, time: float) -> float:
        """Grows with the number of things of its size nearby that have lately come to nothing."""
        others = [other for other in self.evidence if not other.confirmed and other.frames and other is not track]
        reach = CLUTTER_REACH * self._grid.rows + track.size
        count = sum(
            other.area > CLUTTER_SIZE * track.area
            and time - other.seen_at < CLUTTER_S
            and distance(track.box, other.box) < reach
            for other in (*self._failures, *others)
        )
        return min(1 + WARY * max(count - 3, 0) + RESTLESS * self._background.restlessness(track.box), WARIEST)

    def _former(self, track: Track, time: float) -> Track | None:
        """The visitor that a candidate most likely is: one that was lost, or whose track is left on something else."""
        first = self.evidence[track].first

        def cost(other: Track) -> float:
            away, along = time - other.seen_at, track.vx * other.vx + track.vy * other.vy
            turned = away > TURN_S and along < -0.5 * track.speed * other.speed
            entered = away > EXIT_S and self._grid.at_edge(first) and not self._grid.at_edge(other.box)
            if turned or entered or (other in self.lost and track.area > OUTGROWN * self._usual[other.id][0]):
                return math.inf
            return distance(first, other.box) / (max(other.size, track.size) * (1 + ROAM * away))

        targets = [other for other in self.evidence if other.confirmed]
        doubted = [other for other in targets if self._is_doubted(other, track, targets)]
        best = min(self.lost + doubted, key=cost, default=None)
        return best if best is not None and cost(best) < 1 else None

    def _is_doubted(self, target: Track, track: Track, targets: list[Track]) -> bool:
        """Whether a target rides on another, or is the shadow or the leavings of a candidate that came out of it."""
        if any(other.area > target.area and target.box.iou(other.box) > DOUBLED for other in targets):
            return True
        evidence = self.evidence[track]
        if gap(evidence.first, target.box) > NEAR * target.size or track.mass < RESIDUE * target.mass:
            return False
        if not self._is_companion(track, target) and target.box.height < track.box.height and _together(target, track):
            return True
        lifeless = target.region is None or not target.region.stirring
        return lifeless or self.evidence[target].solidity < RESIDUE * evidence.solidity


def _may_come_of(track: Track, other: Track) -> bool:
    """Whether a candidate may be a limb, a shadow or a reflection of another track."""
    if not other.confirmed and other.mass <= track.mass:
        return False
    space = gap(track.box, other.box)
    lesser = track.mass < 0.5 * other.mass
    return space < min(NEAR * other.size, 1 + LIMB * track.size) or (
        lesser and space < REACH * other.box.height and _together(track, other)
    )


def _together(track: Track, other: Track) -> bool:
    return math.hypot(track.vx - other.vx, track.vy - other.vy) < other.speed + 0.3 * other.size
