"""Making the first run quicker, and telling the user why it is slow."""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from ..core import compiling
from ..core.compiling import progress

__all__ = ["NOTICE", "expect", "on_first_compile", "progress", "show_in_terminal"]

NOTICE = "Compiling for this processor. This happens only once."
PLAIN_STEPS = 4  # lines of progress, where they go to a log and not to a terminal
BAR_CELLS = 30
_ROOT = __package__.rpartition(".")[0]
_TRACKERS = {"watch": "tracker.watch", "correlation": "tracker.follow"}
_SPOTS, _RECORDING, _SAMPLER = "tracker.spot", "core.recording.samples", "sensor.block_mean"
_untold: list[Callable[[str], None]] = []


def expect(tracker: str | None, *, recording: bool = False, rest_later: bool = False) -> None:
    """Call this before opening a source, so that a first run compiles on every core. It costs any other run nothing.

    `tracker` is "watch" or a method of following. `rest_later` goes on to all other kernels in the background.
    """
    now = [*([_TRACKERS.get(tracker, _SPOTS)] if tracker else []), *([_RECORDING] if recording else [])]
    later = (_SAMPLER, _RECORDING, *_TRACKERS.values(), _SPOTS) if rest_later else ()
    compiling.expect(*(f"{_ROOT}.{name}" for name in now), later=tuple(f"{_ROOT}.{name}" for name in later))


def show_in_terminal(tell: Callable[[str], None]) -> None:
    """`tell` the notice and then, unless standard error is a terminal that can show a bar, the progress."""
    told = 0

    def show(done: int, total: int) -> None:
        nonlocal told
        if sys.stderr.isatty():
            bar = f"[{'#' * (BAR_CELLS * done // total):{BAR_CELLS}}] {done} of {total}"
            print(" " * len(bar) if done == total else bar, end="\r", file=sys.stderr, flush=True)
        elif PLAIN_STEPS * done // total > told:
            told = PLAIN_STEPS * done // total
            tell(f"Compiled {done} of {total} parts.")

    on_first_compile(tell)
    compiling.on_progress(show)


def on_first_compile(tell: Callable[[str], None]) -> None:
    """Call `tell`, on the compiling thread, when numba first compiles instead of loading from its cache."""
    if tell not in _untold:
        _untold.append(tell)
    _listen()


@cache
def _listen() -> None:
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            while _untold:
                _untold.pop()(NOTICE)

        def on_end(self, _: Any) -> None:
            """Only the start matters."""

    event.register("numba:compile", Listener())
