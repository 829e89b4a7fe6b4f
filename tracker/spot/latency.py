"""Patience with a sensor whose plans take effect late, or that has to stop for a survey."""

from ...core.limits import Limits
from ...core.readout import Readout
from ...core.window import Plan

SURVEY_STOPS = 20.0  # a held spot is left for a survey no oftener than this many times the length of a stop


class Latency:
    """A search asks one thing at a time, so it repeats its plan until a readout answers it.

    The frames that follow the answer then show the same windows, and hold a new spot until its gate arrives.
    `reach` is how many frames' movement that window must allow for.
    """

    def __init__(self, limits: Limits) -> None:
        self._lag, self.stop_s = limits.lag, limits.resize_s
        self.reach = 1 + 2 * limits.lag
        self.plan = Plan()
        self._patience = 0

    def ask(self, plan: Plan) -> Plan:
        self.plan, self._patience = plan, self._lag
        return plan

    def is_waiting(self, readout: Readout) -> bool:
        """Whether the answer to `plan` is still to come. Call it once a frame."""
        if self._patience and _places(readout.plan) != _places(self.plan):
            self._patience -= 1
            return True
        self._patience = 0
        return False

    def between_surveys_s(self, wish_s: float) -> float:
        return max(wish_s, SURVEY_STOPS * self.stop_s)


def _places(plan: Plan) -> list[object]:
    return [(window.box, window.role) for window in plan.windows]
