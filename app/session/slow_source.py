"""Saying once that a source is too slow to be watched."""

import logging
from collections import deque

from ...core.commands import Watch
from ...core.loop import Step
from ...tracker import Pilot

log = logging.getLogger(__name__)

LONGEST_INTERVAL_S = 1.1  # one frame a second, from a camera whose clock is a little slow
INTERVALS = 5


class SlowSourceWarning:
    """A Sink. One long gap, such as an outage or the night between two files, is not a slow source."""

    def __init__(self, pilot: Pilot) -> None:
        self._pilot = pilot
        self._intervals: deque[float] = deque(maxlen=INTERVALS)
        self._last: float | None = None
        self._told = False

    def write(self, step: Step) -> None:
        last, self._last = self._last, None if step.offline else step.time
        if self._told or last is None or step.offline:
            return
        self._intervals.append(step.time - last)
        if self._intervals[-1] > LONGEST_INTERVAL_S and len(self._intervals) == INTERVALS:
            usual_s = sorted(self._intervals)[INTERVALS // 2]
            if usual_s > LONGEST_INTERVAL_S and isinstance(self._pilot.orders()[0], Watch):
                self._told = True
                log.warning(
                    "The source gives a frame every %.1f s. Watching needs at least 1 frame a second, "
                    "so visitors may be missed.",
                    usual_s,
                )

    def close(self) -> None:
        """It holds nothing."""
