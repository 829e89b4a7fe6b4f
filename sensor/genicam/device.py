"""What Foveate needs of a GenICam camera. Features go by their standard (SFNC) names."""

from typing import NamedTuple, Protocol

from ...core.errors import InputError
from ..frame import Plane

Value = bool | int | float | str
MONO_BITS = {"Mono8": 8, "Mono10": 10, "Mono12": 12, "Mono14": 14, "Mono16": 16}
BUFFERS = 8  # frames that can wait to be read


class CameraError(InputError):
    """The camera cannot be used now, but may be later: it is absent, silent or busy."""


class Refused(CameraError):
    """The camera is there, but would not do what it was asked."""


class Image(NamedTuple):
    """One buffer, with its own word on where and when it was taken. `pixels` is None if part of it never came.

    `x` and `y` count binned pixels. `stamp_s` is on the camera's clock, and `number` is its count of frames.
    """

    pixels: Plane | None
    x: int = 0
    y: int = 0
    stamp_s: float = 0.0
    number: int = 0


class Device(Protocol):
    """An open camera, for one thread at a time. Every method but `close` may raise CameraError."""

    def has(self, feature: str) -> bool: ...

    def writable(self, feature: str) -> bool:
        """Whether the camera has the feature, and says that it can be set at present."""

    def get(self, feature: str) -> Value: ...

    def set(self, feature: str, value: Value) -> None: ...

    def bounds(self, feature: str) -> tuple[float, float]:
        """The least and the most that a number may be at present."""

    def step(self, feature: str) -> int:
        """A whole number's increment."""

    def choices(self, feature: str) -> list[str]:
        """What an enumeration may be at present; nothing if the camera lacks it."""

    def execute(self, command: str) -> None: ...

    def start(self) -> None:
        """Begin to stream frames of the present size and format."""

    def stop(self) -> None:
        """End the stream, if there is one, and forget the frames that are on their way."""

    def pop(self, timeout_s: float) -> Image | None:
        """The oldest frame that has not been read."""

    def close(self) -> None:
        """Let other programs have the camera."""
