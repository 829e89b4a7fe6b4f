"""Who has been announced and is still there, and the best view of each."""

import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from ...core.box import Box
from ...core.commands import Follow, Watch
from ...core.loop import Step
from ...core.protocols import Picture
from ...core.result import Event, Label
from ...sensor import OpenSensor
from .pictures import View, worth

if TYPE_CHECKING:
    from ..recording.main_stream import MainStream

FORGET_S = 30.0  # a visit whose track is gone this long without a `left` event is over


def starts_afresh(step: Step) -> bool:
    """Whether a new tracker took over at this step. It uses the old one's track ids for other things."""
    return any(isinstance(command, Watch | Follow) for command in step.commands)


def picture_of(sensor: OpenSensor, main_stream: "MainStream | None") -> Picture | None:
    """The best picture that there is of the frame last read. Taking it is cheap."""
    picture = sensor.picture()
    return picture if main_stream is None or picture is None else main_stream.picture(picture)


@dataclass(slots=True, eq=False)
class Visitor:
    """One visit, whose `id` no other shares. It was last `seen` at that source time."""

    seen: float
    label: Label | None = None
    best: View | None = None
    worth: float = 0.0
    id: str = field(default_factory=lambda: uuid.uuid4().hex)


class Visitors:
    """`present` has the visitors by track. Without `picture`, no views are kept."""

    def __init__(self, sensor: OpenSensor, picture: Callable[[], Picture | None] | None) -> None:
        self.present: dict[int, Visitor] = {}
        self._sensor = sensor
        self._picture = picture

    def take(self, step: Step) -> Iterator[tuple[Event, Visitor | None]]:
        """The step's events, each with its visitor, and a `left` for any visit that has ended without one.

        `present` is as it was just after the event in hand. Events of tracks that were never announced are left out.
        """
        if step.commands and starts_afresh(step):
            yield from self._end(list(self.present), step)
        for event in step.events:
            visitor = None if event.track is None else self.present.get(event.track)
            if event.type == "intruder" and event.track is not None and visitor is None:
                visitor = self.present[event.track] = Visitor(event.time, best=self.view(event.box))
            if visitor is not None and event.track is not None:
                visitor.label = event.label or visitor.label
                if event.type == "left":
                    del self.present[event.track]
                yield replace(event, label=visitor.label), visitor
            elif event.type not in ("left", "labelled"):
                yield event, None
        if self.present:
            self._look(step)
            yield from self._end([id for id, each in self.present.items() if step.time - each.seen > FORGET_S], step)

    def view(self, box: Box | None) -> View | None:
        """`box`, in the sensor's pixels, on the frame last read."""
        picture = self._picture() if self._picture else None
        if picture is None or box is None:
            return None
        limits = self._sensor.limits
        return View(picture, box, (limits.width, limits.height))

    def _look(self, step: Step) -> None:
        for target in step.targets:
            if (visitor := self.present.get(target.id)) is not None:
                visitor.seen = step.time
                if self._picture and target.held:
                    value = worth(target, step.targets, self._sensor.limits.field)
                    if value > visitor.worth and (view := self.view(target.box)):
                        visitor.worth, visitor.best = value, view

    def _end(self, tracks: list[int], step: Step) -> Iterator[tuple[Event, Visitor]]:
        for track in tracks:
            visitor = self.present.pop(track)
            yield Event("left", step.frame, step.time, track=track, label=visitor.label), visitor
