"""Stage 4: which tracks are visitors, and which of those are new."""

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
from .grid import Bytes, Grid, cells_of
from .track import Track, distance, gap, gaps, opposed
from .visitors import Visitors

MOST_TARGETS = 32  # confirmed at once; more are not confirmed until one leaves
RETURNING = 0.5  # the proof that is asked of a visitor who comes back; 1 is asked of a new one in a quiet place
DAMAGED = 3.0  # times as much is asked while the decoder is guessing
CLUTTER_S, CLUTTER_REACH = 10.0, 0.45  # failed candidates count for this long, within this share of the field's height
CLUTTER = 0.25  # of a candidate's area, and half that of its evidence: lesser ones do not count against it
WARY, RESTLESS, WARIEST = 0.3, 0.5, 8.0  # what each adds to the proof asked, what a restless place does, and the most
CROSSING = 0.4  # of the field's width: anything large that goes so far is a visitor, wherever it is
NEAR, REACH = 0.25, 2.0  # of a visitor's size and height: where its limbs may be, and where its shadow
APART_S, BESIDE_S = 0.15, 0.5  # a candidate must keep clear of that for so long; the second if it was a visitor
RESIDUE, RESIDUE_S = 0.5, 0.7  # a target of this share of its usual area, still so long, is something left behind
PATIENCE_S = 2.0  # a candidate that has not moved for this long no longer keeps the background from learning
SPRAWL, SPRAWLING = 0.02, 0.4  # nor does one that covers this share of the field and is less solid than this
FAINT = 0.2  # of a track's contrast: nor do fainter cells in its box


class Visits:
    """Confirms the association's tracks by giving them visitors' ids.

    `doubt` scales the proof that is asked of a track, and `on_confirm` hears of each change of id.
    """

    def __init__(self, grid: Grid, association: Association, background: Background) -> None:
        self._grid, self._association, self._background = grid, association, background
        self._failures: deque[tuple[Track, Evidence]] = deque(maxlen=200)
        self.evidence: dict[Track, Evidence] = {}
        self.visitors = Visitors(grid)
        self.settings = WatchSettings()
        self.doubt: Callable[[Track], float] = lambda _: 1.0
        self.on_confirm: Callable[[int, int], None] = lambda _candidate, _visitor: None

    def update(self, time: float, elapsed: float, damaged: bool) -> None:
        tracks, earlier = self._association.tracks, self.evidence
        self.evidence = {track: earlier.pop(track) if track in earlier else Evidence.of(track) for track in tracks}
        for track, evidence in earlier.items():
            if track.confirmed:
                self.visitors.lose(track)
            elif evidence.solid_s and not track.joined_s:
                self._failures.append((track, evidence))
        for track, evidence in self.evidence.items():
            if track.born < track.seen_at == time:
                evidence.add(track, self._grid, time, elapsed)
        for track in tracks[:]:
            if track.confirmed and track in self.evidence:
                self._review_target(track, time, elapsed)
            elif not track.confirmed:
                self._review_candidate(track, time, elapsed, DAMAGED if damaged else 1.0)
        if damaged or self.visitors.lost:
            self.visitors.wait(self._targets(), time, damaged)

    def confirm(self, track: Track, time: float) -> None:
        """Make a candidate the visitor that it most likely is, or else a new one."""
        candidate, former = track.id, self._former(track, time)
        if former is not None:
            self.discard(former)
            self.visitors.lost.remove(former)
            track.id = former.id
        elif len(self._targets()) < MOST_TARGETS:
            self.visitors.admit(track, time)
        self.on_confirm(candidate, track.id)

    def discard(self, track: Track, *, absorb: bool = False) -> None:
        """Stop following a track, and perhaps make background of it. Its visitor, if any, is lost."""
        if self.evidence.pop(track, None) is None:
            return
        self._association.tracks.remove(track)
        if absorb and not track.crowded:
            self._background.absorb(track.box)
        if track.confirmed:
            self.visitors.lose(track)

    def end_all(self) -> None:
        for track in list(self.evidence):
            self.discard(track)
        for track in self.visitors.lost[:]:
            self.visitors.end(track)

    def is_sized(self, box: Box) -> bool:
        size = min(max(box.width, box.height) / self._grid.rows, 1)
        return self.settings.min_size <= size <= self.settings.max_size

    def held_cells(self, masked: Bytes, time: float) -> Bytes:
        """What keeps the background from learning each cell. Where a target set off, it may have left a ghost."""
        held, contrast = np.zeros_like(masked), self._background.contrast
        for track, evidence in sorted(self.evidence.items(), key=lambda item: item[0].id > 0):
            sprawling = track.area > SPRAWL * held.size and evidence.solidity < SPRAWLING
            if track.confirmed or (time - evidence.moved_at < PATIENCE_S + evidence.stirring_s and not sprawling):
                place = cells_of(track.box, 0.5 + 0.05 * track.size)
                held[place][contrast[place] > FAINT * track.core[0]] = TARGET if track.confirmed else CANDIDATE
            if track.confirmed and time - evidence.moved_at < 0.5 and gap(track.box, evidence.origin) < 2:
                start = held[cells_of(evidence.origin)]
                np.minimum(start, CANDIDATE, out=start)
        return np.maximum(held, masked)

    def worth_a_window(self) -> list[Track]:
        """Targets, new candidates, and older ones that have shown some sign of being solid."""
        return [track for track, seen in self.evidence.items() if track.id > 0 or track.frames < 2 or seen.solid_s]

    def _targets(self) -> list[Track]:
        return [track for track in self.evidence if track.id > 0]

    def _review_target(self, track: Track, time: float, elapsed: float) -> None:
        evidence, visitors = self.evidence[track], self.visitors
        if not visitors.observe(track, time, elapsed):
            visitors.lose(replace(track, area=visitors.usual_area(track)))
            track.id = self._association.new_id()
        elif time - evidence.moved_at > self.settings.park_s:
            self.discard(track, absorb=True)
            visitors.end(track)
        elif self._is_residue(track, time):
            self.discard(track, absorb=True)

    def _is_residue(self, track: Track, time: float) -> bool:
        """Whether a target is too small, or is still and hardly solid or only a part of what it was."""
        evidence = self.evidence[track]
        if max(track.box[2:]) < self.settings.min_size * self._grid.rows:
            return True
        idle_s = time - max(evidence.stirred_at, track.known_until)
        if track.crowded or idle_s <= RESIDUE_S:
            return False
        return evidence.solidity < RESIDUE / 2 or track.area < RESIDUE * self.visitors.usual_area(track)

    def _review_candidate(self, track: Track, time: float, elapsed: float, asked: float) -> None:
        evidence = self.evidence[track]
        evidence.proof = 0.0
        if track.region is None or not (evidence.solid_s or track.frames == 1) or not self.is_sized(track.box):
            return
        near = [other for other in self.evidence if other is not track and self._may_come_of(track, other)]
        sources = [other for other in near if not self._is_companion(track, other)]
        if sources or track.frames == 1:
            beside = any(
                other.confirmed and (other in sources or gap(track.box, other.box) < 1) and not opposed(track, other)
                for other in near
            )
            evidence.wait_s = max(evidence.wait_s, BESIDE_S if beside else APART_S)
        evidence.wait_s -= 0 if sources else elapsed
        if any(other.confirmed and track.mass < other.mass for other in sources):
            evidence.restart(track)  # what it did beside a visitor may have been the visitor's doing
            evidence.stirring_s = 0.0
        proof = evidence.strength(track) / asked
        if proof <= RETURNING / 2:
            return
        restless = RESTLESS * self._background.restlessness(track.box)
        evidence.proof = proof / (self._wariness(track, time) + restless)
        if track.area > SPRAWL * self._background.held.size:
            evidence.proof = max(evidence.proof, evidence.travel / (CROSSING * self._grid.cols) / asked)
        returning = (
            proof > RETURNING and all(other.confirmed for other in sources) and self._former(track, time) is not None
        )
        if returning or (evidence.proof >= self.doubt(track) and evidence.wait_s <= 0 and track.region.stirring):
            self.confirm(track, time)

    def _may_come_of(self, track: Track, other: Track) -> bool:
        """Whether a candidate may be a limb, a shadow or a reflection of another track, or the far end of a car."""
        rival = other.mass > track.mass and self.evidence[other].solidity > RESIDUE * self.evidence[track].solidity
        if not (other.confirmed or rival):
            return False
        space, lesser = gap(track.box, other.box), track.mass < 0.5 * other.mass
        if space < min(NEAR * other.size, 1 + 2 * NEAR * track.size):
            return True
        reach = REACH if lesser else 0 if track.upright and other.upright else REACH / 2
        return space < reach * other.box.height and _together(track, other)

    def _is_companion(self, track: Track, other: Track) -> bool:
        """Whether a candidate is like a second person at another track's side. More is asked if they touch."""
        box, beside = track.box, other.box
        across = gaps(box, beside)[0]
        if track.area > 0.4 * other.area and opposed(track, other):
            return True
        upright = box.height > 1.3 * box.width and beside.height > 0.9 * beside.width
        if not (upright and 0.5 < box.height / beside.height < 2 and -across < 0.5 * min(box.width, beside.width)):
            return False
        if across >= 1:
            return track.area > 0.25 * other.area
        alike = track.area > 0.4 * other.area and self.evidence[track].solidity > 0.5
        return alike and self._association.view.foreground.parted(box, beside)

    def _wariness(self, track: Track, time: float) -> float:
        """Grows with the number of things of its size nearby that have lately come to nothing."""
        others = [(one, seen) for one, seen in self.evidence.items() if one.id < 0 and one is not track]
        reach = CLUTTER_REACH * self._grid.rows + track.size
        area, solid_s = CLUTTER * track.area, CLUTTER / 2 * self.evidence[track].solid_s
        count = sum(
            other.area > area
            and evidence.solid_s > solid_s
            and time - other.seen_at < CLUTTER_S
            and distance(track.box, other.box) < reach
            for other, evidence in (*self._failures, *others)
        )
        return min(1 + WARY * max(count - 1, 0), WARIEST)

    def _former(self, track: Track, time: float) -> Track | None:
        doubted = (target for target in self._targets() if self._is_doubted(target, track))
        return self.visitors.former(track, self.evidence[track].first, doubted, time)

    def _is_doubted(self, target: Track, track: Track) -> bool:
        """Whether a target is a smear, a part, a shadow or a ghost of a candidate that came out of it."""
        if self.visitors.is_smeared(track.seen_at) and target.speed < track.speed / 2:
            return True
        evidence = self.evidence[track]
        if gap(evidence.first, target.box) > NEAR * target.size or track.mass < RESIDUE * target.mass:
            return False
        if not self._is_companion(track, target) and target.box.height < track.box.height and _together(target, track):
            return True
        lifeless = target.region is None or not target.region.stirring
        return lifeless or self.evidence[target].solidity < RESIDUE * evidence.solidity


def _together(track: Track, other: Track) -> bool:
    return math.hypot(track.vx - other.vx, track.vy - other.vy) < other.speed + 0.3 * other.size
