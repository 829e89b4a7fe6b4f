"""The line above the picture: the present state, and for a while each alert, warning or error."""

import math
from functools import partial
from pathlib import Path
from time import monotonic

from PyQt6.QtWidgets import QFrame, QHBoxLayout, QProgressBar, QPushButton, QSizePolicy, QToolButton

from ...session import Request
from ..model.notices import Level, Notice, Offer
from ..model.summary import Headline, headline
from ..model.workbench import Workbench
from . import theme
from .widgets import ICON_SIZE, label, restyle, show_in_folder

SHOWN_S: dict[Level, float] = {"alert": 5.0, "info": 12.0, "warning": 12.0}  # the rest stay until dismissed
MOST_LETTERS = 400
_SHADES = {"": "accent", "info": "accent", "saved": "accent", "warning": "pinned", "error": "alert", "alert": "alert"}


class Banner(QFrame):
    """The newest notice is on top. What it covered comes back if its time is not up.

    Good news waits behind a state that needs attention.
    """

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.text = label(wrap=True)
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.offers = QPushButton(), QPushButton()
        for number, offer in enumerate(self.offers):
            offer.clicked.connect(lambda _, number=number: self._take_offer(number))
        self.progress = QProgressBar()
        self.progress.setTextVisible(False)
        self.progress.setFixedWidth(140)
        self.dismiss = QToolButton()
        self.dismiss.setIcon(theme.icon("close"))
        self.dismiss.setToolTip("Dismiss")
        self.dismiss.clicked.connect(self._dismiss)
        self._bench = bench
        self._icon = label()
        self._notices: dict[Level, tuple[Notice, float]] = {}
        self._line = Headline("", "info", "")
        self._notice: Notice | None = None
        self._shown: object = None
        self.setMinimumHeight(38)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(12, 3, 8, 3)
        layout.setSpacing(10)
        layout.addWidget(self._icon)
        layout.addWidget(self.text, 1)
        for widget in (self.progress, *self.offers, self.dismiss):
            layout.addWidget(widget)

    def tell(self, notice: Notice) -> None:
        self._notices.pop(notice.level, None)
        self._notices[notice.level] = notice, monotonic() + SHOWN_S.get(notice.level, math.inf)

    def withdraw(self, *levels: Level) -> None:
        for level in levels:
            self._notices.pop(level, None)

    def refresh(self) -> None:
        now = monotonic()
        self._notices = {level: entry for level, entry in self._notices.items() if entry[1] > now}
        line = headline(self._bench)
        urgent = line.level == "warning" or line.progress is not None or self._bench.reviewing is not None
        notices = (notice for notice, _ in reversed(self._notices.values()))
        self._notice = notice = next((each for each in notices if not (urgent and each.level == "saved")), None)
        if notice is not None:
            back = line.offers if self._bench.reviewing else ()
            icon = "folder" if notice.level == "saved" else notice.level
            line = Headline(notice.level, icon, notice.text, back or notice.offers or self._offers_of(notice.path))
        self._line = line
        shown = line._replace(offers=()), [offer.caption for offer in line.offers], notice is not None
        if shown != self._shown:
            self._shown = shown
            self._show(line)

    def _show(self, line: Headline) -> None:
        restyle(self, "level", line.level)
        self._icon.setPixmap(theme.icon(line.icon, _SHADES[line.level]).pixmap(ICON_SIZE, self.devicePixelRatioF()))
        self.text.setText(line.text if len(line.text) <= MOST_LETTERS else f"{line.text[:MOST_LETTERS]}…")
        for number, button in enumerate(self.offers):
            button.setText(line.offers[number].caption if number < len(line.offers) else "")
            button.setVisible(number < len(line.offers))
        self.progress.setVisible(line.progress is not None)
        self.progress.setValue(round(100 * (line.progress or 0)))
        self.dismiss.setVisible(self._notice is not None)

    def _offers_of(self, path: Path | None) -> tuple[Offer, ...]:
        if path is None:
            return ()
        show = Offer("Show in folder", partial(show_in_folder, path, self._bench.notices))
        return (Offer("Replay", partial(self._replay, path)), show) if path.suffix == ".mcap" else (show,)

    def _replay(self, recording: Path) -> None:
        self._bench.open(Request(str(recording)))
        self._dismiss()

    def _dismiss(self) -> None:
        if self._notice is not None:
            self.withdraw(self._notice.level)
        self.refresh()

    def _take_offer(self, number: int) -> None:
        if number < len(self._line.offers):
            self._line.offers[number].take()
