"""A bounded queue, and the thread that empties it into a file."""

import logging
import os
import threading
from abc import ABC, abstractmethod
from collections import deque
from contextlib import suppress
from io import FileIO
from pathlib import Path
from typing import Generic, TypeVar

log = logging.getLogger(__name__)
T = TypeVar("T")

# With the time that writing takes, this keeps what a crash can lose under a second.
FLUSH_S = 0.4


class Spool(ABC, Generic[T]):
    """One thread puts items, each with a weight. Once writing fails, `failure` says why and they are discarded.

    The writer sleeps until `batch` weight is waiting or FLUSH_S have passed: each time that it wakes,
    it takes the GIL from the loop.
    """

    def __init__(self, path: Path, file: FileIO, *, batch: int, capacity: int) -> None:
        self.path = path
        self.failure: str | None = None
        self._file = file
        self._batch, self._capacity = batch, capacity
        self._items: deque[tuple[T, int]] = deque()
        # Each total has one writer, so neither needs a lock.
        self._weight_in = self._weight_out = 0
        self._ending = False
        self._resizing = threading.Lock()
        self._wake, self._room = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._work, name=f"recording: {path.name}", daemon=True)
        self._thread.start()

    @property
    def load(self) -> float:
        """The weight that is not yet written, as a share of the capacity."""
        return (self._weight_in - self._weight_out) / self._capacity

    @property
    def finished(self) -> bool:
        return not self._thread.is_alive()

    def allow(self, weight: int) -> None:
        """Add to the capacity, from any thread."""
        with self._resizing:
            self._capacity += weight

    def put(self, item: T, weight: int) -> None:
        """Queue `item` however full the queue is: look at `load` or call `wait_for_room` first."""
        if self.failure is None:
            self._items.append((item, weight))
            self._weight_in += weight
            if self._weight_in - self._weight_out >= self._batch and not self._wake.is_set():
                self._wake.set()

    def wait_for_room(self) -> None:
        while self.load >= 1 and self.failure is None:
            self._room.wait(FLUSH_S)
            self._room.clear()

    def end(self) -> None:
        """Have the file finished once the queue is empty, without waiting for that."""
        self._ending = True
        self._wake.set()

    def join(self) -> None:
        self._thread.join()

    @abstractmethod
    def _begin(self) -> None: ...

    @abstractmethod
    def _write(self, items: list[T]) -> None: ...

    @abstractmethod
    def _finish(self) -> None: ...

    def _tidy(self) -> None:
        """Called once the file is finished and closed: Windows deletes no file that is open."""

    def _work(self) -> None:
        try:
            with self._file:
                self._begin()
                self._drain()
                self._finish()
                with suppress(OSError):  # pipes and devices cannot
                    os.fsync(self._file.fileno())
            self._tidy()
        except Exception as error:  # whatever it is, the loop must not be left waiting for room
            reason = getattr(error, "strerror", None) or str(error) or type(error).__name__
            self.failure = f"Recording to {self.path} has stopped: {reason.rstrip('.')}."
            self._items.clear()
            self._room.set()
            log.warning("%s Tracking and alerts go on.", self.failure)

    def _drain(self) -> None:
        ending = False
        while not ending:
            due = not self._wake.wait(FLUSH_S)
            self._wake.clear()
            ending = self._ending
            while self._items and (due or ending or self._weight_in - self._weight_out >= self._batch):
                items, total = [], 0
                while self._items and total < self._batch:
                    item, weight = self._items.popleft()
                    items.append(item)
                    total += weight
                self._write(items)
                self._weight_out += total
                self._room.set()
