"""A user's work on one video: where they marked each target, and what tracking made of that.

Marks never change, so an edit makes a new `Work` and undoing is going back to the old one. Only a segment's samples
grow, and one thread may add to them while others read.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ...core.box import Box
from ...core.result import Target
from ...core.settings import Method
from .calibration import Calibration

Point = tuple[float, float]
Rows = NDArray[np.float64]
TIME, BOX, CONFIDENCE = 0, slice(1, 5), 5  # the columns of a segment's samples
LOST = -1.0  # as a confidence
FOR_EVER = 2**62
SUFFIX = ".foveate"  # of saved work


class Segment:
    """Tracking from a `box` that the user put in frame `first`. Up to frame `due` it goes on even while paused.

    The size of a `clicked` box is only a guess, which tracking may better.
    """

    def __init__(
        self, first: int, box: Box, due: int = 0, samples: Rows | None = None, *, clicked: bool = False
    ) -> None:
        self.first, self.box, self.due, self.clicked = first, box, max(due, first), clicked
        self._store = self.samples = np.empty((0, 6)) if samples is None else samples

    @property
    def next(self) -> int:
        """The first frame that has not been tracked."""
        return self.first + len(self.samples)

    def append(self, time: float, box: Box, confidence: float) -> None:
        count = len(self.samples)
        if count == len(self._store):
            self._store = np.concatenate((self._store, np.empty((count + 16, 6))))
        self._store[count] = time, *box, confidence
        self.samples = self._store[: count + 1]


@dataclass(frozen=True, slots=True)
class Track:
    """One target. Each of its `segments` lasts until the next begins, and the final one until frame `last`."""

    id: int
    method: Method
    segments: tuple[Segment, ...]
    last: int = FOR_EVER

    def spans(self) -> Iterator[tuple[Segment, int]]:
        """Each segment, with its last frame."""
        ends = (*(segment.first - 1 for segment in self.segments[1:]), self.last)
        return zip(self.segments, ends, strict=True)

    def tracked(self) -> Iterator[tuple[Segment, Rows]]:
        """Each segment, with those of its samples that count."""
        return ((segment, segment.samples[: last - segment.first + 1]) for segment, last in self.spans())

    def reach(self, frame: int) -> int:
        """How far the segment that `frame` belongs to has been tracked, or is about to be; 0 if there is none."""
        spans = ((segment, last) for segment, last in self.spans() if segment.first <= frame <= last)
        return next((min(max(segment.next - 1, segment.due), last) for segment, last in spans), 0)

    @property
    def first(self) -> int:
        return self.segments[0].first

    def mark_at(self, frame: int) -> Box | None:
        return next((segment.box for segment in self.segments if segment.first == frame), None)

    def at(self, frame: int) -> Target | None:
        """A box that tracking has not yet looked at is a candidate."""
        for segment, last in self.spans():
            if segment.first <= frame <= last:
                if frame < segment.next:
                    _, x, y, width, height, sureness = segment.samples[frame - segment.first].tolist()
                    box = Box(x, y, width, height)
                    return Target(self.id, box, 0.0, "lost") if sureness == LOST else Target(self.id, box, sureness)
                return Target(self.id, segment.box, 0.0, "candidate") if frame == segment.first else None
        return None

    def marked(self, frame: int, box: Box, *, clicked: bool = False) -> "Track":
        """With the target put in `box` at `frame`, and due to be tracked again as far as it had been."""
        segments = [each for each in self.segments if each.first != frame]
        segments.append(Segment(frame, box, self.reach(frame), clicked=clicked))
        last = self.last if frame <= self.last else FOR_EVER
        return replace(self, segments=tuple(sorted(segments, key=lambda each: each.first)), last=last)

    def unmarked(self, frame: int) -> "Track":
        """Without the mark at `frame`, which is not its only one."""
        kept = [each for each in self.segments if each.first != frame]
        if place := sum(each.first < frame for each in kept):
            before = kept[place - 1]
            kept[place - 1] = Segment(before.first, before.box, self.reach(frame), before.samples)
        return replace(self, segments=tuple(kept))

    def ended(self, frame: int) -> "Track":
        """Going no further than `frame`, which is not before its start."""
        return replace(self, segments=tuple(each for each in self.segments if each.first <= frame), last=frame)

    def by(self, method: Method) -> "Track":
        """The same marks, due to be tracked by another method."""
        again = (Segment(old.first, old.box, self.reach(old.first), clicked=old.clicked) for old in self.segments)
        return replace(self, method=method, segments=tuple(again))


@dataclass(frozen=True, slots=True)
class Ruler:
    """A line in the picture, and how long it really is."""

    start: Point
    end: Point
    length: float
    unit: str


@dataclass(frozen=True, slots=True)
class Work:
    """`fps` is the rate at which the video was really filmed, if its own clock is not to be believed."""

    tracks: dict[int, Track] = field(default_factory=dict)
    ruler: Ruler | None = None
    origin: Point | None = None
    y_up: bool = False
    fps: float | None = None

    def with_track(self, track: Track) -> "Work":
        return replace(self, tracks=dict(sorted((self.tracks | {track.id: track}).items())))

    def without_track(self, id: int) -> "Work":
        return replace(self, tracks={other: track for other, track in self.tracks.items() if other != id})

    def targets_at(self, frame: int) -> tuple[Target, ...]:
        return tuple(filter(None, (track.at(frame) for track in self.tracks.values())))

    def calibration(self, pixel_aspect: float) -> Calibration:
        ruler = self.ruler
        if ruler is None:
            return Calibration(origin=self.origin, y_up=self.y_up)
        pixels = math.hypot((ruler.end[0] - ruler.start[0]) * pixel_aspect, ruler.end[1] - ruler.start[1])
        return Calibration(ruler.length / pixels if pixels else math.inf, ruler.unit, self.origin, self.y_up)

    def time(self, frame: int, by_file: float) -> float:
        return by_file if self.fps is None else (frame - 1) / self.fps

    @property
    def owed(self) -> int:
        """How many samples are due and have yet to be made."""
        spans = (span for track in self.tracks.values() for span in track.spans())
        return sum(max(min(segment.due, last) + 1 - segment.next, 0) for segment, last in spans)

    @property
    def samples(self) -> int:
        """How many frames have been tracked, over all targets."""
        return sum(len(rows) for track in self.tracks.values() for _, rows in track.tracked())
