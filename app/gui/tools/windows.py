"""Drawing, moving, resizing and handing over the sensor's windows."""

from collections.abc import Callable
from dataclasses import dataclass

from ....core.box import Box
from ....core.commands import Command, Pin, Unpin
from ....core.errors import IllegalPlan, InputError
from ....core.limits import Limits
from ....core.window import Plan, Window
from ....tracker.pilot import PINNED
from .tool import Cursor, Tool
from .viewport import Pointer

KEY_DEPTHS = (1, 2, 4, 8, 16, 32)  # of the keys 1 to 6
BACKDROP_SHARE = 0.5  # a drag inside a tracker's window that covers this much of the field draws, and does not move it
SWEEPING = "refresh"  # in older recordings: a window that is elsewhere in every frame, so nobody means to grab it

Handle = tuple[int, int]  # -1, 0 or 1 across and down
HANDLES: dict[Handle, Cursor] = {
    (1, 1): "falling",
    (-1, -1): "falling",
    (1, -1): "rising",
    (-1, 1): "rising",
    (1, 0): "across",
    (-1, 0): "across",
    (0, 1): "down",
    (0, -1): "down",
}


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


def handle_point(box: Box, handle: Handle) -> tuple[float, float]:
    x, y = box.centre
    return x + handle[0] * box.width / 2, y + handle[1] * box.height / 2


def same_job(one: Window, other: Window | None) -> bool:
    """Whether two windows, perhaps of different frames, serve the same pin or target."""
    return other is not None and one.role == other.role and one.tag == other.tag


class WindowTool(Tool):
    """Changing one of the tracker's windows pins it. `shown` are the windows of the frame on the screen."""

    hint = "Drag to draw a window. Drag it to move it; the wheel or keys 1 to 6 set its depth; Delete removes it."

    def __init__(self, pins: Pins) -> None:
        super().__init__()
        self.pins = pins
        self.shown: tuple[Window, ...] = ()
        self._selected: Window | None = None
        self._grabbed: Window | None = None
        self._handle: Handle | None = None

    def windows(self) -> list[Window]:
        """The tracker's windows as last read, and the pins as they will be."""
        return [*(window for window in self.shown if window.role != PINNED), *self.pins.placed().values()]

    @property
    def selected(self) -> Window | None:
        """The selected window where it is now; None while it is not being read."""
        if self._selected is None:
            return None
        return next((window for window in self.windows() if same_job(window, self._selected)), None)

    def select(self, window: Window | None) -> None:
        self._selected, self.remark = window, ""

    def window_at(self, at: Pointer) -> Window | None:
        """The smallest window under the pointer, pinned ones first."""
        most = BACKDROP_SHARE * self.pins.limits.field.area
        steady = (w for w in self.windows() if w.role == PINNED or (w.role != SWEEPING and w.box.area < most))
        under = (window for window in steady if at.inside(window.box))
        return min(under, key=lambda window: (window.role != PINNED, window.box.area), default=None)

    def cursor(self, at: Pointer) -> Cursor:
        grip = self._grip_at(at)
        return HANDLES[grip[1]] if grip else "move" if self.window_at(at) else "cross"

    def wheel(self, at: Pointer, notches: int) -> bool:
        """Make the window under the pointer finer (notches above 0) or coarser. False if there is none."""
        window = self.window_at(at)
        if window is None:
            return False
        depths = sorted({self.pins.limits.nearest_depth(depth) for depth in KEY_DEPTHS} | {window.depth})
        index = min(max(depths.index(window.depth) - notches, 0), len(depths) - 1)
        self._selected = window
        if depths[index] != window.depth:
            self.set_depth(depths[index])
        return True

    def set_depth(self, depth: int) -> None:
        window = self._chosen()
        if window is not None:
            # The wish is kept, so that going coarse and back restores the size.
            box = self.pins.wishes[window.tag].box if window.role == PINNED else window.box
            self._place(window, Wish(box, depth))

    def nudge(self, right: int, down: int) -> None:
        """Further than asked, where the chip places windows in coarser steps."""
        before = self._chosen()
        if before is None:
            return
        for times in range(1, before.depth + 1):
            box = before.box._replace(x=before.x + times * right, y=before.y + times * down)
            self._place(self.selected, Wish(box, before.depth))
            now = self.selected
            if now is None or now.box != before.box:
                return

    def hand_over(self) -> None:
        """Pin the selected window where it is, or give it back to the tracker."""
        window = self._chosen()
        if window is not None and window.role == PINNED:
            self._unpin(window, "Handed back to the tracker.")
        elif window is not None:
            self._place(window, Wish(window.box, window.depth))

    def delete(self) -> None:
        window = self._chosen()
        if window is not None and window.role == PINNED:
            self._unpin(window, "")
        elif window is not None:
            self.remark = "That window is the tracker's, which would open it again. Press P to pin it."

    def cancel(self) -> None:
        super().cancel()
        self._selected = None

    def _chosen(self) -> Window | None:
        window = self.selected
        if window is None:
            self.remark = "Click a window first."
        return window

    def _unpin(self, window: Window, remark: str) -> None:
        self.pins.remove(window.tag)
        self.cancel()
        self.remark = remark

    def _grip_at(self, at: Pointer) -> tuple[Window, Handle] | None:
        for window in self.pins.placed().values():
            box = window.box
            # The middle of a tiny window must still move it.
            if not at.inside(Box.around(*box.centre, box.width / 2, box.height / 2)):
                for handle in HANDLES:
                    if at.near(*handle_point(box, handle)):
                        return window, handle
        return None

    def _grab(self, at: Pointer, fresh: bool) -> None:
        self._grabbed, self._handle = (None, None) if fresh else self._grip_at(at) or (self.window_at(at), None)
        self._selected = self._grabbed

    def _drag(self, origin: Pointer, at: Pointer) -> None:
        field, grabbed = self.pins.limits.field, self._grabbed
        if grabbed is None:
            wish = Wish(origin.box_to(at).intersection(field), self.pins.limits.depths[0])
            if not wish.box.area:
                return
        elif self._handle is None:
            box = grabbed.box
            wish = Wish(box._replace(x=box.x + at.x - origin.x, y=box.y + at.y - origin.y), grabbed.depth)
        else:
            box, depth = grabbed.box, grabbed.depth
            x, width = _pulled(box.x, box.width, self._handle[0], at.x - origin.x, depth, field.width)
            y, height = _pulled(box.y, box.height, self._handle[1], at.y - origin.y, depth, field.height)
            wish = Wish(Box(x, y, width, height), depth)
        self._place(self._selected, wish)

    def _place(self, window: Window | None, wish: Wish) -> None:
        try:
            if window is not None and window.role == PINNED:
                id, self.remark = window.tag, self.pins.move(window.tag, wish)
            else:
                id, self.remark = self.pins.add(wish)
        except InputError as refusal:
            self.remark = str(refusal)
            return
        self._selected = self.pins.placed().get(id)


def _pulled(start: float, size: float, side: int, by: float, depth: int, extent: float) -> tuple[float, float]:
    """One axis of a resize, in whole super-pixels, with the opposite edge held still."""
    if not side:
        return start, size
    room = extent - start if side > 0 else start + size
    new = min(max(round((size + side * by) / depth), 1), room // depth) * depth
    return (start if side > 0 else start + size - new), new
