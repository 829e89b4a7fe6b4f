"""The main view: the scene, what the sensor delivered, or both. It passes the mouse to the chosen tool."""

from functools import cache

from PyQt6.QtCore import QEvent, QPoint, QPointF, Qt, pyqtSignal
from PyQt6.QtGui import QBrush, QImage, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PyQt6.QtWidgets import QWidget

from ....core.box import Box
from ....core.commands import Follow
from ....core.window import Window
from ....tracker.pilot import PINNED
from ..model import transport
from ..model.feed import Moment
from ..model.first_run import Preview
from ..model.pictures import scene_rgb
from ..model.summary import placeholder
from ..model.workbench import Workbench
from ..tools.areas import AreaTool
from ..tools.viewport import Mapping, Pointer, Viewport
from ..tools.windows import SWEEPING, same_job
from . import theme
from .measuring.marks import draw_work
from .overlay import ROLES, Overlay, pen, rect, tag_picture
from .pictures import Images, qimage

REACH = 8  # screen pixels within which a handle is grabbed
CROWD = 3  # with more targets than this, labels are kept short
GAP = 10
CAPTION = 22
ZOOM_STEP = 1.25
NOTCH = 120  # Qt's units in one click of a wheel; touchpads send less at a time
WHOLE_SHARE = 0.9  # a survey may leave a sliver that is narrower than a super-pixel
SHARP_ABOVE = 6  # a scene pixel this many screen pixels wide is drawn as a square, since the user is inspecting it
_Shape = Qt.CursorShape
CURSORS = {
    "arrow": _Shape.ArrowCursor,
    "cross": _Shape.CrossCursor,
    "move": _Shape.SizeAllCursor,
    "across": _Shape.SizeHorCursor,
    "down": _Shape.SizeVerCursor,
    "falling": _Shape.SizeFDiagCursor,
    "rising": _Shape.SizeBDiagCursor,
}


class Canvas(QWidget):
    """`paints` counts the different moments that have been painted.

    QPainter's calls keep the interpreter from the loop, so what Qt can paint by itself, like the ground, is left to it.
    """

    menu_wanted = pyqtSignal(QPoint, arguments=["place"])

    def __init__(self, bench: Workbench, images: Images) -> None:
        super().__init__()
        self.viewport = Viewport()
        self.paints = 0
        self._bench = bench
        self._images = images
        self._painted: Moment | None = None
        self._held_pane: str | None = None
        self._pan: tuple[QPointF, bool] | None = None  # where the pointer was, and whether it has moved
        self._hover: Pointer | None = None
        self._wheel = 0
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.setMinimumSize(320, 180)
        self.setAccessibleName("Main view")

    def panes(self) -> dict[str, Mapping]:
        """The panes on show, "scene" and "sensor", from the left."""
        moment = self._bench.moment
        if moment is None:
            return {}
        view = self._bench.settings.window.view if moment.picture is not None else "sensor"
        names = ("scene",) if self._bench.measuring else ("scene", "sensor") if view == "both" else (view,)
        height = self.height() - CAPTION
        width = (self.width() - GAP * (len(names) - 1)) // len(names)
        if len(names) > 1:  # a pair stays together in the middle
            width = min(width, round(height * moment.aspect * self.viewport.zoom) + 1)
        left = (self.width() - width * len(names) - GAP * (len(names) - 1)) // 2
        return {
            name: self.viewport.mapping(
                Box(left + n * (width + GAP), CAPTION, width, height), moment.limits, moment.aspect
            )
            for n, name in enumerate(names)
        }

    def zoom(self, notches: float, about: QPointF | None = None) -> None:
        mapping = self._mapping_at(about or QPointF())
        if mapping is not None:
            x, y = mapping.pane.centre if about is None else (about.x(), about.y())
            self.viewport.zoom_about(mapping, x, y, ZOOM_STEP**notches)
            self.update()

    def fit(self) -> None:
        self.viewport.reset()
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        moment, panes = self._bench.moment, self.panes()
        with QPainter(self) as painter:
            if moment is None and (preview := self._bench.preview):
                self._preview(painter, preview)
                return
            if moment is None:
                painter.setPen(theme.colour("dim"))
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, placeholder(self._bench))
                return
            for name, mapping in panes.items():
                painter.setClipping(False)
                self._caption(painter, name, mapping, moment)
                painter.setClipRect(rect(mapping.visible).toRect())
                if name == "scene":
                    self._scene(painter, mapping, moment)
                else:
                    self._delivered(painter, mapping, moment)
                alone = len(panes) == 1
                self._marks(painter, mapping, moment, alone or name == "scene", alone or name == "sensor")
        self.paints += moment is not self._painted
        self._painted = moment

    def _preview(self, painter: QPainter, preview: Preview) -> None:
        width = min(self.width(), (self.height() - CAPTION) * preview.aspect)
        place = Box.around(self.width() / 2, (self.height() + CAPTION) / 2, width, width / preview.aspect)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(rect(place), qimage(scene_rgb(preview.picture, max(width, 1))))
        title = tag_picture("Scene, not tracked yet", "dim", "", self.devicePixelRatioF())
        painter.drawPixmap(round(place.x) - 5, round(place.y) - CAPTION + 2, title)

    def _caption(self, painter: QPainter, name: str, mapping: Mapping, moment: Moment) -> None:
        frame, zoom, density = rect(mapping.visible).toRect(), self.viewport.zoom, self.devicePixelRatioF()
        top = frame.top() - CAPTION + 2
        title = tag_picture("Scene" if name == "scene" else "What the sensor delivered", "dim", "", density)
        painter.drawPixmap(frame.left() - 5, top, title)
        if zoom > 1 or (name == "sensor" and _has_unread(moment)):
            aside = tag_picture(f"zoom {zoom:.0%}" if zoom > 1 else "dots: not read", "dim", "", density)
            if (title.width() + aside.width()) / density < frame.width():
                painter.drawPixmap(frame.right() + 5 - round(aside.width() / density), top, aside)
        painter.setPen(pen("edge"))
        painter.drawRect(frame.adjusted(-1, -1, 0, 0))

    def _scene(self, painter: QPainter, mapping: Mapping, moment: Moment) -> None:
        image = self._images.scene(moment, mapping.field.width * self.devicePixelRatioF())
        if image is not None:
            smooth = mapping.field.width / image.width() < SHARP_ABOVE
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, smooth)
            painter.drawImage(rect(mapping.field), image)
        if moment.step.offline:  # the last picture must not pass for a quiet scene
            painter.fillRect(rect(mapping.visible), theme.colour("stage", 200))
            painter.setPen(theme.colour("text"))
            painter.drawText(rect(mapping.visible), Qt.AlignmentFlag.AlignCenter, "No signal")

    def _delivered(self, painter: QPainter, mapping: Mapping, moment: Moment) -> None:
        if _has_unread(moment):
            painter.fillRect(rect(mapping.visible).toRect(), _unread_brush())
        for tile, image in sorted(self._images.tiles(moment), key=lambda pair: _layer(pair[0].window)):
            place = mapping.box(tile.window.box)
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, place.width < image.width())
            painter.drawImage(rect(place), image)

    def _marks(self, painter: QPainter, mapping: Mapping, moment: Moment, targets: bool, windows: bool) -> None:
        """Side by side, each pane names its own things, which keeps both legible."""
        bench, crowded = self._bench, len(moment.step.targets) > CROWD
        overlay = Overlay(painter, mapping, self.devicePixelRatioF(), crowded=crowded)
        if bench.measuring:
            draw_work(painter, overlay, mapping, bench.measuring, REACH)
            if bench.settings.window.labels:
                overlay.finish()
            return
        still = bench.reviewing is not None or not transport.is_playing(bench)
        steering = bench.steering
        tool = steering and steering.tool
        editing = tool.kind if isinstance(tool, AreaTool) else None
        following = bench.player is None and isinstance(bench.task, Follow)  # which takes no notice of areas
        for index, area in enumerate(bench.shown_areas):
            if (targets and not following) or area.kind == editing:
                overlay.area(area, editable=area.kind == editing, selected=index == bench.areas.selected)
        on_windows = steering is not None and tool is steering.windows
        selected = steering.windows.selected if steering else None
        for window in steering.windows.windows() if steering else moment.step.readout.plan.windows:
            chosen = same_job(window, selected)
            if windows or chosen or window.role == PINNED or (window.role in ROLES and not crowded):
                named = windows and (still or window.role != SWEEPING)
                overlay.window(window, named=named, selected=chosen, editable=on_windows)
        if targets:
            for target in moment.step.targets:
                overlay.target(target, bench.trail(target.id))
        if isinstance(tool, AreaTool) and tool.sketch:
            overlay.sketch(tool.sketch, (self._hover.x, self._hover.y) if self._hover else None)
        if steering and steering.follow.band:
            overlay.band(steering.follow.band)
        if bench.settings.window.labels:
            overlay.finish()

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        assert event is not None
        if self._held_pane is not None:
            return
        tool, at = self._bench.tool, self._pointer(event.position())
        self._held_pane = self._pane_at(event.position())
        if tool and at and event.button() == Qt.MouseButton.LeftButton:
            if event.type() == QEvent.Type.MouseButtonDblClick:
                tool.double_click(at)
            else:
                tool.press(at, fresh=bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier))
            self._bench.touch()
        else:
            self._pan = event.position(), False

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        assert event is not None
        position, tool = event.position(), self._bench.tool
        mapping, at = self._mapping_at(position), self._pointer(position)
        self._hover = None if event.buttons() else at
        if mapping is None or at is None:
            return
        if self._pan is not None:
            moved = position - self._pan[0]
            if self._pan[1] or moved.manhattanLength() > REACH / 2:
                self.viewport.pan(mapping, moved.x(), moved.y())
                self._pan = position, True
                self.setCursor(_Shape.ClosedHandCursor)
                self.update()
        elif tool is None:
            self.unsetCursor()
        elif self._held_pane is not None:
            tool.move(at)
            self.update()
        else:
            self.setCursor(CURSORS[tool.cursor(at)])
            if isinstance(tool, AreaTool) and tool.sketch:
                self.update()

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        assert event is not None
        if event.buttons():
            return
        bench, at, pan = self._bench, self._pointer(event.position()), self._pan
        self._held_pane = self._pan = None
        pointing = bench.measuring.tools.target if bench.measuring else bench.steering
        if bench.tool and at and pan is None:
            bench.tool.release(at)
        elif pointing and at and pan and not pan[1] and event.button() == Qt.MouseButton.RightButton:
            pointing.point_out(at)
            self.menu_wanted.emit(event.globalPosition().toPoint())
        self._bench.touch()

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        assert event is not None
        steering, at, turn = self._bench.steering, self._pointer(event.position()), event.angleDelta().y()
        zooming = bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
        if zooming or not (steering and at and steering.tool is steering.windows and steering.windows.window_at(at)):
            self.zoom(turn / NOTCH, event.position())
            return
        self._wheel += turn
        notches = int(self._wheel / NOTCH)
        if notches:
            self._wheel -= notches * NOTCH
            steering.windows.wheel(at, notches)
            self._bench.touch()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        assert event is not None
        steering = self._bench.steering
        if steering and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            steering.tool.confirm()
            self._bench.touch()
        else:
            super().keyPressEvent(event)

    def _pane_at(self, position: QPointF) -> str | None:
        """A drag stays with the pane in which it began."""
        panes = self.panes()
        if self._held_pane in panes:
            return self._held_pane
        return min(panes, key=lambda name: abs(panes[name].pane.centre[0] - position.x()), default=None)

    def _mapping_at(self, position: QPointF) -> Mapping | None:
        return self.panes().get(self._pane_at(position) or "")

    def _pointer(self, position: QPointF) -> Pointer | None:
        mapping = self._mapping_at(position)
        return mapping.pointer(position.x(), position.y(), REACH) if mapping else None


def _layer(window: Window) -> tuple[bool, int]:
    """Finer over coarser, but anything over the survey: a user who coarsens a window wants to see that."""
    return window.role != "survey", -window.depth


def _has_unread(moment: Moment) -> bool:
    whole = WHOLE_SHARE * moment.limits.field.area
    return all(tile.window.width * tile.window.height < whole for tile in moment.step.readout.tiles)


@cache
def _unread_brush() -> QBrush:
    pitch, size = 8, 256  # a large tile is filled with far fewer copies
    tile = QImage(size, size, QImage.Format.Format_RGB32)
    tile.fill(theme.colour("panel"))
    for x in range(0, size, pitch):
        for y in range(0, size, pitch):
            tile.setPixelColor(x, y, theme.colour("edge"))
    return QBrush(tile)
