"""Play, pause, step, speed, and the timeline with its events and gaps."""

from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt
from PyQt6.QtGui import QHelpEvent, QMouseEvent, QPainter, QPaintEvent, QPolygonF
from PyQt6.QtWidgets import QHBoxLayout, QToolTip, QWidget

from ....core.result import Event
from ..model import transport, wording
from ..model.feed import SPEEDS, Feed
from ..model.workbench import Workbench
from . import theme
from .actions import Actions
from .measuring.marks import LANES_HEIGHT, draw_lanes
from .widgets import button, choice, label, literal_tip

INSET = 8
MARK = 4  # half a mark's width, and how near a click has to be to land on its event
HEIGHT, TRACK_Y = 30, 19
_ALARMS = ("intruder", "blind", "offline")


class Transport(QWidget):
    def __init__(self, bench: Workbench, actions: Actions) -> None:
        super().__init__()
        self.timeline = Timeline(bench)
        self.speed = choice(
            "Speed, against the source's own clock", {wording.speed_name(each): each for each in SPEEDS}
        )
        self.speed.setFixedWidth(92)
        self.speed.activated.connect(lambda: transport.set_speed(bench, self.speed.currentData()))
        self.place = label("", "note")
        self.place.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.place.setFixedSize(160, 24)  # a fixed size spares the window a new layout for each frame
        self._bench = bench
        self._back, self._export = button(actions.back), button(actions.export)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        for widget in (self._back, button(actions.play), button(actions.forward)):
            layout.addWidget(widget)
        layout.addWidget(self.timeline, 1)
        layout.addWidget(self.place)
        layout.addSpacing(6)
        layout.addWidget(self.speed)
        layout.addWidget(self._export)

    def sync(self) -> None:
        bench, paced = self._bench, transport.paced(self._bench)
        self.setVisible(bench.runner is None or not bench.runner.live)
        self.speed.setEnabled(paced is not None)
        self.speed.setCurrentIndex(SPEEDS.index(paced.pacer.speed if paced else 1.0))
        self._back.setVisible(transport.seekable(bench) is not None)
        self._export.setVisible(bench.player is not None)
        self.timeline.setFixedHeight(HEIGHT + (LANES_HEIGHT if bench.measuring else 0))
        self.refresh()

    def refresh(self) -> None:
        moment = self._bench.moment
        self.place.setText(f"{wording.clock(moment.step.time, 2)} · frame {moment.step.frame:,}" if moment else "")
        self.timeline.update()


class Timeline(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self._was_paused = False
        self._marks: tuple[tuple[Feed, int, object] | None, dict[int, Event]] = None, {}
        self.setFixedHeight(HEIGHT)
        self.setMinimumWidth(80)
        self.setAccessibleName("Timeline")

    def x_of(self, frame: int) -> float:
        first, last = self._span()
        return INSET + (self.width() - 2 * INSET) * min((frame - first) / max(last - first, 1), 1)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        feed, player, measuring = self._bench.feed, self._bench.player, self._bench.measuring
        if feed is None or feed.latest is None or not feed.length:
            return
        here, seekable = self.x_of(feed.frame), transport.seekable(self._bench) is not None
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            for end, shade in ((self.width() - INSET, "edge"), (here, "accent" if seekable else "faint")):
                painter.setBrush(theme.colour(shade))
                painter.drawRoundedRect(QRectF(INSET, TRACK_Y - 2, end - INSET, 4), 2, 2)
            if not seekable:
                return
            for gap in player.recording.gaps if player else ():
                left = self.x_of(gap.first)
                painter.fillRect(
                    QRectF(left, TRACK_Y - 2, max(self.x_of(gap.last) - left, 2), 4), theme.colour("stage")
                )
            for x, mark in self._marks_of(feed).items():
                if mark.type in _ALARMS or measuring:
                    painter.setBrush(theme.colour("alert"))
                    painter.drawPolygon(QPolygonF([QPointF(x - MARK, 3), QPointF(x + MARK, 3), QPointF(x, 12)]))
                else:
                    painter.fillRect(x, 7, 1, 6, theme.colour("dim"))
            if measuring:
                draw_lanes(painter, measuring, self.x_of, HEIGHT - 2)
            painter.setBrush(theme.colour("text"))
            painter.drawEllipse(QPointF(here, TRACK_Y), 6, 6)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        assert event is not None
        if feed := transport.seekable(self._bench):
            self._was_paused = not transport.is_playing(self._bench)
            transport.pause(self._bench, True)
            mark = self._mark_near(feed, event.position().x())
            transport.seek(self._bench, mark.frame if mark else self._frame_at(event.position().x()))
            self.update()

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        assert event is not None
        transport.seek(self._bench, self._frame_at(event.position().x()))
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        if transport.seekable(self._bench):
            transport.pause(self._bench, self._was_paused)

    def event(self, event: QEvent | None) -> bool:
        if not isinstance(event, QHelpEvent):
            return super().event(event)
        feed = transport.seekable(self._bench)
        if mark := feed and self._mark_near(feed, event.pos().x()):
            tip = f"{wording.event_sentence(mark)} at {wording.clock(mark.time, 1)}"
            QToolTip.showText(event.globalPos(), literal_tip(tip), self)
        else:
            QToolTip.hideText()
        return True

    def _span(self) -> tuple[int, int]:
        return self._bench.feed.span if self._bench.feed else (1, 1)

    def _frame_at(self, x: float) -> int:
        first, last = self._span()
        return round(first + (x - INSET) / (self.width() - 2 * INSET) * (last - first))

    def _marks_of(self, feed: Feed) -> dict[int, Event]:
        """At most one event for each column of the screen, alarms before others."""
        marks = feed.marks
        key = feed, self.width(), marks if isinstance(marks, tuple) else len(marks)
        if self._marks[0] != key:
            events = sorted(marks, key=lambda event: event.type in _ALARMS)
            self._marks = key, {round(self.x_of(event.frame)): event for event in events}
        return self._marks[1]

    def _mark_near(self, feed: Feed, x: float) -> Event | None:
        marks = self._marks_of(feed)
        near = [column for column in marks if abs(column - x) <= MARK]
        return marks[min(near, key=lambda column: abs(column - x))] if near else None
