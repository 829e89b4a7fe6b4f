"""Work done off the loop, in order, with bounded retries and a bounded backlog."""

import logging
import queue
import threading
from collections.abc import Callable
from typing import Generic, TypeVar

log = logging.getLogger(__name__)
T = TypeVar("T")

FIRST_PAUSE_S = 0.5  # before the first retry; each later pause is twice as long
LONGEST_PAUSE_S = 8.0


class Undelivered(Exception):
    """One attempt failed. The message is a clause that holds no secret; `final` means that retrying is futile."""

    def __init__(self, reason: str, *, final: bool = False) -> None:
        super().__init__(reason)
        self.final = final


class Courier(Generic[T]):
    """Calls `deliver` for each item on a thread of its own, so that one slow receiver delays no other."""

    def __init__(self, name: str, deliver: Callable[[T], None], *, retries: int = 0, backlog: int = 100) -> None:
        self._name = name
        self._deliver = deliver
        self._retries = retries
        self._backlog = backlog
        self._items: queue.SimpleQueue[T | None] = queue.SimpleQueue()
        self._abandoned = threading.Event()
        self._thread = threading.Thread(target=self._work, name=f"alerts: {name}", daemon=True)
        self._thread.start()

    def post(self, item: T) -> bool:
        """Queue `item` without waiting; False, with a warning, if too many are waiting already."""
        if self._items.qsize() >= self._backlog:
            log.warning("An alert for %s was dropped, because %d are still waiting.", self._name, self._backlog)
            return False
        self._items.put(item)
        return True

    def close(self, wait_s: float) -> None:
        """Finish the backlog, for at most `wait_s`."""
        self._items.put(None)
        self._thread.join(max(wait_s, 0))
        if self._thread.is_alive():
            self._abandoned.set()
            log.warning("Stopped with %d alert(s) for %s not delivered.", max(self._items.qsize(), 1), self._name)

    def _work(self) -> None:
        while (item := self._items.get()) is not None and not self._abandoned.is_set():
            try:
                self._attempt(item)
            except Exception as error:  # later alerts must still go out; the text could quote a secret
                log.warning("An alert for %s failed with an unexpected %s.", self._name, type(error).__name__)

    def _attempt(self, item: T) -> None:
        for attempt in range(self._retries + 1):
            try:
                self._deliver(item)
            except Undelivered as failure:
                if failure.final or attempt == self._retries:
                    tries = f" in {attempt + 1} tries" if attempt else ""
                    log.warning("An alert did not reach %s%s: %s.", self._name, tries, failure)
                    return
                if self._abandoned.wait(min(FIRST_PAUSE_S * 2**attempt, LONGEST_PAUSE_S)):
                    return
            else:
                return
