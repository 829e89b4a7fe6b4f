"""The user's windows: each wish, a free rectangle and a depth, resolves to what the sensor allows."""

from collections.abc import Callable
from dataclasses import dataclass

from ...core.box import Box
from ...core.commands import Command, Pin, Unpin
from ...core.errors import IllegalPlan, InputError
from ...core.limits import Limits
from ...core.window import Plan, Window
from ...tracker.pilot import PINNED


@dataclass(frozen=True, slots=True)
class Wish:
    box: Box
    depth: int


class Pins:
    """`plan` is the sensor's coming plan. The pilot puts the tracker's first window ahead of the pins."""

    def __init__(self, limits: Limits, send: Callable[[Command], None]) -> None:
        self.limits = limits
        self.plan = Plan()
        self.wishes: dict[int, Wish] = {}
        self._windows: dict[int, Window] = {}
        self._send = send

    def add(self, wish: Wish) -> tuple[int, str]:
        """The new pin's id, and why it differs from the wish, if it does. InputError if there is no window left."""
        most = self.limits.max_windows
        if len(self._windows) == most:
            raise InputError(f"All {most} of {self.limits.name}'s windows are pinned: delete one first.")
        id = min(set(range(1, len(self._windows) + 2)) - set(self._windows))
        return id, self.move(id, wish)

    def move(self, id: int, wish: Wish) -> str:
        """Why the window differs from the wish; empty if the sensor takes it as it is."""
        box, depth = wish.box, wish.depth
        cols, rows = max(round(box.width / depth), 1), max(round(box.height / depth), 1)
        window = Window(round(box.x), round(box.y), cols, rows, depth, colour=self.limits.colour, role=PINNED, tag=id)
        plan = self._with(self._windows | {id: window})
        reason = ""
        try:
            self.limits.check(plan)
        except IllegalPlan as refusal:
            whose = "the sensor's " if refusal.reason.startswith("window") else ""
            reason = f"Snapped by the {refusal.rule} rule: {whose}{refusal.reason}."
            fitted = _pinned(self.limits.fit(plan)).get(id)
            if fitted is None:
                raise InputError(f"There is no room for that window: {refusal.reason}.") from None
            window = fitted
        self.wishes[id] = wish
        if window != self._windows.get(id):
            self._windows[id] = window
            self._send(Pin(id, window))
        return reason

    def remove(self, id: int) -> None:
        del self._windows[id], self.wishes[id]
        self._send(Unpin(id))

    def placed(self) -> dict[int, Window]:
        """The pins as the sensor will read them next."""
        return _pinned(self.limits.fit(self._with(self._windows))) if self._windows else {}

    def _with(self, pins: dict[int, Window]) -> Plan:
        room = len(pins) != self.limits.max_windows
        lead = [window for window in self.plan.windows[:1] if room and window.role != PINNED]
        return Plan((*lead, *pins.values()))


def _pinned(plan: Plan) -> dict[int, Window]:
    return {window.tag: window for window in plan.windows if window.role == PINNED}
