"""The Recognise switch, how the recogniser is doing, and which labels raise an alert."""

from collections.abc import Callable
from typing import get_args

from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QCheckBox, QMenu, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from ....core.commands import Watch
from ....core.result import Label
from ..model import summary
from ..model.workbench import Workbench
from .widgets import StateLabel, label, row

_RISK = "A visitor whom the model misses or mistakes then raises no alert, as happens from above and in infrared."


class LabelPicker(QPushButton):
    """A button whose menu ticks labels. `unset` is its caption while none is ticked."""

    def __init__(self, unset: str, tip: str, on_change: Callable[[tuple[Label, ...]], None]) -> None:
        super().__init__(unset)
        self.setObjectName("source")
        self.setToolTip(f"{tip} {_RISK}")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        menu = QMenu(self)
        self._unset = QAction(unset, menu)
        self._unset.setCheckable(True)
        self._unset.triggered.connect(lambda: on_change(()))
        self.ticks: dict[Label, QAction] = {name: QAction(name.capitalize(), menu) for name in get_args(Label)}
        for action in self.ticks.values():
            action.setCheckable(True)
            action.triggered.connect(lambda: on_change(tuple(n for n, tick in self.ticks.items() if tick.isChecked())))
        menu.addAction(self._unset)
        menu.addSeparator()
        menu.addActions(self.ticks.values())
        self.setMenu(menu)

    def show_labels(self, labels: tuple[Label, ...]) -> None:
        self.setText(f"  {', '.join(labels).capitalize() or self._unset.text()}")
        self._unset.setChecked(not labels)
        for name, action in self.ticks.items():
            action.setChecked(name in labels)


class RecognitionPanel(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.switch = QCheckBox("Recognise visitors")
        self.switch.setToolTip(
            "Label each visitor as a person, vehicle, animal or other. The first time, a model of 167 MB is downloaded."
        )
        self.switch.clicked.connect(bench.recognise)
        self.state = StateLabel()
        self.alert_on = LabelPicker("Anything", "Alert only on these.", bench.alert_on)
        self.alert_on.setAccessibleName("Alert on")
        self._bench = bench
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.switch)
        layout.addWidget(self.state)
        line = row(label("Alert on", "dim"), self.alert_on)
        line.setStretch(1, 1)
        layout.addLayout(line)

    def sync(self) -> None:
        settings, usable = self._bench.settings, self._bench.player is None and isinstance(self._bench.task, Watch)
        self.switch.setChecked(settings.recognising)
        self.switch.setEnabled(usable)
        self.alert_on.show_labels(settings.watch.alert_on)
        self.alert_on.setEnabled(usable and settings.recognising)
        self.refresh()

    def refresh(self) -> None:
        self.state.say(*summary.recognition(self._bench))
