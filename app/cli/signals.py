"""Ctrl-C and SIGTERM, taken so that outputs are completed and a camera is left as it was found."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager


def stopping_on_signals(stop: Callable[[], None]) -> AbstractContextManager[None]:
    """The first signal ends the run between two frames; a second one acts as it otherwise would."""
    return _once(stop, signal.SIGINT, signal.SIGTERM)


def interrupted_by_sigterm() -> AbstractContextManager[None]:
    """SIGTERM unwinds the stack, as Ctrl-C does, instead of ending the process where it stands."""

    def interrupt() -> None:
        raise KeyboardInterrupt

    return _once(interrupt, signal.SIGTERM)


@contextmanager
def _once(act: Callable[[], None], *numbers: signal.Signals) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = {number: signal.getsignal(number) for number in numbers}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def on_signal(*_: object) -> None:
        restore()
        act()

    for number in usual:
        signal.signal(number, on_signal)
    try:
        yield
    finally:
        restore()
