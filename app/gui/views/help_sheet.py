"""One page on what the window shows and how to steer it."""

from collections.abc import Mapping, Sequence

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QDialogButtonBox, QGridLayout, QHBoxLayout, QVBoxLayout, QWidget

from .widgets import heading, label

INTRODUCTION = (
    "The tracker never sees the whole picture. It reads the sensor through a few windows, and moves them every frame. "
    "A window's depth is the side of its super-pixels: at depth 8, one sample stands for 64 pixels."
)
LEFT = {
    "Outlines": (
        ("Dotted", "Survey: a coarse look at everything"),
        ("Dashed", "Verify or search: a closer look"),
        ("Dash and two dots", "Identify: a close-up for the recogniser"),
        ("Solid", "Track: a window that holds a target"),
        ("Thick, with a pin", "Pinned by you"),
        ("Corners", "A target: id, label, state, confidence"),
    ),
    "Windows (W)": (
        ("Drag", "Draw one; move it; pull a handle"),
        ("Shift + drag", "Draw on top of another"),
        ("Wheel, 1 to 6", "Depth 1, 2, 4, 8, 16, 32"),
        ("P", "Pin it, or hand it back"),
        ("Ctrl + arrows", "Nudge it; with Shift, by ten"),
        ("Delete", "Remove it"),
    ),
    "Following (F)": (("Click or drag", "Follow that"), ("Shift + F", "Go back to watching")),
    "Measuring a video (Ctrl + T)": (
        ("Click or drag", "Mark a target; move a box to correct it"),
        ("Shift + click", "Put the selected target there"),
        ("S, O", "Draw the scale; place the origin"),
        ("Up, Down, E", "Select a target; end its track here"),
        ("Ctrl + E, Ctrl + S", "Export the CSV; save the work"),
    ),
}
RIGHT = {
    "Zones (Z) and masks (M)": (
        ("Drag", "Draw a rectangle; move; reshape"),
        ("Clicks, then Enter", "Draw any outline"),
        ("Double-click", "Add or remove a corner"),
        ("Ctrl + arrows", "Nudge it; with Shift, by ten"),
        ("Ctrl + Z, Ctrl + Y", "Undo and redo"),
    ),
    "View": (
        ("Ctrl + 1, 2, 3", "Scene, sensor, both"),
        ("Wheel, +, -, 0", "Zoom; 0 fits"),
        ("Right or middle drag", "Pan"),
        ("L", "Show or hide the labels"),
    ),
    "Alerts and replay": (
        ("A, Ctrl + M", "Arm or disarm; mute"),
        ("H, N", "History; notifications"),
        ("R", "Start or stop recording"),
        ("Space", "Play or pause"),
        ("Left, Right", "Step; with Shift, to an event"),
        ("Home, End", "First and last frame"),
        ("[ and ]", "Slower and faster"),
        ("Ctrl + E", "Export a video or a table"),
    ),
}


class HelpSheet(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Foveate help")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        columns = QHBoxLayout()
        columns.setSpacing(28)
        for sections in (LEFT, RIGHT):
            columns.addLayout(_column(sections))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(24, 20, 24, 16)
        layout.addWidget(label(INTRODUCTION, wrap=True))
        layout.addLayout(columns)
        layout.addWidget(buttons)


def _column(sections: Mapping[str, Sequence[tuple[str, str]]]) -> QGridLayout:
    grid = QGridLayout()
    grid.setHorizontalSpacing(20)
    grid.setVerticalSpacing(3)
    for title, lines in sections.items():
        top = heading(title)
        top.setContentsMargins(0, 12, 0, 2)
        grid.addWidget(top, grid.rowCount(), 0, 1, 2)
        for keys, meaning in lines:
            row = grid.rowCount()
            grid.addWidget(label(keys, "figure"), row, 0)
            grid.addWidget(label(meaning, "dim"), row, 1)
    grid.setRowStretch(grid.rowCount(), 1)
    return grid
