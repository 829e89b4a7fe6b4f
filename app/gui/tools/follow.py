"""Choosing something to follow."""

from collections.abc import Callable

from ....core.box import Box
from ....core.limits import Limits
from ....core.result import Target
from .tool import Tool
from .viewport import Pointer

CLICK_REACHES = 6  # a click on no known target follows a square about 50 screen pixels wide; zoom in for less
MIN_SIDE = 2.0  # sensor pixels


class FollowTool(Tool):
    """`band` is the box being drawn, and then the one chosen until a frame has been read with it."""

    hint = "Click something to follow it, or drag a box around it. Pause a video first if it moves too fast."

    def __init__(self, limits: Limits, follow: Callable[[Box], None]) -> None:
        super().__init__()
        self.band: Box | None = None
        self._targets: tuple[Target, ...] = ()
        self._limits = limits
        self._follow = follow

    def see(self, targets: tuple[Target, ...]) -> None:
        """A new frame is on the screen."""
        self._targets = targets
        if self._origin is None:
            self.band = None

    def cancel(self) -> None:
        super().cancel()
        self.band = None

    def _drag(self, origin: Pointer, at: Pointer) -> None:
        self.band = origin.box_to(at)

    def _drop(self, origin: Pointer, at: Pointer) -> None:
        self._choose(origin.box_to(at))

    def _click(self, at: Pointer) -> None:
        under = [target.box for target in self._targets if target.held and at.inside(target.box)]
        around = Box.around(at.x, at.y, CLICK_REACHES * at.reach_x, CLICK_REACHES * at.reach_y)
        self._choose(min(under, key=lambda box: box.area, default=around))

    def _choose(self, box: Box) -> None:
        box = box.intersection(self._limits.field)
        if min(box.width, box.height) < MIN_SIDE:
            self.band, self.remark = None, "That box is too small, or outside the picture."
        else:
            self.band = box
            self._follow(box)
