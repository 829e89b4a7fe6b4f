"""Marks on a picture: windows, targets, zones and masks. They differ in line and label, not only colour."""

from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from operator import itemgetter

from PyQt6.QtCore import QLineF, QPointF, QRect, QRectF, Qt
from PyQt6.QtGui import QBrush, QColor, QFontMetrics, QPainter, QPen, QPixmap, QPolygonF, QRegion

from ....core.box import Box
from ....core.result import Target
from ....core.window import Window
from ....tracker.pilot import PINNED
from ..model import wording
from ..model.areas import Area, Point
from ..tools.viewport import Mapping
from ..tools.windows import HANDLES, handle_point
from . import theme

_Line = Qt.PenStyle
# Colour, width and line of each role's outline.
ROLES = {
    PINNED: ("pinned", 2, _Line.SolidLine),
    "track": ("accent", 1, _Line.SolidLine),
    "verify": ("verify", 1, _Line.DashLine),
    "search": ("verify", 1, _Line.DashDotLine),
    "identify": ("identify", 1, _Line.DashDotDotLine),
}
OTHER_ROLE = ("dim", 1, _Line.DotLine)
TAG_HEIGHT = 17
TAG_MOST_WIDTH = 220
HANDLE = 7
BRACKET = 9
SMALLEST_MARK = 16  # so that the mark does not hide a spot


def rect(box: Box) -> QRectF:
    return QRectF(*box)


@cache
def pen(shade: str, width: float = 1, line: Qt.PenStyle = _Line.SolidLine, alpha: int = 255) -> QPen:
    return QPen(theme.colour(shade, alpha), width, line, Qt.PenCapStyle.SquareCap, Qt.PenJoinStyle.MiterJoin)


class Overlay:
    """Draws on one pane. Labels are drawn last, by `finish`, each where it hides no target and no earlier label.

    Labels rank from the user's own (0), through held targets (1) and the tracker's other marks (2), to areas (3).
    The tracker's other marks go without a label if there is no such place.
    """

    def __init__(self, painter: QPainter, mapping: Mapping, density: float, *, crowded: bool) -> None:
        self._crowded = crowded
        self._painter = painter
        self._mapping = mapping
        self._density = density
        self._tags: list[tuple[int, QPixmap, Box, bool]] = []
        self._targets = QRegion()

    def window(self, window: Window, *, named: bool, selected: bool, editable: bool) -> None:
        shade, width, line = ROLES.get(window.role, OTHER_ROLE)
        box, painter = self._mapping.box(window.box), self._painter
        outline = QRect(round(box.x), round(box.y), round(box.width) - 1, round(box.height) - 1)
        if window.role in ROLES:  # a dark edge keeps the line legible on a bright picture
            painter.setPen(pen("stage", alpha=150))
            painter.drawRect(outline.adjusted(-width, -width, 1, 1))
        painter.setPen(pen(shade, width + selected, line))
        painter.drawRect(outline)
        pinned = window.role == PINNED
        if pinned or selected or (named and not self._crowded):
            text = wording.window_label(window)
            self.tag(0 if pinned or selected else 2, text, shade, box, above=pinned, icon="pin" if pinned else "")
        if pinned and editable:
            corners = [handle for handle in HANDLES if selected or all(handle)]
            self.handles([handle_point(box, handle) for handle in corners], shade, filled=selected)

    def target(self, target: Target, trail: Iterable[Point]) -> None:
        box, painter = self._mapping.box(target.box), self._painter
        box = Box.around(*box.centre, max(box.width, SMALLEST_MARK), max(box.height, SMALLEST_MARK))
        if target.held:
            self._targets += rect(box).toRect()
            self._trail(trail)
            lines = _brackets(box)
            for stroke in (pen("stage", 4, alpha=110), pen("text", 2)):
                painter.setPen(stroke)
                painter.drawLines(*lines)
        else:
            painter.setPen(pen("alert" if target.state == "lost" else "text", 1, _Line.DotLine))
            painter.drawRect(rect(box))
        shade = "text" if target.held else "alert" if target.state == "lost" else "dim"
        if target.held or not self._crowded:
            self.tag(1 if target.held else 2, wording.target_label(target, brief=self._crowded), shade, box, above=True)

    def area(self, area: Area, *, editable: bool, selected: bool) -> None:
        points, painter = self._on_screen(area.points), self._painter
        outline = QPolygonF([QPointF(*point) for point in points])
        shade = "zone" if area.kind == "zone" else "dim"
        painter.save()
        painter.setPen(_Line.NoPen)
        hatching = QBrush(theme.colour("text", 110), Qt.BrushStyle.BDiagPattern)
        tint = QBrush(theme.colour("zone_ground", 56) if area.kind == "zone" else theme.colour("stage", 130))
        for fill in [tint] if area.kind == "zone" else [tint, hatching]:
            painter.setBrush(fill)
            painter.drawPolygon(outline)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.setPen(pen(shade, 3 if editable and selected else 1.5))
        painter.drawPolygon(outline)
        painter.restore()
        if editable:
            self.handles(points, shade, filled=selected)
        x, y = min(points, key=lambda point: point[0] + 4 * point[1])
        name = f"{area.name} ({', '.join(area.alert_on)})" if area.alert_on else area.name or "Mask"
        self.tag(3, name, shade, Box(x, y, 0, 0), above=True, icon=area.kind)

    def sketch(self, corners: Sequence[Point], pointer: Point | None) -> None:
        """An outline being drawn: its corners in fractions of the frame, and the pointer in sensor pixels."""
        points = self._on_screen(corners)
        loose = [] if pointer is None else [self._mapping.point(*pointer)]
        self._painter.setPen(pen("text", 1, _Line.DashLine))
        self._painter.drawPolygon(QPolygonF([QPointF(*point) for point in (*points, *loose)]))
        self.handles(points, "text", filled=False)

    def band(self, box: Box) -> None:
        box = self._mapping.box(box)
        self._painter.setPen(pen("text", 2, _Line.DashLine))
        self._painter.drawRect(rect(box))
        self.tag(0, "Follow this", "text", box, above=True, icon="follow")

    def finish(self) -> None:
        visible, taken = rect(self._mapping.visible).toRect(), QRegion(self._targets)
        for rank, pixmap, box, above in sorted(self._tags, key=itemgetter(0)):
            if not visible.intersects(rect(box).toRect().adjusted(0, 0, 1, 1)):
                continue
            places = _places(box, round(pixmap.width() / self._density), visible, above=above)
            place = next((each for each in places if not taken.intersects(each)), None)
            if place is None and rank == 2:
                continue
            place = place or places[0]
            taken += place
            self._painter.drawPixmap(place.topLeft(), pixmap)

    def _trail(self, trail: Iterable[Point]) -> None:
        left, top, across, down = *self._mapping.field[:2], self._mapping.across, self._mapping.down
        points = QPolygonF([QPointF(left + x * across, top + y * down) for x, y in trail])
        self._painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        # Two hairlines are quicker than one wider line, and the dark one shows on a bright picture.
        for stroke, line in ((pen("stage", alpha=150), points.translated(0.6, 1)), (pen("accent"), points)):
            self._painter.setPen(stroke)
            self._painter.drawPolyline(line)
        self._painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)

    def _on_screen(self, points: Sequence[Point]) -> list[Point]:
        field = self._mapping.field
        return [(field.x + x * field.width, field.y + y * field.height) for x, y in points]

    def handles(self, points: Iterable[Point], shade: str, *, filled: bool) -> None:
        for x, y in points:
            square = QRect(round(x) - HANDLE // 2 - 1, round(y) - HANDLE // 2 - 1, HANDLE, HANDLE)
            self._painter.fillRect(square, theme.colour(shade))
            if not filled:
                self._painter.fillRect(square.adjusted(1, 1, -1, -1), theme.colour("stage"))

    def tag(self, rank: int, text: str, shade: str, box: Box, *, above: bool, icon: str = "") -> None:
        self._tags.append((rank, tag_picture(text, shade, icon, self._density), box, above))


def _places(box: Box, width: int, visible: QRect, *, above: bool) -> list[QRect]:
    """Where a label of this width may go, the best first: over or under its box, then a line further out."""
    over, under, line = box.y - TAG_HEIGHT - 3, box.bottom + 3, TAG_HEIGHT + 1
    rows = (over, under, over - line, under + line) if above else (under, over, under + line, over - line)
    return [
        QRect(
            max(min(round(x), visible.right() + 1 - width), visible.left()),
            max(min(round(y), visible.bottom() + 1 - TAG_HEIGHT), visible.top()),
            width,
            TAG_HEIGHT,
        )
        for y in rows
        for x in (box.x, box.right - width)
    ]


def _brackets(box: Box) -> list[QLineF]:
    across, down = min(BRACKET, box.width / 3), min(BRACKET, box.height / 3)
    lines = []
    for x, inward in ((box.x, across), (box.right, -across)):
        for y, downward in ((box.y, down), (box.bottom, -down)):
            lines += [QLineF(x, y, x + inward, y), QLineF(x, y, x, y + downward)]
    return lines


@lru_cache(maxsize=512)
def tag_picture(text: str, shade: str, icon: str, density: float) -> QPixmap:
    """A label, ready to be copied: laying text out for every frame is slow."""
    face = theme.font(theme.SMALL_PX)
    metrics = QFontMetrics(face)
    text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, TAG_MOST_WIDTH)
    indent = 18 if icon else 5
    width = indent + metrics.horizontalAdvance(text) + 5
    pixmap = QPixmap(round(width * density), round(TAG_HEIGHT * density))
    pixmap.setDevicePixelRatio(density)
    pixmap.fill(QColor(0, 0, 0, 0))
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(_Line.NoPen)
        painter.setBrush(theme.colour("stage", 205))
        painter.drawRoundedRect(QRectF(0, 0, width, TAG_HEIGHT), 4, 4)
        if icon:
            theme.icon(icon, shade).paint(painter, 3, 2, 13, 13)
        painter.setFont(face)
        painter.setPen(theme.colour(shade))
        painter.drawText(QRect(indent, 0, width, TAG_HEIGHT), Qt.AlignmentFlag.AlignVCenter, text)
    return pixmap
