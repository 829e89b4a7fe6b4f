"""What a user can tell a running tracker. Commands are recorded, since results depend on them."""

from dataclasses import dataclass
from typing import Literal

from .box import Box
from .settings import Method, WatchSettings
from .window import Window


@dataclass(frozen=True, slots=True)
class Watch:
    """Start afresh: find, track and announce visitors."""

    kind: Literal["watch"] = "watch"


@dataclass(frozen=True, slots=True)
class Follow:
    """Start afresh: follow the target in `box` (sensor pixels), or a lone spot if there is no box."""

    box: Box | None
    method: Method = "correlation"
    kind: Literal["follow"] = "follow"


@dataclass(frozen=True, slots=True)
class Pin:
    """Keep a window where the user put it. The same id again moves it."""

    id: int
    window: Window
    kind: Literal["pin"] = "pin"


@dataclass(frozen=True, slots=True)
class Unpin:
    """Give a pinned window back to the tracker."""

    id: int
    kind: Literal["unpin"] = "unpin"


@dataclass(frozen=True, slots=True)
class Configure:
    """Change the watch settings without forgetting the scene."""

    settings: WatchSettings
    kind: Literal["configure"] = "configure"


@dataclass(frozen=True, slots=True)
class Arm:
    """Switch `intruder` events on (after the arming delay) or off. Tracking goes on either way."""

    armed: bool
    kind: Literal["arm"] = "arm"


@dataclass(frozen=True, slots=True)
class Expose:
    """Set an emulated chip's exposure; None gives back its default."""

    seconds: float | None
    kind: Literal["expose"] = "expose"


Command = Watch | Follow | Pin | Unpin | Configure | Arm | Expose
