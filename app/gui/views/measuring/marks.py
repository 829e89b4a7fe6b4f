"""What measuring draws: tracks, the scale and the origin on the picture, and tracks on the timeline."""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen, QPolygonF

from .....core.box import Box
from .....core.result import Target
from ....measure.series import colour_of
from ....measure.work import Point, Rows, Work
from ...model.measuring import MeasuringFeed
from ...model.measuring.digest import Curves
from ...tools.measuring import has_handles
from ...tools.viewport import Mapping
from ...tools.windows import HANDLES, handle_point
from .. import theme
from ..overlay import SMALLEST_MARK, Overlay, pen, rect

MOST_POINTS = 6000  # over all trails; longer ones are thinned
MOST_LABELS = 12  # with more targets than this, only the selected one is named
AXIS_LENGTH = 44
LANES, LANE_PITCH = 5, 4
LANES_HEIGHT = LANES * LANE_PITCH
_Line = Qt.PenStyle


@cache
def colour(id: int, alpha: int = 255) -> QColor:
    return QColor(*colour_of(id), alpha)


def draw_work(painter: QPainter, overlay: Overlay, mapping: Mapping, feed: MeasuringFeed, reach: float) -> None:
    """`reach` is how near, on the screen, the pointer must be to grab something."""
    work, frame, tool, selected = feed.editor.work, feed.on_screen, feed.tools.target, feed.editor.selected
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for id, curves in feed.digest.curves.items():
        _trail(painter, mapping, id, curves, frame, MOST_POINTS // len(feed.digest.curves))
    _ruler(painter, overlay, mapping, work, feed.tools.scale.line)
    if work.origin is not None:
        _origin(painter, overlay, mapping.point(*work.origin), y_up=work.y_up)
    for target in work.targets_at(frame):
        chosen = selected is not None and target.id == selected.id
        box = _target(painter, mapping, target, chosen=chosen)
        if chosen or len(work.tracks) <= MOST_LABELS:
            state = " lost" if target.state == "lost" else ""
            overlay.tag(0 if chosen else 1, f"#{target.id}{state}", "alert" if state else "text", box, above=True)
        if chosen and selected is not None and feed.tools.name == "target":
            if (given := selected.mark_at(frame)) and given != target.box:
                painter.setPen(pen("text", 1, _Line.DashLine, 170))
                painter.drawRect(rect(mapping.box(given)))
            if has_handles(mapping.box(target.box), reach, reach):
                overlay.handles([handle_point(box, handle) for handle in HANDLES], "text", filled=True)
    if tool.band is not None:
        painter.setPen(pen("text", 2, _Line.DashLine))
        painter.drawRect(rect(mapping.box(tool.band)))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)


def draw_lanes(painter: QPainter, feed: MeasuringFeed, x_of: Callable[[int], float], top: float) -> None:
    """A line for each target where it is held, red where it is lost, with a tick at each of the user's marks."""
    tracks, selected = feed.editor.work.tracks, feed.editor.selected
    ids = [id for id in feed.digest.curves if id in tracks]
    start = max(ids.index(selected.id) + 1 - LANES, 0) if selected and selected.id in ids else 0
    for lane, id in enumerate(ids[start : start + LANES]):
        curves, y = feed.digest.curves[id], top + lane * LANE_PITCH
        frames, held = curves.series.frames, curves.series.held
        edges = [0, *(np.flatnonzero((np.diff(frames) != 1) | (np.diff(held) != 0)) + 1).tolist(), len(frames)]
        for first, end in pairwise(edges) if len(frames) else ():
            left, right = x_of(int(frames[first])), x_of(int(frames[end - 1]) + 1)
            shade = colour(id) if held[first] else theme.colour("alert", 110)
            painter.fillRect(QRectF(left, y, max(right - left, 1), LANE_PITCH - 1), shade)
        for segment in tracks[id].segments:
            painter.fillRect(QRectF(x_of(segment.first) - 1, y - 1, 2, LANE_PITCH + 1), QColor("white"))


def _target(painter: QPainter, mapping: Mapping, target: Target, *, chosen: bool) -> Box:
    box = mapping.box(target.box)
    box = Box.around(*box.centre, max(box.width, SMALLEST_MARK), max(box.height, SMALLEST_MARK))
    shade = theme.colour("alert") if target.state == "lost" else colour(target.id)
    width, line = 2.5 if chosen else 1.5, _Line.SolidLine if target.held else _Line.DotLine
    for stroke in (pen("stage", width + 2, alpha=130), QPen(shade, width, line)):
        painter.setPen(stroke)
        painter.drawRect(rect(box))
    return box


def _trail(painter: QPainter, mapping: Mapping, id: int, curves: Curves, frame: int, most: int) -> None:
    """The whole track: bright up to `frame`, and faint after it. A cross marks each place where it was lost."""
    points = curves.path * (mapping.across, mapping.down) + mapping.field[:2]
    now, stride = int(np.searchsorted(curves.series.frames, frame, "right")), 1 + len(points) // max(most, 1)
    for run in curves.runs:
        past, future = points[run.start : min(run.stop, now)], points[max(run.start, now - 1) : run.stop]
        for part, alpha in ((future, 140), (past, 255)):
            if len(part) > 1:
                line = _polygon(np.concatenate((part[:-1:stride], part[-1:])))
                # Hairlines are far quicker than one wider line, and the dark one shows on a bright picture.
                painter.setPen(pen("stage", alpha=alpha * 2 // 3))
                painter.drawPolyline(line.translated(1.2, 1.4))
                painter.setPen(QPen(colour(id, alpha), 1))
                painter.drawPolyline(line)
                if part is past:
                    painter.drawPolyline(line.translated(0.5, 0.6))
    painter.setPen(pen("alert", 1.5))
    for x, y in points[np.maximum(curves.series.losses() - 1, 0)].tolist():
        painter.drawLines(QLineF(x - 3, y - 3, x + 3, y + 3), QLineF(x - 3, y + 3, x + 3, y - 3))


def _polygon(points: Rows) -> QPolygonF:
    polygon = QPolygonF()
    polygon.resize(len(points))
    memory = polygon.data()
    assert memory is not None
    memory.setsize(points.size * points.itemsize)
    np.frombuffer(memory, np.float64)[:] = points.ravel()  # type: ignore[call-overload]
    return polygon


def _ruler(
    painter: QPainter, overlay: Overlay, mapping: Mapping, work: Work, in_hand: tuple[Point, Point] | None
) -> None:
    ruler = work.ruler
    ends = in_hand or (ruler and (ruler.start, ruler.end))
    if not ends:
        return
    line = QLineF(*mapping.point(*ends[0]), *mapping.point(*ends[1]))
    across = QPointF(-line.dy(), line.dx()) * (6 / max(line.length(), 1e-9))
    _stroke(painter, "pinned", line, *(QLineF(end - across, end + across) for end in (line.p1(), line.p2())))
    text = f"{ruler.length:g} {ruler.unit}" if ruler and not in_hand else f"{math.dist(*ends):.0f} px"
    overlay.tag(0, text, "pinned", Box(line.center().x() + 4, line.center().y(), 0, 0), above=True)


def _origin(painter: QPainter, overlay: Overlay, origin: Point, *, y_up: bool) -> None:
    x, y = origin
    for name, right, down in (("x", 1, 0), ("y", 0, -1 if y_up else 1)):
        tip = QPointF(x + right * AXIS_LENGTH, y + down * AXIS_LENGTH)
        barbs = (QPointF(-6 * right + side * down, -6 * down + side * right) for side in (-4, 4))
        shaft = QLineF(QPointF(x - 6 * right, y - 6 * down), tip)
        _stroke(painter, "text", shaft, *(QLineF(tip, tip + barb) for barb in barbs))
        overlay.tag(3, name, "text", Box(tip.x() + 4, tip.y() + 10, 0, 0), above=True)


def _stroke(painter: QPainter, shade: str, *lines: QLineF) -> None:
    for stroke in (pen("stage", 3.5, alpha=150), pen(shade, 1.5)):
        painter.setPen(stroke)
        painter.drawLines(*lines)
