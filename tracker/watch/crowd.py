"""All the tracks: their births, their confirmation, their losses and their returns."""

import math
from typing import cast

import numpy as np

from . import change, kinship, looks, motion
from .background import Background, rate
from .fitting import fit_tracks
from .grid import SUSPECT, Bytes
from .light import BLACK
from .outline import outline_tracks
from .perspective import Perspective
from .track import RECORD, Edges, Table, Track
from .verifier import FASTEST, GHOSTLY, LOOMING, RELIT, STEADY_S, VERIFY_S, Verifier, is_unreal

MOST_TARGETS = 32  # confirmed at once; more are not confirmed until one leaves
MOST_CANDIDATES = 12  # being verified at once; the largest changes go first
LAST_CANDIDATE = 30_000  # candidates' ids count down from -1 and start again here, so that targets count 1, 2, 3
FEWEST_CELLS = 3  # in a change that starts a candidate
SPARSE = 0.24  # a candidate that fills less of its box is given up
PATIENCE_S = 2.0  # a candidate that has not moved for this long is background
FIGURE_PATIENCE_S = 8.0  # the same for a figure that keeps stirring
FORGET_S = 0.15  # a candidate unseen for this long was nothing
HOLD_S = 0.45  # a target is reported for this long after it was last seen
HIDDEN_S = 2.0  # the same while others cover the place where it should be
HIDDEN = 0.45  # a target that shows less of its look may turn out to be elsewhere
DOUBT = 0.1  # margin on a target's verdicts of ghost and light: less will do if its likeness walks out of it
RETURN_S = 5.0  # a lost target is waited for this long
EXIT_S = 1.5  # the same if it was lost at the edge of the field
LASTING_LOOK_S = 1.5  # time constant of the look by which a lost target is known again
DOUBLED_S = 1.0  # of two targets that move as one for this long, the younger is taken to be lost
CLEFT_S = 0.18  # a cleft that lasts this long parts two people


class Crowd:
    """`tracks` holds candidates, targets and lost targets; `gone` those that ended in the last update."""

    def __init__(self, background: Background) -> None:
        self._background = background
        self._grid = background.grid
        slots = MOST_TARGETS + MOST_CANDIDATES
        self._looks = np.zeros((slots, *looks.LOOK_SHAPE), np.float32)
        self._lasting_looks = np.zeros_like(self._looks)
        self._patches = np.zeros((slots, *looks.PATCH_SHAPE), np.float32)
        records = np.zeros(slots, RECORD)
        records["slot"] = range(slots)
        self._table = cast(Table, records)
        self._free = [Track.from_buffer(records.data, slot * RECORD.itemsize) for slot in range(slots)]
        self._usual = Perspective()
        self._sampled_at = -math.inf
        self._candidates = self._targets = 0
        self._screens = np.zeros(background.held.shape, np.float32)
        self._shift = (0.0, 0.0)
        self.tracks: list[Track] = []
        self.gone: list[Track] = []
        self.masked: Bytes = np.zeros_like(background.held)
        self.verifier = Verifier(background, self._usual)
        self.park_s = math.inf

    def clear(self) -> None:
        """End every track."""
        self.gone = []
        self._screens[:] = 0
        for track in self.tracks[:]:
            self._end(track)
        self._hold(0.0)

    def update(self, time: float, elapsed: float) -> None:
        """Follow every track into the background's current view, and start new ones."""
        self.gone = []
        shift = self._background.shift
        if shift != self._shift:
            for track in self.tracks:
                track.carry(shift[0] - self._shift[0], shift[1] - self._shift[1])
            self._shift = shift
        self.verifier.pass_time(elapsed)
        self._follow(time, elapsed)
        for track in self.tracks[:]:
            if track in self.tracks:
                if track.confirmed:
                    self._review_target(track, time, elapsed)
                else:
                    self._review_candidate(track, time, elapsed)
        for track in self.tracks[:]:
            if track.valley or track.cleft_s:
                self._split(track, time, elapsed)
        self._hold(time)
        self._recruit(time, elapsed)

    def _follow(self, time: float, elapsed: float) -> None:
        active = [track for track in self.tracks if not track.lost]
        if not active:
            return
        active.sort(key=lambda track: (not track.confirmed, -track.y - track.height / 2))
        table, slots, grid = self._table, np.array([track.slot for track in active], np.int64), self._grid
        patches, view = self._patches, self._background.view
        unit = np.float32(1 / (self._background.level + BLACK))
        motion.predict(table, slots, time, elapsed)
        looks.cut_patches(view.samples, view.numbers, view.first, self._screens, unit, table, slots, patches)
        fit_tracks(table, slots, self._looks, patches)
        outline_tracks(table, slots, patches)
        motion.correct(table, slots, time, elapsed, grid.width, grid.height, self._usual.line)
        looks.learn_screens(table, slots, patches, self._looks, elapsed, grid.split, self._screens)
        looks.learn_looks(
            table, slots, patches, np.float32(rate(elapsed, LASTING_LOOK_S)), self._looks, self._lasting_looks
        )
        if time - self._sampled_at >= motion.PACE_S:
            self._sampled_at = time
            for track in active:
                if track.whole and time - track.moved_at < 1 and not track.valley:
                    self._usual.learn(track.bottom, track.right - track.left, track.bottom - track.top)

    def _review_target(self, track: Track, time: float, elapsed: float) -> None:
        if track.lost:
            if time - track.covered_at > (EXIT_S if track.cut else RETURN_S):
                self._end(track)
        elif time - track.covered_at > (0 if track.cut else HOLD_S) or time - track.seen_at > HIDDEN_S:
            track.lost, track.whole = True, False
        elif time - track.moved_at > self.park_s:
            self._end(track, absorb=True)
        elif (track.ghost > GHOSTLY + DOUBT / 2 or track.relit > RELIT) and not track.touching:
            track.lost, track.ghost, track.relit = True, 0.0, 0.0
            self._absorb(track)
        elif time - track.moved_at < 1:
            doubled = track.touching and any(
                other.id < track.id and other.confirmed and not other.lost and kinship.doubled(track, other)
                for other in self.tracks
            )
            track.doubled_s = track.doubled_s + elapsed if doubled else max(track.doubled_s - elapsed, 0.0)
            if track.doubled_s > DOUBLED_S:
                track.lost, track.doubled_s = True, 0.0

    def _review_candidate(self, track: Track, time: float, elapsed: float) -> None:
        if track.seen_at < time:
            if time - track.seen_at > FORGET_S:
                self.verifier.note_false_start()
                self._end(track)
        elif track.mass < SPARSE and track.frames > 1 and time - track.born > VERIFY_S:
            self._end(track)  # it may have sprawled over a visitor, who should get a box of their own
        elif self._has_settled(track, time):
            self._end(track, absorb=True)
        else:
            self._promote(track, time, elapsed)

    def _has_settled(self, track: Track, time: float) -> bool:
        """Whether a candidate has gone nowhere for long enough to be background."""
        idle_s, verifier = time - track.moved_at, self.verifier
        if is_unreal(track):
            return idle_s > VERIFY_S
        if PATIENCE_S < idle_s <= FIGURE_PATIENCE_S:
            return not (verifier.is_figure(track) and verifier.is_stirring(track))
        return idle_s > PATIENCE_S

    def _promote(self, track: Track, time: float, elapsed: float) -> None:
        """Merge a candidate into a neighbour, know it for a lost target, confirm it, or let it wait."""
        wholes = [other for other in self.tracks if self._may_belong(track, other, time)]
        for whole in wholes:
            if self._merges(track, whole):
                whole.reshape(kinship.union(track, whole))
                self._end(track)
                return
        track.apart_s = 0.0 if wholes else track.apart_s + elapsed
        track.was_apart = track.was_apart or track.apart_s >= STEADY_S
        if not self.verifier.is_solid(track):
            return
        former = self._former_self(track, time)
        if former is not None:
            self._resume(former, track, time)
        elif (
            (track.was_apart or self._usual.fits(track) or (wholes and not any(whole.confirmed for whole in wholes)))
            and self.verifier.is_visitor(track, time)
            and not self._clings(track)
            and sum(other.confirmed for other in self.tracks) < MOST_TARGETS
        ):
            self._targets += 1
            track.confirmed, track.id = True, self._targets
            self._lasting_looks[track.slot] = self._looks[track.slot]

    def _clings(self, track: Track) -> bool:
        """Whether a candidate is against a target, and neither like a whole visitor nor a companion at its side."""
        return not self._usual.fits(track) and any(
            other.confirmed and not other.lost and kinship.touch(track, other) and not kinship.abreast(track, other)
            for other in self.tracks
        )

    def _may_belong(self, part: Track, whole: Track, time: float) -> bool:
        if whole is part or whole.lost or not whole.frames or not kinship.near(part, whole):
            return False
        if not whole.confirmed and (whole.seen_at < time or whole.size < part.size):
            return False
        if part.steady_s >= STEADY_S and part.size > 0.7 * whole.size and not kinship.move_together(part, whole):
            return False
        if kinship.underfoot(whole, part):
            return False
        if kinship.touch(part, whole):
            return not kinship.abreast(part, whole)
        return kinship.stacked(part, whole) or kinship.underfoot(part, whole) or kinship.emerging(part, whole)

    def _merges(self, part: Track, whole: Track) -> bool:
        touching, stacked = kinship.touch(part, whole), kinship.stacked(part, whole)
        if not stacked and (not touching or kinship.underfoot(part, whole)):
            return False
        if kinship.too_large_for_one(whole, kinship.union(part, whole), self._usual):
            return False
        if whole.confirmed:
            lesser = not part.was_apart or part.size < whole.size / 2
            return lesser and part.steady_s >= STEADY_S and kinship.move_together(part, whole)
        if not part.steady_s or (part.was_apart and whole.was_apart):
            return False
        return touching or (part.steady_s >= STEADY_S / 2 and kinship.move_together(part, whole))

    def _former_self(self, track: Track, time: float) -> Track | None:
        """The lost or hidden target that this candidate most likely is, or its shadow."""
        best, least = None, 1.0
        for other in self.tracks:
            if other.confirmed and not other.lost and kinship.is_shadow(other, track):
                return other  # it came into view ahead of its owner
            doubted = other.ghost > GHOSTLY - DOUBT or other.relit > RELIT - DOUBT
            if other.confirmed and (other.lost or other.seen < HIDDEN or doubted):
                unlikeness = looks.unlikeness(self._looks[track.slot], self._lasting_looks[other.slot])
                cost = kinship.return_cost(track, other, unlikeness, time)
                if cost < least:
                    best, least = other, cost
        return best

    def _resume(self, former: Track, track: Track, time: float) -> None:
        if kinship.is_shadow(former, track):
            self._lasting_looks[former.slot] = self._looks[track.slot]
        self._looks[former.slot] = self._lasting_looks[former.slot]
        former.x, former.y, former.vx, former.vy = track.x, track.y, track.vx, track.vy
        if former.cut or track.size > former.size:
            former.width, former.height = track.width, track.height
        former.leaving = False
        former.lost, former.seen, former.covered, former.cut = False, 1.0, 1.0, track.cut
        former.seen_at = former.covered_at = former.moved_at = time
        self._end(track)

    def _split(self, track: Track, time: float, elapsed: float) -> None:
        """Part two who came in abreast."""
        left, top, right, bottom = track.edges
        parts = (track.valley - left, right - track.valley)
        cleft = track.valley and not track.lost and all(kinship.is_upright(part, track.height) for part in parts)
        if track.cut and track.size > LOOMING * self._grid.height:
            cleft = False  # so near, a head beside a shoulder looks like two
        track.cleft_s = track.cleft_s + elapsed if cleft else max(track.cleft_s - elapsed, 0.0)
        if track.cleft_s < CLEFT_S or not self._free or track.height < 4 * self._grid.split:
            return
        first, second = (left, top, track.valley, bottom), (track.valley, top, right, bottom)
        track.reshape(first)
        twin = self._begin(second, time)
        twin.vx, twin.vy, track.cleft_s, track.valley = track.vx, track.vy, 0.0, 0.0

    def _hold(self, time: float) -> None:
        """Mark the cells under each track, so that the background learns nothing from them."""
        slots = np.array([track.slot for track in self.tracks if not track.lost], np.int64)
        motion.hold_cells(self._table, slots, time, self._grid.split, self.masked, self._background.held)

    def _recruit(self, time: float, elapsed: float) -> None:
        view, split = self._background, self._grid.split
        blobs = change.find_blobs(view.scores, view.held, FEWEST_CELLS)
        if not len(blobs):
            return
        room = min(MOST_CANDIDATES - sum(not track.confirmed for track in self.tracks), len(self._free))
        missed = [track for track in self.tracks if not track.confirmed and track.frames <= 1 and track.seen_at < time]
        for left, top, right, bottom, _ in blobs[np.argsort(-blobs[:, 4], kind="stable")[:MOST_CANDIDATES]].tolist():
            edges = left * split, top * split, right * split, bottom * split
            if max(right - left, bottom - top) * split < 0.7 * self.verifier.sizes[0] * self._grid.height:
                continue
            if any(kinship.is_limb(edges, track) for track in self.tracks):
                continue
            if not self._catch_up(missed, edges, time):
                if room <= 0:
                    break
                room -= 1
                self._begin(edges, time)
            cells = view.held[top:bottom, left:right]
            np.maximum(cells, SUSPECT, out=cells)

    def _catch_up(self, missed: list[Track], edges: Edges, time: float) -> bool:
        """Give a blob to a newborn candidate that has outrun its first window."""
        left, top, right, bottom = edges
        x, y, size = (left + right) / 2, (top + bottom) / 2, math.sqrt((right - left) * (bottom - top))
        for track in missed:
            away = time - track.seen_at
            if 0.6 < size / track.size < 1.6 and math.hypot(x - track.x, y - track.y) < FASTEST * size * away:
                track.vx, track.vy = track.vx + (x - track.x) / away, track.vy + (y - track.y) / away
                track.reshape(edges)
                track.seen_at, track.frames = time, 2
                missed.remove(track)
                return True
        return False

    def _begin(self, edges: Edges, time: float) -> Track:
        self._candidates = self._candidates % LAST_CANDIDATE + 1
        track = self._free.pop()
        track.begin(-self._candidates, edges, time)
        self._looks[track.slot] = 0
        self.tracks.append(track)
        return track

    def _end(self, track: Track, *, absorb: bool = False) -> None:
        self.tracks.remove(track)
        self._free.append(track)
        if track.confirmed:
            self.gone.append(Track.from_buffer_copy(track))
        if absorb:
            self._absorb(track)

    def _absorb(self, track: Track) -> None:
        self._hold(track.seen_at)
        self._background.absorb(track.padded(self._grid.split))
