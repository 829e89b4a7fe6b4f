"""Numbered pictures: what stacks and folders of images share."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ..frame import Frame
from .clock import Timing
from .reel import DEFAULT_FPS, Reading, Reel, Timeline
from .size_limit import TooLarge
from .value_range import ValueRange, needs_range
from .white_level import spread, survey

log = logging.getLogger(__name__)
MAX_WARNINGS = 5  # about single pictures; the rest are only counted

Still = Frame | NDArray[Any]  # an array is grey (rows, columns) or RGB (rows, columns, 3), of any real type


class Unreadable(InputError):
    """One picture cannot be read."""


def stills_reel(
    name: str,
    count: int,
    read: Callable[[int], Still],
    reading: Reading,
    *,
    interval: float | None = None,
    stamps: Sequence[float] = (),
) -> Reel:
    """`read` takes an index below `count`.

    The file may state the seconds between pictures, or stamp each. A rate in `reading` overrides both.
    """
    steps = np.diff(stamps[:count]) if len(stamps) >= count else np.empty(0)
    clocked = reading.fps is None and 2 * int(np.count_nonzero(steps > 0)) > steps.size
    if clocked:
        interval = float(np.median(steps[steps > 0]))
    fps = reading.fps or (1 / interval if interval and 0 < interval < math.inf else DEFAULT_FPS)
    stills = _Stills(name, count, read, reading.quiet)
    first = stills.begin()
    time_of = Timing(fps, clocked).clock()
    stills.times = [time_of(stamps[index] if clocked else math.nan) for index in range(stills.skipped, count)]
    frames = chain([first], stills.frames_from(2)) if first else iter(())
    return Reel(frames, fps=fps, count=stills.count(), bits=survey(stills.sample()), timeline=stills)


class _Stills(Timeline):
    """Frame 1 is the first picture that can be read. A later one that cannot keeps its number and its time."""

    def __init__(self, name: str, count: int, read: Callable[[int], Still], quiet: bool) -> None:
        self._name, self._count, self._read, self._quiet = name, count, read, quiet
        self._range: ValueRange | None = None
        self._lost: set[int] = set()
        self.skipped = 0
        self.times: list[float] = []

    def begin(self) -> Frame | None:
        problems = []
        for index in range(self._count):
            try:
                first = replace(self._frame(self._read(index)), time=0.0, number=1, discontinuity=False)
            except Unreadable as error:
                problems.append(error)
                continue
            self.skipped = index
            for place, problem in enumerate(problems):
                self._lose(place, problem)
            return first
        if problems:
            raise InputError(f"{self._name} holds no frame that can be read: {problems[0]}")
        return None

    def count(self) -> int:
        return self._count - self.skipped

    def time_of(self, frame: int) -> float | None:
        return self.times[frame - 1] if frame <= len(self.times) else None

    def frames_from(self, frame: int) -> Iterator[Frame]:
        for number in range(frame, self.count() + 1):
            index = self.skipped + number - 1
            try:
                picture = self._frame(self._read(index))
            except (Unreadable, TooLarge) as error:
                self._lose(index, error)
            else:
                yield replace(picture, time=self.times[number - 1], number=number)
        if len(self._lost) > MAX_WARNINGS and not self._quiet:
            log.warning("%d pictures of %s were skipped in all.", len(self._lost), self._name)

    def sample(self) -> Iterator[Frame]:
        return map(self._frame, self._spread())

    def _spread(self) -> Iterator[Still]:
        for index in spread(self._count):
            with suppress(Unreadable, TooLarge):
                yield self._read(index)

    def _frame(self, still: Still) -> Frame:
        if isinstance(still, Frame):
            return still
        if not needs_range(still):
            return Frame.from_array(np.ascontiguousarray(still), 0.0)
        self._range = self._range or ValueRange(each for each in self._spread() if not isinstance(each, Frame))
        started = perf_counter()
        words, widened = self._range.words(still)
        if widened and not self._quiet:
            log.warning("%s has values beyond those surveyed; later levels are scaled.", self._name)
        return replace(Frame.from_array(words, 0.0), discontinuity=widened, convert_s=perf_counter() - started)

    def _lose(self, index: int, error: InputError) -> None:
        if index not in self._lost and len(self._lost) < MAX_WARNINGS and not self._quiet:
            log.warning("%s It is skipped.", error)
        self._lost.add(index)
