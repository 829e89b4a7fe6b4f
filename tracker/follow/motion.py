"""Where the target should be next, and how sure that is."""

import math
from typing import NamedTuple

from ...core.box import Box

_SMOOTHING_S = 0.2  # of velocity
_FASTEST_RATE = 0.2  # a frame; one noisy step must not become the velocity when frames are far apart
_SURPRISE_RATE = 0.1  # a frame
_FIRST_SURPRISE = 0.3  # sides, before anything is known of the motion
_COAST_S = 0.5  # an unseen target's velocity fades over this time
_NARROWEST_GATE = 0.3  # sides
_GATE_SURPRISES = 3.0
_GATE_GROWTH = 1.0  # sides a second, while the target is unseen


class Forecast(NamedTuple):
    """Two guesses: `steady` continues the motion in the picture, and `own` lacks only the camera's next move.

    `own` is a centre in pixels, and `gate`, in sides (the root of the box's area), is a plausible miss.
    """

    steady: Box
    own: tuple[float, float]
    gate: float


class Motion:
    """Velocity in the picture and against the backdrop, as complex pixels a second, and the usual miss."""

    def __init__(self) -> None:
        self._velocity = self._own_velocity = 0j
        self._surprise = _FIRST_SURPRISE**2
        self._steps = 0
        self._unseen_s = 0.0

    def forecast(self, box: Box, seconds: float) -> Forecast:
        """For a target that was at `box` this long ago."""
        step, own = self._velocity * seconds, complex(*box.centre) + self._own_velocity * seconds
        gate = math.hypot(_NARROWEST_GATE, _GATE_SURPRISES * math.sqrt(self._surprise)) + _GATE_GROWTH * self._unseen_s
        return Forecast(Box(box.x + step.real, box.y + step.imag, box.width, box.height), (own.real, own.imag), gate)

    def restlessness(self, box: Box, seconds: float) -> float:
        """Pixels by which the target may stray from its forecast: the usual miss, and half a step in case it stops."""
        return math.sqrt(self._surprise * box.area) + abs(self._velocity) * seconds / 2

    def observe(self, before: Box, now: Box, camera: tuple[float, float], seconds: float) -> None:
        """The target went from `before` to `now` while the backdrop moved by `camera` pixels."""
        if self._unseen_s:
            self._unseen_s = 0.0  # the step from a guess to a sighting is no velocity
            return
        self._steps += 1
        step = complex(*now.centre) - complex(*before.centre)
        miss, own_miss = step - self._velocity * seconds, step - complex(*camera) - self._own_velocity * seconds
        early = 1 / (self._steps + 1)
        rate = max(min(-math.expm1(-seconds / _SMOOTHING_S), _FASTEST_RATE), early)
        self._velocity += rate * miss / seconds
        self._own_velocity += rate * own_miss / seconds
        self._surprise += max(_SURPRISE_RATE, early) * (min(abs(miss), abs(own_miss)) ** 2 / now.area - self._surprise)

    def coast(self, seconds: float) -> None:
        """The target was not seen for this long."""
        fade = math.exp(-seconds / _COAST_S)
        self._velocity *= fade
        self._own_velocity *= fade
        self._unseen_s += seconds
