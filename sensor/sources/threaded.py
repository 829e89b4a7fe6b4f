"""Sources that can stall, read on a thread of their own so that the caller never does."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from time import monotonic

from ...core.errors import EndOfSource, FoveateError, NoFrameYet
from ..frame import Frame
from ..packets import Backlog, PacketClock, shift
from ..source import SourceInfo
from .clock import LiveClock
from .reader import WAIT_S, Patience, Reader
from .reel import Reel, Steadier

__all__ = ["Patience", "ThreadedSource"]


class ThreadedSource(Reader):
    """Hands over the newest frame of a live reel and reconnects when it fails; of any other reel, every frame.

    `connect` and its reel raise FoveateError when they fail.
    """

    def __init__(self, name: str, connect: Callable[[], AbstractContextManager[Reel]], patience: Patience) -> None:
        super().__init__(name, patience)
        self._connect = connect
        self._reel: Reel | None = None
        self._steady: Steadier | None = None
        self._newest: Frame | None = None
        self._packets = Backlog()
        self._clock, self._packet_clock = LiveClock(), PacketClock()
        self._origin: float | None = None
        self._began_offline = False
        self._start()
        assert self._steady is not None
        self.info: SourceInfo = self._steady.info

    def next_frame(self) -> Frame:
        with self._changed:
            if self._began_offline and not self._closed:
                self._began_offline = False
                raise NoFrameYet(offline=True)
            self._changed.wait_for(lambda: self._newest or self._ended or self._closed, WAIT_S)
            frame, self._newest = self._newest, None
            self._changed.notify_all()
            if frame is None or self._closed:
                raise self._reason_for_none()
            packets = self._packets.take()
        assert self._steady is not None
        if self._origin is None:
            self._origin = frame.time
            frame = replace(frame, dropped=0, discontinuity=False)  # nobody was reading yet
        shift(packets, -self._origin)
        return self._steady(replace(frame, time=frame.time - self._origin, packets=packets))

    def _is_progressing(self) -> bool:
        return self._reel is not None and self._reel.awaits_key()

    def _reason_for_none(self) -> BaseException:
        if self._closed or self._ended:
            return EndOfSource() if self._closed else self._failure or EndOfSource()
        if self.info.live and monotonic() - self._arrival > self._patience.read_s:
            self._offline = True  # a driver can hang without ever failing
        return NoFrameYet(self._offline)

    def _read_connection(self) -> None:
        with self._connect() as reel:
            if self._begun and not reel.live:
                raise FoveateError(f"{self.name} sent a file in place of its stream.")
            self._reel = reel
            for frame in reel.frames:
                with self._changed:
                    if not self._begun:
                        self._steady, self._live = Steadier(self.name, reel, frame), reel.live
                        self._begun, self._began_offline, self._offline = True, self._offline, False
                    if reel.live:
                        frame = self._in_place_of_newest(frame)
                    else:
                        while self._newest is not None and not self._thread.stopping:
                            self._changed.wait(WAIT_S)
                    if self._thread.stopping:
                        return
                    self._newest = frame
                    self._packets.add(frame.packets)
                    self._changed.notify_all()

    def _in_place_of_newest(self, frame: Frame) -> Frame:
        self._arrival = monotonic()
        time = self._clock.time_of(frame.time, self._arrival, self._offline)
        self._packet_clock.place(frame.packets, frame.time, time)
        dropped, discontinuity = frame.dropped, self._offline
        if unread := self._newest:
            dropped, discontinuity = dropped + unread.dropped + 1, discontinuity or unread.discontinuity
        self._offline = False
        return replace(frame, time=time, dropped=dropped, discontinuity=discontinuity)
