"""A worker thread that produces what the window shows. The window polls it, so it never waits for painting."""

import logging
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, TypeVar

from ...core.errors import FoveateError
from ...core.limits import Limits
from ...core.loop import Step
from ...core.protocols import Picture
from ...core.result import Event
from .history import SAMPLES, Sample
from .notices import Notices
from .pacing import Pacer
from .request import Request

log = logging.getLogger(__name__)
T = TypeVar("T")

# The other events are frequent and need no attention; they are in recordings and on the timeline.
LISTED_EVENTS = ("intruder", "blind", "offline", "restored")


@dataclass(slots=True, eq=False)  # made for every frame, and a frozen one takes several times as long
class Moment:
    """One frame as the window draws it. `aspect` is the picture's true width over its height."""

    step: Step
    picture: Picture | None
    limits: Limits
    aspect: float


@dataclass(frozen=True, slots=True, eq=False)
class Sighting:
    """An event with its frame, and the time of day if it has just happened. A `later` frame may show it better."""

    event: Event
    moment: Moment
    clock: datetime | None
    later: Moment | None = None


class Feed(ABC):
    """`latest` is replaced by each frame. Events queue in `sightings` until they are taken, so none is missed.

    `length` is the number of frames, if known. A None among the `samples` says that time has jumped.
    """

    def __init__(self, request: Request, notices: Notices) -> None:
        self.request = request
        self._notices = notices
        self.pacer = Pacer()
        self.state: Literal["opening", "running", "ended", "failed"] = "opening"
        self.error = ""
        self.live = False
        self.length: int | None = None
        self.frames = self.dropped = 0
        self.latest: Moment | None = None
        self.sightings: deque[Sighting] = deque()
        self.samples: deque[Sample | None] = deque(maxlen=2 * SAMPLES)
        self._before: list[Feed] = []
        # A daemon, since opening a dead stream or compiling cannot be interrupted and must not delay quitting.
        self._thread = threading.Thread(target=self._guarded, name="foveate-feed", daemon=True)

    def start(self, after: Iterable["Feed"] = ()) -> None:
        """`after` are stopped feeds that have to let go of the source first."""
        self._before = list(after)
        self._thread.start()

    def stop(self) -> None:
        self.pacer.stop()

    def join(self, timeout_s: float | None = None) -> bool:
        """Wait for the thread to end, and say whether it has."""
        self._thread.join(timeout_s)
        return not self._thread.is_alive()

    @abstractmethod
    def _run(self) -> None: ...

    def _guarded(self) -> None:
        try:
            while self._before:
                self._before.pop().join()
            if not self.pacer.stopped:
                self._run()
        except Exception as error:
            self.error = explain(error)
            self.state = "failed"
        else:
            self.state = "ended"


def explain(error: BaseException) -> str:
    """One sentence for the window. What was not expected also leaves its traceback in the terminal."""
    if isinstance(error, FoveateError):
        return str(error)
    log.error("Unexpected error", exc_info=error)
    return f"Unexpected {type(error).__name__}: {error}"


def drain(queue: deque[T]) -> Iterator[T]:
    """Take what is in a queue now, while another thread may be adding to it."""
    for _ in range(len(queue)):
        try:
            yield queue.popleft()
        except IndexError:
            return
