"""A camera across its outages: it is opened again on a thread of its own, while the loop carries on."""

import logging
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from time import monotonic, sleep

from ...core.errors import EndOfSource, InputError, NoFrameYet
from ..frame import Frame
from ..source import SourceInfo
from ..sources.clock import LiveClock
from ..sources.reader import WAIT_S, Patience
from .connection import Agility, Connection, Shot
from .device import CameraError, Device, Refused
from .journal import Journal
from .naming import Request
from .regions import Region

log = logging.getLogger(__name__)


class Link:
    """`connect` opens the camera afresh. With `steer`, it is tried out: `agility` is None if its region cannot move.

    `first` is a frame of the whole field, taken on opening.
    """

    def __init__(self, connect: Callable[[], Device], request: Request, patience: Patience, *, steer: bool) -> None:
        self._connect, self._patience, self._journal = connect, patience, Journal()
        self._clock = LiveClock()
        self._closed = threading.Event()
        self._lock = threading.Lock()  # hands a connection from the mender to the reader
        self._mender: threading.Thread | None = None
        self._reconnected = self._left_as_found = False
        self._told = ""
        connection, self.agility, shot = self._open_patiently(request, steer)
        self._connection: Connection | None = connection
        self.axes, bits = connection.setup.axes, connection.setup.bits
        self._request = replace(request, pixel_format=f"Mono{bits}")  # a power cut must not change the scale
        self.first = Frame(shot.pixels, 0.0, bits=bits)
        self.info = SourceInfo(request.name, *self.first.size, bits=bits, fps=request.fps, live=True)
        self.frame_s = 0.0

    def grab(self, region: Region, exposure_s: float | None) -> tuple[Frame, Region]:
        """The next frame, and the region that it shows. Raises NoFrameYet or, once closed, EndOfSource."""
        connection = self._connection
        if connection is None:
            raise EndOfSource if self._closed.wait(WAIT_S) else NoFrameYet(offline=True)
        try:
            shot = connection.grab(region, exposure_s, WAIT_S)
        except CameraError as error:
            self._connection, self._reconnected = None, True
            self._tell(error)
            self._mender = threading.Thread(target=self._mend, args=(connection,), name="foveate-genicam", daemon=True)
            self._mender.start()
            raise NoFrameYet(offline=True) from None
        if shot is None:
            raise NoFrameYet
        reconnected, self._reconnected, self._told = self._reconnected, False, ""
        self.frame_s = connection.frame_s
        time = self._clock.time_of(shot.stamp_s or math.nan, monotonic(), reconnected)
        frame = Frame(shot.pixels, time, bits=self.info.bits, dropped=shot.dropped, discontinuity=reconnected)
        return frame, shot.region

    def close(self) -> None:
        with self._lock:
            if self._closed.is_set():
                return
            self._closed.set()
            connection, self._connection = self._connection, None
        if connection is not None:
            self._left_as_found = connection.close()
        elif self._mender is not None:
            self._mender.join(self._patience.open_s)
        if not self._left_as_found:
            log.warning("%s is offline, so its settings were not put back; a power cut resets them.", self.info.name)

    def _open_patiently(self, request: Request, steer: bool) -> tuple[Connection, Agility | None, Shot]:
        patience, pauses = self._patience, self._pauses()
        on_wait = patience.on_wait or (lambda offline: None)
        on_wait(False)
        while True:
            try:
                with ExitStack() as on_failure:
                    connection = Connection(self._connect(), request, self._journal, patience.read_s)
                    on_failure.callback(connection.close)
                    opened = connection, connection.try_moving() if steer else None, connection.wait_for()
                    on_failure.pop_all()
                    return opened
            except CameraError as error:
                if not patience.wait or isinstance(error, Refused):
                    raise
                self._tell(error)
            again = monotonic() + next(pauses)
            on_wait(True)
            while (left := again - monotonic()) > 0:
                sleep(min(left, WAIT_S))
                on_wait(True)

    def _pauses(self) -> Iterator[float]:
        pause = self._patience.first_retry_s
        while True:
            yield pause
            pause = min(2 * pause, self._patience.longest_retry_s)

    def _tell(self, error: Exception) -> None:
        if str(error) != self._told:
            self._told = str(error)
            log.warning("%s Reconnecting.", error)

    def _mend(self, failed: Connection) -> None:
        self._left_as_found = failed.close()
        pauses = self._pauses()
        while not self._closed.wait(next(pauses)):
            try:
                connection = Connection(self._connect(), self._request, self._journal, self._patience.read_s)
            except InputError as error:
                self._tell(error)
                continue
            with self._lock:
                if not self._closed.is_set():
                    self._connection = connection
                    return
            self._left_as_found = connection.close()
