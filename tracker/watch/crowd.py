"""All the tracks: their births, their confirmation, their losses and their returns."""

import math

import numpy as np

from . import change, motion
from . import fitting as fit
from .background import Background, rate
from .grid import SUSPECT, Bytes
from .perspective import Perspective
from .track import RECORD, Edges, Track

MOST_TARGETS = 32  # confirmed at once; more are not confirmed until one leaves
MOST_CANDIDATES = 12  # being verified at once; the largest changes go first
FEWEST_CELLS = 3
VERIFY_S = 0.28  # the shortest life before confirmation
STEADY_S = 0.18  # and of that, how long a candidate must have kept its shape
CLUTTER, CLUTTER_S = 12.0, 0.4  # with so many false starts a second, as in rain, it must keep it this much longer
CLUTTER_SIZE = 0.12  # of the field's height: larger things are less and less like that clutter
PROGRESS = 0.3  # of its size: how far a candidate must travel
LEAST_PROGRESS, MOST_PROGRESS = 0.018, 0.06  # of the field's height: bounds on that
# Where leaves or waves keep the background moving, a candidate must also:
RESTLESS_PROGRESS = 0.04  # travel this much further, in heights of the field
RESTLESS_CELLS = 14.0  # cover this many cells
RESTLESS_SOLID = 0.15  # and fill this much more of its box
SHARP = 0.45
SOLID = 0.33  # share of its box that a candidate must fill
SPARSE = 0.24  # and the share below which it is given up
GHOSTLY = 0.6
RELIT = 0.75
FASTEST = 14.0  # sizes a second: anything quicker is near the lens
LASTING_LOOK_S = 1.5  # time constant of the look by which a lost target is known again
PATIENCE_S = 2.0  # a candidate that has not moved for this long is background
FORGET_S = 0.15  # a candidate unseen for this long was nothing
HOLD_S = 0.6  # a target is reported for this long after it was last seen
HIDDEN_S = 3.0  # the same while others cover the place where it should be
RETURN_S = 3.0  # a lost target is waited for this long
EXIT_S = 1.0  # the same if it was lost at the edge of the field
SAME_LOOK = 1.6  # unlikeness up to which a newcomer can be a lost target
CLEFT_S = 0.25
UPRIGHT = 0.6  # width over height below which a thing can be one of two abreast


def _adjoin(one: Track, two: Track) -> bool:
    """Whether two boxes could be parts of one thing, such as a head and legs with a camouflaged coat between."""
    size = max(one.size, two.size)
    stacked = abs(one.x - two.x) < max(one.width, two.width) / 2
    slender = abs(one.y - two.y) + (one.height + two.height) / 2 < 4.5 * max(one.width, two.width)
    return one.gap(two) < (0.9 if stacked and slender else 0.12) * size + 1


class Crowd:
    """`tracks` holds candidates, targets and lost targets; `gone` those that ended in the last update."""

    def __init__(self, background: Background) -> None:
        self._background = background
        self._grid = background.grid
        slots = MOST_TARGETS + MOST_CANDIDATES
        self._looks = np.zeros((slots, *fit.LOOK_SHAPE), np.float32)
        self._clean_looks = np.zeros_like(self._looks)
        self._patches = np.zeros((slots, *fit.PATCH_SHAPE), np.float32)
        self._table = np.zeros(slots, RECORD)
        self._table["slot"] = range(slots)
        self._free = [Track.from_buffer(self._table.data, slot * RECORD.itemsize) for slot in range(slots)]
        self._usual = Perspective()
        self._sampled_at = -math.inf
        self._count = 0
        self._false_starts = self._clutter = 0.0
        self._shift = (0.0, 0.0)
        self.tracks: list[Track] = []
        self.gone: list[Track] = []
        self.masked: Bytes = np.zeros_like(background.held)
        self.sizes = (0.0, math.inf)
        self.park_s = math.inf
        self.eagerness = 1.0

    def clear(self) -> None:
        """End every track."""
        self.gone = []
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
        self._false_starts *= 1 - rate(elapsed, 1.0)
        self._clutter = min(self._false_starts / CLUTTER, 1.0)
        self._follow(time, elapsed)
        for track in self.tracks[:]:
            if track in self.tracks:
                if track.confirmed:
                    self._review_target(track, time)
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
        view, level = self._background.view, self._background.level + 0.01
        motion.predict(table, slots, time, elapsed)
        fit.fit_targets(
            view.samples, view.numbers, view.first, grid.split, level, table, slots, self._looks, self._patches
        )
        motion.correct(table, slots, time, elapsed, grid.width, grid.height, self._usual.line)
        fit.learn_looks(table, slots, self._patches, rate(elapsed, LASTING_LOOK_S), self._looks, self._clean_looks)
        if time - self._sampled_at >= motion.PACE_S:
            self._sampled_at = time
            for track in active:
                if track.whole and time - track.moved_at < 1 and not track.valley:
                    self._usual.learn(track.bottom, track.right - track.left, track.bottom - track.top)

    def _review_target(self, track: Track, time: float) -> None:
        if track.lost:
            if time - track.covered_at > (EXIT_S if track.cut else RETURN_S) + HOLD_S:
                self._end(track)
        elif time - track.covered_at > (0 if track.cut else HOLD_S) or time - track.seen_at > HIDDEN_S:
            track.lost = True
        elif time - track.moved_at > self.park_s:
            self._end(track, absorb=True)
        elif track.ghost > GHOSTLY + 0.05 and not track.touching:
            track.lost, track.ghost = True, 0.0
            self._absorb(track)

    def _review_candidate(self, track: Track, time: float, elapsed: float) -> None:
        age = time - track.born
        if track.seen_at < time:
            if time - track.seen_at > FORGET_S:
                self._false_starts += 1
                self._end(track)
            return
        if track.mass < SPARSE and track.frames > 1 and age > VERIFY_S:
            self._end(track)  # it may have sprawled over a visitor, who should get a box of their own
            return
        unreal = track.ghost > GHOSTLY or track.relit > RELIT
        if time - track.moved_at > (VERIFY_S if unreal and track.looks > 1 else PATIENCE_S):
            self._end(track, absorb=True)
            return
        if self._join(track, time, elapsed):
            return
        if track.looks < 2 or unreal or track.sharpness < SHARP or track.mass < SOLID:
            return
        if (
            track.steady_s
            < STEADY_S / 2 + CLUTTER_S * self._clutter * min(CLUTTER_SIZE * self._grid.height / track.size, 1) ** 2
        ):
            return
        former = self._former_self(track, time)
        if former is not None:
            self._resume(former, track, time)
        elif age >= VERIFY_S and track.steady_s >= STEADY_S and self._qualifies(track):
            track.confirmed = True
            self._clean_looks[track.slot] = self._looks[track.slot]

    def _qualifies(self, track: Track) -> bool:
        height = self._grid.height
        if not self.sizes[0] <= min(max(track.width, track.height) / height, 1) <= self.sizes[1]:
            return False
        needed = min(max(PROGRESS * track.size, LEAST_PROGRESS * height), MOST_PROGRESS * height) / self.eagerness
        if track.progress < needed or math.hypot(track.vx, track.vy) > FASTEST * track.size:
            return False
        restless = self._background.restlessness(track.edges)
        cells = track.mass * (track.size / self._grid.split) ** 2
        if track.progress < needed + restless * RESTLESS_PROGRESS * height or cells < restless * RESTLESS_CELLS:
            return False
        if track.mass < SOLID + restless * RESTLESS_SOLID:
            return False
        if not self._stands_alone(track):
            return False
        return sum(other.confirmed for other in self.tracks) < MOST_TARGETS

    def _stands_alone(self, track: Track) -> bool:
        """Whether a candidate that touches a target is a visitor in its own right."""
        if track.was_apart:
            return True
        usual = self._usual.height_at(track.y + track.height / 2)
        if 0.75 < track.height / usual < 1.3 and track.width / track.height > 0.55 * self._usual.aspect:
            return True
        return track.apart_s == 0 and all(
            self._abreast(track, other)
            for other in self.tracks
            if other.confirmed and not other.lost and _adjoin(track, other)
        )

    def _abreast(self, one: Track, two: Track) -> bool:
        return (
            0.2 < one.width / one.height < UPRIGHT
            and 0.2 < two.width / two.height < UPRIGHT
            and 0.75 < one.height / two.height < 1.33
            and abs(one.x - two.x) > 0.35 * (one.width + two.width)
        )

    def _join(self, track: Track, time: float, elapsed: float) -> bool:
        """Merge a candidate into a neighbour of which it is only a part."""
        apart = True
        for other in self.tracks:
            if other is track or other.lost or not other.frames or other.seen_at < time:
                continue
            if not _adjoin(track, other):
                continue
            apart = False
            if self._abreast(track, other):
                continue
            (l1, t1, r1, b1), (l2, t2, r2, b2) = track.edges, other.edges
            union = min(l1, l2), min(t1, t2), max(r1, r2), max(b1, b2)
            usual = self._usual.height_at(union[3])
            of_a_kind = 0.75 < other.height / usual < 1.3 and other.width / other.height < 1.6 * self._usual.aspect
            if of_a_kind and (
                union[3] - union[1] > 1.2 * usual or union[2] - union[0] > 1.6 * usual * self._usual.aspect
            ):
                continue
            if other.confirmed or track.gap(other) > 0.12 * other.size:
                drift = math.hypot(track.vx - other.vx, track.vy - other.vy)
                if track.steady_s < STEADY_S / (2 - other.confirmed) or drift > 0.4 * other.speed + 0.2 * other.size:
                    continue
            if other.confirmed:
                if track.was_apart and track.size > 0.5 * other.size:
                    continue
            elif other.size < track.size or not track.steady_s or (track.was_apart and other.was_apart):
                continue
            other.reshape(union)
            self._end(track)
            return True
        track.apart_s = track.apart_s + elapsed if apart else 0.0
        track.was_apart = track.was_apart or track.apart_s >= STEADY_S
        return False

    def _former_self(self, track: Track, time: float) -> Track | None:
        """The lost or hidden target that this candidate most likely is."""
        best, least = None, 1.0
        for other in self.tracks:
            if not other.confirmed or (not other.lost and other.seen > 0.35):
                continue
            if (
                other.lost
                and other.cut
                and (other.vx * track.vx + other.vy * track.vy < 0)
                and time - other.seen_at > 0.5
            ):
                continue
            away = time - other.seen_at
            reach = other.size * (1.2 + 0.8 * away) + 0.5 * math.hypot(other.vx, other.vy) * away
            distance = math.hypot(track.x - other.x, track.y - other.y) / reach
            if distance > 1 or not (0.6 < track.height / other.height < 1.6 or (other.cut and distance < 0.6)):
                continue
            unlike = fit.unlikeness(self._looks[track.slot], self._clean_looks[other.slot]) / SAME_LOOK
            cost = (distance**2 + unlike**2) * 0.7
            if cost < least:
                best, least = other, cost
        return best

    def _resume(self, former: Track, track: Track, time: float) -> None:
        former.x, former.y, former.vx, former.vy = track.x, track.y, track.vx, track.vy
        if former.cut or track.size > former.size:
            former.width, former.height = track.width, track.height
        former.lost, former.seen, former.covered, former.cut = False, 1.0, 1.0, track.cut
        former.seen_at = former.covered_at = former.moved_at = time
        self._looks[former.slot] = self._clean_looks[former.slot]
        self._end(track)

    def _split(self, track: Track, time: float, elapsed: float) -> None:
        """Part two who came in abreast."""
        left, top, right, bottom = track.edges
        parts = (track.valley - left, right - track.valley)
        cleft = track.valley and not track.lost and all(0.2 < part / track.height < UPRIGHT for part in parts)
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
            if max(right - left, bottom - top) * split < 0.7 * self.sizes[0] * self._grid.height:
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
        self._count += 1
        track = self._free.pop()
        track.begin(self._count, edges, time)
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
