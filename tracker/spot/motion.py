"""Where a spot will be next, and how sure that is."""

import math
from collections import deque

from ...core.limits import Limits
from .windows import LARGEST_HALF

MEMORY = 0.9  # a frame: how much of the statistics of earlier steps is kept
SURPRISE_MEMORY = 0.97  # a frame: a gate that had to widen narrows over about thirty frames
SAFETY = 2.0  # times the worst recent error of prediction
ACCELERATION = 10.0  # fields a second squared, always allowed for: 7 pixels at 640 wide and 30 Hz, none at 10 kHz
MOST_UNFORESEEN = 0.03  # of the field: the limit of that allowance, for time-lapses
FIRST_STEP = 0.04  # of the field: the allowance until a step has been seen
SLOWING = 1.2  # a frame: the most that the usual interval lengthens, so that one stop is not taken for the pace
LONGEST_LEAD = 0.8 * LARGEST_HALF  # pixels: the next frame may come at once, so no gate may leave the spot behind
STOP_SAFETY = 1.5  # times the distance that the spot has lately covered in the length of a stop: the gate's length


class Motion:
    """Expects a share of the last step again: all of it for a thrown ball, none for a diffusing bead.

    The share is the regression of each step on the one before. `x` and `y` are the prediction, and `margin` is
    how many pixels it may be out by: `stray`, which has been seen lately, and more for what has not.
    The next gate is centred on `aim`.
    """

    def __init__(self, x: float, y: float, field: float) -> None:
        self.aim = self.x, self.y = self._seen_x, self._seen_y = x, y
        self.margin = self.first_margin = FIRST_STEP * field
        self._field = field
        self._dx = self._dy = self._agreement = self._energy = 0.0
        self.stray = 0.0

    def update(self, x: float, y: float, interval_s: float) -> None:
        """Take the position at a frame that came `interval_s` after the last."""
        dx, dy = x - self._seen_x, y - self._seen_y
        agreement = self._agreement = MEMORY * self._agreement + dx * self._dx + dy * self._dy
        energy = self._energy = MEMORY * self._energy + self._dx * self._dx + self._dy * self._dy
        share = 1.0 if agreement >= energy else agreement / energy if agreement > 0 else 0.0
        error, remembered = SAFETY * math.hypot(x - self.x, y - self.y), SURPRISE_MEMORY * self.stray
        self.stray = error if error > remembered else remembered
        unforeseen = ACCELERATION * interval_s * interval_s
        self.margin = self.stray + self._field * (unforeseen if unforeseen < MOST_UNFORESEEN else MOST_UNFORESEEN)
        self._seen_x, self._seen_y, self._dx, self._dy = x, y, dx, dy
        self.aim = self.x, self.y = x + share * dx, y + share * dy


class LateMotion(Motion):
    """For a gate that is read up to `lag` frames late, or after a stop: it covers the spot's whole way until then.

    Such frames come unevenly, so this goes by velocities where Motion goes by steps.
    """

    def __init__(self, x: float, y: float, field: float, lag: int, stop_s: float) -> None:
        super().__init__(x, y, field)
        self.margin = self.first_margin = (1 + lag) * FIRST_STEP * field
        self._lag, self._stop_s = lag, stop_s
        self._place = self._anchor = complex(x, y)
        self._velocity = 0j
        self._usual_s = math.inf
        self._time = self._anchor_time = self._travel = self._last_travel = 0.0
        self._forecasts: deque[tuple[float, complex, complex]] = deque(maxlen=1 + lag)

    def update(self, x: float, y: float, interval_s: float) -> None:
        place, lag = complex(x, y), self._lag
        self._time += interval_s
        usual_s = self._usual_s = min(interval_s, SLOWING * self._usual_s)
        horizon_s = (1 + lag) * usual_s
        velocity, last = (place - self._place) / max(interval_s, 1e-9), self._velocity
        self._place, self._velocity = place, velocity
        self._agreement = MEMORY * self._agreement + (velocity * last.conjugate()).real
        self._energy = MEMORY * self._energy + abs(last) ** 2
        expected = velocity * (min(max(self._agreement / self._energy, 0.0), 1.0) if self._energy else 1.0)
        self.stray = max(SAFETY * self._error(place, horizon_s), SURPRISE_MEMORY * self.stray)
        self._forecasts.append((self._time, place, expected))
        step = expected * usual_s
        unforeseen = self._field * min(ACCELERATION * horizon_s**2, (1 + lag) * MOST_UNFORESEEN)
        travel, drift = self._travel_in_a_stop(place), expected * self._stop_s
        if abs(drift) > travel:  # a spot that shakes is quick, but goes nowhere
            drift *= travel / abs(drift)
        self.margin = self.stray + unforeseen + (abs(step) * (1 + lag) + STOP_SAFETY * travel) / 2
        if len(self._forecasts) <= lag:  # none has been put to the test yet
            self.margin = max(self.margin, self.first_margin)
        lead = (step * (1 + lag) + drift) / 2
        if self._stop_s and abs(lead) > LONGEST_LEAD:
            lead *= LONGEST_LEAD / abs(lead)
        aim = place + lead
        self.x, self.y, self.aim = x + step.real, y + step.imag, (aim.real, aim.imag)

    def _error(self, place: complex, horizon_s: float) -> float:
        """That of the oldest forecast, scaled down to the usual horizon if a stop made it older than that."""
        if not self._forecasts:
            return 0.0
        time, origin, velocity = self._forecasts[0]
        ahead_s = self._time - time
        return abs(origin + velocity * ahead_s - place) * (horizon_s / ahead_s if ahead_s > horizon_s else 1.0)

    def _travel_in_a_stop(self, place: complex) -> float:
        elapsed_s, stop_s = self._time - self._anchor_time, self._stop_s
        if not stop_s:
            return 0.0
        self._travel = max(self._travel, abs(place - self._anchor) * stop_s / max(elapsed_s, stop_s))
        travel = max(self._travel, self._last_travel)
        if elapsed_s >= stop_s:
            self._anchor, self._anchor_time, self._travel, self._last_travel = place, self._time, 0.0, self._travel
        return travel


def motion_from(x: float, y: float, limits: Limits) -> Motion:
    field = max(limits.width, limits.height)
    return Motion(x, y, field) if limits.reads_as_planned else LateMotion(x, y, field, limits.lag, limits.resize_s)
