"""Lookalikes that merge may come apart exchanged. The courses on which they met say which is which."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations

from ...core.box import Box
from .member import Member, apart, diameter
from .neighbours import Neighbours

NEAR = 1.6  # diameters between two centres; any nearer, and each target may pull at the other's follower
LIKE_SIZE = 1.4  # the factor within which two diameters must be, for one target to be taken for the other
LIKE_GREY, LIKE_CHROMA = 0.15, 0.05  # of full scale, likewise
LARGEST = 5  # targets in one meeting, which bounds the work in a crowd
LONGEST = 120  # frames for which a course is trusted
WORST_FIT = 0.75  # of the foreseen distance between two targets: if they are further off, the courses did not hold


@dataclass(slots=True, eq=False)
class _Meeting:
    """It is `merged` once a member has been lost. Targets that only touch, as balls that bounce do, are left alone."""

    members: list[Member]
    frames: int = 0
    merged: bool = False


class Meetings:
    """A target's course is not updated while it is in a meeting.

    Between `spots` one steady course decides. Other followers have looks to go by, and it takes two to overrule them.
    """

    def __init__(self, *, spots: bool) -> None:
        self._steady_needed = 1 if spots else 2
        self._of: dict[Member, _Meeting] = {}

    def leave(self, member: Member) -> None:
        if meeting := self._of.pop(member, None):
            meeting.members.remove(member)

    def update(self, members: Collection[Member], held: Neighbours[Member], time: float) -> list[Member]:
        """Call it once the members have been stepped. It returns those that have exchanged followers."""
        for member in members:
            if member.target is not None and not member.lost:
                self._notice(member, member.target.box, held)
        exchanged: list[Member] = []
        for meeting in dict.fromkeys(self._of.values()):
            exchanged += self._settle(meeting, time)
        for member in members:
            if member.placed and member.expected is not None and member not in self._of:
                member.course.observe(member.expected, time)
        return exchanged

    def _notice(self, member: Member, box: Box, held: Neighbours[Member]) -> None:
        reach = 2 * NEAR * diameter(box)
        for other in held.near(Box.around(*box.centre, reach, reach)):
            if other is member or other in self._of or other.target is None:
                continue
            if _near(box, other.target.box) and _alike(member, other):
                meeting = self._of.setdefault(member, _Meeting([member]))
                if len(meeting.members) < LARGEST:
                    meeting.members.append(other)
                    self._of[other] = meeting

    def _settle(self, meeting: _Meeting, time: float) -> list[Member]:
        members = meeting.members
        exchanged: list[Member] = []
        meeting.frames += 1
        boxes = [member.expected for member in members if member.expected is not None]
        meeting.merged |= len(boxes) < len(members)
        for one, two in combinations(members, 2) if meeting.merged else ():
            if one.course.steady + two.course.steady >= self._steady_needed and _crossed_over(one, two, time):
                for name in ("follower", "wish", "target", "expected", "placed", "read_at"):
                    first, second = getattr(one, name), getattr(two, name)
                    setattr(one, name, second)
                    setattr(two, name, first)
                exchanged += one, two
        parted = len(boxes) == len(members) and not any(_near(*pair) for pair in combinations(boxes, 2))
        if (parted and not exchanged) or meeting.frames > LONGEST:
            for member in members:
                del self._of[member]
        return exchanged


def _near(one: Box, two: Box) -> bool:
    return apart(one, two) < NEAR * (diameter(one) + diameter(two)) / 2


def _alike(one: Member, two: Member) -> bool:
    if one.target is None or two.target is None or one.tone is None or two.tone is None:
        return False
    smaller, larger = sorted(diameter(each.box) for each in (one.target, two.target))
    grey, *chroma = (abs(mine - theirs) for mine, theirs in zip(one.tone, two.tone, strict=True))
    return larger < LIKE_SIZE * smaller and grey < LIKE_GREY and max(chroma) < LIKE_CHROMA


def _crossed_over(one: Member, two: Member, time: float) -> bool:
    """Whether each is about where the other's course leads, going by the line from one to the other."""
    if one.expected is None or two.expected is None:
        return False
    seen = complex(*one.expected.centre) - complex(*two.expected.centre)
    foreseen = one.course.at(time) - two.course.at(time)
    return abs(seen + foreseen) < WORST_FIT * abs(foreseen)
