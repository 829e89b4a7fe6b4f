"""The list of alerts, newest first."""

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtWidgets import QListWidget, QListWidgetItem, QPushButton, QVBoxLayout, QWidget

from ..model import wording
from ..model.alerts import CLOSE_UP_PX, Alert
from ..model.workbench import Workbench
from .actions import Actions
from .pictures import qimage, square_icon
from .widgets import heading, label, literal_tip, row

_WORTH = Qt.ItemDataRole.UserRole  # of the close-up that an item shows


class AlertsPanel(QWidget):
    def __init__(self, bench: Workbench, actions: Actions) -> None:
        super().__init__()
        self.list = QListWidget()
        self.list.setAccessibleName("Alerts")
        self.list.setIconSize(QSize(CLOSE_UP_PX // 2, CLOSE_UP_PX // 2))
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.list.itemClicked.connect(self._open)
        self.list.itemActivated.connect(self._open)
        self._bench = bench
        self._alerts: list[Alert] = []
        self._revision = -1
        self._empty = label(
            "None yet. Each visitor appears here with a close-up; click one to see that moment.", "note", wrap=True
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(14, 12, 14, 10)
        layout.addWidget(heading("Alerts"))
        layout.addWidget(self._empty)
        layout.addWidget(self.list, 1)
        self.history, self.notifications = QPushButton("History"), QPushButton("Notifications…")
        for button, action in ((self.history, actions.history), (self.notifications, actions.notifications)):
            button.setToolTip(action.toolTip())
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            button.clicked.connect(action.trigger)
        layout.addLayout(row(self.history, self.notifications))

    def sync(self) -> None:
        if self._bench.reviewing is None and self._bench.player is None:
            self.list.clearSelection()

    def refresh(self) -> None:
        log = self._bench.alerts
        if log.revision == self._revision:
            return
        self._revision = log.revision
        while self._alerts and self._alerts[-1] not in log.entries:
            self._alerts.pop()
            self.list.takeItem(len(self._alerts))
        for alert in reversed(list(log.entries)[: len(log.entries) - len(self._alerts)]):
            self._alerts.insert(0, alert)
            self.list.insertItem(0, QListWidgetItem())
        for index, alert in enumerate(self._alerts):
            item = self.list.item(index)
            if item is not None and item.data(_WORTH) != alert.worth:
                item.setData(_WORTH, alert.worth)
                item.setIcon(square_icon(qimage(alert.close_up)))
            if item is not None:
                _describe(item, alert)
        self._empty.setVisible(not self._alerts)

    def _open(self, item: QListWidgetItem) -> None:
        self._bench.review(self._alerts[self.list.row(item)])


def _describe(item: QListWidgetItem, alert: Alert) -> None:
    event = alert.event
    lines = [wording.event_name(event), alert.when if event.zone is None else f"{alert.when} · {event.zone}"]
    item.setText("\n".join(lines))
    item.setToolTip(literal_tip(f"{wording.event_sentence(event)}, frame {event.frame:,}"))
