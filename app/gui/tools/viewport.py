"""Zoom and pan: between a sensor's pixels and a pane of the screen."""

from dataclasses import dataclass

from ....core.box import Box
from ....core.limits import Limits

MAX_ZOOM = 64.0


@dataclass(frozen=True, slots=True)
class Pointer:
    """The mouse in sensor pixels, with how far it reaches across and down to grab something."""

    x: float
    y: float
    reach_x: float = 1.0
    reach_y: float = 1.0

    def near(self, x: float, y: float) -> bool:
        return abs(x - self.x) <= self.reach_x and abs(y - self.y) <= self.reach_y

    def inside(self, box: Box) -> bool:
        return box.x <= self.x <= box.right and box.y <= self.y <= box.bottom

    def box_to(self, other: "Pointer") -> Box:
        return Box(min(self.x, other.x), min(self.y, other.y), abs(self.x - other.x), abs(self.y - other.y))


@dataclass(frozen=True, slots=True)
class Mapping:
    """Where the whole field lies on the screen (`field`), and the screen pixels to one of its own."""

    pane: Box
    field: Box
    across: float
    down: float

    @property
    def visible(self) -> Box:
        return self.field.intersection(self.pane)

    def point(self, x: float, y: float) -> tuple[float, float]:
        return self.field.x + x * self.across, self.field.y + y * self.down

    def box(self, box: Box) -> Box:
        return Box(*self.point(box.x, box.y), box.width * self.across, box.height * self.down)

    def pointer(self, x: float, y: float, reach: float) -> Pointer:
        """The inverse of `point`."""
        across, down = self.across, self.down
        return Pointer((x - self.field.x) / across, (y - self.field.y) / down, reach / across, reach / down)


class Viewport:
    """One zoom and centre for all panes. At zoom 1 the field just fits; it can never be panned out of sight."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.zoom = 1.0
        self._centre = (0.5, 0.5)  # fractions of the field

    def mapping(self, pane: Box, limits: Limits, aspect: float) -> Mapping:
        width = max(min(pane.width, pane.height * aspect), 1.0) * self.zoom
        height = width / aspect
        x = _start(pane.x, pane.width, width, self._centre[0])
        y = _start(pane.y, pane.height, height, self._centre[1])
        return Mapping(pane, Box(x, y, width, height), width / limits.width, height / limits.height)

    def zoom_about(self, mapping: Mapping, x: float, y: float, factor: float) -> None:
        """Zoom so that what is under the screen point (x, y) stays there."""
        zoom = min(max(self.zoom * factor, 1.0), MAX_ZOOM)
        grown, self.zoom = zoom / self.zoom, zoom
        left, top, width, height = mapping.field
        self._put(mapping.pane, Box(x + (left - x) * grown, y + (top - y) * grown, width * grown, height * grown))

    def pan(self, mapping: Mapping, right: float, down: float) -> None:
        field = mapping.field
        self._put(mapping.pane, field._replace(x=field.x + right, y=field.y + down))

    def _put(self, pane: Box, field: Box) -> None:
        x, y = pane.centre
        self._centre = (x - field.x) / field.width, (y - field.y) / field.height


def _start(pane_start: float, pane_size: float, size: float, centre: float) -> float:
    if size <= pane_size:
        return pane_start + (pane_size - size) / 2
    return min(max(pane_start + pane_size / 2 - centre * size, pane_start + pane_size - size), pane_start)
