"""The tools of one live session, and which of them is in hand."""

from collections.abc import Callable
from typing import Literal

from ....core.box import Box
from ....core.commands import Command
from ....core.limits import Limits
from ....core.loop import Step
from ..model.areas import Areas
from .areas import AreaTool
from .follow import FollowTool
from .tool import Tool
from .viewport import Pointer
from .windows import Pins, WindowTool

ToolName = Literal["windows", "follow", "zone", "mask"]


class Steering:
    def __init__(
        self, limits: Limits, areas: Areas, send: Callable[[Command], None], follow: Callable[[Box], None]
    ) -> None:
        self.windows = WindowTool(Pins(limits, send))
        self.follow = FollowTool(limits, follow)
        self.name: ToolName = "windows"
        self._areas = areas
        self._tools: dict[ToolName, Tool] = {
            "windows": self.windows,
            "follow": self.follow,
            "zone": AreaTool("zone", areas, limits),
            "mask": AreaTool("mask", areas, limits),
        }

    @property
    def tool(self) -> Tool:
        return self._tools[self.name]

    def choose(self, name: ToolName) -> None:
        if name != self.name:
            self.tool.cancel()
            self._areas.selected = None
            self.name = name

    def see(self, step: Step) -> None:
        """A new frame is on the screen."""
        self.windows.shown = step.readout.plan.windows
        self.windows.pins.plan = step.next_plan
        self.follow.see(step.targets)

    def point_out(self, at: Pointer) -> None:
        """Select what is under the pointer, without starting to draw."""
        tool = self.tool
        if isinstance(tool, AreaTool):
            tool.select_at(at)
        elif tool is self.windows:
            self.windows.select(self.windows.window_at(at))
