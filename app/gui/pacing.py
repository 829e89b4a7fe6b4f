"""Holding a worker thread to the source's own clock, and pausing it."""

import math
import threading
from time import monotonic

SPEEDS = (0.01, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, math.inf)
MIN_SLEEP_S = 0.002  # shorter sleeps cost more than they save, so a kilohertz chip runs in small bursts
MAX_LAG_S = 0.25  # a worker later than this carries on from where it is, instead of rushing to catch up
MAX_GAP_S = 2.0  # longer gaps in source time, as between an overnight recording's visits, are cut to this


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
