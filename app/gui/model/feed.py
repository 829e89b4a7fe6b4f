"""Worker threads that produce what the window shows: their pace, and changing from one to the next."""

import logging
import math
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from time import monotonic
from typing import Literal, TypeVar

from ....core.commands import Follow, Watch
from ....core.errors import FoveateError
from ....core.limits import Limits
from ....core.loop import Step
from ....core.protocols import Picture
from ....core.result import Event
from ....sensor.place import Origin
from ...session import Request
from .notices import Notices
from .trends import SAMPLES, Sample

log = logging.getLogger(__name__)
T = TypeVar("T")

# The other events are frequent and need no attention; they are in recordings and on the timeline.
LISTED_EVENTS = ("intruder", "blind", "offline", "restored")
SPEEDS = (0.01, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, math.inf)
MIN_SLEEP_S = 0.002  # shorter sleeps cost more than they save, so a kilohertz chip runs in small bursts
MAX_LAG_S = 0.25  # a worker later than this carries on from where it is, instead of rushing to catch up
MAX_GAP_S = 2.0  # longer gaps in source time, as between an overnight recording's visits, are cut to this
OPENING_PATIENCE_S = 1.0  # how long quitting waits for a feed that is still connecting or compiling


class Pacer:
    """The worker calls `wait` between frames; any thread may call the rest."""

    def __init__(self) -> None:
        self.paused = False
        self.stopped = False
        self.speed = 1.0
        self._changed = threading.Condition()
        self._steps = 0
        self._woken = False
        self._last: tuple[float, float] | None = None  # the last frame's source time, and when it was due

    def wait(self, time: float) -> bool:
        """Sleep until the frame after the one at source `time` is due. False if woken or stopped before that."""
        with self._changed:
            while not (self.stopped or self._woken):
                if self._steps:
                    self._steps -= 1
                    return True
                if self.paused:
                    self._changed.wait()
                    continue
                now = due = monotonic()
                if self._last is not None:
                    due = self._last[1] + min(time - self._last[0], MAX_GAP_S) / self.speed
                if due - now < MIN_SLEEP_S:
                    self._last = time, due if now - due < MAX_LAG_S else now
                    return True
                self._changed.wait(due - now)
            self._woken = False
            return False

    def pause(self, paused: bool) -> None:
        with self._changed:
            self.paused, self._steps = paused, 0
            self._restart()

    def step(self) -> None:
        """Pause, and let one more frame through."""
        with self._changed:
            self.paused = True
            self._steps += 1
            self._restart()

    def set_speed(self, speed: float) -> None:
        with self._changed:
            self.speed = speed
            self._restart()

    def wake(self) -> None:
        """Make `wait` return at once, so that the worker can do something else."""
        with self._changed:
            self._woken = True
            self._restart()

    def stop(self) -> None:
        with self._changed:
            self.stopped = True
            self._restart()

    def _restart(self) -> None:
        self._last = None
        self._changed.notify_all()


@dataclass(slots=True, eq=False)  # made for every frame, and a frozen one takes several times as long
class Moment:
    """One frame as the window draws it. `aspect` is the picture's true width over its height.

    Ids start again with each task and each jump, so they name the same target only within one `run`.
    """

    step: Step
    picture: Picture | None
    limits: Limits
    aspect: float
    run: int = 0


@dataclass(frozen=True, slots=True, eq=False)
class Sighting:
    """An event with its frame. It is `fresh` if it has just happened, and has a `clock` if the source is live.

    A `later` frame may show it better. In a folder of videos, `origin` is the file and its own time.
    """

    event: Event
    moment: Moment
    clock: datetime | None
    later: Moment | None = None
    fresh: bool = False
    origin: Origin | None = None


class Feed(ABC):
    """`latest` is replaced by each frame. Events queue in `sightings` until they are taken, so none is missed.

    `length` is the number of frames, if known. A None among the `samples` says that time has jumped.
    The timeline shows `marks`, and can be dragged if the feed is `seekable`.
    """

    def __init__(self, request: Request, notices: Notices) -> None:
        self.request = request
        self._notices = notices
        self.pacer = Pacer()
        self.state: Literal["opening", "running", "ended", "failed"] = "opening"
        self.error = ""
        self.live = self.seekable = False
        self.task: Watch | Follow = Watch()
        self.marks: Sequence[Event] = ()
        self.length: int | None = None
        self.frames = self.dropped = 0
        self.latest: Moment | None = None
        self.sightings: deque[Sighting] = deque()
        self.samples: deque[Sample | None] = deque(maxlen=2 * SAMPLES)
        self._before: list[Feed] = []
        self._wanted: deque[int] = deque(maxlen=1)  # scrubbing asks faster than frames can be found
        self._place = 0
        # A daemon, since opening a dead stream or compiling cannot be interrupted and must not delay quitting.
        self._thread = threading.Thread(target=self._guarded, name="foveate-feed", daemon=True)

    @property
    def frame(self) -> int:
        """The frame on show, or the one that has been asked for."""
        return self._place

    @property
    def span(self) -> tuple[int, int]:
        """The first frame and the last."""
        return 1, max(self.length or 1, self._place)

    @property
    def at_end(self) -> bool:
        return self._place >= self.span[1]

    def seek(self, frame: int) -> None:
        first, last = self.span
        self._place = min(max(frame, first), last)
        self._wanted.append(self._place)
        self.pacer.wake()

    def step_back(self) -> None:
        self.pacer.pause(True)
        self.seek(self._place - 1)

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

    def _publish(self, moment: Moment) -> None:
        self.latest = moment
        if not self._wanted:
            self._place = moment.step.frame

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


class Switchboard:
    """The `current` feed runs on until the `opening` one works, so a mistyped address costs nothing.

    The exception is a device or stream that both need.
    """

    def __init__(self) -> None:
        self.current: Feed | None = None
        self.opening: Feed | None = None
        self.retired: list[Feed] = []

    def open(self, feed: Feed) -> None:
        if self.opening is not None:
            self._retire(self.opening)
        rivals = [other for other in (*self.retired, self.current) if other and _compete(other, feed)]
        for rival in rivals:
            rival.stop()
        self.opening = feed
        feed.start(after=rivals)

    def settled(self) -> Feed | None:
        """The feed that was opening, once it has a frame or has given up. With a frame it is now `current`."""
        feed = self.opening
        if feed is None or (feed.state in ("opening", "running") and feed.latest is None):
            return None
        self.opening = None
        if feed.latest is not None:
            if self.current is not None:
                self._retire(self.current)
            self.current = feed
        return feed

    def reap(self) -> None:
        """Forget the retired feeds that have finished."""
        self.retired = [feed for feed in self.retired if not feed.join(0)]

    def close(self) -> bool:
        """Stop every feed and wait for its recording to be finished. False if one is stuck in opening."""
        for feed in (self.current, self.opening):
            if feed is not None:
                self._retire(feed)
        self.current = self.opening = None
        for feed in self.retired:
            feed.join(OPENING_PATIENCE_S if feed.state == "opening" else None)
        return all(feed.join(0) for feed in self.retired)

    def _retire(self, feed: Feed) -> None:
        feed.stop()
        self.retired.append(feed)


def _compete(one: Feed, other: Feed) -> bool:
    return one.request.source == other.request.source and (one.live or one.request.is_camera)
