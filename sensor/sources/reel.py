"""What every kind of input boils down to, and the source that plays one from start to end."""

import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack
from dataclasses import KW_ONLY, dataclass, replace
from itertools import chain

import cv2
import numpy as np

from ...core.errors import EndOfSource, InputError
from ..frame import Frame, Plane
from ..source import SourceInfo
from .size_limit import check_size
from .white_level import bits_used, is_wide, narrowed

log = logging.getLogger(__name__)
DEFAULT_FPS = 25.0  # for a source with no clock; FFmpeg assumes the same


@dataclass(frozen=True, slots=True)
class Reel:
    """An opened input: frames of any size, and its claims about them.

    Times start at 0 and increase, unless the reel is `live`: then they are the sender's own, or NaN for none.
    `bits` is how much of a 16-bit word the frames were seen to use, if they were surveyed.
    """

    frames: Iterator[Frame]
    _: KW_ONLY
    fps: float | None = None
    count: int | None = None
    pixel_aspect: float = 1.0
    bits: int = 8
    live: bool = False


class Steadier:
    """Describes a source by its first frame, and makes later frames keep to that description."""

    def __init__(self, name: str, reel: Reel, first: Frame) -> None:
        check_size(name, *first.size)
        self._bits = max(reel.bits, bits_used(first))
        self._layout = (first.luma.shape, first.turns)
        self.info = SourceInfo(
            name,
            *first.size,
            colour=first.chroma is not None,
            bits=self._bits if is_wide(first) else first.bits,
            fps=reel.fps,
            frames=reel.count,
            live=reel.live,
            pixel_aspect=1 / reel.pixel_aspect if first.turns % 2 else reel.pixel_aspect,
        )

    def __call__(self, frame: Frame) -> Frame:
        if is_wide(frame) and self._bits < 16:
            frame = self._with_white_level(frame)
        layout = (frame.luma.shape, frame.turns)
        if layout != self._layout:
            self._layout = layout
            frame = replace(frame, discontinuity=True)
        if frame.size != (self.info.width, self.info.height):
            frame = _rescaled(frame, self.info.width, self.info.height)
        return frame

    def _with_white_level(self, frame: Frame) -> Frame:
        needed = bits_used(frame)
        if needed > self._bits:
            log.warning("%s grows to %d bits at %.2f s; later levels are scaled.", self.info.name, needed, frame.time)
            self._bits = needed
            frame = replace(frame, discontinuity=True)
        return narrowed(frame, self._bits)


def _rescaled(frame: Frame, width: int, height: int) -> Frame:
    if frame.turns % 2:
        width, height = height, width
    method = cv2.INTER_AREA if frame.luma.shape[1] > width else cv2.INTER_LINEAR

    def resized(plane: Plane, shift: tuple[int, int]) -> Plane:
        return np.asarray(cv2.resize(plane, (-(-width >> shift[0]), -(-height >> shift[1])), interpolation=method))

    chroma = frame.chroma
    if chroma is not None:
        chroma = resized(chroma[0], frame.chroma_shift), resized(chroma[1], frame.chroma_shift)
    return replace(frame, luma=resized(frame.luma, (0, 0)), chroma=chroma)


class FiniteSource:
    """Every frame of a file or folder, read on the caller's thread."""

    def __init__(self, name: str, opening: AbstractContextManager[Reel]) -> None:
        with ExitStack() as stack:
            reel = stack.enter_context(opening)
            first = next(reel.frames, None)
            if first is None:
                raise InputError(f"{name} holds no frame that can be read.")
            steady = Steadier(name, reel, first)
            self._opened = stack.pop_all()
        self.info = steady.info
        self._frames: Iterator[Frame] = map(steady, chain(iter([first]), reel.frames))

    def next_frame(self) -> Frame:
        frame = next(self._frames, None)
        if frame is None:
            raise EndOfSource
        return frame

    def close(self) -> None:
        self._frames = iter(())
        self._opened.close()
