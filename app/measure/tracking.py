"""Filling in the samples that a piece of work lacks, a frame at a time."""

import math
from dataclasses import dataclass

from ...core.box import Box
from ...core.limits import Limits
from ...core.readout import Readout
from ...core.settings import Method
from ...core.window import Plan
from ...sensor.footage import Footage
from ...sensor.frame import Frame
from ...sensor.roi_sampler import sample
from ...tracker.several import Group, follower_for
from .work import BOX, CONFIDENCE, LOST, Point, Segment, Work

CLICK_SIDES = (6, 10, 16, 26, 42, 68, 110, 180)  # pixels: the boxes in which a spot is sought under a click
CLICK_SLACK = 3.0  # pixels by which a click may miss its spot
SPECK = 3.0  # pixels across: noise and blemishes are seldom larger


@dataclass(slots=True)
class _Pass:
    """Followers of one method that have all come as far as the frame before `next`."""

    method: Method
    next: int
    group: Group
    segments: dict[int, Segment]


class Tracking:
    """A corrected target runs in a pass of its own, knowing where the others were, until it has caught up with them."""

    def __init__(self, limits: Limits, footage: Footage) -> None:
        self._limits = limits
        self._footage = footage
        self._passes: list[_Pass] = []

    def advance(self, work: Work, up_to: int = 0, *, due: bool = True) -> int | None:
        """Track the earliest frame that is needed to reach `up_to`, or is `due`, and return it; None if none is."""
        goals = self._update_passes(work, up_to, due)
        behind = [each for each in self._passes if any(each.next <= goals[part] for part in each.segments.values())]
        if not behind:
            return None
        frame = min(each.next for each in behind)
        picture = self._footage.picture(frame)
        for each in behind:
            if each.next == frame:
                if picture.number == frame:
                    self._step(each, picture, work)
                else:
                    self._skip(each)
        return frame

    def _spot_under(self, point: Point, frame: int) -> Box | None:
        """The smallest box around `point` that gives a spot with `point` in it. A speck is the last resort."""
        picture, speck = self._footage.picture(frame), None
        for side in CLICK_SIDES:
            box = Box.around(*point, side, side)
            follower = follower_for("centroid", box, self._limits)
            target = follower.step(self._read(picture, frame, follower.start(self._limits))).targets[0]
            extent = max(target.box.width, target.box.height)
            if target.held and math.dist(target.box.centre, point) < extent / 2 + CLICK_SLACK:
                if min(target.box.width, target.box.height) > SPECK:
                    return box
                speck = speck or box
        return speck

    def _update_passes(self, work: Work, up_to: int, due: bool) -> dict[Segment, int]:
        """Give a follower to each segment that needs one, and say how far each unfinished segment has to go."""
        unfinished, goals = {}, {}
        for track in work.tracks.values():
            for segment, last in track.spans():
                if segment.next <= last:
                    unfinished[segment] = track
                    goals[segment] = max(up_to if up_to <= last else 0, segment.due if due else 0)
        passes: list[_Pass] = []
        for each in self._passes:
            for id, segment in list(each.segments.items()):
                if unfinished.pop(segment, None) is None:
                    each.group.drop(id)
                    del each.segments[id]
            if each.segments:
                _join(passes, each)
        for segment, track in unfinished.items():
            if segment.next <= goals[segment]:
                _join(passes, self._begin(track.id, track.method, segment))
        self._passes = passes
        return goals

    def _begin(self, id: int, method: Method, segment: Segment) -> _Pass:
        """Saved or restored samples have no follower, so a new one starts from the last that was held."""
        if segment.clicked and method != "correlation":
            segment.box = self._spot_under(segment.box.centre, segment.first) or segment.box
        frame, box = segment.first, segment.box
        for index in (segment.samples[:, CONFIDENCE] != LOST).nonzero()[0][-1:].tolist():
            if index:
                frame, box = frame + index, Box(*segment.samples[index, BOX].tolist())
        if not box.intersection(self._limits.field).area:
            frame, box = segment.first, segment.box
        follower, group = follower_for(method, box, self._limits), Group(self._limits, spots=method != "correlation")
        group.put(id, follower, follower.start(self._limits))
        return _Pass(method, frame, group, {id: segment})

    def _step(self, run: _Pass, picture: Frame, work: Work) -> None:
        frame = run.next
        others = (track.at(frame) for id, track in work.tracks.items() if id not in run.segments)
        known = [target.box for target in others if target is not None and target.held]
        for target in run.group.step(self._read(picture, frame, run.group.plan()), known).targets:
            segment = run.segments[target.id]
            if segment.next == frame:
                segment.append(picture.time, target.box, target.confidence if target.held else LOST)
        run.next += 1

    def _skip(self, run: _Pass) -> None:
        """Nothing is measured in a frame that cannot be decoded."""
        for segment in run.segments.values():
            if segment.next == run.next:
                box = Box(*segment.samples[-1, BOX].tolist()) if len(segment.samples) else segment.box
                segment.append(self._footage.time_of(run.next), box, LOST)
        run.next += 1

    def _read(self, picture: Frame, frame: int, plan: Plan) -> Readout:
        white = self._limits.full_scale
        tiles = tuple(sample(picture, window, white, window.colour) for window in plan.windows)
        return Readout(frame, picture.time, plan, tiles)


def _join(passes: list[_Pass], new: _Pass) -> None:
    for each in passes:
        if (each.method, each.next) == (new.method, new.next) and each.segments.keys().isdisjoint(new.segments):
            each.group.absorb(new.group)
            each.segments |= new.segments
            return
    passes.append(new)
