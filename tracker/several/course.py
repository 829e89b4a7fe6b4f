"""Where a target is heading, which is all that tells two lookalikes apart after they have merged."""

from ...core.box import Box

RATE = 0.25  # a frame, for the mean velocity
STEADY = 0.7  # the squared mean velocity over the mean squared one: 1 for a thrown ball, near 0 for a diffusing bead
FEWEST_STEPS = 3


class Course:
    """Places and velocities are complex: x + iy, in pixels and pixels a second."""

    def __init__(self) -> None:
        self._place = self._velocity = 0j
        self._time = self._power = 0.0
        self._steps = -1

    @property
    def steady(self) -> bool:
        """Whether the target keeps its direction, so that `at` can be trusted for a while."""
        return self._steps >= FEWEST_STEPS and abs(self._velocity) ** 2 >= STEADY * self._power

    @property
    def velocity(self) -> complex:
        return self._velocity if self.steady else 0j

    def at(self, time: float) -> complex:
        return self._place + self.velocity * (time - self._time)

    def observe(self, box: Box, time: float) -> None:
        place = complex(*box.centre)
        self._steps += 1
        if self._steps and time > self._time:
            velocity, rate = (place - self._place) / (time - self._time), max(RATE, 1 / self._steps)
            self._velocity += rate * (velocity - self._velocity)
            self._power += rate * (abs(velocity) ** 2 - self._power)
        self._place, self._time = place, time
