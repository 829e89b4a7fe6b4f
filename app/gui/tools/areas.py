"""Drawing and editing zones and masks."""

import cv2
import numpy as np

from ....core.limits import Limits
from ..model.areas import Areas, Kind, Point
from .tool import Cursor, Tool
from .viewport import Pointer

MIN_AREA = 1e-5  # of the frame; anything smaller is a slip of the hand


class AreaTool(Tool):
    """`sketch` holds the corners of the outline being drawn, in fractions of the frame."""

    def __init__(self, kind: Kind, areas: Areas, limits: Limits) -> None:
        super().__init__()
        self.kind = kind
        self.hint = (
            f"Drag a rectangle, or click corners and press Enter, to draw a {kind}. Drag a corner to reshape it."
        )
        self.sketch: list[Point] = []
        self._areas = areas
        self._limits = limits
        self._clicking = False
        self._held: tuple[int, int | None, list[Point]] | None = None  # area, corner, and its points when grabbed

    def cursor(self, at: Pointer) -> Cursor:
        return "move" if not self._clicking and self._under(at) else "cross"

    def select_at(self, at: Pointer) -> None:
        under = self._under(at)
        self._areas.selected = under[0] if under else None

    def double_click(self, at: Pointer) -> None:
        """Ends an outline; on a finished one, removes the corner there or adds one to the edge there."""
        if self._clicking:
            self.confirm()
            return
        under = self._under(at)
        if under is None:
            return
        index, corner = under
        points = list(self._areas.items[index].points)
        if corner is not None and len(points) > 3:
            del points[corner]
        elif corner is None and (edge := self._edge_near(points, at)) is not None:
            points.insert(edge + 1, self._fractions(at))
        else:
            return
        self._areas.reshape(index, points)
        self._areas.commit()

    def confirm(self) -> None:
        points, self.sketch, self._clicking = self.sketch, [], False
        if len(points) >= 3 and cv2.contourArea(cv2.convexHull(_contour(points))) >= MIN_AREA:
            self._areas.add(self.kind, points)
        elif points:
            self.remark = f"A {self.kind} needs three corners that enclose some of the picture."

    def delete(self) -> None:
        if self._clicking:
            self.sketch.pop()
            self._clicking = bool(self.sketch)
        else:
            super().cancel()
            self._areas.remove_selected()

    def nudge(self, right: int, down: int) -> None:
        index = self._areas.selected
        if index is None:
            self.remark = f"Click a {self.kind} first."
        elif self._origin is None:
            points = list(self._areas.items[index].points)
            self._areas.reshape(index, _shifted(points, right / self._limits.width, down / self._limits.height))
            self._areas.commit()

    def cancel(self) -> None:
        if self._origin is not None and self._held is not None:
            self._areas.reshape(self._held[0], self._held[2])
        super().cancel()
        self.sketch, self._clicking = [], False

    def _grab(self, at: Pointer, fresh: bool) -> None:
        under = None if fresh or self._clicking else self._under(at)
        self._held = under and (*under, list(self._areas.items[under[0]].points))
        self._areas.selected = under[0] if under else None

    def _drag(self, origin: Pointer, at: Pointer) -> None:
        (x0, y0), (x, y) = self._fractions(origin), self._fractions(at)
        if self._held is None:
            if not self._clicking:
                self.sketch = [(x0, y0), (x, y0), (x, y), (x0, y)]
            return
        index, corner, points = self._held
        if corner is not None:
            self._areas.reshape(index, [*points[:corner], (x, y), *points[corner + 1 :]])
            return
        self._areas.reshape(index, _shifted(points, x - x0, y - y0))

    def _drop(self, origin: Pointer, at: Pointer) -> None:
        if self._held is not None:
            self._areas.commit()
        elif self._clicking:
            self._click(at)
        else:
            self.confirm()

    def _click(self, at: Pointer) -> None:
        if self._held is not None:
            return
        if len(self.sketch) >= 3 and self._near(at, self.sketch[0]):
            self.confirm()
        else:
            self.sketch.append(self._fractions(at))
            self._clicking = True

    def _under(self, at: Pointer) -> tuple[int, int | None] | None:
        """The topmost area of this tool's kind at the pointer, and its corner there if any."""
        mine = [(index, area.points) for index, area in enumerate(self._areas.items) if area.kind == self.kind][::-1]
        for index, points in mine:
            for corner, point in enumerate(points):
                if self._near(at, point):
                    return index, corner
        for index, points in mine:
            inside = cv2.pointPolygonTest(_contour(list(points)), self._fractions(at), False) >= 0
            if inside or self._edge_near(list(points), at) is not None:
                return index, None
        return None

    def _edge_near(self, points: list[Point], at: Pointer) -> int | None:
        # In reaches from the pointer, where near means within 1.
        size = (self._limits.width, self._limits.height)
        starts = (np.array(points) * size - (at.x, at.y)) / (at.reach_x, at.reach_y)
        edges = np.roll(starts, -1, 0) - starts
        along = np.clip(-(starts * edges).sum(1) / np.maximum((edges**2).sum(1), 1e-9), 0, 1)
        distances = np.linalg.norm(starts + along[:, None] * edges, axis=1)
        return int(distances.argmin()) if distances.min() <= 1 else None

    def _near(self, at: Pointer, point: Point) -> bool:
        return at.near(point[0] * self._limits.width, point[1] * self._limits.height)

    def _fractions(self, at: Pointer) -> Point:
        return min(max(at.x / self._limits.width, 0.0), 1.0), min(max(at.y / self._limits.height, 0.0), 1.0)


def _shifted(points: list[Point], right: float, down: float) -> list[Point]:
    """Moved as a whole, and no further than the frame's edges."""
    xs, ys = zip(*points, strict=True)
    right, down = min(max(right, -min(xs)), 1 - max(xs)), min(max(down, -min(ys)), 1 - max(ys))
    return [(x + right, y + down) for x, y in points]


def _contour(points: list[Point]) -> cv2.typing.MatLike:
    return np.array(points, np.float32)
