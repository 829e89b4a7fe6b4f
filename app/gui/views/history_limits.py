"""Whether visits are kept, where, and for how long."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QWidget

from ..model.workbench import Workbench
from .widgets import label, number_box


class LimitsDialog(QDialog):
    def __init__(self, bench: Workbench, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Keeping visits")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(440)
        self._bench = bench
        history = bench.settings.history
        self.enabled = QCheckBox("Keep each alert from a live camera")
        self.enabled.setChecked(history.enabled is not False)
        self.folder = QLineEdit(history.folder or "")
        self.folder.setPlaceholderText("the usual one")
        self.megabytes = number_box(history.keep_mb, " MB", least=1)
        self.days = number_box(history.keep_days or 0, " days")
        self.days.setSpecialValueText("Any age")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Save | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self._save)
        buttons.rejected.connect(self.reject)
        rows = QFormLayout(self)
        rows.setContentsMargins(20, 18, 20, 16)
        rows.setSpacing(10)
        rows.addRow(self.enabled)
        for caption, widget in (("Folder", self.folder), ("At most", self.megabytes), ("No older than", self.days)):
            widget.setAccessibleName(caption)
            rows.addRow(label(caption, "dim"), widget)
        rows.addRow(label("Beyond a limit, the oldest visits are deleted. Starred ones never are.", "note", wrap=True))
        rows.addRow(buttons)

    def _save(self) -> None:
        # Left out, it is on in the window alone, and a saved file does not make `foveate watch` keep visits too.
        enabled = (self._bench.settings.history.enabled or None) if self.enabled.isChecked() else False
        limits = {"keep_mb": self.megabytes.value(), "keep_days": self.days.value() or None}
        self._bench.change("history", enabled=enabled, folder=self.folder.text().strip() or None, **limits)
        self.accept()
