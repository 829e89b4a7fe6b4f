"""Where a spot will be next, and how sure that is."""

import math

MEMORY = 0.9  # a frame: how much of the statistics of earlier steps is kept
SURPRISE_MEMORY = 0.97  # a frame: a gate that had to widen narrows over about thirty frames
SAFETY = 2.0  # times the worst recent error of prediction
ACCELERATION = 10.0  # fields a second squared, always allowed for: 7 pixels at 640 wide and 30 Hz, none at 10 kHz
MOST_UNFORESEEN = 0.03  # of the field: the limit of that allowance, for time-lapses
FIRST_STEP = 0.04  # of the field: the allowance until a step has been seen


class Motion:
    """Expects a share of the last step again: all of it for a thrown ball, none for a diffusing bead.

    The share is the regression of each step on the one before. `x` and `y` are the prediction, and `margin` is
    how many pixels it may be out by: `stray`, which has been seen lately, and more for what has not.
    """

    def __init__(self, x: float, y: float, field: float) -> None:
        self.x, self.y = self._seen_x, self._seen_y = x, y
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
        self.x, self.y = x + share * dx, y + share * dy
