"""A thread that reads from something that can stall, and connects again when it fails."""

import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic

from ...core.errors import FoveateError, InputError

log = logging.getLogger(__name__)
WAIT_S = 0.2  # the longest that a caller is kept, so that it can look at signals and commands
CLOSE_S = 0.5  # a working reader lets go within a frame; a stalled one is left to end by itself


@dataclass(frozen=True, slots=True)
class Patience:
    """Seconds allowed to connect (and again for the first frame), to go silent, and between reconnections.

    `wait` and `on_wait` are as in `open_sensor`.
    """

    open_s: float = 10.0
    read_s: float = 5.0
    first_retry_s: float = 0.25
    longest_retry_s: float = 5.0
    wait: bool = False
    on_wait: Callable[[bool], None] | None = None


DEFAULT_PATIENCE = Patience()


class Hopeless(InputError):
    """Trying again would not help, so even a patient caller is told at once."""


class ReaderThread(threading.Thread):
    """`stopping` asks it to end. `in_ffmpeg` says that it has let FFmpeg call back into Python."""

    stopping = in_ffmpeg = False


def told_to_stop() -> bool:
    """Whether this thread is a reader that should end."""
    thread = threading.current_thread()
    return isinstance(thread, ReaderThread) and thread.stopping


class Reader(ABC):
    """Calls `_read_connection` over and over. A failure before anything has come is the caller's, unless it waits."""

    def __init__(self, name: str, patience: Patience) -> None:
        self.name, self._patience = name, patience
        self._changed = threading.Condition()  # guards all that follows
        self._arrival = monotonic()
        self._failure: BaseException | None = None
        self._begun = self._offline = self._ended = self._closed = False
        self._live = True
        self._thread = ReaderThread(target=self._run, name="foveate-source", daemon=True)

    def close(self) -> None:
        with self._changed:
            self._closed = self._thread.stopping = True
            self._changed.notify_all()
        if self._thread.is_alive():
            self._thread.join(CLOSE_S)

    @abstractmethod
    def _read_connection(self) -> None:
        """Read until the connection ends or this is closed, setting `_begun` and `_arrival`. Raises FoveateError."""

    def _is_progressing(self) -> bool:
        """Whether a first frame that has not come is still to be expected."""
        return False

    def _start(self, *, block: bool = True) -> None:
        try:
            self._thread.start()
            if block:
                self._await_beginning()
        except BaseException:
            self.close()
            raise

    def _await_beginning(self) -> None:
        patience, since = self._patience, monotonic()
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._begun or self._ended, WAIT_S)
                if self._begun:
                    return
                if self._ended:
                    raise self._failure or InputError(f"{self.name} sent no frame that can be read.")
                if self._is_progressing():
                    since = monotonic()
                elif monotonic() - since > 2 * patience.open_s:
                    if not patience.wait:
                        raise InputError(f"Cannot open {self.name}: it timed out.")
                    self._offline = True
                offline = self._offline
            if patience.on_wait:
                patience.on_wait(offline)

    def _run(self) -> None:
        try:
            self._keep_reading()
        except BaseException as error:  # raised again on the caller's thread
            self._failure = error
        with self._changed:
            self._ended = True
            self._changed.notify_all()

    def _tries_again(self) -> bool:
        return self._live and (self._begun or self._patience.wait) and not self._thread.stopping

    def _keep_reading(self) -> None:
        patience = self._patience
        pause, told = patience.first_retry_s, ""
        while not self._thread.stopping:
            started = monotonic()
            try:
                self._read_connection()
                problem = f"{self.name} stopped sending."
            except FoveateError as error:
                if not self._tries_again() or (isinstance(error, Hopeless) and not self._begun):
                    raise
                problem = str(error)
            with self._changed:
                if not self._tries_again():
                    return
                self._offline = True
            if self._arrival - started > patience.longest_retry_s:  # it had been working, not just flapping
                pause, told = patience.first_retry_s, ""
            if problem != told:
                log.warning("%s %s.", told := problem, "Reconnecting" if self._begun else "Waiting for it")
            # In short naps, since at exit nobody notifies.
            until = monotonic() + pause
            with self._changed:
                while not self._thread.stopping and (left := until - monotonic()) > 0:
                    self._changed.wait(min(left, WAIT_S))
            pause = min(2 * pause, patience.longest_retry_s)
