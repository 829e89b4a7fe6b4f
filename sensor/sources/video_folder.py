"""A folder of videos, as recorders export them, read as one."""

import logging
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import cv2
import numpy as np

from ...core.errors import InputError
from ...core.readout import Samples
from ..frame import Frame
from ..packets import shift
from ..place import Origin
from .reel import DEFAULT_FPS, Reading, Reel, Timeline
from .video import file_reel

log = logging.getLogger(__name__)
VIDEO_SUFFIXES = (
    *(".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".ts", ".mts", ".m2ts", ".mpg", ".mpeg", ".flv", ".wmv", ".asf"),
    *(".3gp", ".ogv", ".mxf", ".dav", ".h264", ".264", ".h265", ".265", ".hevc", ".mjpeg", ".mjpg"),
)
CELLS = (32, 18)  # in which the pictures either side of a join are compared
CHANGED_LEVELS = 10  # of 255
MAX_CHANGED = 0.05  # share of the cells; no more than a visitor covers


@contextmanager
def videos_reel(paths: list[Path], reading: Reading) -> Iterator[Reel]:
    with closing(_Videos(paths, reading)) as videos:
        frames = videos.frames_from(1)
        first = next(frames, None)
        reel = videos.reel or Reel(frames)
        yield replace(reel, frames=chain([first] if first else [], frames), count=None, timeline=videos)


@dataclass(slots=True)
class _Part:
    """A video that has `frames` frames and `seconds` seconds of the folder before it."""

    index: int
    frames: int
    seconds: float
    times: list[float]  # its own, as far as they are known
    whole: bool = False
    period: float = 1 / DEFAULT_FPS


class _Videos(Timeline):
    """Numbers and times run on from each video to the next."""

    def __init__(self, paths: list[Path], reading: Reading) -> None:
        self._paths, self._reading = paths, reading
        self._parts = [_Part(0, 0, 0.0, [])]
        self._opened = ExitStack()
        self._open_index: int | None = None
        self._skipped: set[int] = set()
        self.reel: Reel | None = None

    def count(self) -> int:
        self._part_with(1 << 62)
        return self._parts[-1].frames + len(self._parts[-1].times)

    def time_of(self, frame: int) -> float | None:
        part = self._part_with(frame)
        return part.seconds + part.times[frame - part.frames - 1] if part else None

    def origin(self, frame: int) -> Origin | None:
        part = self._part_with(frame) if frame > 0 else None
        if part is None:
            return None
        return Origin(self._paths[part.index].name, frame - part.frames, part.times[frame - part.frames - 1])

    def key_before(self, frame: int) -> int:
        part = self._part_with(frame)
        if part and part.index == self._open_index and self.reel and self.reel.timeline:
            return part.frames + self.reel.timeline.key_before(frame - part.frames)
        return frame

    def frames_from(self, frame: int) -> Iterator[Frame]:
        part = self._part_with(frame) if frame > 1 else self._parts[0]
        last: Frame | None = None
        while part:
            first = max(frame - part.frames, 1)
            for each in self._frames_of(part, first):
                if part.whole and each.number > len(part.times):
                    break
                if each.number > len(part.times):
                    part.times.append(each.time)
                shift(each.packets, part.seconds)
                cut = each.number == 1 and last is not None and not _same_scene(last, each)
                last = each
                yield replace(each, number=part.frames + each.number, time=part.seconds + each.time, discontinuity=cut)
            part.whole = True
            part = self._after(part)

    def close(self) -> None:
        self._opened.close()

    def _frames_of(self, part: _Part, first: int) -> Iterator[Frame]:
        if first == 1 or part.index != self._open_index:
            self._opened.close()
            self._open_index = None
            reel = self._open(part, self._opened, self._reading)
            if reel is None:
                return iter(())
            self.reel, self._open_index = reel, part.index
            if first == 1:
                return reel.frames
        assert self.reel and self.reel.timeline
        return self.reel.timeline.frames_from(first)

    def _open(self, part: _Part, stack: ExitStack, reading: Reading) -> Reel | None:
        path = self._paths[part.index]
        try:
            reel = stack.enter_context(file_reel(path, reading))
        except (InputError, OSError) as error:
            if part.index not in self._skipped and not self._reading.quiet:
                log.warning("%s It is skipped.", error if isinstance(error, InputError) else f"Cannot read {path}.")
            self._skipped.add(part.index)
            return None
        part.period = 1 / (reel.fps or DEFAULT_FPS)
        return reel

    def _after(self, part: _Part) -> _Part | None:
        if part is self._parts[-1] and part.index + 1 < len(self._paths):
            seconds = part.times[-1] + part.period if part.times else 0.0
            self._parts.append(_Part(part.index + 1, part.frames + len(part.times), part.seconds + seconds, []))
        return self._parts[part.index + 1] if part.index + 1 < len(self._parts) else None

    def _part_with(self, frame: int) -> _Part | None:
        part: _Part | None = self._parts[bisect_left(self._parts, frame, key=lambda part: part.frames) - 1]
        while part and frame > part.frames + len(part.times):
            if part.whole:
                part = self._after(part)
                continue
            with ExitStack() as stack:
                reel = self._open(part, stack, replace(self._reading, quiet=True))
                if reel and (timeline := reel.timeline):
                    part.times += [timeline.time_of(n + 1) or 0.0 for n in range(len(part.times), timeline.count())]
            part.whole = True
        return part


def _same_scene(before: Frame, after: Frame) -> bool:
    """Whether one video carries on from the other, so that what was learnt of the scene still holds."""
    if (before.luma.shape, before.turns) != (after.luma.shape, after.turns):
        return False

    def cells(frame: Frame) -> Samples:
        black, gain = frame.luma_levels(255)
        small = cv2.resize(frame.luma, CELLS, interpolation=cv2.INTER_AREA)
        return np.asarray((small.astype(np.float32) - black) * gain, np.float32)

    change = np.abs(cells(before) - cells(after))
    return bool((change > CHANGED_LEVELS).mean() <= MAX_CHANGED and np.median(change) < CHANGED_LEVELS / 4)
