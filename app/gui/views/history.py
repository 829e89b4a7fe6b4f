"""The History window: filters, the list of visits, and what can be done with one."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from operator import attrgetter
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QAbstractListModel, QItemSelectionModel, QModelIndex, QPoint, QSize, Qt, QTimer
from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QFileDialog,
    QListView,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ...history import Visit
from ...session import Request
from ..model import wording
from ..model.alerts import CLOSE_UP_PX
from ..model.feed import drain
from ..model.history import Browser, Filter
from ..model.workbench import Workbench
from . import theme
from .clip import ClipView
from .history_limits import LimitsDialog
from .pictures import thumbnail
from .widgets import ElidedLabel, ask, choice, literal_tip, restyle, row, show_in_folder

TICK_MS = 33
LIST_WIDTH = 340
_EVERY = {"day": "Every day", "camera": "Every camera", "label": "Every label", "zone": "Every zone"}
_KEY = attrgetter("name", "number", "folder")  # far quicker than a visit's id
_Role = Qt.ItemDataRole


class _Visits(QAbstractListModel):
    """Only the rows in sight are asked for, so only their pictures are read."""

    def __init__(self) -> None:
        super().__init__()
        self.visits: list[Visit] = []

    def show(self, visits: list[Visit]) -> None:
        self.beginResetModel()
        self.visits = visits
        self.endResetModel()

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.visits)

    def data(self, index: QModelIndex, role: int = _Role.DisplayRole) -> Any:
        visit = self.visits[index.row()]
        if role == _Role.DisplayRole:
            what = " ".join(f"{'★' * visit.starred} {_what(visit)}".split())
            return f"{what}\n{_day(visit.day)}, {visit.at:%H:%M:%S}\n{' '.join(visit.camera.split())}"
        if role == _Role.DecorationRole:
            return thumbnail(visit.close_up or visit.snapshot)
        return literal_tip(_sentence(visit)) if role == _Role.ToolTipRole else None


class HistoryWindow(QDialog):
    def __init__(self, bench: Workbench, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("History")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._bench = bench
        self._settings = bench.settings.history
        self._browser = Browser(self._settings)
        self._filter = Filter()
        self._revision = 0
        self.model, self.list, self.clip = _Visits(), QListView(), ClipView()
        self.status, self._caption = ElidedLabel("note"), ElidedLabel("figure")
        self.status.say("Reading…")
        self._prepare_list()
        picture = QVBoxLayout()
        picture.addWidget(self._caption)
        picture.addWidget(self.clip, 1)
        picture.addLayout(row(*self._visit_buttons(), None))
        middle = row(self.list)
        middle.addLayout(picture, 1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(16, 14, 16, 12)
        layout.setSpacing(10)
        layout.addLayout(row(*self._filters()))
        layout.addLayout(middle, 1)
        bottom = row(self.status, _button("Add a folder…", self._add_folder), _button("Keeping…", self._set_limits))
        bottom.setStretch(0, 1)
        layout.addLayout(bottom)
        QShortcut(QKeySequence("Space"), self).activated.connect(self.clip.play_or_pause)
        QShortcut(QKeySequence("Del"), self).activated.connect(self.delete.click)
        QShortcut(QKeySequence("S"), self).activated.connect(self.star.click)
        self.resize(QSize(1120, 660).boundedTo(parent.size()))
        self.list.setFocus()
        self._show_chosen()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self.tick)
        self._timer.start(TICK_MS)

    def tick(self) -> None:
        if self._bench.settings.history.folder != self._settings.folder:
            self._browser.close()
            self._settings = self._bench.settings.history
            self._browser, self._revision = Browser(self._settings), 0
        if self._browser.revision != self._revision:
            self._revision = self._browser.revision
            self._offer_choices()
            self._list_visits()
        for notice in drain(self._browser.notices.queue):
            self._say(notice.text, "remark")
        self.clip.refresh()

    def done(self, result: int) -> None:
        self._timer.stop()
        self.clip.show_visit(None)
        self._browser.close()
        super().done(result)

    def _prepare_list(self) -> None:
        self.list.setModel(self.model)
        self.list.setAccessibleName("Visits")
        self.list.setUniformItemSizes(True)
        self.list.setIconSize(QSize(CLOSE_UP_PX // 2, CLOSE_UP_PX // 2))
        self.list.setFixedWidth(LIST_WIDTH)
        self.list.setSelectionMode(QListView.SelectionMode.ExtendedSelection)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        selection = self.list.selectionModel()
        assert selection is not None
        self._selection = selection
        self._listing = False
        selection.selectionChanged.connect(self._show_chosen)
        self.list.clicked.connect(self.clip.play)

    def _filters(self) -> list[QWidget]:
        self.filters: dict[str, QComboBox] = {}
        for name, caption in _EVERY.items():
            box = self.filters[name] = choice(f"Show only one {name}", {caption: None})
            box.setAccessibleName(name.capitalize())
            box.activated.connect(self._choose_filter)
        self.only_starred = QCheckBox("Starred")
        self.only_starred.setSizePolicy(self.only_starred.sizePolicy().Policy.Fixed, self.sizePolicy().Policy.Fixed)
        self.only_starred.toggled.connect(self._choose_filter)
        return [*self.filters.values(), self.only_starred]

    def _visit_buttons(self) -> list[QWidget]:
        self.star = _button("Star", self._star, "star", "A starred visit is never deleted to make room (S)")
        self.delete = _button("Delete…", self._delete, "delete", "Delete the chosen visits (Del)")
        self.reveal = _button("Show in folder", self._reveal, "folder")
        tip = "Replay it in the main window with its tracks, in place of the source that is open"
        self.replay = _button("Replay with tracks", self._replay, "play", tip)
        return [self.star, self.delete, self.reveal, self.replay]

    def _chosen(self) -> list[Visit]:
        return [self.model.visits[index.row()] for index in self._selection.selectedIndexes()]

    def _offer_choices(self) -> None:
        choices: Sequence[Sequence[Any]] = self._browser.store.choices()
        for (name, box), values in zip(self.filters.items(), choices, strict=True):
            current = getattr(self._filter, name)
            wanted = [None, *values, *([] if current is None or current in values else [current])]
            if wanted != [box.itemData(index) for index in range(box.count())]:
                box.clear()
                for value in wanted:
                    box.addItem(_EVERY[name] if value is None else _day(value) if name == "day" else value, value)
                box.setCurrentIndex(wanted.index(current))

    def _choose_filter(self) -> None:
        chosen = {name: box.currentData() for name, box in self.filters.items()}
        self._filter = replace(Filter(**chosen), starred=self.only_starred.isChecked() or None)
        self._list_visits()
        self.list.scrollToTop()

    def _list_visits(self) -> None:
        """What was chosen stays chosen, and goes on playing."""
        chosen, visits = set(map(_KEY, self._chosen())), self._browser.select(self._filter)
        top, self._listing = self.list.indexAt(QPoint(1, 1)).row(), True
        self.model.show(visits)
        for number, visit in enumerate(visits):
            if _KEY(visit) in chosen:
                self._selection.setCurrentIndex(self.model.index(number), QItemSelectionModel.SelectionFlag.Select)
        self.list.scrollTo(self.model.index(min(top, len(visits) - 1)), QListView.ScrollHint.PositionAtTop)
        self._listing = False
        self._show_chosen()
        total = len(self._browser.store.visits)
        shown = "" if len(visits) == total else f"{len(visits):,} of "
        self._say(f"{shown}{wording.count(total, 'visit')}", "note")

    def _show_chosen(self) -> None:
        if self._listing:
            return
        chosen = self._chosen()
        visit = chosen[0] if len(chosen) == 1 else None
        self._caption.say(_sentence(visit) if visit else f"{len(chosen):,} visits chosen" if chosen else "")
        self.clip.show_visit(visit, self._placeholder())
        starred = bool(chosen) and all(each.starred for each in chosen)
        self.star.setText("Unstar" if starred else "Star")
        self.star.setIcon(theme.icon("starred", "pinned") if starred else theme.icon("star"))
        self.star.setEnabled(bool(chosen))
        self.delete.setEnabled(bool(chosen))
        self.reveal.setEnabled(visit is not None)
        self.replay.setEnabled(visit is not None and visit.recording is not None)

    def _placeholder(self) -> str:
        if self.model.visits:
            return "Click a visit to play it."
        if self._browser.store.visits:
            return "No visit matches these filters."
        if self._settings.enabled is False:
            return "Visits are not being kept. Keeping… switches that on."
        return "No visits yet. Each alert from a live camera is kept here." if self._revision else ""

    def _say(self, text: str, role: str) -> None:
        self.status.say(text)
        restyle(self.status, "role", role)

    def _star(self) -> None:
        chosen = self._chosen()
        on = not all(visit.starred for visit in chosen)
        for visit in chosen:
            self._browser.star(visit, on)

    def _delete(self) -> None:
        chosen = self._chosen()
        starred = sum(visit.starred for visit in chosen)
        question = f"Delete {wording.count(len(chosen), 'visit')}{f' ({starred:,} starred)' if starred else ''}?"
        if ask(self, question, "The pictures and clips are removed from the disk, for good.", "Delete"):
            self.list.clearSelection()  # which lets go of the clip
            for visit in chosen:
                self._browser.delete(visit)

    def _reveal(self) -> None:
        show_in_folder(self._chosen()[0].folder, self._browser.notices)

    def _replay(self) -> None:
        visit, feed = self._chosen()[0], self._bench.runner
        detail = "It raises no alerts until you open it again."
        if feed and feed.live and not ask(self, f"Stop watching {feed.request.title}?", detail, "Replay"):
            return
        self._bench.open(Request(str(visit.recording)), frame=visit.frame)
        self.reject()

    def _add_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "A folder of recorded visits"):
            self._browser.add_folder(Path(name))

    def _set_limits(self) -> None:
        LimitsDialog(self._bench, self).open()


def _button(caption: str, act: Callable[[], None], icon: str = "", tip: str = "") -> QPushButton:
    button = QPushButton(caption)
    button.setAutoDefault(False)
    button.setToolTip(tip)
    if icon:
        button.setIcon(theme.icon(icon))
    button.clicked.connect(lambda: act())
    return button


def _day(day: date) -> str:
    today = date.today()
    return {today: "Today", today - timedelta(1): "Yesterday"}.get(day) or f"{day:%a} {day.day} {day:%b %Y}"


def _what(visit: Visit) -> str:
    return ("Visitor" if visit.label in (None, "other") else str(visit.label).capitalize()) + (
        f" in {visit.zone}" if visit.zone else ""
    )


def _sentence(visit: Visit) -> str:
    stay = f", for {wording.clock(visit.duration_s)}" if visit.duration_s else ""
    return f"{_what(visit)} · {_day(visit.day)}, {visit.at:%H:%M:%S}{stay} · {visit.camera}"
