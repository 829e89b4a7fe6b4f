"""Small widgets. Qt guesses whether a string is HTML; these never let it, since names and paths are the user's."""

import html

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QAction, QPainter, QPaintEvent, QWheelEvent
from PyQt6.QtWidgets import QComboBox, QLabel, QToolButton, QWidget

ICON_SIZE = QSize(18, 18)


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
