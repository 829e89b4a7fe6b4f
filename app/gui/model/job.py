"""Work on a thread of its own, which the window can show and cancel."""

import threading
from collections.abc import Callable


class Job:
    """Starts `work` at once. It is to move `done` from 0 to 1, and to return soon after `_cancelled` is set."""

    def __init__(self, name: str, work: Callable[[], None]) -> None:
        self.done = 0.0
        self._cancelled = threading.Event()
        self._thread = threading.Thread(target=work, name=f"foveate-{name}")
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def cancel(self) -> None:
        self._cancelled.set()
        self._thread.join()
