"""Random access to the pictures of a file, for timelines. No tracker reads through this."""

import os
from typing import Self

from ..core.errors import EndOfSource, InputError
from .frame import Frame
from .sources import open_seekable
from .sources.reel import FiniteSource, Reading

CACHE_BYTES = 192 << 20  # about 60 frames of 1080p
STEP_FRAMES = 4  # a move back of this many or fewer is stepping, and more of the same will follow


def open_footage(
    source: str | os.PathLike[str],
    *,
    fps: float | None = None,
    channel: int | None = None,
    override_clock: bool = False,
) -> "Footage":
    """A video, stack or folder. The arguments are as for `open_sensor`, and so are the frames' numbers and times."""
    reading = Reading(fps=fps, override_clock=override_clock, channel=channel, quiet=True, browsing=True)
    return Footage(open_seekable(os.fspath(source), reading))


class Footage:
    """Use it in a `with` block, from one thread at a time. A frame beyond either end stands for that end."""

    def __init__(self, source: FiniteSource) -> None:
        self.info = source.info
        self._source, self._timeline = source, source.timeline
        self._cache: dict[int, Frame] = {}
        first = self._cache[1] = source.next_frame()
        self._room = max(2, CACHE_BYTES // sum(plane.nbytes for plane in (first.luma, *(first.chroma or ()))))
        self._room = min(self._room, 300)
        self._last = 1

    @property
    def frames(self) -> int:
        """The exact count. The first time, this reads through a video without decoding it."""
        return self._timeline.count()

    def time_of(self, frame: int) -> float:
        return self._timeline.time_of(self._within(frame)) or 0.0

    def frame_at(self, seconds: float) -> int:
        """The frame on show then."""
        return self._timeline.frame_at(seconds)

    def picture(self, frame: int) -> Frame:
        """In place of one that cannot be read comes the next that can, or else the last."""
        frame = self._within(frame)
        stepping_back, self._last = 0 < self._last - frame <= STEP_FRAMES, frame
        if frame in self._cache:
            return self._cache[frame]
        # The frames before it are decoded on the way in any case, so they are kept for the next steps.
        first = max(self._timeline.key_before(frame), frame - self._room + 1) if stepping_back else frame
        for start in range(first, 0, -1):
            if picture := self._read(start, frame):
                return picture
        raise InputError(f"{self.info.name} can no longer be read.")

    def rough(self, frame: int) -> Frame:
        """A picture at or before `frame` that is quick to get, for use while dragging."""
        frame = self._within(frame)
        return self._cache.get(frame) or self.picture(self._timeline.key_before(frame))

    def close(self) -> None:
        self._cache.clear()
        self._source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _within(self, frame: int) -> int:
        return max(frame, 1) if frame <= 1 or self._timeline.time_of(frame) is not None else self.frames

    def _read(self, start: int, wanted: int) -> Frame | None:
        self._source.seek(start)
        picture = None
        while picture is None or picture.number < wanted:
            try:
                picture = self._source.next_frame()
            except EndOfSource:
                break
            self._cache[picture.number] = picture
            if len(self._cache) > self._room:
                del self._cache[max(self._cache, key=lambda number: abs(number - wanted))]
        return picture
