"""Marking and correcting targets, drawing the scale, and placing the origin."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, Protocol

from ....core.box import Box
from ....core.result import Target
from ...measure.work import Point
from .follow import CLICK_REACHES, MIN_SIDE
from .tool import Cursor, Tool
from .viewport import Pointer
from .windows import HANDLES, Handle, handle_point

if TYPE_CHECKING:
    from ..model.measuring.editor import Editor

ToolName = Literal["target", "scale", "origin"]
SHORTEST_RULER = 2.0  # pixels
HANDLED_REACHES = 3  # a box that is smaller on the screen is only ever moved, since its handles would cover it


class Screen(Protocol):
    on_screen: int

    def hold_still(self) -> int:
        """Pause on the frame that is on the screen, and return it."""


class _EditTool(Tool):
    def __init__(self, editor: "Editor", field: Box, screen: Screen) -> None:
        super().__init__()
        self._editor, self._field, self._screen = editor, field, screen


class TargetTool(_EditTool):
    """`band` is the box in the user's hand, and `moving` says that it is the selected target's."""

    hint = "Click or box a new target. Drag or Ctrl+arrows correct one; Shift+click puts the selected one there."
    band: Box | None = None
    moving = False
    _frame = 0
    _grabbed: tuple[Box, Handle | None] | None = None

    def cursor(self, at: Pointer) -> Cursor:
        target, handle = self._under(at)
        return "cross" if target is None else "move" if handle is None else HANDLES[handle]

    def point_out(self, at: Pointer) -> None:
        if target := self._under(at)[0]:
            self._editor.select(target.id)

    def cancel(self) -> None:
        super().cancel()
        self.band = None

    def delete(self) -> None:
        self._editor.remove()

    def nudge(self, right: int, down: int) -> None:
        frame, track = self._screen.hold_still(), self._editor.selected
        target = track.at(frame) if track else None
        if track is None or target is None:
            self.remark = "Select a box in this frame first."
            return
        box = track.mark_at(frame) or target.box
        if fitted := self._fitted(box._replace(x=box.x + right, y=box.y + down)):
            self._editor.correct(frame, fitted, gesture=(track.id, frame))

    def _under(self, at: Pointer) -> tuple[Target | None, Handle | None]:
        selected, shown = self._editor.selected, self._editor.work.targets_at(self._screen.on_screen)
        for target in shown:
            if selected and target.id == selected.id and has_handles(target.box, at.reach_x, at.reach_y):
                for handle in HANDLES:
                    if at.near(*handle_point(target.box, handle)):
                        return target, handle
        under = [target for target in shown if at.inside(_graspable(target.box, at))]
        return min(under, key=lambda target: math.dist(target.box.centre, (at.x, at.y)), default=None), None

    def _grab(self, at: Pointer, fresh: bool) -> None:
        self._frame = self._screen.hold_still()
        target, handle = (None, None) if fresh else self._under(at)
        self._grabbed = (target.box, handle) if target else None
        self.moving = target is not None or (fresh and self._editor.selected is not None)
        if target is not None:
            self._editor.select(target.id)

    def _drag(self, origin: Pointer, at: Pointer) -> None:
        if self._grabbed is None:
            self.band = origin.box_to(at)
            return
        (box, handle), right, down = self._grabbed, at.x - origin.x, at.y - origin.y
        if handle is None:
            self.band = box._replace(x=box.x + right, y=box.y + down)
        else:
            corner = Pointer(box.x + right * (handle[0] < 0), box.y + down * (handle[1] < 0))
            self.band = corner.box_to(Pointer(box.right + right * (handle[0] > 0), box.bottom + down * (handle[1] > 0)))

    def _drop(self, origin: Pointer, at: Pointer) -> None:
        box, self.band = self.band, None
        if box is not None:
            # A spot's box is tight, and nobody can drop it to the pixel.
            loose = self._grabbed is not None and self._editor.method != "correlation"
            self._mark(_graspable(box, at) if loose else box, clicked=False)

    def _click(self, at: Pointer) -> None:
        track = self._editor.selected
        if self._grabbed is None and at.inside(self._field):
            size = CLICK_REACHES * at.reach_x, CLICK_REACHES * at.reach_y
            if self.moving and track is not None:
                size = min(track.segments, key=lambda segment: abs(segment.first - self._frame)).box[2:]
            self._mark(Box.around(at.x, at.y, *size), clicked=True)

    def _mark(self, box: Box, *, clicked: bool) -> None:
        if fitted := self._fitted(box):
            mark = self._editor.correct if self.moving else self._editor.add
            mark(self._frame, box if clicked else fitted, clicked=clicked)

    def _fitted(self, box: Box) -> Box | None:
        inside = box.intersection(self._field)
        if inside.area and (inside == box or min(inside.width, inside.height) >= MIN_SIDE):
            return inside
        self.remark = "That box is too small, or outside the picture."
        return None


class ScaleTool(_EditTool):
    """`line` is in the user's hand. Once they let go of a new one, it is `unmeasured` until it is given a length."""

    hint = "Drag a line along something whose length you know. Drag an end to adjust it; Delete goes back to pixels."
    line: tuple[Point, Point] | None = None
    unmeasured = False
    _anchor: Point | None = None

    def cursor(self, at: Pointer) -> Cursor:
        return "cross" if self._far_end(at) is None else "move"

    def cancel(self) -> None:
        super().cancel()
        self.line, self.unmeasured = None, False

    def delete(self) -> None:
        self._editor.adjust(ruler=None)

    def nudge(self, right: int, down: int) -> None:
        """Moves the end that was placed last."""
        if ruler := self._editor.work.ruler:
            end = ruler.end[0] + right, ruler.end[1] + down
            if math.dist(ruler.start, end) >= SHORTEST_RULER:
                self._editor.adjust("ruler", ruler=replace(ruler, end=end))

    def _far_end(self, at: Pointer) -> Point | None:
        ruler = self._editor.work.ruler
        if ruler is None:
            return None
        return ruler.start if at.near(*ruler.end) else ruler.end if at.near(*ruler.start) else None

    def _grab(self, at: Pointer, fresh: bool) -> None:
        self._screen.hold_still()
        self._anchor = None if fresh else self._far_end(at)

    def _drag(self, origin: Pointer, at: Pointer) -> None:
        self.line = self._anchor or (origin.x, origin.y), (at.x, at.y)

    def _drop(self, origin: Pointer, at: Pointer) -> None:
        line, ruler = self.line, self._editor.work.ruler
        if line is None or math.dist(*line) < SHORTEST_RULER:
            self.line, self.remark = None, "That line is too short to measure by."
        elif self._anchor is not None and ruler is not None:
            self.line = None
            self._editor.adjust(ruler=replace(ruler, start=line[0], end=line[1]))
        else:
            self.unmeasured = True

    def _click(self, at: Pointer) -> None:
        self.remark = "Hold the button down, and drag from one end of the known length to the other."


class OriginTool(_EditTool):
    hint = "Click where x and y are to be 0. Ctrl+arrows nudge the origin; Delete puts it back in the corner."

    def delete(self) -> None:
        self._editor.adjust(origin=None)

    def nudge(self, right: int, down: int) -> None:
        if origin := self._editor.work.origin:
            self._editor.adjust("origin", origin=(origin[0] + right, origin[1] + down))

    def _grab(self, at: Pointer, fresh: bool) -> None:
        self._gesture = object()
        self._drag(at, at)

    def _drag(self, origin: Pointer, at: Pointer) -> None:
        self._editor.adjust(self._gesture, origin=(at.x, at.y))


class Toolbox:
    """The three tools, and the `name` of the one in hand."""

    def __init__(self, editor: "Editor", field: Box, screen: Screen) -> None:
        self.target = TargetTool(editor, field, screen)
        self.scale = ScaleTool(editor, field, screen)
        self.origin = OriginTool(editor, field, screen)
        self.name: ToolName = "target"

    @property
    def tool(self) -> Tool:
        return {"target": self.target, "scale": self.scale, "origin": self.origin}[self.name]

    def choose(self, name: ToolName) -> None:
        self.tool.cancel()
        self.name = name


def has_handles(box: Box, reach_x: float, reach_y: float) -> bool:
    return box.width >= HANDLED_REACHES * reach_x and box.height >= HANDLED_REACHES * reach_y


def _graspable(box: Box, at: Pointer) -> Box:
    return Box.around(*box.centre, max(box.width, 2 * at.reach_x), max(box.height, 2 * at.reach_y))
