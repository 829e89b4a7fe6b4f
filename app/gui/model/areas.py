"""Zones and masks as the user edits them."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from typing import Literal

from ....core.errors import InputError
from ....core.result import Label
from ....core.settings import Mask, WatchSettings, Zone

Kind = Literal["zone", "mask"]
Point = tuple[float, float]
MOST_UNDO = 100
DECIMALS = 4  # under a pixel of a 4K frame, and short enough to read in the settings file


@dataclass(frozen=True, slots=True)
class Area:
    """A polygon in fractions of the frame."""

    kind: Kind
    name: str
    points: tuple[Point, ...]
    alert_on: tuple[Label, ...] = ()


class Areas:
    """Edits show in `items` at once, and reach the tracker through `on_change` when they are committed.

    Each commit can be undone, back to the last `load`.
    """

    def __init__(self, settings: WatchSettings, on_change: Callable[[tuple[Zone, ...], tuple[Mask, ...]], None]):
        self._on_change = on_change
        self.load(settings)

    def load(self, settings: WatchSettings) -> None:
        self.items = areas_of(settings)
        self.selected: int | None = None
        self._committed = tuple(self.items)
        self._past: deque[tuple[Area, ...]] = deque(maxlen=MOST_UNDO)
        self._undone: list[tuple[Area, ...]] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def undo(self) -> None:
        if self._past:
            self._undone.append(self._committed)
            self._restore(self._past.pop())

    def redo(self) -> None:
        if self._undone:
            self._past.append(self._committed)
            self._restore(self._undone.pop())

    def lift_restrictions(self) -> None:
        self.items = [replace(area, alert_on=()) for area in self.items]
        self.commit()

    def add(self, kind: Kind, points: list[Point]) -> None:
        taken = {area.name for area in self.items}
        name = next(name for number in count(1) if (name := f"{kind.title()} {number}") not in taken)
        self.items.append(Area(kind, name, _tidy(points)))
        self.selected = len(self.items) - 1
        self.commit()

    def reshape(self, index: int, points: list[Point]) -> None:
        self.items[index] = replace(self.items[index], points=_tidy(points))

    def rename(self, index: int, name: str) -> None:
        area, name = self.items[index], name.strip()
        if name == area.name:
            return
        if not name:
            raise InputError(f"A {area.kind} needs a name.")
        if any(other.name == name for other in self.items):
            raise InputError(f"The name {name!r} is taken.")
        self.items[index] = replace(area, name=name)
        self.commit()

    def restrict(self, index: int, alert_on: tuple[Label, ...]) -> None:
        self.items[index] = replace(self.items[index], alert_on=alert_on)
        self.commit()

    def remove_selected(self) -> None:
        if self.selected is not None:
            del self.items[self.selected]
            self.selected = None
            self.commit()

    def commit(self) -> None:
        if tuple(self.items) != self._committed:
            self._past.append(self._committed)
            self._undone.clear()
            self._publish()

    def _restore(self, items: tuple[Area, ...]) -> None:
        self.items, self.selected = list(items), None
        self._publish()

    def _publish(self) -> None:
        self._committed = tuple(self.items)
        zones = (area for area in self.items if area.kind == "zone")
        self._on_change(
            tuple(Zone(name=area.name, points=area.points, alert_on=area.alert_on) for area in zones),
            tuple(Mask(name=area.name, points=area.points) for area in self.items if area.kind == "mask"),
        )


def areas_of(settings: WatchSettings) -> list[Area]:
    zones = [Area("zone", zone.name, zone.points, zone.alert_on) for zone in settings.zones]
    return zones + [Area("mask", mask.name, mask.points) for mask in settings.masks]


def _tidy(points: list[Point]) -> tuple[Point, ...]:
    return tuple((round(min(max(x, 0.0), 1.0), DECIMALS), round(min(max(y, 0.0), 1.0), DECIMALS)) for x, y in points)
