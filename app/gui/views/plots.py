"""Live plots of the update rate, the share of samples, and one target's position and confidence."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from ..model import wording
from ..model.feed import Moment
from ..model.trends import SAMPLES, Trends
from . import theme
from .widgets import heading, label

AXIS_WIDTH = 36
_ROUND = (1, 2, 5, 10)


class Chart(QWidget):
    """A title, the present value, and curves from zero up to a round number."""

    def __init__(self, title: str, tip: str, columns: tuple[str, ...]) -> None:
        super().__init__()
        self.title = label(title, "note")
        self.figure = label("", "figure")
        self.figure.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.curves: dict[str, Any] = {}
        self._columns = columns
        self._top = 0.0
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(0)
        line = QHBoxLayout()
        line.addWidget(self.title)
        line.addWidget(self.figure, 1)
        self._layout.addLayout(line)
        self._layout.addStretch()
        self.setToolTip(tip)
        self.setMinimumHeight(62)

    def build(self) -> None:
        import pyqtgraph

        self._plot = plot = pyqtgraph.PlotWidget(background=theme.colour("panel"), enableMenu=False)
        plot.setMouseEnabled(False, False)
        plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        plot.setSizePolicy(plot.sizePolicy().Policy.Ignored, plot.sizePolicy().Policy.Ignored)
        plot.hideButtons()
        plot.hideAxis("bottom")
        plot.getViewBox().setBackgroundColor(theme.colour("stage"))
        plot.setXRange(0, SAMPLES - 1, padding=0)
        axis = plot.getAxis("left")
        axis.setWidth(AXIS_WIDTH)
        axis.setPen(theme.colour("panel"))
        axis.setTextPen(theme.colour("dim"))
        axis.setStyle(tickLength=0, tickFont=theme.font(10), hideOverlappingLabels=False)
        strokes = (("accent", Qt.PenStyle.SolidLine), ("verify", Qt.PenStyle.DashLine))
        for column, (shade, line) in zip(self._columns, strokes, strict=False):
            pen = pyqtgraph.mkPen(theme.colour(shade), width=1, style=line)
            self.curves[column] = pyqtgraph.PlotCurveItem(pen=pen, antialias=True, connect="finite")
            plot.addItem(self.curves[column], ignoreBounds=True)
        self._layout.takeAt(1)
        self._layout.addWidget(plot, 1)

    def show_data(self, table: dict[str, NDArray[np.float64]], figure: str, top: float | None = None) -> None:
        self.figure.setText(figure)
        if not self.curves:
            return
        # Samples come at an even pace, so their order serves as the time axis, with the newest on the right.
        across = np.arange(SAMPLES - len(table["time"]), SAMPLES, dtype=np.float64)
        for column, curve in self.curves.items():
            curve.setData(across, table[column], connect="finite")
        top = top or round_up(1.05 * table[self._columns[0]].max(initial=0))
        if top != self._top:  # an axis that stays put need not be drawn again
            self._top = top
            self._plot.setYRange(0, top, padding=0.1)
            self._plot.getAxis("left").setTicks([[(0, "0"), (top, f"{top / 1000:g}k" if top >= 1e4 else f"{top:g}")]])


class Plots(QWidget):
    """Charts are redrawn in turn, so that no repaint holds the interpreter for long."""

    def __init__(self) -> None:
        super().__init__()
        self.rate = Chart("Update rate", "Frames read in a second of the source's time", ("rate",))
        self.share = Chart("Samples", "Samples handed to the tracker, as a share of the sensor's pixels", ("share",))
        self.position = Chart("Position", "The oldest target's centre in source pixels: x solid, y dashed", ("x", "y"))
        self.confidence = Chart("Confidence", "How sure the tracker is of that target", ("confidence",))
        self.charts = (self.rate, self.share, self.position, self.confidence)
        self._span = label("", "note")
        self._turn = 0
        layout = QVBoxLayout(self)
        layout.setContentsMargins(14, 12, 14, 8)
        layout.setSpacing(6)
        line = QHBoxLayout()
        line.addWidget(heading("Plots"))
        line.addStretch()
        line.addWidget(self._span)
        layout.addLayout(line)
        for chart in self.charts:
            layout.addWidget(chart, 1)

    def build(self) -> None:
        """Kept until the first frame is up, since pyqtgraph is slow to import."""
        if not self.rate.curves:
            for chart in self.charts:
                chart.build()

    def show_next(self, trends: Trends, moment: Moment) -> None:
        """The figures of the target are those of the frame on show, which the thinned curves may not have reached."""
        table = trends.columns()
        now = {name: column[-1] if len(column) else math.nan for name, column in table.items()}
        chart = self.charts[self._turn]
        self._turn = (self._turn + 1) % len(self.charts)
        any_yet, target = not math.isnan(now["time"]), trends.chosen(moment.step.targets)
        if chart is self.rate:
            chart.show_data(table, wording.rate(now["rate"]) if any_yet else "")
            span = now["time"] - table["time"][0] if any_yet else 0
            self._span.setText(f"last {span:.{0 if span >= 2 else 2}f} s" if span else "")
        elif chart is self.share:
            chart.show_data(table, f"{now['share']:.1f}%" if any_yet else "")
        elif chart is self.position:
            chart.title.setText(f"Position of #{target.id}" if target else "Position")
            figure = "x {:.0f}  y {:.0f}".format(*moment.limits.to_source(target.box).centre) if target else "no target"
            chart.show_data(table, figure, trends.extent)
        else:
            chart.show_data(table, f"{target.confidence:.0%}" if target else "", 100)


def round_up(value: float) -> float:
    """The next of 1, 2, 5, 10, 20 and so on."""
    if value <= 0:
        return 1.0
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in _ROUND if step * decade >= value or step == _ROUND[-1])
