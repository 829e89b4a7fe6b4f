"""How far the model's download has come, and showing that in a terminal."""

import logging
import sys
from collections.abc import Callable
from typing import NamedTuple

log = logging.getLogger(__name__)
BAR_WIDTH = 30


class Progress(NamedTuple):
    """`text` is a sentence that states the size. `done` and `total` are bytes, and are equal only at the end."""

    text: str
    done: int
    total: int


OnProgress = Callable[[Progress], None]


class TerminalProgress:
    """Logs the sentence once, and draws a bar if standard error is a terminal.

    The bar is plain text, since a live source's own progress display may be running at the same time.
    """

    def __init__(self) -> None:
        self._told = False

    def __call__(self, progress: Progress) -> None:
        if not self._told:
            self._told = True
            log.warning("%s", progress.text)
        if sys.stderr.isatty():
            filled = "#" * (BAR_WIDTH * progress.done // progress.total)
            line = f"[{filled:.<{BAR_WIDTH}}] {progress.done / 1e6:3.0f} of {progress.total / 1e6:.0f} MB"
            print(line, end="\n" if progress.done == progress.total else "\r", file=sys.stderr, flush=True)
