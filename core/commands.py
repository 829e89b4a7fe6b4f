"""What a user can tell a running tracker. Commands are recorded, since results depend on them."""

from dataclasses import dataclass
from typing import Literal

from .box import Box
from .result import Label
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


@dataclass(frozen=True, slots=True)
class AddTarget:
    """Follow the target in `box` as well, by the method in use, under an id that no other target has."""

    id: int
    box: Box
    kind: Literal["add_target"] = "add_target"


@dataclass(frozen=True, slots=True)
class CorrectTarget:
    """Say where a followed target really is. It is learned afresh there, and keeps its id."""

    id: int
    box: Box
    kind: Literal["correct_target"] = "correct_target"


@dataclass(frozen=True, slots=True)
class DropTarget:
    """Stop following one target."""

    id: int
    kind: Literal["drop_target"] = "drop_target"


@dataclass(frozen=True, slots=True)
class Recognise:
    """Tell the watcher whether a recogniser is there to answer its `identify` windows."""

    ready: bool
    kind: Literal["recognise"] = "recognise"


@dataclass(frozen=True, slots=True)
class Finding:
    """One thing that a recogniser saw: its box in the sensor's pixels, and a score from 0 to 1."""

    label: Label
    box: Box
    score: float


@dataclass(frozen=True, slots=True)
class Identified:
    """A recogniser's answer to the `identify` window that was read in `frame`. There is at most one in a frame."""

    frame: int
    findings: tuple[Finding, ...]
    kind: Literal["identified"] = "identified"


Command = (
    Watch
    | Follow
    | AddTarget
    | CorrectTarget
    | DropTarget
    | Pin
    | Unpin
    | Configure
    | Arm
    | Expose
    | Recognise
    | Identified
)
