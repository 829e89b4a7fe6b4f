"""What a spot follower says about its one target."""

from ...core.box import Box
from ...core.readout import Readout
from ...core.result import Event, EventType, Result, Target
from ...core.window import Plan
from .windows import TARGET_ID


class Report:
    """`lost` and `found` alternate, beginning with `lost`. Until there is a box to speak of, there is no target."""

    def __init__(self, box: Box | None) -> None:
        self._box = box
        self._lost = False

    def held(self, readout: Readout, box: Box, confidence: float, plan: Plan) -> Result:
        events = (_event("found", readout, box),) if self._lost else ()
        self._box, self._lost = box, False
        return Result((Target(TARGET_ID, box, confidence if confidence < 1 else 1.0),), events, plan)

    def missing(self, readout: Readout, plan: Plan) -> Result:
        if self._box is None:
            return Result((), (), plan)
        events = () if self._lost else (_event("lost", readout, self._box),)
        self._lost = True
        return Result((Target(TARGET_ID, self._box, 0.0, "lost"),), events, plan)


def _event(kind: EventType, readout: Readout, box: Box) -> Event:
    return Event(kind, readout.frame, readout.time, track=TARGET_ID, box=box)
