"""The zones and masks by name: click one to edit it, double-click to rename it."""

from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtWidgets import QListWidget, QListWidgetItem, QSizePolicy, QVBoxLayout, QWidget

from ....core.errors import InputError
from ....core.result import Label
from ..model.workbench import Workbench
from . import theme
from .recognition import LabelPicker
from .widgets import ICON_SIZE, label, row


class AreaList(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.list = QListWidget()
        self.list.setAccessibleName("Zones and masks")
        self.list.setIconSize(ICON_SIZE)
        self.list.setToolTip("Double-click to rename; Delete removes")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.list.itemPressed.connect(self._select)
        self.list.itemChanged.connect(self._rename)
        self._bench = bench
        self._listed: list[tuple[str, str]] | None = None
        self._empty = label(
            "None, so the whole picture is watched. Draw a zone to be alerted only there, or a mask to ignore a part.",
            "note",
            wrap=True,
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._empty)
        layout.addWidget(self.list, 1)
        self.alert_on = LabelPicker("As above", "Inside this zone, alert only on these.", self._restrict)
        self._caption = label("In this zone", "dim")
        line = row(self._caption, self.alert_on)
        line.setStretch(1, 1)
        layout.addLayout(line)
        layout.addStretch()

    def sync(self) -> None:
        areas, steerable = self._bench.shown_areas, self._bench.runner is not None
        listed = [(str(area.kind), area.name) for area in areas]
        self.list.setEnabled(steerable)
        self._empty.setVisible(not areas)
        self.list.setMinimumHeight(min(len(areas), 2) * 28)
        if listed != self._listed:
            self._listed = listed
            with QSignalBlocker(self.list):
                self.list.clear()
                for area in areas:
                    icon = theme.icon(area.kind, "zone" if area.kind == "zone" else "dim")
                    item = QListWidgetItem(icon, area.name or "Mask")
                    item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
                    self.list.addItem(item)
        self.list.setMaximumHeight(max(len(areas) * self.list.sizeHintForRow(0) + 4, self.list.minimumHeight()))
        selected = self._bench.areas.selected
        self.list.setCurrentRow(selected if steerable and selected is not None else -1)
        zone = areas[selected] if steerable and selected is not None and areas[selected].kind == "zone" else None
        for widget in (self._caption, self.alert_on):
            widget.setVisible(zone is not None and self._bench.settings.recognising)
        self.alert_on.show_labels(zone.alert_on if zone else ())

    def _restrict(self, labels: tuple[Label, ...]) -> None:
        areas = self._bench.areas
        if areas.selected is not None:
            self._bench.change("recognise", enabled=True)
            areas.restrict(areas.selected, labels)

    def _select(self, item: QListWidgetItem) -> None:
        index, areas = self.list.row(item), self._bench.areas
        self._bench.choose_tool(areas.items[index].kind)
        areas.selected = index

    def _rename(self, item: QListWidgetItem) -> None:
        try:
            self._bench.areas.rename(self.list.row(item), item.text())
        except InputError as refusal:
            self._bench.notices.post("warning", str(refusal))
        self._listed = None
        self._bench.touch()
