"""Any camera, file or stream as a sensor that is read through windows."""

from time import perf_counter

import numpy as np

from ..core.limits import ALL_DEPTHS, Limits
from ..core.readout import Readout, Tile
from ..core.window import Plan, Window
from .block_mean import block_means, wide_means
from .frame import Frame
from .source import OpenSensor, Source


class RoiSampler(OpenSensor):
    """True block means of a source's frames: any number of windows, at any place, depths 1 to 32."""

    def __init__(self, source: Source) -> None:
        self.info = info = source.info
        self.limits = Limits(
            info.width,
            info.height,
            depths=ALL_DEPTHS[: min(info.width, info.height)],
            colour=info.colour,
            full_scale=float((1 << info.bits) - 1),
        )
        if info.bits > 8:
            wide_means()  # now, so that no frame waits for the compiler
        self._source = source
        self._frame: Frame | None = None
        self._count = 0

    def read(self, plan: Plan) -> Readout:
        limits = self.limits
        limits.check(plan)
        started = perf_counter()
        frame = self._frame = self._source.next_frame()
        waited = 0.0 if self.info.generated else perf_counter() - started - frame.convert_s
        self._count = frame.number or self._count + 1
        return Readout(
            self._count,
            frame.time,
            plan,
            tuple(sample(frame, window, limits.full_scale, window.colour and limits.colour) for window in plan.windows),
            dropped=frame.dropped,
            discontinuity=frame.discontinuity,
            damaged=frame.damaged,
            waited_s=waited,
        )

    def picture(self) -> Frame | None:
        return self._frame

    def close(self) -> None:
        self._source.close()


def sample(frame: Frame, window: Window, full_scale: float, colour: bool) -> Tile:
    """One window of a frame. A turned frame is sampled as stored, and only the result is turned."""
    x, y, cols, rows = _as_stored(window, frame) if frame.turns else (window.x, window.y, window.cols, window.rows)
    planes = np.empty((3 if colour else 1, rows, cols), np.float32)
    if colour and frame.chroma is None:
        planes[1:] = 0
    block_means(frame, x, y, window.depth, full_scale, planes if frame.chroma else planes[:1])
    if frame.turns:
        planes = np.rot90(planes, frame.turns, (1, 2)).copy()
    return Tile(window, planes[0], planes[1:] if colour else None)


def _as_stored(window: Window, frame: Frame) -> tuple[int, int, int, int]:
    x, y, cols, rows = window.x, window.y, window.cols, window.rows
    width, height = frame.size
    for _ in range(frame.turns % 4):
        x, y, cols, rows, width, height = height - y - rows * window.depth, x, rows, cols, height, width
    return x, y, cols, rows
