"""What the mouse and keys do in the main view. Tools work in sensor pixels and know nothing of Qt."""

from typing import Literal

from .viewport import Pointer

Cursor = Literal["arrow", "cross", "move", "across", "down", "falling", "rising"]


class Tool:
    """Tells clicks from drags. A tool overrides the gestures that it uses; `remark` is its last word to the user."""

    hint = ""

    def __init__(self) -> None:
        self.remark = ""
        self._origin: Pointer | None = None
        self._dragging = False

    def press(self, at: Pointer, *, fresh: bool = False) -> None:
        """`fresh` draws something new even on top of what could be grabbed."""
        self._origin, self._dragging, self.remark = at, False, ""
        self._grab(at, fresh)

    def move(self, at: Pointer) -> None:
        origin = self._origin
        if origin is None:
            return
        # Half the reach: a shaky click is still a click, and a small adjustment is still a drag.
        if abs(at.x - origin.x) > at.reach_x / 2 or abs(at.y - origin.y) > at.reach_y / 2:
            self._dragging = True
        if self._dragging:
            self._drag(origin, at)

    def release(self, at: Pointer) -> None:
        self.move(at)
        origin, self._origin = self._origin, None
        if origin is not None and self._dragging:
            self._drop(origin, at)
        elif origin is not None:
            self._click(origin)

    def cancel(self) -> None:
        self._origin, self.remark = None, ""

    def cursor(self, at: Pointer) -> Cursor:
        return "cross"

    def double_click(self, at: Pointer) -> None:
        self.press(at)

    def confirm(self) -> None:
        """Enter was pressed."""

    def delete(self) -> None:
        """Remove what is selected."""

    def nudge(self, right: int, down: int) -> None:
        """Move what is selected by this many pixels."""

    def _grab(self, at: Pointer, fresh: bool) -> None:
        """The button went down."""

    def _drag(self, origin: Pointer, at: Pointer) -> None:
        """The pointer moved with the button down."""

    def _drop(self, origin: Pointer, at: Pointer) -> None:
        """A drag ended."""

    def _click(self, at: Pointer) -> None:
        """The button came up where it went down."""
