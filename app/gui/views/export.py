"""Choosing what to export from a recording, and watching it go."""

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import (
    QDialog,
    QGridLayout,
    QHBoxLayout,
    QProgressBar,
    QPushButton,
    QSpinBox,
    QWidget,
)

from ..model.export import ExportJob
from ..model.notices import Notices
from ..model.player import Player
from .widgets import ask_save_path, choice, label

PROGRESS_MS = 100
_MOST_FRAME = 2**31 - 1  # of a spin box


class ExportDialog(QDialog):
    def __init__(self, player: Player, notices: Notices, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(420)
        self._recording, self._notices = player.recording, notices
        self._job: ExportJob | None = None
        kinds: dict[str, object] = (
            {"Video of the scene (MP4)": "scene"} if player.latest and player.latest.picture else {}
        )
        kinds |= {"Video of what the sensor delivered (MP4)": "sensor", "Table of tracks (CSV)": "tracks"}
        self.kind = choice("Videos have the windows, targets and events drawn in", kinds)
        grid = QGridLayout(self)
        grid.setContentsMargins(20, 20, 20, 16)
        grid.setSpacing(10)
        grid.setColumnStretch(1, 1)
        grid.addWidget(label("Export", "dim"), 0, 0)
        grid.addWidget(self.kind, 0, 1, 1, 2)
        self.first = self._frame_row(grid, 1, "From frame", self._recording.first_frame, player.frame)
        self.last = self._frame_row(grid, 2, "To frame", self._recording.last_frame, player.frame)
        self._progress = QProgressBar()
        self._progress.setTextVisible(False)
        self._progress.hide()
        grid.addWidget(self._progress, 3, 0, 1, 3)
        cancel, self.go = QPushButton("Cancel"), QPushButton("Export…")
        cancel.clicked.connect(self.reject)
        self.go.clicked.connect(self._start)
        buttons = QHBoxLayout()
        buttons.addStretch()
        buttons.addWidget(cancel)
        buttons.addWidget(self.go)
        grid.addLayout(buttons, 4, 0, 1, 3)
        self.go.setDefault(True)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._follow_job)

    def done(self, result: int) -> None:
        self._timer.stop()
        if self._job is not None:
            self._job.cancel()
        super().done(result)

    def _frame_row(self, grid: QGridLayout, row: int, caption: str, value: int, shown: int) -> QSpinBox:
        box = QSpinBox()
        box.setRange(min(self._recording.first_frame, _MOST_FRAME), min(self._recording.last_frame, _MOST_FRAME))
        box.setValue(min(value, _MOST_FRAME))
        box.setAccessibleName(caption)
        here = QPushButton("Current frame")
        here.clicked.connect(lambda: box.setValue(min(shown, _MOST_FRAME)))
        for column, widget in enumerate((label(caption, "dim"), box, here)):
            grid.addWidget(widget, row, column)
        return box

    def _start(self) -> None:
        kind, source = self.kind.currentData(), self._recording.path
        suffix = ".csv" if kind == "tracks" else ".mp4"
        path = ask_save_path(self, "Export", str(source.with_suffix(suffix)), suffix)
        if path is None:
            return
        first, last = sorted((self.first.value(), self.last.value()))
        self._job = ExportJob(source, path, kind, (first, last), self._notices)
        self.go.setEnabled(False)
        self._progress.show()
        self._timer.start(PROGRESS_MS)

    def _follow_job(self) -> None:
        if self._job is not None and self._job.running:
            self._progress.setValue(round(100 * self._job.done))
        else:
            self.accept()
