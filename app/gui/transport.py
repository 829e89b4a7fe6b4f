"""Play, pause, step, timeline and speed."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QHBoxLayout, QWidget

from . import playback, wording
from .actions import Actions
from .pacing import SPEEDS
from .timeline import Timeline
from .widgets import button, choice, label
from .workbench import Workbench


class Transport(QWidget):
    def __init__(self, bench: Workbench, actions: Actions) -> None:
        super().__init__()
        self.timeline = Timeline(bench)
        self.speed = choice(
            "Speed, against the source's own clock", {wording.speed_name(each): each for each in SPEEDS}
        )
        self.speed.setFixedWidth(92)
        self.speed.activated.connect(lambda: playback.set_speed(bench, self.speed.currentData()))
        self.place = label("", "note")
        self.place.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.place.setFixedSize(160, 24)  # a fixed size spares the window a new layout for each frame
        self._bench = bench
        self._replay_only = button(actions.back), button(actions.export)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        for widget in (self._replay_only[0], button(actions.play), button(actions.forward)):
            layout.addWidget(widget)
        layout.addWidget(self.timeline, 1)
        layout.addWidget(self.place)
        layout.addSpacing(6)
        layout.addWidget(self.speed)
        layout.addWidget(self._replay_only[1])

    def sync(self) -> None:
        bench, paced = self._bench, playback.paced(self._bench)
        self.setVisible(bench.runner is None or not bench.runner.live)
        self.speed.setEnabled(paced is not None)
        self.speed.setCurrentIndex(SPEEDS.index(paced.pacer.speed if paced else 1.0))
        for widget in self._replay_only:
            widget.setVisible(bench.player is not None)
        self.refresh()

    def refresh(self) -> None:
        moment = self._bench.moment
        self.place.setText(f"{wording.clock(moment.step.time, 2)} · frame {moment.step.frame:,}" if moment else "")
        self.timeline.update()
