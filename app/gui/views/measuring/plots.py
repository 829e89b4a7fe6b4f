"""Position and speed over the whole run. A click or drag on a plot goes to that frame."""

import math
from typing import Any

import numpy as np
import pyqtgraph
from PyQt6.QtCore import QEvent, QObject, Qt
from PyQt6.QtGui import QMouseEvent
from PyQt6.QtWidgets import QCheckBox, QSizePolicy, QVBoxLayout, QWidget

from ...model import transport
from ...model.measuring import MeasuringFeed
from ...model.measuring.digest import Curves
from ...model.workbench import Workbench
from .. import theme
from ..widgets import heading, label, row
from .marks import colour

MOST_CURVES = 8  # with more targets than this, only the selected one is plotted
MOST_POINTS = 2000  # of one curve; a longer one is drawn by the least and greatest value of each stretch


class Chart(QWidget):
    """One of `Curves`' quantities against time. `figure` is the selected target's value in the frame on show."""

    def __init__(self, quantity: str) -> None:
        super().__init__()
        self.quantity = quantity
        self.title, self.figure = label("", "note"), label("", "figure")
        self.curves: dict[int, Any] = {}
        self.plot = plot = pyqtgraph.PlotWidget(background=theme.colour("panel"), enableMenu=False)
        plot.setMouseEnabled(False, False)
        plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        plot.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        plot.setCursor(Qt.CursorShape.PointingHandCursor)
        plot.hideButtons()
        plot.getViewBox().setBackgroundColor(theme.colour("stage"))
        for side in ("left", "bottom"):
            axis = plot.getAxis(side)
            axis.setPen(theme.colour("edge"))
            axis.setTextPen(theme.colour("dim"))
            axis.setStyle(tickFont=theme.font(10), maxTickLevel=1, maxTextLevel=1, hideOverlappingLabels=True)
        plot.getAxis("left").setWidth(44)
        self.now = pyqtgraph.InfiniteLine(pen=pyqtgraph.mkPen(theme.colour("text", 170)))
        plot.addItem(self.now, ignoreBounds=True)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addLayout(row(self.title, None, self.figure))
        layout.addWidget(plot, 1)
        self.setMinimumHeight(90)

    def show_curves(self, plotted: dict[int, Curves], selected: int | None, span: tuple[float, float]) -> None:
        for id in self.curves.keys() - plotted.keys():
            self.plot.removeItem(self.curves.pop(id))
        for id, curves in plotted.items():
            if id not in self.curves:
                self.curves[id] = pyqtgraph.PlotCurveItem(antialias=True)
                self.plot.addItem(self.curves[id])
            times, values = _thinned(curves.series.times, getattr(curves, self.quantity))
            stroke = pyqtgraph.mkPen(colour(id, 255 if selected in (id, None) else 130), width=1)
            self.curves[id].setData(times, values, connect="finite", pen=stroke)
            self.curves[id].setZValue(id == selected)
        self.plot.setXRange(*span, padding=0.02)

    def time_at(self, event: QMouseEvent) -> float:
        return float(self.plot.getViewBox().mapSceneToView(self.plot.mapToScene(event.position().toPoint())).x())


class TrackPlots(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.charts = {quantity: Chart(quantity) for quantity in ("x", "y", "speed")}
        self._bench = bench
        self._whose = label("", "note")
        self.together = QCheckBox("All targets")
        self.together.setChecked(True)
        self.together.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.together.setToolTip("Switch this off to see the selected target's motion in detail")
        self._drawn: object = None
        layout = QVBoxLayout(self)
        layout.setContentsMargins(14, 12, 14, 8)
        layout.setSpacing(8)
        layout.addLayout(row(heading("Plots"), None, self._whose))
        for chart in self.charts.values():
            layout.addWidget(chart, 1)
            chart.plot.viewport().installEventFilter(self)
        layout.addLayout(row(self.together, None, label("time, s", "note")))

    def refresh(self, feed: MeasuringFeed) -> None:
        digest, selected = feed.digest, track.id if (track := feed.editor.selected) else None
        self.together.setEnabled(len(digest.curves) <= MOST_CURVES)
        wanted = digest, digest.version, selected, self.together.isChecked()
        if self._drawn != wanted:
            self._drawn = wanted
            self._draw(feed, selected)
        curves = digest.curves.get(selected or 0)
        index = curves.series.index_of(feed.on_screen) if curves else None
        self._whose.setText(f"target #{selected}" if selected else "")
        for quantity, chart in self.charts.items():
            value = math.nan if index is None else getattr(curves, quantity)[index]
            chart.figure.setText("" if math.isnan(value) else f"{value:z.{max(digest.axes.decimals - 1, 1)}f}")
            if self._bench.moment is not None:
                chart.now.setValue(self._bench.moment.step.time)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if not isinstance(event, QMouseEvent):
            return False
        feed = self._bench.measuring
        if feed is not None and event.buttons() & Qt.MouseButton.LeftButton:
            chart = next(each for each in self.charts.values() if each.plot.viewport() is watched)
            if (frame := feed.digest.frame_at(chart.time_at(event))) is not None:
                transport.pause(self._bench, True)
                transport.seek(self._bench, frame)
        return True

    def _draw(self, feed: MeasuringFeed, selected: int | None) -> None:
        every = {id: curves for id, curves in feed.digest.curves.items() if len(curves.x)}
        first = min((curves.series.times[0] for curves in every.values()), default=0.0)
        last = max((curves.series.times[-1] for curves in every.values()), default=0.0)
        together = self.together.isChecked() and self.together.isEnabled()
        plotted = {id: curves for id, curves in every.items() if together or id == selected}
        unit, way = feed.digest.axes.unit, "upwards" if feed.editor.work.y_up else "downwards"
        titles = {"x": f"x, {unit}", "y": f"y, {unit} {way}", "speed": f"Speed, {unit}/s"}
        for quantity, chart in self.charts.items():
            chart.title.setText(titles[quantity])
            chart.show_curves(plotted, selected, (first, last if last > first else first + 1))


def _thinned(times: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if not np.isfinite(values).any():
        return times[:0], values[:0]
    if len(times) <= MOST_POINTS:
        return times, values
    starts = np.linspace(0, len(times), MOST_POINTS // 2, endpoint=False).astype(int)
    extremes = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    return np.repeat(times[starts], 2), np.stack(extremes, axis=1).ravel()
