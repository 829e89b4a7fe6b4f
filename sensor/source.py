"""Where light comes from, and what the application knows about an opened sensor."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from ..core.box import Box
from ..core.errors import InputError
from ..core.limits import Limits
from ..core.protocols import Picture
from ..core.readout import Readout, Samples
from ..core.window import Plan
from .frame import Frame
from .place import Origin

if TYPE_CHECKING:
    from .packets import Packet
    from .sources.reel import FiniteSource


@dataclass(frozen=True, slots=True)
class SourceInfo:
    """`name` is safe to show and record: it holds no password. Sizes are upright, in stored pixels.

    `frames` and `fps` are the source's own claims, for progress bars and pacing. A `live` source runs at its
    own pace; a `generated` one is rendered, and that counts as loop time. A `seekable` one can be read from any frame.
    """

    name: str
    width: int
    height: int
    _: KW_ONLY
    colour: bool = False
    bits: int = 8
    fps: float | None = None
    frames: int | None = None
    live: bool = False
    generated: bool = False
    pixel_aspect: float = 1.0
    seekable: bool = False


class Source(Protocol):
    """Whole frames, all of the size that `info` gives."""

    @property
    def info(self) -> SourceInfo: ...

    def next_frame(self) -> Frame:
        """Raises EndOfSource or, after waiting at most a quarter of a second, NoFrameYet."""

    def close(self) -> None: ...


class Scene(Protocol):
    """A generated world: a pure function of place and time, which any thread may render.

    `exposure_s` suits its brightness; None means that it is bright enough for a chip's own clock.
    """

    @property
    def info(self) -> SourceInfo: ...

    @property
    def exposure_s(self) -> float | None: ...

    def light(self, x: int, y: int, width: int, height: int, time: float) -> Samples:
        """Brightness of these pixels, (height, width), C-contiguous; 0 is black and 1 is white."""

    def rgb(self, time: float) -> NDArray[np.uint8]:
        """The whole picture, (height, width, 3)."""

    def truth(self, time: float) -> dict[int, Box]:
        """The box of each target in view, by id."""


class OpenSensor(ABC):
    """A Sensor in front of a source that has to be closed. Use it in a `with` block."""

    limits: Limits
    info: SourceInfo
    file: "FiniteSource | None" = None  # what is behind it, if that can seek

    @abstractmethod
    def read(self, plan: Plan) -> Readout: ...

    @abstractmethod
    def picture(self) -> Picture | None:
        """The frame last read, for people to look at. Taking it is cheap; rendering it is not."""

    @abstractmethod
    def close(self) -> None: ...

    def packets(self) -> tuple["Packet", ...]:
        """The compressed video that arrived for the last read, that of skipped frames included, if there is any."""
        picture = self.picture()
        return picture.packets if isinstance(picture, Frame) else ()

    def seek(self, frame: int) -> None:
        """Make `frame` the next to be read, if `info.seekable`."""
        if self.file is None:
            raise InputError(f"{self.info.name} can only be read from start to end.")
        self.file.seek(frame)

    def origin(self, frame: int) -> Origin | None:
        """Which video of a folder holds `frame`; None for any other source."""
        return None if self.file is None else self.file.timeline.origin(frame)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
