"""Who is on a visit, in sight or not. A visitor outlives the tracks that hold it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from ...core.box import Box
from .grid import Grid, rate
from .track import Track, distance, gap

RETURN_S, EXIT_S = 5.0, 1.0  # a visitor lost in mid-field, or at an edge, is waited for this long
LONGEST_WAIT_S = 30.0  # time in which the picture is damaged does not count, up to this
AHEAD_S = 0.6  # one who was within half a size of an edge, or would be this soon, has gone out by it
SMEARED_S = 3.0  # for so long after damage, whatever appears in mid-field is a visitor who was there before
ROAM = 0.5  # sizes a second that a lost visitor may go
MID_FIELD = 2.2  # sizes more, where it turns up in mid-field: few new visitors first appear there
TURN_S = 2.0  # after this long, someone who comes the opposite way is someone else
OUTGROWN = 3.0  # times its usual area: a track so large is on someone else
ARRIVING_S, GROWING_S, SHRINKING_S = 1.2, 2.5, 12.0  # that area grows freely at first, then by these time constants


@dataclass(slots=True)
class _Visitor:
    """`box` is where at least half of it last showed, and the velocity is its mean over some seconds."""

    since: float
    area: float
    box: Box
    vx: float = 0.0
    vy: float = 0.0


class Visitors:
    """`lost` holds the last track of each one who is out of sight, and `ended` collects those whose visit is over."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._count = 0
        self._known: dict[int, _Visitor] = {}
        self._damaged_at = -math.inf
        self.lost: list[Track] = []
        self.ended: list[Track] = []

    def admit(self, track: Track, time: float) -> None:
        self._count += 1
        track.id, self._known[self._count] = self._count, _Visitor(time, track.area, track.box)

    def usual_area(self, track: Track) -> float:
        return self._known[track.id].area

    def may_grow(self, track: Track, area: float) -> None:
        """Allow that a visitor is of this area, without taking it for someone else."""
        self._known[track.id].area = max(self.usual_area(track), area)

    def observe(self, track: Track, time: float, elapsed: float) -> bool:
        """Note a target's size. Returns whether it can still be the same visitor."""
        visitor = self._known[track.id]
        if track.area > visitor.area and time - visitor.since <= ARRIVING_S:
            visitor.area = track.area
        elif track.area > OUTGROWN * visitor.area:
            return False
        lag = GROWING_S if track.area > visitor.area else SHRINKING_S
        visitor.area += rate(elapsed, lag) * (track.area - visitor.area)
        share = rate(elapsed, TURN_S)
        visitor.vx, visitor.vy = (
            visitor.vx + share * (track.vx - visitor.vx),
            visitor.vy + share * (track.vy - visitor.vy),
        )
        if track.area > visitor.area / 2 or self._grid.at_edge(track.box) == self._grid.at_edge(visitor.box):
            visitor.box = track.box
        return True

    def lose(self, track: Track) -> None:
        visitor = self._known[track.id]
        track.box, track.vx, track.vy = visitor.box, visitor.vx, visitor.vy
        self.lost.append(track)

    def end(self, track: Track) -> None:
        self.lost.remove(track)
        self.ended.append(track)
        del self._known[track.id]

    def wait(self, targets: list[Track], time: float, damaged: bool) -> None:
        """Give up on those long lost. Someone who vanishes behind another is taken to go along with them."""
        self._damaged_at = time if damaged else self._damaged_at
        for track in self.lost[:]:
            (x, y, width, height), away = track.box, time - track.seen_at
            near = 0.5 * track.size + AHEAD_S * track.speed
            at_edge = self._grid.at_edge(Box(x - near, y - near, width + 2 * near, height + 2 * near))
            host = next((one for one in targets if one.area > track.area / 2 and gap(track.box, one.box) < 0), None)
            if host is not None and away < EXIT_S and not self._grid.at_edge(track.box):
                track.box = Box.around(*host.box.centre, track.box.width, track.box.height)
                track.vx, track.vy, track.seen_at = host.vx, host.vy, time
                self.may_grow(track, host.area / 2)
            elif away > LONGEST_WAIT_S or min(away, time - self._damaged_at) > (EXIT_S if at_edge else RETURN_S):
                self.end(track)

    def is_smeared(self, time: float) -> bool:
        return time - self._damaged_at < SMEARED_S

    def former(self, track: Track, first: Box, doubted: Iterable[Track], time: float) -> Track | None:
        """Of the lost and the `doubted`, the one that a candidate which began at `first` most likely is."""

        def cost(other: Track) -> float:
            if self.is_smeared(time) and not (self._grid.at_edge(first) and time - track.born < TURN_S):
                return distance(first, other.box) / (self._grid.cols + self._grid.rows)
            away, along = time - other.seen_at, track.vx * other.vx + track.vy * other.vy
            turned = away > TURN_S and along < -0.5 * track.speed * other.speed
            entered = away > EXIT_S and self._grid.at_edge(first) and not self._grid.at_edge(other.box)
            if turned or entered or (other in self.lost and track.area > OUTGROWN * self.usual_area(other)):
                return math.inf
            (x, y, width, height), ahead = other.box, min(away, TURN_S)
            onward = Box(x + other.vx * ahead, y + other.vy * ahead, width, height)
            reach = MID_FIELD if other in self.lost and not self._grid.at_edge(first) else 1
            nearest = min(distance(first, other.box), distance(first, onward))
            return nearest / (max(other.size, track.size) * (reach + ROAM * away))

        best = min((*self.lost, *doubted), key=cost, default=None)
        return best if best is not None and cost(best) < 1 else None
