"""Sources that can stall, read on a thread of their own so that the caller never does."""

import logging
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from time import monotonic

from ...core.errors import EndOfSource, FoveateError, InputError, NoFrameYet
from ..frame import Frame
from .clock import LiveClock
from .reel import Reel, Steadier

log = logging.getLogger(__name__)
WAIT_S = 0.2  # the longest that a caller is kept, so that it can look at signals and commands
CLOSE_S = 0.5  # a working reader lets go within a frame; a stalled one is left to time out by itself


@dataclass(frozen=True, slots=True)
class Patience:
    """Seconds allowed to connect (and again for the first frame), to go silent, and between reconnections."""

    open_s: float = 10.0
    read_s: float = 5.0
    first_retry_s: float = 0.25
    longest_retry_s: float = 5.0


DEFAULT_PATIENCE = Patience()


class ThreadedSource:
    """Hands over the newest frame of a live reel and reconnects when it fails; of any other reel, every frame.

    `connect` and its reel raise FoveateError when they fail. A failure before the first frame is the caller's.
    """

    def __init__(self, name: str, connect: Callable[[], AbstractContextManager[Reel]], patience: Patience) -> None:
        self._name, self._connect, self._patience = name, connect, patience
        self._changed = threading.Condition()  # guards all that follows
        self._steady: Steadier | None = None
        self._newest: Frame | None = None
        self._arrival = monotonic()
        self._failure: BaseException | None = None
        self._offline = self._ended = self._closed = False
        self._clock = LiveClock()
        self._origin: float | None = None
        self._thread = threading.Thread(target=self._run, name="foveate-source", daemon=True)
        try:
            self._thread.start()
            self.info = self._first_frame().info
        except BaseException:
            self.close()
            raise

    def next_frame(self) -> Frame:
        with self._changed:
            self._changed.wait_for(lambda: self._newest or self._ended or self._closed, WAIT_S)
            frame, self._newest = self._newest, None
            self._changed.notify_all()
            if frame is None or self._closed:
                raise self._reason_for_none()
        assert self._steady is not None
        if self._origin is None:
            self._origin = frame.time
            frame = replace(frame, dropped=0, discontinuity=False)  # nobody was reading yet
        return self._steady(replace(frame, time=frame.time - self._origin))

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        if self._thread.is_alive():
            self._thread.join(CLOSE_S)

    def _first_frame(self) -> Steadier:
        deadline = monotonic() + 2 * self._patience.open_s
        with self._changed:
            while self._steady is None:
                if self._ended:
                    raise self._failure or InputError(f"{self._name} sent no frame that can be read.")
                if monotonic() > deadline:
                    raise InputError(f"Cannot open {self._name}: it timed out.")
                self._changed.wait(WAIT_S)
            return self._steady

    def _reason_for_none(self) -> BaseException:
        if self._closed or self._ended:
            return EndOfSource() if self._closed else self._failure or EndOfSource()
        if self.info.live and monotonic() - self._arrival > self._patience.read_s:
            self._offline = True  # a driver can hang without ever failing
        return NoFrameYet(self._offline)

    def _run(self) -> None:
        try:
            self._keep_reading()
        except BaseException as error:  # raised again on the caller's thread
            self._failure = error
        with self._changed:
            self._ended = True
            self._changed.notify_all()

    def _keep_reading(self) -> None:
        patience = self._patience
        pause, told = patience.first_retry_s, ""
        while True:
            started = monotonic()
            try:
                self._read_connection()
                problem = f"{self._name} stopped sending."
            except FoveateError as error:
                if not self._is_live():
                    raise
                problem = str(error)
            with self._changed:
                if self._closed or not self._is_live():
                    return
                self._offline = True
            if self._arrival - started > patience.longest_retry_s:  # it had been working, not just flapping
                pause, told = patience.first_retry_s, ""
            if problem != told:
                log.warning("%s Reconnecting.", told := problem)
            with self._changed:
                if self._changed.wait_for(lambda: self._closed, pause):
                    return
            pause = min(2 * pause, patience.longest_retry_s)

    def _is_live(self) -> bool:
        return self._steady is not None and self._steady.info.live

    def _read_connection(self) -> None:
        with self._connect() as reel:
            if self._is_live() and not reel.live:
                raise FoveateError(f"{self._name} sent a file in place of its stream.")
            for frame in reel.frames:
                with self._changed:
                    self._steady = self._steady or Steadier(self._name, reel, frame)
                    if reel.live:
                        frame = self._in_place_of_newest(frame)
                    else:
                        self._changed.wait_for(lambda: self._newest is None or self._closed)
                    if self._closed:
                        return
                    self._newest = frame
                    self._changed.notify_all()

    def _in_place_of_newest(self, frame: Frame) -> Frame:
        self._arrival = monotonic()
        time = self._clock.time_of(frame.time, self._arrival, self._offline)
        dropped, discontinuity = frame.dropped, self._offline
        if unread := self._newest:
            dropped, discontinuity = dropped + unread.dropped + 1, discontinuity or unread.discontinuity
        self._offline = False
        return replace(frame, time=time, dropped=dropped, discontinuity=discontinuity)
