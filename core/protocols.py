"""The seams between sensors, trackers and outputs."""

from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from .commands import Command
from .limits import Limits
from .readout import Readout
from .result import Result
from .window import Plan


class Sensor(Protocol):
    """Something that is read through windows, once a frame."""

    @property
    def limits(self) -> Limits:
        """What can be read. It never changes."""

    def read(self, plan: Plan) -> Readout:
        """The next frame through `plan`. Raises IllegalPlan, EndOfSource or, on a stall, NoFrameYet."""


class Tracker(Protocol):
    """Turns readouts into targets, events and the next plan, deterministically.

    A readout may lack windows that were asked for, or have them moved, when the user has pinned others.
    """

    def start(self, limits: Limits) -> Plan:
        """Forget everything and plan the first frame."""

    def step(self, readout: Readout) -> Result: ...


@runtime_checkable
class Steerable(Tracker, Protocol):
    """A tracker that takes commands while it runs."""

    def obey(self, command: Command) -> Plan:
        """Apply `command` and return the plan for the next frame. After an InputError nothing has changed."""


class Picture(Protocol):
    """One whole frame, for people to look at. It never reaches a tracker, and any thread may render it."""

    def rgb(self) -> NDArray[np.uint8]:
        """Upright (height, width, 3) at the source's size. The array may be shared: copy it to draw on it."""
