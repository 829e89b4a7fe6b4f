"""The window: it lays out the views, and on a timer brings them up to date with the workbench."""

from pathlib import Path

from PyQt6.QtCore import QByteArray, QMimeData, QPoint, Qt, QTimer
from PyQt6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent
from PyQt6.QtWidgets import QDialog, QDockWidget, QMainWindow, QScrollArea, QVBoxLayout, QWidget

from ..model import summary, wording
from ..model.alerts import Alert
from ..model.feed import Feed, Moment, drain
from ..model.first_run import Preview
from ..model.notices import Notice
from ..model.trends import Trends
from ..model.workbench import Workbench
from . import bars
from .actions import Actions
from .alerts import AlertsPanel
from .announcer import Announcer
from .banner import Banner
from .canvas import Canvas
from .measuring.mode import MeasuringMode
from .pictures import Images
from .plots import Plots
from .setup_panel import SetupPanel
from .source_menu import HIDDEN_SECRET, SourceMenu
from .status_bar import StatusBar
from .strip import Strip
from .transport import Transport
from .widgets import ElidedLabel, restyle

TICK_MS = 28  # at most 36 repaints a second: each one takes the interpreter from the loop for a moment
BUSY_TICK_MS, BUSY_HZ = 40, 1000  # a loop this fast hardly ever lets go of the interpreter, so it is asked less often
# How many ticks pass between the slower updates.
STRIP_TICKS, CHART_TICKS, PLACE_TICKS, STATUS_TICKS, TIDY_TICKS = 2, 2, 4, 16, 180
SIDE_WIDTH = 244
FIRST_SIZE = (1440, 860)
LAYOUT_VERSION = 1
_Area = Qt.DockWidgetArea


class MainWindow(QMainWindow):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.bench = bench
        images = Images()
        self.canvas, self.strip = Canvas(bench, images), Strip(bench, images)
        self.commands = Actions(bench, self, self.canvas)
        self.sources = SourceMenu(bench, self)
        self.banner, self.hint, self.transport = Banner(bench), ElidedLabel("note"), Transport(bench, self.commands)
        self.setup, self.alerts, self.plots = (
            SetupPanel(bench, self.sources),
            AlertsPanel(bench, self.commands),
            Plots(),
        )
        self.status, self.announcer = StatusBar(bench), Announcer(self)
        self.measuring = MeasuringMode(bench, self, self.commands, self.sources, self.canvas)
        self._ticks = 0
        self._revision = -1
        self._feed: Feed | None = None
        self._opening: Feed | None = None
        self._moment: Moment | None = None
        self._preview: Preview | None = None
        self._reviewing: Alert | None = None
        self._trends: Trends | None = None
        self._charts_due = 0
        self._strip_due = self._leaving = False
        self._lay_out()
        self._restore_layout()
        self.setAcceptDrops(True)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.sources.address_wanted.connect(self._ask_for_address)
        for field in (self.setup.address, self.setup.main_stream):
            field.returnPressed.connect(self.canvas.setFocus)
        self.setup.areas.list.itemPressed.connect(lambda: self.canvas.setFocus())  # so that keys reach the zone
        self.commands.cancel.triggered.connect(lambda: self.canvas.setFocus())
        self.canvas.menu_wanted.connect(self._offer_edits)
        self.canvas.setFocus()
        self.timer = QTimer(self)
        self.timer.setTimerType(Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(self.tick)
        self.timer.start(TICK_MS)
        self.tick()

    def tick(self) -> None:
        bench = self.bench
        bench.poll()
        self._ticks += 1
        if bench.revision != self._revision or _has_scene(bench.moment) != _has_scene(self._moment):
            self._sync()
        if bench.moment is not self._moment:
            self._moment = bench.moment
            self._charts_due = 2 * len(self.plots.charts)
            self._strip_due = True
            self.canvas.update()
        if bench.preview is not self._preview:
            self._preview = bench.preview
            self.canvas.update()
        if bench.trends is not self._trends:  # a new source or task, or a jump in time
            self._trends = bench.trends
            self.strip.relax()
        self._pass_on_news()
        self.banner.refresh()
        self.alerts.refresh()
        self.measuring.refresh(self._ticks)
        self._slower_updates()

    def leave(self) -> None:
        """Close without a question, as when the system says to stop."""
        self._leaving = True
        if self.bench.measuring:
            self.bench.measuring.rescue(self.bench.preferences.recordings)
        self._reject_dialogs()  # one may be the question of a closing that is under way
        self.close()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        agreed = self._leaving or (self.bench.may_leave() and self.commands.may_discard_settings())
        if event is not None and not (agreed or self._leaving):  # a signal may have come during the question
            event.ignore()
            return
        self._leaving = True
        self.timer.stop()
        self._reject_dialogs()
        self.measuring.step_aside()
        self._keep_layout()
        self.hide()  # finishing a recording or a delivery can take a moment
        self.bench.close()
        super().closeEvent(event)

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event is not None and _dropped(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        assert event is not None
        name = _dropped(event.mimeData())
        if name.lower().endswith(".toml"):
            self.commands.use_settings(Path(name))
        else:
            self.sources.open(name)
        event.acceptProposedAction()

    def _reject_dialogs(self) -> None:
        for dialog in self.findChildren(QDialog):
            dialog.reject()

    def _sync(self) -> None:
        bench = self.bench
        self._revision = bench.revision
        if bench.opening not in (None, self._opening):
            self.banner.withdraw("alert", "info", "error")
        self._opening = bench.opening
        if bench.feed is not self._feed:
            self._feed = bench.feed
            self.canvas.fit()
            self.status.refresh()
        self.status.show_recording()
        self.setWindowTitle(summary.title(bench))
        if bench.reviewing is not self._reviewing:
            self._reviewing = bench.reviewing
            self.banner.withdraw("alert", "info")
        for view in (self.commands, self.setup, self.transport, self.alerts, self.measuring):
            view.sync()
        self.canvas.update()
        self.strip.update()
        self._show_hint()

    def _show_hint(self) -> None:
        text, is_remark = summary.hint(self.bench)
        self.hint.say(text)
        restyle(self.hint, "role", "remark" if is_remark else "note")

    def _pass_on_news(self) -> None:
        bench = self.bench
        for notice in drain(bench.notices.queue):
            self.banner.tell(notice)
        for alert in drain(bench.unannounced):
            text = f"{wording.event_sentence(alert.event)} at {alert.when}"
            if alert.event.type == "restored":
                self.banner.withdraw("alert", "warning")
                self.banner.tell(Notice("info", text))
            elif alert.event.cause == "moving" and not (bench.feed and bench.feed.live):
                self.banner.withdraw("alert")  # no alarm for a clip: the headline explains, and offers Follow
            else:
                self.banner.tell(Notice("alert", text))
                self.announcer.announce(text, muted=bench.settings.window.muted)

    def _slower_updates(self) -> None:
        ticks, trends, moment = self._ticks, self.bench.trends, self.bench.moment
        if self._charts_due and trends and moment and ticks % CHART_TICKS == 0:
            self._charts_due -= 1
            if self.canvas.paints and self.plots.isVisible() and not self.isMinimized():
                self.plots.build()
                self.plots.show_next(trends, moment)
        if self._strip_due and ticks % STRIP_TICKS == 1:
            self._strip_due = False
            self.strip.update()
        if ticks % PLACE_TICKS == 1:
            self.transport.refresh()
            self.setup.refresh()
            self._show_hint()
        if ticks % STATUS_TICKS == 1:
            self.status.refresh()
            interval = BUSY_TICK_MS if self.status.loop_hz > BUSY_HZ else TICK_MS
            if interval != self.timer.interval():
                self.timer.setInterval(interval)
        if ticks % TIDY_TICKS == 0:
            self.strip.relax()
            self.bench.save_settings()

    def _lay_out(self) -> None:
        stage = QWidget()
        stage.setObjectName("stage")
        column = QVBoxLayout(stage)
        column.setContentsMargins(12, 10, 12, 8)
        column.setSpacing(6)
        column.addWidget(self.banner)
        column.addWidget(self.canvas, 4)
        self.hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        column.addWidget(self.hint)
        column.addWidget(self.strip, 1)
        column.addWidget(self.transport)
        self.setCentralWidget(stage)
        scroll = QScrollArea()
        scroll.setWidget(self.setup)
        scroll.setWidgetResizable(True)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._docks = [
            self._dock("Setup", scroll, _Area.LeftDockWidgetArea),
            self._dock("Alerts", self.alerts, _Area.RightDockWidgetArea),
            self._dock("Plots", self.plots, _Area.RightDockWidgetArea),
        ]
        screen = self.screen()
        wider = 0 if screen is None or screen.size().width() < 1600 else 56
        self.resizeDocks(self._docks[:2], [SIDE_WIDTH, SIDE_WIDTH + wider], Qt.Orientation.Horizontal)
        self.resizeDocks(self._docks[1:], [400, 560], Qt.Orientation.Vertical)
        switches: list[QAction] = [action for dock in self._docks if (action := dock.toggleViewAction())]
        self.setMenuBar(bars.menu_bar(self.commands, self.sources, self.measuring.menu(self), switches, self))
        tool_bar = bars.tool_bar(self.commands, self.measuring.actions.switch)
        self.addToolBar(tool_bar)
        self.measuring.stands_in_for(tool_bar, self.strip, self.status, *self._docks)
        self.setStatusBar(self.status)

    def _dock(self, title: str, widget: QWidget, area: Qt.DockWidgetArea) -> QDockWidget:
        dock = bars.dock(title, widget, self)
        self.addDockWidget(area, dock)
        return dock

    def _restore_layout(self) -> None:
        kept, screen = self.bench.settings.window, self.screen()
        if not self.restoreGeometry(QByteArray.fromBase64(kept.geometry.encode())):
            self.resize(*FIRST_SIZE)
            if screen is not None and not screen.availableGeometry().contains(self.rect()):
                self.resize(self.size().boundedTo(screen.availableSize()))
                self.setWindowState(Qt.WindowState.WindowMaximized)
        self.restoreState(QByteArray.fromBase64(kept.layout.encode()), LAYOUT_VERSION)

    def _keep_layout(self) -> None:
        geometry, layout = (
            state.toBase64().data().decode() for state in (self.saveGeometry(), self.saveState(LAYOUT_VERSION))
        )
        self.bench.change("window", geometry=geometry, layout=layout)

    def _ask_for_address(self, text: str) -> None:
        self._docks[0].show()
        address = self.setup.address
        address.setText(text)
        address.setFocus()
        if HIDDEN_SECRET in text:
            address.setSelection(text.index(HIDDEN_SECRET), len(HIDDEN_SECRET))
            self.bench.notices.post("info", f"Passwords are not kept: type over {HIDDEN_SECRET} and press Enter.")

    def _offer_edits(self, place: QPoint) -> None:
        steering, commands = self.bench.steering, self.commands
        if self.bench.measuring:
            menu = self.measuring.target_menu(self)
        elif steering is not None and steering.windows.selected is not None:
            menu = bars.menu("", self, *bars.editing(commands))
        elif self.bench.areas.selected is not None:
            menu = bars.menu("", self, (commands.delete,))
        else:
            menu = bars.menu("", self, commands.tools.values(), (commands.watch, commands.fit))
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.popup(place)


def _has_scene(moment: Moment | None) -> bool:
    return moment is not None and moment.picture is not None


def _dropped(data: QMimeData | None) -> str:
    """The file or address that is being dragged; empty if it is neither."""
    if data is not None and data.hasUrls():
        url = data.urls()[0]
        return url.toLocalFile() if url.isLocalFile() else url.toEncoded().data().decode()
    text = data.text().strip() if data is not None else ""
    return text if "://" in text and text.isprintable() else ""
