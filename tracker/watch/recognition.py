"""Asking a recogniser for close-ups, and mending the tracks by its answers."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from ...core.box import Box
from ...core.commands import Finding, Identified
from ...core.limits import Limits
from ...core.readout import Readout
from ...core.result import Label
from ...core.window import Window
from .appearance import View
from .association import Association
from .background import Background
from .evidence import Evidence
from .findings import CERTAIN, FITS, SURE, WITHIN, match, wholes, within
from .grid import Grid
from .track import Track, distance
from .visits import RETURNING, Visits

IDENTIFY = "identify"
CLOSE_UP_SAMPLES, SWEEP_SAMPLES = 50_000, 110_000
CONTEXT, LEAST_VIEW = 2.5, 0.3  # a close-up's side: times the box's longer one, and of the field's height at least
MOST_OPEN, ANSWER_S = 2, 10.0  # questions that may await an answer, and for how long
SWEEP_S = 15.0  # the whole field is looked at this often
AGAIN_S, SELDOM_S = 0.6, 12.0  # a track is looked at again after the first, then half as often each time, to the second
LIKELY, HINT = 0.5, 0.8  # scores: the first counts where it fits a track, the second is worth a track and a close-up
CLEAR_SIZE = 0.15  # of the window's side: the box of a smaller finding is not relied on
COMPANION = 0.25  # of a close-up's height: a smaller person in it is someone in the distance
PIECE = 0.35  # of a body: a smaller track inside it is a piece of it
CHANGED = 1.7  # a box whose area has changed by this factor is looked at early
AGREES = 0.45  # the overlap from which a track keeps its own box
UNSEEN = 2.5  # times the proof is asked of a candidate in which nothing has been recognised
SOLID = 0.6  # and as much again once a look has failed, if it is less solid than this
UNSEEN_FIGURE = 1.8  # less is asked of an upright one, since the model overlooks distant people
KNOWN_S = 1.5  # a box keeps the shape that was found for this long
IDLE_S = 3.0  # a target that has not stirred for this long is dropped if two looks in a row see nothing


@dataclass(slots=True)
class _File:
    """What is known of one id. `votes` counts the sightings of each label, a sure one twice."""

    votes: Counter[Label] = field(default_factory=Counter)
    due: float = -math.inf
    wait_s: float = AGAIN_S
    asked_at: float = -math.inf
    area: float = 0.0
    looks: int = 0
    blanks: int = 0

    def is_due(self, track: Track, time: float) -> bool:
        """A box that has changed much is worth a look early: the view may be better, or the box wrong."""
        changed = not self.area / CHANGED < track.box.area < self.area * CHANGED
        return time >= self.due or (changed and time >= self.asked_at + 2 * AGAIN_S)

    def looked(self, time: float, *, soon: bool) -> None:
        self.looks += 1
        self.wait_s = AGAIN_S if soon else self.wait_s
        self.due, self.wait_s = time + self.wait_s, min(2 * self.wait_s, SELDOM_S)


class _Question(NamedTuple):
    """Where the window and the tracks were when it was read, in cells."""

    time: float
    view: Box
    shift: tuple[float, float]
    boxes: dict[Track, Box]
    subject: int
    frame: View


class Recognition:
    def __init__(
        self, limits: Limits, grid: Grid, background: Background, association: Association, visits: Visits
    ) -> None:
        self._limits, self._grid = limits, grid
        self._background, self._association, self._visits = background, association, visits
        self._files: dict[int, _File] = {}
        self._open: dict[int, _Question] = {}
        self._answers: list[tuple[_Question, tuple[Finding, ...]]] = []
        self._fixtures: list[Box] = []
        self._next_look = self._next_sweep = -math.inf
        visits.doubt, visits.on_confirm = self._doubt, self._rename

    def close(self) -> None:
        self._visits.doubt = lambda _: 1.0

    def label(self, track: Track) -> Label | None:
        file = self._files.get(track.id)
        if file is None or not file.looks:
            return None
        return file.votes.most_common(1)[0][0] if file.votes else "other"

    def answer(self, command: Identified) -> None:
        if question := self._open.pop(command.frame, None):
            self._answers.append((question, command.findings))

    def update(self, readout: Readout) -> None:
        """Apply the answers that have come, and note the question that this readout puts."""
        time, cell = readout.time, self._grid.depth
        for question, findings in self._answers:
            self._apply(question, findings, time)
        self._answers.clear()
        tracks = self._association.tracks
        for window in (tile.window for tile in readout.tiles if tile.window.role == IDENTIFY):
            view, boxes = window.box.scaled(1 / cell, 1 / cell), {track: track.box for track in tracks}
            self._open[readout.frame] = _Question(
                time, view, self._background.stabiliser.shift, boxes, window.tag, self._association.view
            )
        self._open = {frame: question for frame, question in self._open.items() if time - question.time < ANSWER_S}
        for track in self._visits.visitors.ended:
            if time - track.seen_at < 1 and not self._grid.at_edge(track.box):  # it has stayed past `park_s`
                self._fixtures = [*self._fixtures[-15:], track.box]
        alive = {track.id for track in (*tracks, *self._visits.visitors.lost, *self._visits.visitors.ended)}
        self._files = {id: file for id, file in self._files.items() if id in alive}

    def window(self, time: float, elapsed: float) -> Window | None:
        """The close-up to read next, if there is a question and the budget allows one."""
        if time + elapsed < self._next_look or len(self._open) >= MOST_OPEN:
            return None
        asking = [
            (self._file(track).looks > 0, self._file(track).due, track)
            for track, evidence in self._visits.evidence.items()
            if (track.confirmed or evidence.proof > RETURNING / 2 or time < track.known_until)
            and self._file(track).is_due(track, time)
        ]
        field, cell = self._limits.field, self._grid.depth
        if asking:
            track = min(asking, key=lambda entry: entry[:2])[2]
            (x, y), side = track.box.centre, max(CONTEXT * max(track.box[2:]), LEAST_VIEW * self._grid.rows) * cell
            width, height = min(side, field.width), min(side, field.height)
            left = min(max((x + track.vx * elapsed) * cell - width / 2, 0), field.width - width)
            top = min(max((y + track.vy * elapsed) * cell - height / 2, 0), field.height - height)
            view, samples, tag = Box(left, top, width, height), CLOSE_UP_SAMPLES, track.id
            file = self._file(track)
            file.due, file.asked_at, file.area = time + AGAIN_S, time, track.box.area
        elif time >= self._next_sweep:
            view, samples, tag, self._next_sweep = field, SWEEP_SAMPLES, 0, time + SWEEP_S
        else:
            return None
        self._next_look = time + elapsed + 1 / self._visits.settings.looks_per_s - 1e-6
        depth = self._limits.nearest_depth(math.sqrt(view.area / samples))
        return self._limits.cover(view, depth, colour=True, role=IDENTIFY, tag=tag)

    def _file(self, track: Track) -> _File:
        return self._files.setdefault(track.id, _File())

    def _rename(self, old: int, new: int) -> None:
        file = self._files.pop(old, _File())
        if new in self._files:
            file.votes.update(self._files[new].votes)
            file.looks += self._files[new].looks
        self._files[new] = file

    def _doubt(self, track: Track) -> float:
        """A weak finding is as often a puddle as a cat, so only sure or repeated ones ease the proof."""
        file = self._file(track)
        if file.votes.total() > 1:
            return 1.0 if file.votes["vehicle"] else RETURNING
        if track.upright:
            return UNSEEN_FIGURE
        return UNSEEN * (UNSEEN if file.looks and self._visits.evidence[track].solidity < SOLID else 1)

    def _apply(self, question: _Question, findings: tuple[Finding, ...], time: float) -> None:
        cell, (across, down) = self._grid.depth, question.shift
        seen = wholes(
            Finding(found.label, Box(x / cell - across, y / cell - down, width / cell, height / cell), found.score)
            for found in findings
            for x, y, width, height in [found.box]
            if found.score >= LIKELY and found.box.area > 0
        )
        boxes = {track: box for track, box in question.boxes.items() if track in self._visits.evidence}
        matched = match(seen, boxes)
        for track, box in boxes.items():
            if track not in matched:
                self._review_unmatched(track, box, seen, matched, question, time)
        people = [finding for finding in seen if finding.label == "person" and finding not in matched.values()]
        extra = [finding for finding in people if self._is_clear(finding, question)]
        for track, finding in matched.items():
            if track in self._visits.evidence:
                grouped = any(within(other.box, boxes[track]) > WITHIN for other in extra)
                self._recognise(track, finding, question, time, grouped=grouped)
        for finding in people:
            if finding.score >= HINT:
                self._discover(finding, question, time)

    def _review_unmatched(
        self,
        track: Track,
        box: Box,
        seen: list[Finding],
        matched: dict[Track, Finding],
        question: _Question,
        time: float,
    ) -> None:
        """A track inside another's body is given up. In one by itself, nothing was seen."""
        known = bool(self._file(track).votes)
        clear = [found for found in seen if self._is_clear(found, question)]
        claimed = [found for other, found in matched.items() if other.confirmed]
        around = [found for found in clear if within(box, found.box) > WITHIN and found in matched.values()]
        strays = [found for found in clear if found not in claimed and distance(found.box, box) < 2 * track.size]
        if around and not (known and around[0] in claimed and box.area > PIECE * around[0].box.area):
            self._visits.discard(track)
        elif known and strays and within(box, question.view) > WITHIN and all(box.iou(one.box) < 0.1 for one in seen):
            self._visits.discard(track, absorb=True)  # its visitor is the one nearby who has no track
        elif track.id == question.subject:
            file = self._file(track)
            file.looked(time, soon=False)
            file.blanks += 1
            if track.confirmed and file.blanks > 1 and time - self._visits.evidence[track].stirred_at > IDLE_S:
                self._visits.discard(track, absorb=True)

    def _recognise(
        self, track: Track, finding: Finding, question: _Question, time: float, *, grouped: bool = False
    ) -> None:
        file, person = self._file(track), finding.label == "person"
        clear = self._is_clear(finding, question)
        then = question.boxes[track]
        mended = clear and (person or track.confirmed) and (grouped or then.iou(finding.box) < AGREES)
        file.votes[finding.label] += 1 + (finding.score >= SURE)
        file.blanks = 0
        if track.id == question.subject or clear or track.confirmed:
            file.looked(time, soon=mended)
        if mended:
            self._reshape(track, finding.box, question, time)
        elif clear and track.known_until > -math.inf:
            track.known_until = time + KNOWN_S
        alone = not any(other.confirmed and _coincide(other.box, track.box) for other in self._association.tracks)
        if (
            clear
            and person
            and finding.score >= CERTAIN
            and alone
            and not track.confirmed
            and self._may_be_new(finding.box)
        ):
            self._visits.confirm(track, time)

    def _reshape(self, track: Track, box: Box, question: _Question, time: float) -> None:
        if self._background.is_still(box, time - question.time):
            self._background.doubt(box)
        self._association.reshape(track, box, question.frame, max(time - question.time, 1e-3))
        track.known_until = time + KNOWN_S
        if track.confirmed:
            self._visits.visitors.may_grow(track, box.area / 2)

    def _is_clear(self, finding: Finding, question: _Question) -> bool:
        """Whether a finding's box can be relied on."""
        large = max(finding.box[2:]) > CLEAR_SIZE * math.sqrt(question.view.area)
        return finding.score >= SURE and large and not self._is_cut(finding.box, question)

    def _is_cut(self, box: Box, question: _Question) -> bool:
        """Whether the window, and not the frame, cuts a finding short."""
        view, grid = question.view, self._grid
        return (
            box.x - 1 < view.x > 1
            or box.y - 1 < view.y > 1
            or box.right + 1 > view.right < grid.cols - 1
            or box.bottom + 1 > view.bottom < grid.rows - 1
        )

    def _may_be_new(self, box: Box) -> bool:
        fixed = any(box.iou(fixture) > FITS for fixture in self._fixtures)
        return not fixed and self._visits.is_sized(box) and not self._background.is_masked(box)

    def _discover(self, finding: Finding, question: _Question, time: float) -> None:
        """Start a track on a person who has none: one of a group, or someone who has not moved."""
        box = finding.box
        if self._is_cut(box, question) or not self._may_be_new(box):
            return
        group = max(question.boxes, key=lambda track: question.boxes[track].iou(box), default=None)
        if question.subject and not (
            self._is_clear(finding, question) and box.height > COMPANION * question.view.height
        ):
            return
        track = self._association.begin(box, box.area / 2, time)
        if group is not None and question.boxes[group].iou(box):
            track.vx, track.vy = group.vx, group.vy
        self._visits.evidence[track] = Evidence.of(track)
        self._reshape(track, box, question, time)
        if any(other.confirmed and _coincide(other.box, track.box) for other in self._association.tracks):
            self._visits.discard(track)
        else:
            self._recognise(track, finding, question._replace(boxes={track: box}), time)


def _coincide(one: Box, other: Box) -> bool:
    return max(within(one, other), within(other, one)) > 0.5
