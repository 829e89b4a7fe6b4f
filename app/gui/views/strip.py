"""A magnified live view of each window, with a pin to take it from the tracker or hand it back."""

from PyQt6.QtCore import QEvent, QRect, QRectF, Qt
from PyQt6.QtGui import QHelpEvent, QImage, QMouseEvent, QPainter, QPaintEvent
from PyQt6.QtWidgets import QToolTip, QWidget

from ....core.window import Window
from ....tracker.pilot import PINNED
from ..model import wording
from ..model.workbench import Workbench
from ..tools.windows import same_job
from . import theme
from .overlay import OTHER_ROLE, ROLES, pen
from .pictures import Images
from .widgets import literal_tip

GAP = 8
TEXT_WIDTH = 128  # beside the picture, where there is room; otherwise two short lines go under it
FULL_NAME_WIDTH = 70
LINE = 17
PIN = 24
_ORDER = {"survey": 0, PINNED: 1, "track": 2}  # steady windows first, so that passing ones do not shuffle them
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter


class Strip(QWidget):
    """`cards` are the windows last painted, and where."""

    def __init__(self, bench: Workbench, images: Images) -> None:
        super().__init__()
        self.cards: list[tuple[Window, QRect]] = []
        self._bench = bench
        self._images = images
        self._slots = 0
        self.setMinimumHeight(104)
        self.setMaximumHeight(180)
        self.setAccessibleName("The sensor's windows, magnified")

    def relax(self) -> None:
        """Let the cards grow again. Between calls they only shrink, so that they do not twitch with every frame."""
        self._slots = 0

    def paintEvent(self, event: QPaintEvent | None) -> None:
        moment, steering = self._bench.moment, self._bench.steering
        self.cards = []
        with QPainter(self) as painter:
            if moment is None:
                return
            limits = moment.limits
            tiles = sorted(self._images.tiles(moment), key=lambda pair: _rank(pair[0].window))
            self._slots = max(self._slots, len(tiles), 3)
            width = min((self.width() + GAP) // self._slots - GAP, self.height() + 2 * TEXT_WIDTH)
            stretch = moment.aspect * limits.height / limits.width
            selected = steering.windows.selected if steering else None
            painter.setFont(theme.font(theme.SMALL_PX))
            left = (self.width() + GAP - self._slots * (width + GAP)) // 2
            for slot in range(min(self._slots, limits.max_windows or len(tiles))):
                card = QRect(left + slot * (width + GAP), 0, max(width, 1), self.height())
                if slot < len(tiles):
                    window, image = tiles[slot][0].window, tiles[slot][1]
                    self.cards.append((window, card))
                    self._card(painter, card, window, image, stretch, same_job(window, selected))
                else:
                    painter.setPen(pen("edge", 1, Qt.PenStyle.DotLine))
                    painter.drawRect(card.adjusted(0, 0, -1, -1))
                    painter.setPen(theme.colour("faint"))
                    painter.drawText(card, Qt.AlignmentFlag.AlignCenter, "Free")

    def _card(
        self, painter: QPainter, card: QRect, window: Window, image: QImage, stretch: float, chosen: bool
    ) -> None:
        shade, _, line = ROLES.get(window.role, OTHER_ROLE)
        painter.fillRect(card, theme.colour("raised" if chosen else "panel"))
        inner = card.adjusted(5, 5, -5, -5)
        roomy = inner.width() >= TEXT_WIDTH + 0.8 * inner.height()
        room = inner.adjusted(0, 0, -TEXT_WIDTH, 0) if roomy else inner.adjusted(0, 0, 0, -2 * LINE + 4)
        scale = min(room.width() / (window.width * stretch), room.height() / window.height)
        place = QRectF(0, 0, window.width * stretch * scale, window.height * scale)
        place.moveCenter(QRectF(room).center())
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, place.width() < image.width())
        painter.drawImage(place, image)
        painter.setPen(pen(shade, 1 + chosen, line))
        painter.drawRect(place.toRect().adjusted(0, 0, -1, -1))
        pinned = window.role == PINNED
        lines = [wording.window_name(window), f"depth {window.depth}"]
        if inner.width() < FULL_NAME_WIDTH:
            lines = [lines[0].split()[-1], f"{window.depth} px"]
        if roomy:
            lines += [
                f"{wording.size(window.cols, window.rows)} samples",
                "set by you" if pinned else "run by the tracker",
            ]
            text, pitch = QRect(room.right() + 10, inner.top() + 2, TEXT_WIDTH - 10, LINE), LINE
        else:
            text, pitch = QRect(inner.left(), room.bottom() + 3, inner.width(), LINE - 2), LINE - 3
        for number, words in enumerate(lines):
            painter.setPen(theme.colour("dim" if number else "text" if shade == "dim" else shade))
            painter.drawText(text.translated(0, number * pitch), _LEFT, words)
        if pinned or self._bench.steering:
            icon = theme.icon("pin", "pinned") if pinned else theme.icon("unpinned", "dim")
            icon.paint(painter, pin_button(card).adjusted(4, 4, -4, -4))

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        assert event is not None
        steering, point = self._bench.steering, event.position().toPoint()
        for window, card in self.cards:
            if steering and card.contains(point):
                self._bench.choose_tool("windows")
                steering.windows.select(window)
                if pin_button(card).contains(point):
                    steering.windows.hand_over()
                self._bench.touch()

    def event(self, event: QEvent | None) -> bool:
        if not isinstance(event, QHelpEvent):
            return super().event(event)
        for window, card in self.cards:
            if card.contains(event.pos()):
                action = "hand it back to the tracker" if window.role == PINNED else "keep it where it is"
                block = wording.size(window.depth, window.row_depth)
                tip = f"{wording.window_name(window)}: each sample stands for {block} pixels."
                tip += f" Click the pin to {action}." if self._bench.steering else ""
                QToolTip.showText(event.globalPos(), literal_tip(tip), self, card)
        return True


def pin_button(card: QRect) -> QRect:
    return QRect(card.right() - PIN, card.bottom() - PIN, PIN, PIN)


def _rank(window: Window) -> tuple[int, int]:
    return _ORDER.get(window.role, len(_ORDER)), window.tag
