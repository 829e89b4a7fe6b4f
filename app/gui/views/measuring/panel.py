"""The side panel for measuring: the video, the targets, the units, and the ways out."""

from typing import TYPE_CHECKING

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction, QIcon, QPixmap
from PyQt6.QtWidgets import (
    QCheckBox,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QMenu,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from .....core.errors import InputError
from ....measure.calibration import parse_rate
from ...model import transport, wording
from ...model.measuring import MeasuringFeed, summary
from ...model.workbench import Workbench
from ..setup_panel import SECTION_GAP, SOURCE_TITLE_WIDTH
from ..widgets import choice, heading, label, literal_caption, row
from .marks import colour

if TYPE_CHECKING:
    from .actions import MeasuringActions

METHODS: dict[str, object] = {
    "Anything (correlation)": "correlation",
    "A spot (centroid)": "centroid",
    "A light (brightest)": "brightest",
}
_ID = Qt.ItemDataRole.UserRole


class MeasuringPanel(QWidget):
    def __init__(self, bench: Workbench, sources: QMenu, actions: "MeasuringActions") -> None:
        super().__init__()
        self._bench = bench
        self._buttons: dict[QPushButton, QAction] = {}
        self._listed: object = None
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(14, 12, 14, 12)
        self._column.setSpacing(6)
        self._add_video(sources)
        self._add_targets(actions)
        self._add_units(actions)
        self._section("Results")
        for action in (actions.export_table, actions.export_video, actions.save):
            self._add(self._button(action))

    def sync(self, feed: MeasuringFeed) -> None:
        work, video = feed.editor.work, feed.video
        name = self.fontMetrics().elidedText(video.path.name, Qt.TextElideMode.ElideMiddle, SOURCE_TITLE_WIDTH)
        self.source.setText(f"  {literal_caption(name)}")
        self._about.setText(f"{wording.size(video.width, video.height)}, {wording.count(video.frames, 'frame')}")
        self.method.setCurrentIndex(self.method.findData(feed.editor.method))
        self.y_up.setChecked(work.y_up)
        if not self.fps.isModified() and self.fps.text() != (typed := f"{work.fps:.8g}" if work.fps else ""):
            self.fps.setText(typed)
        self.fps.setPlaceholderText(f"{feed.digest.info.fps or 0:.5g}")
        axes = feed.digest.axes
        scale = f"One pixel is {abs(axes.down):.4g} {axes.unit}." if work.ruler else "No scale: lengths are in pixels."
        corner = f"the {'bottom' if work.y_up else 'top'} left corner"
        origin = corner if work.origin is None else "pixel {:.1f}, {:.1f}".format(*work.origin)
        self._units.setText(f"{scale}\nOrigin: {origin}.")
        for button, action in self._buttons.items():
            button.setEnabled(action.isEnabled())
        self._list_targets(feed)

    def _list_targets(self, feed: MeasuringFeed) -> None:
        ids, selected = list(feed.editor.work.tracks), feed.editor.selected
        if ids != self._listed:
            self._listed = ids
            self.targets.clear()
            for id in ids:
                swatch = QPixmap(10, 10)
                swatch.fill(colour(id))
                icon = QIcon(swatch)
                icon.addPixmap(swatch, QIcon.Mode.Selected)
                item = QListWidgetItem(icon, "", self.targets)
                item.setData(_ID, id)
        for place, id in enumerate(ids):
            if (listed := self.targets.item(place)) is not None:
                listed.setText(summary.progress(feed, id))
        self.targets.setCurrentRow(ids.index(selected.id) if selected else -1)

    def _add_video(self, sources: QMenu) -> None:
        self._section("Video")
        self.source = QPushButton()
        self.source.setObjectName("source")
        self.source.setMenu(sources)
        self._add(self.source)
        self._about = label("", "note")
        self._add(self._about)
        self.fps = QLineEdit()
        self.fps.setAccessibleName("Filmed at")
        self.fps.setToolTip("For slow motion or a time-lapse: the true frames a second. Leave it empty for the file's.")
        self.fps.editingFinished.connect(self._set_clock)
        line = row(label("Filmed at", "dim"), self.fps, label("fps", "dim"))
        line.setStretch(1, 1)
        self._column.addLayout(line)

    def _add_targets(self, actions: "MeasuringActions") -> None:
        self._section("Targets")
        tip = "What the targets are. A bead, a pupil or a plain ball is most exact as a spot."
        self.method = choice(tip, METHODS)
        self.method.setAccessibleName("Method")
        self.method.activated.connect(self._choose_method)
        self._add(self.method)
        self.targets = QListWidget()
        self.targets.setAccessibleName("Targets")
        self.targets.setToolTip("Click to select a target; double-click to go to its first frame")
        self.targets.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # so that keys go on reaching the picture
        self.targets.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.targets.setMinimumHeight(50)
        self.targets.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.targets.itemPressed.connect(self._select)
        self.targets.itemDoubleClicked.connect(self._go_to_start)
        self._add(self.targets, stretch=1)
        self._column.addLayout(row(self._button(actions.end, "End here"), self._button(actions.remove, "Delete")))

    def _add_units(self, actions: "MeasuringActions") -> None:
        self._section("Units")
        self._units = label("", "note", wrap=True)
        self._add(self._units)
        self._add(self._button(actions.length))
        self.y_up = QCheckBox("y increases upwards")
        self.y_up.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.y_up.clicked.connect(lambda up: self._adjust(y_up=up))
        self._add(self.y_up)

    def _section(self, title: str) -> None:
        widget = heading(title)
        widget.setContentsMargins(0, SECTION_GAP if self._column.count() else 0, 0, 0)
        self._add(widget)

    def _add(self, widget: QWidget, stretch: int = 0) -> None:
        policy = widget.sizePolicy()
        policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
        widget.setSizePolicy(policy)
        self._column.addWidget(widget, stretch)

    def _button(self, action: QAction, caption: str = "") -> QPushButton:
        button = QPushButton(caption or action.text())
        button.setToolTip(action.toolTip())
        button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        button.clicked.connect(action.trigger)
        self._buttons[button] = action
        return button

    def _adjust(self, **values: object) -> None:
        if feed := self._bench.measuring:
            feed.editor.adjust(None, **values)
            self._bench.touch()

    def _set_clock(self) -> None:
        if self.fps.isModified():
            self.fps.setModified(False)
            try:
                self._adjust(fps=parse_rate(self.fps.text()) if self.fps.text().strip() else None)
            except InputError as error:
                self._bench.notices.post("warning", str(error))

    def _choose_method(self) -> None:
        if feed := self._bench.measuring:
            feed.editor.choose_method(self.method.currentData())
            self._bench.touch()

    def _select(self, item: QListWidgetItem) -> None:
        if feed := self._bench.measuring:
            feed.editor.select(item.data(_ID))
            feed.tools.choose("target")
            self._bench.touch()

    def _go_to_start(self) -> None:
        if (feed := self._bench.measuring) and (track := feed.editor.selected):
            transport.pause(self._bench, True)
            transport.seek(self._bench, track.first)
