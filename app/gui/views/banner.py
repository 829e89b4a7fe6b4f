"""The line above the picture: the present state, and for a while each alert, warning or error."""

import math
from time import monotonic

from PyQt6.QtWidgets import QFrame, QHBoxLayout, QPushButton, QSizePolicy, QToolButton

from ..model.notices import Level, Notice
from ..model.request import Request
from ..model.summary import Headline, headline
from ..model.workbench import Workbench
from . import theme
from .widgets import ICON_SIZE, label, restyle

SHOWN_S: dict[Level, float] = {"alert": 5.0, "info": 12.0, "warning": 12.0}  # an error stays until it is dismissed
MOST_LETTERS = 400
_SHADES = {"": "accent", "info": "accent", "warning": "pinned", "error": "alert", "alert": "alert"}


class Banner(QFrame):
    """The newest notice is on top. What it covered comes back if its time is not up."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.text = label(wrap=True)
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.offer = QPushButton()
        self.offer.clicked.connect(self._take_offer)
        self.dismiss = QToolButton()
        self.dismiss.setIcon(theme.icon("close"))
        self.dismiss.setToolTip("Dismiss")
        self.dismiss.clicked.connect(self._dismiss)
        self._bench = bench
        self._icon = label()
        self._notices: dict[Level, tuple[Notice, float]] = {}
        self._shown: tuple[Headline, str, bool] | None = None
        self.setMinimumHeight(38)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(12, 3, 8, 3)
        layout.setSpacing(10)
        layout.addWidget(self._icon)
        layout.addWidget(self.text, 1)
        layout.addWidget(self.offer)
        layout.addWidget(self.dismiss)

    def tell(self, notice: Notice) -> None:
        self._notices.pop(notice.level, None)
        self._notices[notice.level] = notice, monotonic() + SHOWN_S.get(notice.level, math.inf)

    def withdraw(self, *levels: Level) -> None:
        for level in levels:
            self._notices.pop(level, None)

    def refresh(self) -> None:
        now = monotonic()
        self._notices = {level: entry for level, entry in self._notices.items() if entry[1] > now}
        notice = self._top()
        line = headline(self._bench) if notice is None else Headline(notice.level, notice.level, notice.text)
        offer = "Back to live" if self._bench.reviewing else "Replay" if notice and notice.recording else ""
        shown = line, offer, notice is not None
        if shown == self._shown:
            return
        self._shown = shown
        restyle(self, "level", line.level)
        self._icon.setPixmap(theme.icon(line.icon, _SHADES[line.level]).pixmap(ICON_SIZE, self.devicePixelRatioF()))
        self.text.setText(line.text if len(line.text) <= MOST_LETTERS else f"{line.text[:MOST_LETTERS]}…")
        self.offer.setText(offer)
        self.offer.setVisible(bool(offer))
        self.dismiss.setVisible(notice is not None)

    def _top(self) -> Notice | None:
        return next((notice for notice, _ in reversed(self._notices.values())), None)

    def _dismiss(self) -> None:
        if notice := self._top():
            self.withdraw(notice.level)
        self.refresh()

    def _take_offer(self) -> None:
        notice = self._top()
        if self._bench.reviewing:
            self._bench.escape()
        elif notice and notice.recording:
            self._bench.open(Request(str(notice.recording)))
            self._dismiss()
