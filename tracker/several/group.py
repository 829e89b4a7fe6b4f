"""One follower for each target. They share the sensor, and none may take a place that another holds."""

import math
from collections.abc import Iterable
from functools import partial

from ...core.box import Box
from ...core.limits import Limits
from ...core.readout import Readout, Tile
from ...core.result import Event, EventType, Result, Target
from ...core.window import Plan, Window
from .followers import Follower
from .meetings import Meetings
from .member import Member, apart, diameter, tone_in
from .neighbours import Neighbours
from .sharing import SHARED, cut, nearly, share

SAME_OBJECT = 0.45  # intersection over union, above which two boxes are on one thing
NESTED = 3.2  # a spot that is this many times smaller may lie on another, as a glint does on a pupil
CELL_SIDES = 6  # a cell for finding neighbours is this many targets wide, so that most touch only one


class Group:
    """`spots` says that the boxes are tight around spots. `room` is the number of windows left to them."""

    def __init__(self, limits: Limits, *, spots: bool) -> None:
        self.room = limits.max_windows
        self._limits = limits
        self._spots = spots
        self._members: dict[int, Member] = {}
        self._held: Neighbours[Member] = Neighbours(1)
        self._known: Neighbours[Box] = Neighbours(1)
        self._meetings = Meetings(spots=spots)
        self._time = 0.0
        self._budget = math.inf

    def put(self, id: int, follower: Follower, wish: Plan, *, last: Target | None = None) -> None:
        """Give `id` to a follower that has been started and wants `wish`. `last` is its last word, if it has run."""
        member = Member(id, follower, wish, lost=id in self._members and self._members[id].lost)
        if last is not None:
            member.target, member.lost, member.read_at = last, not last.held, self._time
        self.drop(id)
        follower.taken = partial(self._taken, member)
        self._members = dict(sorted((self._members | {id: member}).items()))

    def drop(self, id: int) -> None:
        if id in self._members:
            self._meetings.leave(self._members.pop(id))

    def absorb(self, other: "Group") -> None:
        """Take over the targets of a group that has come as far in the same source, and has other ids."""
        self._members = dict(sorted((self._members | other._members).items()))
        for member in other._members.values():
            member.follower.taken = partial(self._taken, member)

    def step(self, readout: Readout, known: Iterable[Box] = ()) -> Result:
        """`known` are the places in this frame of targets that are followed elsewhere."""
        members, time = self._members.values(), readout.time
        self._note_spare_time(readout)
        self._expect(time)
        self._known = Neighbours(self._held.cell)
        for box in known:
            self._known.add(box, box)
        own: dict[int, list[Tile]] = {}
        for tile in readout.tiles:
            own.setdefault(tile.window.tag, []).append(tile)
        # Where two want one place, a box that was just given has it, then the surer target, and a lost one last.
        for member in sorted(members, key=lambda each: -each.target.confidence if each.target else -2.0):
            tiles = self._tiles_for(member, own, readout)
            if tiles or not readout.tiles:
                self._step(member, _part_of(readout, tiles))
        for member in self._meetings.update(members, self._held, time):
            member.follower.taken = partial(self._taken, member)
        return Result(*self._report(readout), self.plan())

    def plan(self) -> Plan:
        members = sorted(self._members.values(), key=lambda member: member.read_at)
        wishes = [[_tagged(window, member.id) for window in member.wish.windows] for member in members]
        needed = dict.fromkeys(window for wish in wishes for window in wish[:1])
        spare = dict.fromkeys(window for wish in wishes for window in wish[1:] if window not in needed)
        if self.room is None:
            return Plan((*needed, *spare))
        # A box is for one frame only, so a new target cannot wait for its turn.
        budget = math.inf if members and members[0].read_at == -math.inf else self._budget
        return Plan(tuple(share(self._limits, self.room, needed, spare, budget)))

    def _note_spare_time(self, readout: Readout) -> None:
        """A chip may read more samples for as long as its frame waits anyway, for the exposure or for a video."""
        interval_s, self._time = readout.time - self._time, readout.time
        if readout.readout_s > 0 and interval_s > 0:
            self._budget = readout.samples * (interval_s - readout.readout_s) / readout.readout_s

    def _expect(self, time: float) -> None:
        for member in self._members.values():
            target, member.placed, member.expected = member.target, False, None
            if target is not None and target.held:
                (x, y, width, height), step = target.box, member.course.velocity * (time - member.read_at)
                member.expected = Box(x + step.real, y + step.imag, width, height)
        boxes = [(member, member.expected) for member in self._members.values() if member.expected]
        sides = [max(box.width, box.height) for _, box in boxes]
        self._held = Neighbours(CELL_SIDES * sum(sides) / len(sides) if sides else self._limits.width)
        for member, box in boxes:
            self._held.add(member, box)

    def _tiles_for(self, member: Member, own: dict[int, list[Tile]], readout: Readout) -> tuple[Tile, ...]:
        tiles = own.get(member.id, [])
        others = own.get(SHARED, []) if self.room is None else readout.tiles
        if others:
            roles = {tile.window.role for tile in tiles}
            missing = (wish for wish in member.wish.windows if wish.role not in roles)
            take = cut if self._limits.reads_as_planned else nearly
            tiles = [*tiles, *filter(None, (take(others, wish) for wish in missing))]
            wanted = [wish.role for wish in member.wish.windows]
            # A spare window alone is no turn: without the first, the follower would think its target gone.
            if wanted and member.id not in own and all(tile.window.role != wanted[0] for tile in tiles):
                return ()
        return tuple(tiles)

    def _step(self, member: Member, readout: Readout) -> None:
        result = member.follower.step(readout)
        member.wish, member.read_at = result.plan, readout.time
        member.target = target = result.targets[0] if result.targets else None
        member.placed = target is not None and target.held
        member.expected = target.box if target is not None and target.held else None
        if member.expected is not None:
            self._held.add(member, member.expected)
            member.tone = member.tone or tone_in(readout.tiles, member.expected, self._limits.full_scale)

    def _taken(self, member: Member, box: Box) -> bool:
        if member.read_at == -math.inf:
            return False  # the user's word
        for other in self._held.near(box):
            theirs = other.expected
            if other is member or theirs is None or not self._coincide(box, theirs):
                continue
            if other.placed or member.expected is None or apart(box, theirs) < apart(box, member.expected):
                return True
        return bool(self._known) and any(self._coincide(box, theirs) for theirs in self._known.near(box))

    def _coincide(self, box: Box, other: Box) -> bool:
        if self._spots:
            smaller, larger = sorted((diameter(box), diameter(other)))
            return apart(box, other) < larger / 2 and larger < NESTED * smaller
        return box.iou(other) > SAME_OBJECT

    def _report(self, readout: Readout) -> tuple[tuple[Target, ...], tuple[Event, ...]]:
        """A held target that had no turn is left out, since nothing was measured."""
        targets, events = [], []
        for member in self._members.values():
            target = member.target
            if target is None or (target.held and not member.placed):
                continue
            targets.append(Target(member.id, target.box, target.confidence, target.state))
            if member.lost == target.held:
                member.lost = not target.held
                kind: EventType = "found" if target.held else "lost"
                events.append(Event(kind, readout.frame, readout.time, track=member.id, box=target.box))
        return tuple(targets), tuple(events)


def _part_of(whole: Readout, tiles: tuple[Tile, ...]) -> Readout:
    # Spelt out, here and below, since `replace` is slow beside the work on a spot.
    plan = Plan(tuple([tile.window for tile in tiles]))
    return Readout(
        whole.frame,
        whole.time,
        plan,
        tiles,
        dropped=whole.dropped,
        discontinuity=whole.discontinuity,
        damaged=whole.damaged,
    )


def _tagged(wish: Window, id: int) -> Window:
    if wish.tag in (id, SHARED):
        return wish
    return Window(wish.x, wish.y, wish.cols, wish.rows, wish.depth, colour=wish.colour, role=wish.role, tag=id)
