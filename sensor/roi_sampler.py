"""Any camera, file or stream as a sensor that is read through windows."""

from time import perf_counter

import numpy as np

from ..core.limits import ALL_DEPTHS, Limits
from ..core.readout import Readout, Tile
from ..core.window import Plan, Window
from .block_mean import block_mean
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
        self._source = source
        self._frame: Frame | None = None
        self._count = 0

    def read(self, plan: Plan) -> Readout:
        limits = self.limits
        limits.check(plan)
        started = perf_counter()
        frame = self._frame = self._source.next_frame()
        waited = 0.0 if self.info.generated else perf_counter() - started
        self._count += 1
        return Readout(
            self._count,
            frame.time,
            plan,
            tuple(sample(frame, window, limits.full_scale, window.colour and limits.colour) for window in plan.windows),
            dropped=frame.dropped,
            discontinuity=frame.discontinuity,
            waited_s=waited,
        )

    def picture(self) -> Frame | None:
        return self._frame

    def close(self) -> None:
        self._source.close()


def sample(frame: Frame, window: Window, full_scale: float, colour: bool) -> Tile:
    """One window of a frame. A turned frame is sampled as stored, and only the result is turned."""
    x, y, cols, rows = _as_stored(window, frame) if frame.turns else (window.x, window.y, window.cols, window.rows)
    depth = window.depth
    grey = np.empty((rows, cols), np.float32)
    block_mean(frame.luma, x, y, depth, grey, levels=frame.luma_levels(full_scale), bounds=(0.0, full_scale))
    chroma = None
    if colour and frame.chroma is None:
        chroma = np.zeros((2, rows, cols), np.float32)
    elif colour and frame.chroma is not None:
        chroma = np.empty((2, rows, cols), np.float32)
        levels = frame.chroma_levels(full_scale)
        block_mean(frame.chroma[0], x, y, depth, chroma[0], shift=frame.chroma_shift, levels=levels)
        block_mean(frame.chroma[1], x, y, depth, chroma[1], shift=frame.chroma_shift, levels=levels)
    if frame.turns:
        grey = np.rot90(grey, frame.turns).copy()
        chroma = None if chroma is None else np.rot90(chroma, frame.turns, (1, 2)).copy()
    return Tile(window, grey, chroma)


def _as_stored(window: Window, frame: Frame) -> tuple[int, int, int, int]:
    x, y, cols, rows = window.x, window.y, window.cols, window.rows
    width, height = frame.size
    for _ in range(frame.turns % 4):
        x, y, cols, rows, width, height = height - y - rows * window.depth, x, rows, cols, height, width
    return x, y, cols, rows
