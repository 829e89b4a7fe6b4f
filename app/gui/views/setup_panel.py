"""Source, sensor, tracking and areas: all of them take effect while the loop runs."""

import os
from pathlib import Path
from typing import get_args

from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtWidgets import (
    QDoubleSpinBox,
    QFileDialog,
    QGridLayout,
    QInputDialog,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QSlider,
    QWidget,
)

from ....core.commands import Follow
from ....core.settings import Method
from ....sensor.opening import PLAIN_SAMPLER
from ..model import wording
from ..model.runner import Runner
from ..model.workbench import Workbench
from .areas import AreaList
from .source_menu import DEMOS, SourceMenu
from .widgets import choice, heading, label, literal_caption

SECTION_GAP = 14
SOURCE_TITLE_WIDTH = 165
_SHEET, _VARIANT = "\0sheet", "\0variant"  # entries of the chip list that ask for a name


class SetupPanel(QWidget):
    def __init__(self, bench: Workbench, sources: SourceMenu) -> None:
        super().__init__()
        self._bench = bench
        self._sources = sources
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(14, 12, 14, 8)
        self._grid.setVerticalSpacing(6)
        self._grid.setHorizontalSpacing(10)
        self._grid.setColumnStretch(1, 1)
        self._rows = 0
        self._add_source()
        self._add_sensor()
        self._add_tracking()
        self._section("Zones and masks")
        self.areas = AreaList(bench)
        self._grid.setRowStretch(self._rows, 1)
        self._row(self.areas)

    def sync(self) -> None:
        bench, settings, feed = self._bench, self._bench.settings, self._bench.opening or self._bench.feed
        title = DEMOS.get(feed.request.source, feed.request.title) if feed else "Choose a source"
        title = self.fontMetrics().elidedText(title, Qt.TextElideMode.ElideMiddle, SOURCE_TITLE_WIDTH)
        self.source.setText(f"  {literal_caption(title)}")  # a button with a menu ignores the style sheet's padding
        limits = bench.moment and bench.moment.limits
        self._show_chip(feed.request.chip if isinstance(feed, Runner) else settings.sensor.chip)
        self.chip.setEnabled(bench.player is None)
        self._abilities.setText(wording.abilities(limits) if limits else "")
        self.exposure.setEnabled(bool(bench.runner and limits and limits.name != PLAIN_SAMPLER))
        if not self.exposure.hasFocus():
            with QSignalBlocker(self.exposure):
                self.exposure.setValue(1000 * (settings.sensor.exposure_s or 0))
        following = isinstance(bench.task, Follow)
        choosing = bench.steering is not None and bench.steering.name == "follow"
        self.task.setCurrentIndex(following or choosing)
        self.task.setEnabled(bench.runner is not None)
        self.method.setCurrentIndex(self.method.findData(bench.method))
        self.method.setEnabled(bench.runner is not None and (following or choosing))
        self.sensitivity.setEnabled(bench.player is None and not following)
        if not self.sensitivity.isSliderDown():
            with QSignalBlocker(self.sensitivity):
                self.sensitivity.setValue(round(100 * settings.watch.sensitivity))
            self._show_sensitivity(self.sensitivity.value())
        self.areas.sync()

    def _add_source(self) -> None:
        self._section("Source")
        self.source = QPushButton()
        self.source.setObjectName("source")
        self.source.setMenu(self._sources)
        self.source.setToolTip("A camera, file, folder, recording or demo. You can also drop one on the window.")
        self._row(self.source)
        self.address = QLineEdit()
        self.address.setPlaceholderText("or type a URL, then Enter")
        self.address.setToolTip("A stream such as rtsp://user:password@host/path, a file, or a camera number")
        self.address.returnPressed.connect(self._open_address)
        self._row(self.address)

    def _add_sensor(self) -> None:
        from ....sensor.chips import chip_names

        self._section("Sensor")
        options: dict[str, object] = {"Automatic": "", "None": PLAIN_SAMPLER, **{name: name for name in chip_names()}}
        options |= {"Data sheet…": _SHEET, "With options…": _VARIANT}
        self.chip = choice(
            "An emulated imager in front of the source. Automatic gives demos one, and others none.", options
        )
        self.chip.activated.connect(self._choose_chip)
        self._row(self.chip, "Chip")
        self.exposure = QDoubleSpinBox()
        self.exposure.setDecimals(3)
        self.exposure.setRange(0, 10_000)
        self.exposure.setSuffix(" ms")
        self.exposure.setSpecialValueText("Automatic")
        self.exposure.setKeyboardTracking(False)
        self.exposure.setToolTip("An emulated chip's exposure; 0 is automatic. Shorter is faster, darker and noisier.")
        self.exposure.valueChanged.connect(lambda ms: self._bench.change("sensor", exposure_s=ms / 1000 or None))
        self._row(self.exposure, "Exposure")
        self._abilities = label("", "note", wrap=True)
        self._row(self._abilities)

    def _add_tracking(self) -> None:
        bench = self._bench
        self._section("Tracking")
        tip = "Watch finds every visitor to a fixed camera. Follow holds one target, even if the camera moves."
        self.task = choice(tip, {"Watch for visitors": False, "Follow one target": True})
        self.task.activated.connect(self._choose_task)
        self._row(self.task)
        tip = "How to follow: correlation holds anything; centroid and brightest hold a spot"
        self.method = choice(tip, {name.capitalize(): name for name in get_args(Method)})
        self.method.activated.connect(lambda: bench.choose_method(self.method.currentData()))
        self._row(self.method, "Method")
        self.sensitivity = QSlider(Qt.Orientation.Horizontal)
        self.sensitivity.setRange(0, 100)
        self.sensitivity.setTracking(False)
        self.sensitivity.setToolTip("When watching: higher finds fainter visitors, and risks more false alerts")
        self.sensitivity.setAccessibleName("Sensitivity")
        self.sensitivity.sliderMoved.connect(self._show_sensitivity)
        self.sensitivity.valueChanged.connect(lambda percent: bench.change("watch", sensitivity=percent / 100))
        self._sensitivity_figure = label()
        self._sensitivity_figure.setAlignment(Qt.AlignmentFlag.AlignRight)
        self._row(self._sensitivity_figure, "Sensitivity")
        self._row(self.sensitivity)

    def _section(self, title: str) -> None:
        widget = heading(title)
        widget.setContentsMargins(0, SECTION_GAP if self._rows else 0, 0, 0)
        self._row(widget)

    def _row(self, widget: QWidget, caption: str = "") -> None:
        policy = widget.sizePolicy()
        policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)  # long names and paths must not widen the panel
        widget.setSizePolicy(policy)
        if caption:
            widget.setAccessibleName(caption)
            self._grid.addWidget(label(caption, "dim"), self._rows, 0)
            self._grid.addWidget(widget, self._rows, 1)
        else:
            self._grid.addWidget(widget, self._rows, 0, 1, 2)
        self._rows += 1

    def _open_address(self) -> None:
        self._sources.open(os.path.expanduser(self.address.text().strip()))  # noqa: PTH111 - Path would mangle a URL
        self.address.clear()  # it may hold a password

    def _show_sensitivity(self, percent: int) -> None:
        self._sensitivity_figure.setText(f"{percent}%")

    def _show_chip(self, name: str | None) -> None:
        if name and self.chip.findData(name) < 0:
            self.chip.insertItem(self.chip.findData(_SHEET), Path(name).name, name)
        self.chip.setCurrentIndex(self.chip.findData(name or ""))

    def _choose_chip(self) -> None:
        name = self.chip.currentData()
        if name == _SHEET:
            name = QFileDialog.getOpenFileName(self, "Open a chip's data sheet", "", "Data sheets (*.toml)")[0]
        elif name == _VARIANT:
            question = "A chip, then its options or changed figures, such as rare-ccd+measured:"
            name = QInputDialog.getText(self, "Chip with options", question)[0].strip()
        elif not name:
            self._bench.choose_chip(None)
        if name:
            self._bench.choose_chip(name)
        self._bench.touch()

    def _choose_task(self) -> None:
        if self.task.currentData():
            self._bench.follow()
        elif isinstance(self._bench.task, Follow):
            self._bench.watch()
        else:
            self._bench.choose_tool("windows")
