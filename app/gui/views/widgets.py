"""Small widgets. Qt guesses whether a string is HTML; these never let it, since names and paths are the user's."""

import html
from pathlib import Path

from PyQt6.QtCore import QSize, Qt, QUrl
from PyQt6.QtGui import QAction, QDesktopServices, QPainter, QPaintEvent, QWheelEvent
from PyQt6.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QMessageBox,
    QToolButton,
    QWidget,
)

from ..model.notices import Notices

ICON_SIZE = QSize(18, 18)
MOST_NUMBER = 1e7


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """`role` picks a look from the style sheet."""
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setText(text)
    widget.setWordWrap(wrap)
    widget.setProperty("role", role)
    return widget


def heading(text: str) -> QLabel:
    return label(text.upper(), "heading")


def literal_tip(text: str) -> str:
    """A tooltip that shows `text` character for character."""
    return f"<qt>{html.escape(text)}</qt>"


def literal_caption(text: str) -> str:
    """The same for a menu entry or a button, where & would mark a shortcut."""
    return text.replace("&", "&&").replace("\t", " ")


def restyle(widget: QWidget, name: str, value: str) -> None:
    """Set a property that the style sheet selects on."""
    style = widget.style()
    if widget.property(name) != value and style is not None:
        widget.setProperty(name, value)
        style.unpolish(widget)
        style.polish(widget)
        widget.update()


def button(action: QAction) -> QToolButton:
    widget = QToolButton()
    widget.setDefaultAction(action)
    widget.setIconSize(ICON_SIZE)
    return widget


def row(*widgets: QWidget | None) -> QHBoxLayout:
    """Widgets side by side. None is a stretch."""
    line = QHBoxLayout()
    line.setSpacing(8)
    for widget in widgets:
        if widget is None:
            line.addStretch()
        else:
            line.addWidget(widget)
    return line


def number_box(value: float, suffix: str, *, least: float = 0) -> QDoubleSpinBox:
    """It has as many decimals as `value` needs, so that saving an untouched box changes nothing."""
    box = QDoubleSpinBox()
    box.setDecimals(next((places for places in range(1, 9) if round(value, places) == value), 9))
    box.setRange(min(least, value), max(MOST_NUMBER, value))
    box.setSuffix(suffix)
    box.setValue(value)
    box.setFixedWidth(140)
    return box


def ask(parent: QWidget, question: str, detail: str, *answers: str) -> str | None:
    """The answer that the user chose, or None for Cancel. The first is the default."""
    box = QMessageBox(parent)
    box.setWindowTitle("Foveate")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(f"{question}\n\n{detail}" if detail else question)
    buttons = [box.addButton(answer, QMessageBox.ButtonRole.AcceptRole) for answer in answers]
    box.addButton(QMessageBox.StandardButton.Cancel)
    box.setDefaultButton(buttons[0])
    box.exec()
    box.deleteLater()
    return next((answer for answer, each in zip(answers, buttons, strict=True) if each is box.clickedButton()), None)


def ask_save_path(parent: QWidget, title: str, suggestion: str, suffix: str) -> Path | None:
    """A file that may be written, with `suffix` added unless it is there."""
    name = QFileDialog.getSaveFileName(parent, title, suggestion, f"*{suffix}")[0]
    if not name or name.lower().endswith(suffix):
        return Path(name) if name else None
    path = Path(name + suffix)  # which the dialog has not asked about
    return path if not path.exists() or ask(parent, f"Replace {path.name}?", "It exists already.", "Replace") else None


def show_in_folder(path: Path, notices: Notices) -> None:
    """Open a folder, or the one that holds a file, in the desktop's file manager."""
    folder = path.absolute() if path.is_dir() else path.absolute().parent
    if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(folder))):
        notices.post("info", f"No file manager opened. The folder is {folder}")


class _Choice(QComboBox):
    def wheelEvent(self, event: QWheelEvent | None) -> None:
        """Scrolling past a list must not change the chip or the task."""
        if event is not None:
            event.ignore()


def choice(tip: str, options: dict[str, object]) -> QComboBox:
    """A drop-down list of captions and their values, which takes the width that it is given."""
    box = _Choice()
    box.setToolTip(tip)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(5)
    for caption, value in options.items():
        box.addItem(caption, value)
    return box


class StateLabel(QLabel):
    """A note that takes no room while it has nothing to say, and stands out when the news is bad."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)

    def say(self, text: str, bad: bool) -> None:
        self.setText(text)
        self.setVisible(bool(text))
        restyle(self, "role", "remark" if bad else "note")


class ElidedLabel(QLabel):
    """One line that is cut short rather than widening the window."""

    def __init__(self, role: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)

    def say(self, text: str) -> None:
        if text != self.text():
            self.setText(text)
            self.setToolTip(literal_tip(text))

    def minimumSizeHint(self) -> QSize:
        return QSize(40, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent | None) -> None:
        area = self.contentsRect()
        with QPainter(self) as painter:
            painter.drawText(
                area,
                self.alignment(),
                self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, area.width()),
            )
