"""Times that start at 0 and always increase, from timestamps that may do neither."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

JITTER_S = 0.5  # a stamp less far back than this is a slip; further back, the clock was reset
MAX_SLIPS = 3  # in a row; after more, the clock has stopped
LIVE_JUMP_S = 2.0  # a sender's clock that gains this much on ours between two frames was set, not running
LEAST_STEP_S = 1e-4  # between live frames that arrive together


class FileClock:
    """Follows the stamps while they advance, and goes on at `fps` where they do not."""

    def __init__(self, fps: float) -> None:
        self._period = 1 / fps
        self._time = -self._period
        self._origin: float | None = None
        self._slips = 0

    def time_of(self, stamp: float) -> float:
        """`stamp` is in seconds, or NaN for none."""
        time = math.nan if self._origin is None else stamp - self._origin
        if time > self._time:
            self._slips = 0
        elif time > self._time - JITTER_S and self._slips < MAX_SLIPS:
            # A short step leaves room for the next good stamp, so a slip does not shift all that follows.
            self._slips += 1
            time = self._time + self._period / (MAX_SLIPS + 1)
        else:
            time = self._time + self._period
            if not math.isnan(stamp):
                self._origin = stamp - time
        self._time = time
        return time


@dataclass(frozen=True, slots=True)
class Timing:
    """How a file's frames get their times: from their stamps if it is `clocked`, or else from `fps` alone."""

    fps: float
    clocked: bool

    def clock(self) -> Callable[[float], float]:
        """A function to call with the stamp of each frame in turn, from the first."""
        if self.clocked:
            return FileClock(self.fps).time_of
        indices = count()
        return lambda _: next(indices) / self.fps


class LiveClock:
    """Follows the sender's stamps, which are free of network jitter, and arrival times where those fail."""

    def __init__(self) -> None:
        self._time = 0.0
        self._stamp = math.nan
        self._arrival: float | None = None

    def time_of(self, stamp: float, arrival: float, reconnected: bool) -> float:
        """Seconds since the first frame. `stamp` is NaN for none, and `arrival` is monotonic."""
        if self._arrival is not None:
            waited, step = arrival - self._arrival, stamp - self._stamp
            trusted = not reconnected and 0 < step < waited + LIVE_JUMP_S
            self._time += max(step if trusted else waited, LEAST_STEP_S)
        self._stamp, self._arrival = stamp, arrival
        return self._time
