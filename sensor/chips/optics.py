"""What falls on a chip, and when: a generated scene on the chip's clock, or a source's frames on theirs."""

import logging
import math
from abc import ABC, abstractmethod
from time import perf_counter

import cv2
import numpy as np
from numba import types

from ...core.jit import kernel
from ...core.protocols import Picture
from ...core.readout import Samples
from ..frame import Frame
from ..scenes import ScenePicture
from ..source import Scene, Source, SourceInfo
from .sheet import DataSheet

# The exposure of a source that claims no frame rate.
_VIDEO_EXPOSURE_S = 1 / 30


class Optics(ABC):
    """After `advance`, the attributes describe the current frame, as in Readout; `number` is as in Frame.

    `exposure_s` is the exposure that suits the light; None means bright enough for any readout.
    """

    info: SourceInfo
    exposure_s: float | None
    time = 0.0
    dropped = 0
    discontinuity = False
    damaged = False
    number = 0
    waited_s = 0.0

    @abstractmethod
    def advance(self, period_s: float, exposure_s: float) -> None:
        """Begin a frame that would last `period_s` on the chip's clock."""

    @abstractmethod
    def light(self, x: int, y: int, width: int, height: int, scan_s: float) -> Samples:
        """(height, width), C-contiguous, on these pixels of the chip, whose rows are read over `scan_s`."""

    @abstractmethod
    def picture(self) -> Picture | None: ...

    @abstractmethod
    def close(self) -> None: ...


class SceneOptics(Optics):
    """A frame's time is the middle of its exposure; under a rolling shutter, that of each window's middle row."""

    def __init__(self, scene: Scene, sheet: DataSheet) -> None:
        self.info, self.exposure_s = scene.info, scene.exposure_s
        self._scene = scene
        self._across, self._down = scene.info.width / sheet.array.width, scene.info.height / sheet.array.height
        self._render = scene.light if self._across == self._down == 1 else self._stretched
        self._bands = sheet.exposure.rolling_renders if sheet.exposure.shutter == "rolling" else 1
        self._moments = sheet.exposure.blur_renders
        self._next_time = self._open_s = 0.0

    def advance(self, period_s: float, exposure_s: float) -> None:
        self.time = self._next_time
        self._next_time += period_s
        self._open_s = exposure_s

    def light(self, x: int, y: int, width: int, height: int, scan_s: float) -> Samples:
        if self._bands == self._moments == 1:
            return self._render(x, y, width, height, self.time)
        total = np.zeros((height, width), np.float32)
        bands = min(self._bands, height)
        for band in range(bands):
            top, bottom = band * height // bands, (band + 1) * height // bands
            middle = self.time + scan_s * ((top + bottom) / (2 * height) - 0.5)
            for moment in range(self._moments):
                time = middle + self._open_s * ((moment + 0.5) / self._moments - 0.5)
                total[top:bottom] += self._render(x, y + top, width, bottom - top, max(time, 0.0))
        total /= self._moments
        return total

    def picture(self) -> Picture | None:
        return ScenePicture(self._scene, self.time) if self._next_time else None

    def close(self) -> None:
        """A scene holds nothing open."""

    def _stretched(self, x: int, y: int, width: int, height: int, time: float) -> Samples:
        left, top = x * self._across, y * self._down
        first_column, first_row = int(left), int(top)
        columns = min(math.ceil((x + width) * self._across), self.info.width) - first_column
        rows = min(math.ceil((y + height) * self._down), self.info.height) - first_row
        patch = self._scene.light(first_column, first_row, columns, rows, time)
        # Rows are resampled twice, with a turn between, because whole rows vectorise.
        turned = _resample_rows(patch.T.copy(), left - first_column, self._across, width)
        return _resample_rows(turned.T.copy(), top - first_row, self._down, height)


class SourceOptics(Optics):
    """A frame's grey levels are taken as linear light. It has its camera's blur and skew, and gets no more."""

    def __init__(self, source: Source, sheet: DataSheet) -> None:
        self.info = source.info
        self.exposure_s = 1 / source.info.fps if source.info.fps else _VIDEO_EXPOSURE_S
        self._source = source
        self._size = sheet.array.width, sheet.array.height
        self._frame: Frame | None = None
        if sheet.exposure.blur_renders > 1:
            logging.getLogger(__name__).warning("Motion blur needs a demo scene; it is not added to a source's frames.")

    def advance(self, period_s: float, exposure_s: float) -> None:
        started = perf_counter()
        frame = self._frame = self._source.next_frame()
        self.waited_s = 0.0 if self.info.generated else perf_counter() - started - frame.convert_s
        self.time, self.dropped, self.discontinuity = frame.time, frame.dropped, frame.discontinuity
        self.damaged, self.number = frame.damaged, frame.number
        black, gain = frame.luma_levels(1.0)
        width, height = self._size[::-1] if frame.turns % 2 else self._size
        # One axis at a time: OpenCV takes true means only if neither axis grows.
        narrow = cv2.resize(frame.luma.astype(np.float32), (frame.luma.shape[1], height), interpolation=cv2.INTER_AREA)
        stored = cv2.resize(narrow, (width, height), interpolation=cv2.INTER_AREA)
        self._field = np.rot90((stored - np.float32(black)) * np.float32(gain), frame.turns)

    def light(self, x: int, y: int, width: int, height: int, scan_s: float) -> Samples:
        return np.ascontiguousarray(self._field[y : y + height, x : x + width], np.float32)

    def picture(self) -> Picture | None:
        return self._frame

    def close(self) -> None:
        self._source.close()


@kernel(types.float32[:, ::1](types.float32[:, ::1], types.float64, types.float64, types.intp))
def _resample_rows(patch: Samples, start: float, step: float, count: int) -> Samples:
    """`count` rows, each the mean of the `step` rows of `patch` that it covers, from row `start` on."""
    rows, columns = patch.shape
    out = np.zeros((count, columns), np.float32)
    for row in range(count):
        low, line = start + row * step, out[row]
        for source in range(int(low), min(math.ceil(low + step), rows)):
            weight, pixels = np.float32((min(low + step, source + 1.0) - max(low, float(source))) / step), patch[source]
            for i in range(columns):
                line[i] += weight * pixels[i]
    return out
