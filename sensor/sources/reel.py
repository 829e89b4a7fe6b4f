"""What every kind of input boils down to, and the source that plays one from start to end."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack
from dataclasses import KW_ONLY, dataclass, replace
from itertools import chain
from time import perf_counter
from typing import TYPE_CHECKING

import cv2
import numpy as np

from ...core.errors import EndOfSource, InputError
from ..frame import Frame, Plane
from ..place import TIME_SLACK_S, Origin
from ..source import SourceInfo
from .size_limit import check_size
from .white_level import bits_used, is_wide, narrowed

if TYPE_CHECKING:
    from ..packets import Packet

log = logging.getLogger(__name__)
DEFAULT_FPS = 25.0  # for a source with no clock; FFmpeg assumes the same
NEAR_FRAMES = 16  # a seek this far ahead, or less, just reads on


@dataclass(frozen=True, slots=True, kw_only=True)
class Reading:
    """How an input is to be read. The first three are as in `open_sensor`.

    `quiet` gives no warnings. `browsing` spends threads on getting to a picture quickly.
    """

    fps: float | None = None
    override_clock: bool = False
    channel: int | None = None
    quiet: bool = False
    browsing: bool = False

    def __post_init__(self) -> None:
        if self.fps is not None and not 0 < self.fps < math.inf:
            raise InputError(f"The frame rate must be a number above 0, not {self.fps}.")
        if self.override_clock and self.fps is None:
            raise InputError("--override-clock needs --fps, the rate at which the video was really taken.")
        if self.channel is not None and self.channel < 1:
            raise InputError(f"Channels are counted from 1, so there is no channel {self.channel}.")

    def check_plain(self, name: object) -> None:
        """For a source that is not a video or a stack."""
        self.check_channel(name)
        if self.override_clock:
            raise InputError(f"Only a file's clock can be overridden, not that of {name}.")

    def check_channel(self, name: object, channels: int = 1) -> None:
        if (self.channel or 1) > channels:
            held = f"only {channels} channels" if channels > 1 else "no channels to choose from"
            raise InputError(f"Channel {self.channel} cannot be read: {name} has {held}.")


class Timeline(ABC):
    """Any frame of a file, by its number from 1."""

    @abstractmethod
    def count(self) -> int:
        """Exact, so it may have to look through the whole file."""

    @abstractmethod
    def time_of(self, frame: int) -> float | None:
        """None past the end."""

    @abstractmethod
    def frames_from(self, frame: int) -> Iterator[Frame]:
        """This frame and all after it. It ends any earlier iteration."""

    def key_before(self, frame: int) -> int:
        """The last frame up to this one that can be read with no others."""
        return frame

    def origin(self, frame: int) -> Origin | None:
        return None

    def frame_at(self, seconds: float) -> int:
        """The frame on show then: the last one at or before it."""

        def has_begun(frame: int) -> bool:
            time = self.time_of(frame)
            return time is not None and time <= seconds + TIME_SLACK_S

        low, high = 1, 2
        while has_begun(high):  # in modest strides, since an index is built only as far as it is asked
            low, high = high, high + high // 8 + 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if has_begun(middle) else (low, middle)
        return low


@dataclass(frozen=True, slots=True)
class Reel:
    """An opened input: frames of any size, and its claims about them.

    Times start at 0 and increase, unless the reel is `live`: then they are the sender's own, or NaN for none.
    `bits` is how much of a 16-bit word the frames were seen to use, if they were surveyed. `awaits_key` says
    whether video is arriving that cannot be decoded until a key frame comes.
    """

    frames: Iterator[Frame]
    _: KW_ONLY
    fps: float | None = None
    count: int | None = None
    pixel_aspect: float = 1.0
    bits: int = 8
    live: bool = False
    timeline: Timeline | None = None
    awaits_key: Callable[[], bool] = lambda: False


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
            seekable=reel.timeline is not None,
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
    started = perf_counter()
    if frame.turns % 2:
        width, height = height, width
    method = cv2.INTER_AREA if frame.luma.shape[1] > width else cv2.INTER_LINEAR

    def resized(plane: Plane, shift: tuple[int, int]) -> Plane:
        return np.asarray(cv2.resize(plane, (-(-width >> shift[0]), -(-height >> shift[1])), interpolation=method))

    chroma = frame.chroma
    if chroma is not None:
        chroma = resized(chroma[0], frame.chroma_shift), resized(chroma[1], frame.chroma_shift)
    luma = resized(frame.luma, (0, 0))
    return replace(frame, luma=luma, chroma=chroma, convert_s=frame.convert_s + perf_counter() - started)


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
        assert reel.timeline is not None
        self.info, self.timeline = steady.info, reel.timeline
        self._steady: Steadier | None = steady
        self._frames: Iterator[Frame] = chain(iter([first]), reel.frames)
        self._next = self._wanted = 1

    def next_frame(self) -> Frame:
        passed: tuple[Packet, ...] = ()
        for frame in self._frames:
            self._next = frame.number + 1
            if frame.number >= self._wanted and self._steady:
                return self._steady(replace(frame, packets=passed + frame.packets) if passed else frame)
            passed += frame.packets
        raise EndOfSource

    def seek(self, frame: int) -> None:
        """Make `frame` the next to be read. Past the end, there is then none."""
        if frame < 1:
            raise InputError(f"Frames are counted from 1, so there is no frame {frame}.")
        self._wanted, ahead = frame, frame - self._next
        if not self._steady or ahead == 0:
            return
        if not (0 < ahead <= NEAR_FRAMES and self.timeline.key_before(frame) <= self._next):
            self._frames, self._next = self.timeline.frames_from(frame), frame

    def close(self) -> None:
        self._frames, self._steady = iter(()), None
        self._opened.close()
