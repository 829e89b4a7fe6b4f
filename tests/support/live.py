"""Waiting on live sources. The deadline is far off: it only keeps a failure from hanging."""

import time

from foveate.core.errors import NoFrameYet
from foveate.sensor.sources import Patience

QUICK = Patience(read_s=0.5, first_retry_s=0.02, longest_retry_s=0.1)
DEADLINE_S = 120


def until(condition):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + DEADLINE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)
    return value


def next_frame(source):
    def attempt():
        try:
            return source.next_frame()
        except NoFrameYet:
            return None

    return until(attempt)


def until_offline(source):
    """Read until the source says that it is offline; returns the time of the last frame on the way, or 0."""
    times = [0.0]

    def is_offline():
        try:
            times.append(source.next_frame().time)
        except NoFrameYet as wait:
            return wait.offline

    until(is_offline)
    return times[-1]
