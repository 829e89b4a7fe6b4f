"""Turning the window to measuring and back: its own toolbar and panels take the place of the watcher's."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from PyQt6.QtCore import QByteArray, Qt, QTimer
from PyQt6.QtWidgets import QDockWidget, QMainWindow, QMenu, QScrollArea, QSizePolicy, QToolBar, QWidget

from ...model.measuring import MeasuringFeed
from ...model.workbench import Workbench
from .. import bars
from ..actions import Actions
from ..widgets import ICON_SIZE, heading
from .actions import MeasuringActions
from .panel import MeasuringPanel

if TYPE_CHECKING:
    from .plots import TrackPlots

PANEL_WIDTH, PLOTS_SHARE = 244, 0.24  # pixels, and of the window's width
PLOT_TICKS = 3  # between redrawings of the plots and the list
_Area = Qt.DockWidgetArea


class MeasuringMode:
    """`panel` and `plots` are made when they are first needed."""

    panel: MeasuringPanel
    plots: "TrackPlots"

    def __init__(self, bench: Workbench, window: QMainWindow, common: Actions, sources: QMenu, canvas: QWidget) -> None:
        self.actions = MeasuringActions(bench, window, common)
        self._bench, self._window, self._common, self._sources, self._canvas = bench, window, common, sources, canvas
        self._parts: list[QWidget] = []
        self._others: Sequence[QWidget] = ()
        self._layout_before: tuple[QByteArray, list[QWidget]] | None = None
        self._drawn: object = None
        bench.may_leave = self.actions.may_leave

    def menu(self, parent: QWidget) -> QMenu:
        own = self.actions
        return bars.menu(
            "&Measure",
            parent,
            (own.switch, own.open_video, own.open_work),
            own.tools.values(),
            (own.previous, own.next, own.end, own.unmark, own.remove),
            (own.export_table, own.export_video),
            (own.save, own.save_as),
        )

    def target_menu(self, parent: QWidget) -> QMenu:
        own = self.actions
        return bars.menu("", parent, (own.end, own.unmark, own.remove), own.tools.values(), (self._common.fit,))

    def stands_in_for(self, *others: QWidget) -> None:
        """Name the parts of the window that make way."""
        self._others = others

    def sync(self) -> None:
        feed = self._bench.measuring
        self.actions.sync()
        if feed is None:
            self.step_aside()
            return
        if self._layout_before is None:
            self._take_over()
        self.panel.sync(feed)
        if feed.tools.scale.unmeasured:
            feed.tools.scale.unmeasured = False
            QTimer.singleShot(0, lambda: self._ask_for_length(feed))  # a question must not hold up the window's timer

    def refresh(self, ticks: int) -> None:
        feed = self._bench.measuring
        if feed is None or self._layout_before is None:
            return
        if self._drawn != feed.digest.version:
            self._drawn = feed.digest.version
            self._canvas.update()
        if ticks % PLOT_TICKS == 0:
            self.actions.sync()
            self.panel.sync(feed)
            self.plots.refresh(feed)

    def step_aside(self) -> None:
        """Put the window back as it was before measuring."""
        if self._layout_before is not None:
            (state, hidden), self._layout_before = self._layout_before, None
            for part in hidden:
                part.show()
            self._window.restoreState(state)
            for part in self._parts:
                part.hide()

    def _ask_for_length(self, feed: MeasuringFeed) -> None:
        self.actions.ask_for_length(feed)
        self._bench.touch()

    def _take_over(self) -> None:
        window, hidden = self._window, [other for other in self._others if not other.isHidden()]
        self._layout_before = window.saveState(), hidden
        for other in hidden:
            other.hide()
        if not self._parts:
            self._build()
        for part in self._parts:
            part.show()
        window.resizeDocks(self._docks, [PANEL_WIDTH, round(PLOTS_SHARE * window.width())], Qt.Orientation.Horizontal)
        self._canvas.setFocus()

    def _build(self) -> None:
        from .plots import TrackPlots  # pyqtgraph is slow to import

        self.panel, self.plots = MeasuringPanel(self._bench, self._sources, self.actions), TrackPlots(self._bench)
        self.panel.method.activated.connect(lambda: self._canvas.setFocus())
        self.panel.fps.editingFinished.connect(self._canvas.setFocus)
        scroll = QScrollArea()
        scroll.setWidget(self.panel)
        scroll.setWidgetResizable(True)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._docks = [
            self._dock("Measuring", scroll, _Area.LeftDockWidgetArea),
            self._dock("Tracks", self.plots, _Area.RightDockWidgetArea),
        ]
        self._parts = [*self._docks, self._tool_bar()]

    def _dock(self, name: str, widget: QWidget, area: Qt.DockWidgetArea) -> QDockWidget:
        dock = bars.dock(name, widget, self._window)
        self._window.addDockWidget(area, dock)
        return dock

    def _tool_bar(self) -> QToolBar:
        bar, common = QToolBar("Measuring"), self._common
        bar.setObjectName("measuring")
        bar.setMovable(False)
        bar.setIconSize(ICON_SIZE)
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        bar.addAction(self.actions.switch)
        bar.addSeparator()
        bar.addWidget(heading("Mouse"))
        bar.addActions(self.actions.tools.values())
        bar.addSeparator()
        bar.addActions((common.undo, common.redo))
        stretch = QWidget()
        stretch.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        bar.addWidget(stretch)
        bar.addAction(common.help)
        self._window.addToolBar(bar)
        return bar
