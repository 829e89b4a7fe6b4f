"""What a tracker reports."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from .box import Box
from .window import Plan

TargetState = Literal["candidate", "tracked", "still", "lost"]
EventType = Literal["intruder", "labelled", "left", "lost", "found", "blind", "offline", "restored"]
Label = Literal["person", "vehicle", "animal", "other"]
Cause = Literal["blank", "frozen", "moving"]


@dataclass(frozen=True, slots=True)
class Target:
    """A target as known at one frame: its box in the sensor's pixels and a confidence from 0 to 1.

    A candidate is not yet verified, and the box of a lost target is only where it is sought. `label` is
    what a recogniser made of it.
    """

    id: int
    box: Box
    confidence: float = 1.0
    state: TargetState = "tracked"
    label: Label | None = None

    @property
    def held(self) -> bool:
        """Whether the tracker stands by the box. Only held targets are written to tracks files."""
        return self.state == "tracked" or self.state == "still"


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened, with the frame and source time at which it was raised.

    `labelled` says that an announced visitor has a new `label`. `cause` says why a watcher is `blind`: the picture
    is blank, it is frozen, or the camera is moving.
    """

    type: EventType
    frame: int
    time: float
    _: KW_ONLY
    track: int | None = None
    box: Box | None = None
    zone: str | None = None
    label: Label | None = None
    cause: Cause | None = None


@dataclass(slots=True)
class Result:
    """A tracker's answer to one readout, with its plan for the next frame."""

    targets: tuple[Target, ...]
    events: tuple[Event, ...]
    plan: Plan
