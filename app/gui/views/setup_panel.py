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
from ....core.redact import redact
from ....core.settings import Method
from ....sensor.opening import PLAIN_SAMPLER
from ..model import summary, wording
from ..model.feed import Feed
from ..model.runner import Runner
from ..model.workbench import Workbench
from .areas import AreaList
from .recognition import RecognitionPanel
from .source_menu import DEMOS, SourceMenu
from .widgets import StateLabel, choice, heading, label, literal_caption

USUAL_EXPOSURE_S = 0.01  # where stepping starts on a camera that does not say what it uses
SECTION_GAP = 14
SOURCE_TITLE_WIDTH = 165
_SHEET, _VARIANT = "\0sheet", "\0variant"  # entries of the chip list that ask for a name


class _Exposure(QDoubleSpinBox):
    """It steps by a third of a stop, from the exposure that Automatic gives."""

    automatic_ms = 1000 * USUAL_EXPOSURE_S

    def stepBy(self, steps: int) -> None:
        stepped = (self.value() or self.automatic_ms) * 2 ** (steps / 3)
        self.setValue(max(float(f"{stepped:.3g}"), self.value() + 0.001 if steps > 0 else 0.001))

    def stepEnabled(self) -> QDoubleSpinBox.StepEnabledFlag:
        return QDoubleSpinBox.StepEnabledFlag.StepUpEnabled | QDoubleSpinBox.StepEnabledFlag.StepDownEnabled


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
        self._feed: Feed | None = None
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
        self.chip.setEnabled(isinstance(feed, Runner))
        self._tidy_address()
        self._abilities.setText(wording.abilities(limits) if limits else "")
        self.exposure.setEnabled(bool(bench.runner and limits and limits.name != PLAIN_SAMPLER))
        self.exposure.automatic_ms = 1000 * ((bench.runner and bench.runner.automatic_exposure_s) or USUAL_EXPOSURE_S)
        if (exposure_ms := round(1000 * (settings.sensor.exposure_s or 0), 3)) != self.exposure.value():
            with QSignalBlocker(self.exposure):
                self.exposure.setValue(exposure_ms)
        following = isinstance(bench.task, Follow)
        choosing = bench.steering is not None and bench.steering.name == "follow"
        self.task.setCurrentIndex(following or choosing)
        self.task.setEnabled(bench.runner is not None)
        self.method.setCurrentIndex(
            self.method.findData(bench.task.method if isinstance(bench.task, Follow) and bench.player else bench.method)
        )
        self.method.setEnabled(bench.runner is not None and (following or choosing))
        self.sensitivity.setEnabled(bench.player is None and not following)
        if not self.sensitivity.isSliderDown():
            with QSignalBlocker(self.sensitivity):
                self.sensitivity.setValue(round(100 * settings.watch.sensitivity))
            self._show_sensitivity(self.sensitivity.value())
        self.main_stream.setVisible(bench.runner is not None and bench.runner.live)
        if not self.main_stream.isModified():
            self.main_stream.setText(redact(settings.sensor.main_stream or ""))
        self.recognition.sync()
        self.areas.sync()

    def refresh(self) -> None:
        self.main_state.say(*summary.main_stream(self._bench))
        self.recognition.refresh()

    def _add_source(self) -> None:
        self._section("Source")
        self.source = QPushButton()
        self.source.setObjectName("source")
        self.source.setMenu(self._sources)
        self.source.setToolTip("A camera, file, folder, recording or demo. You can also drop one on the window.")
        self._row(self.source)
        self.address = QLineEdit()
        self.address.setPlaceholderText("or type a URL, then Enter")
        self.address.setToolTip("rtsp://user:password@host/path, genicam:ADDRESS, a file, or a camera number")
        self.address.returnPressed.connect(self._open_address)
        self._row(self.address)
        self.main_stream = QLineEdit()
        self.main_stream.setPlaceholderText("main stream (optional)")
        self.main_stream.setAccessibleName("Main stream")
        self.main_stream.setToolTip(
            "The address of this camera's large stream, then Enter. Pictures and clips come from it, while tracking "
            "stays on the cheap one."
        )
        self.main_stream.editingFinished.connect(self._use_main_stream)
        self._row(self.main_stream)
        self.main_state = StateLabel()
        self._row(self.main_state)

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
        self.exposure = _Exposure()
        self.exposure.setDecimals(3)
        self.exposure.setRange(0, 10_000)
        self.exposure.setSuffix(" ms")
        self.exposure.setSpecialValueText("Automatic")
        self.exposure.setKeyboardTracking(False)
        self.exposure.setToolTip("A chip's or an industrial camera's exposure; 0 is automatic. Shorter is darker.")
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
        self.recognition = RecognitionPanel(bench)
        self._row(self.recognition)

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
        self._sources.open(self._typed())

    def _tidy_address(self) -> None:
        """An address that has opened is cleared, as it may hold a password. One that failed stays, to be mended."""
        feed = self._bench.feed
        if feed is not self._feed:
            self._feed = feed
            if feed is not None and feed.request.source == self._typed():
                self.address.clear()

    def _use_main_stream(self) -> None:
        if self.main_stream.isModified():
            self.main_stream.setModified(False)
            self._bench.use_main_stream(self.main_stream.text().strip())

    def _typed(self) -> str:
        return os.path.expanduser(self.address.text().strip())  # noqa: PTH111 - Path would mangle a URL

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
