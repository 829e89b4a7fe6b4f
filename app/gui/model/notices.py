"""Messages for the banner, from any thread."""

import logging
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from ....core.redact import redact
from ...compile_notice import on_first_compile, progress

Level = Literal["info", "warning", "error", "alert", "saved"]
MOST_NOTICES = 50


class Offer(NamedTuple):
    """A button in the banner."""

    caption: str
    take: Callable[[], object]


@dataclass(frozen=True, slots=True)
class Notice:
    """`path` is a file that the banner offers to show, and to replay if it is a recording."""

    level: Level
    text: str
    path: Path | None = None
    offers: tuple[Offer, ...] = ()


class Notices(logging.Handler):
    """A bounded queue. As a logging handler it also takes the warnings of the rest of the program."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.queue: deque[Notice] = deque(maxlen=MOST_NOTICES)

    def post(self, level: Level, text: str, path: Path | None = None, offers: tuple[Offer, ...] = ()) -> None:
        self.queue.append(Notice(level, redact(text), path, offers))

    def emit(self, record: logging.LogRecord) -> None:
        if not record.exc_info:  # whoever logs a traceback posts its own sentence
            self.post("warning", record.getMessage())


class CompileWatch:
    """`notice` is what to tell the user, from when compiling starts until `frames_flow`; otherwise empty."""

    def __init__(self) -> None:
        self.notice = ""
        self._listening = False

    @property
    def share_done(self) -> float:
        done, total = progress() or (0, 0)
        return done / max(total, 1)

    def listen(self) -> None:
        """This imports numba, so the first call belongs on a worker's thread."""
        if not self._listening:
            self._listening = True
            on_first_compile(self._started)

    def frames_flow(self) -> None:
        if self.notice:
            self.notice = ""
            self.listen()

    def _started(self, notice: str) -> None:
        self._listening, self.notice = False, notice


COMPILER = CompileWatch()  # one, as the process has one compiler
