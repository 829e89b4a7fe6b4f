"""An industrial camera as a sensor: by moving its region or, failing that, by sampling whole frames."""

from dataclasses import dataclass, replace
from functools import cached_property
from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from ...core.limits import ALL_DEPTHS, Limits, RegionRules
from ...core.protocols import Picture
from ...core.readout import Readout, Tile
from ...core.window import Plan, Window
from ..frame import Frame
from ..roi_sampler import RoiSampler, sample
from ..source import OpenSensor
from .connection import Agility
from .link import Link
from .regions import Region, RegionPlanner, whole

NAME = "genicam"


class RegionSensor(OpenSensor):
    """Reads one region around a plan's windows, and takes their block means from it.

    While the region is still on its way, a window is slid into the part that was read; the readout says where.
    """

    def __init__(self, link: Link, agility: Agility) -> None:
        self.info = info = link.info
        across, down = link.axes[1]
        self.limits = Limits(
            info.width,
            info.height,
            name=NAME,
            depths=ALL_DEPTHS[: min(info.width, info.height)],
            full_scale=float((1 << info.bits) - 1),
            lag=agility.lag,
            region=RegionRules(
                offset_step=(across.offset_step, down.offset_step),
                size_step=(across.size_step, down.size_step),
                min_size=(across.min_size, down.min_size),
                binnings=tuple(link.axes),
            ),
            resize_s=agility.resize_s,
        )
        self._link = link
        self._planner = RegionPlanner(link.axes, agility.resize_s)
        self._whole = whole(link.axes)
        self._backdrop = Backdrop(link.first)
        self._last: tuple[Frame, Region] | None = None
        self._count = 0

    def read(self, plan: Plan) -> Readout:
        self.limits.check(plan)
        wanted = self._planner.region_for(plan.windows, self._link.frame_s)
        started = perf_counter()
        frame, region = self._last = self._link.grab(wanted, plan.exposure_s)
        waited = perf_counter() - started
        if region != wanted:
            plan = replace(plan, windows=tuple(_slid(window, region) for window in plan.windows))
        if region == self._whole:
            self._backdrop = Backdrop(frame)
        self._count += 1
        return Readout(
            self._count,
            frame.time,
            plan,
            tuple(self._cut(frame, region, window) for window in plan.windows),
            dropped=frame.dropped,
            discontinuity=frame.discontinuity,
            waited_s=waited,
        )

    def picture(self) -> Picture | None:
        if self._last is None:
            return None
        frame, region = self._last
        return frame if region == self._whole else Inset(frame, region, self._backdrop)

    def close(self) -> None:
        self._link.close()

    def _cut(self, frame: Frame, region: Region, window: Window) -> Tile:
        binning = region.binning
        x, y = window.x // binning - region.x, window.y // binning - region.y
        inside = Window(x, y, window.cols, window.rows, window.depth // binning)
        return Tile(window, sample(frame, inside, self.limits.full_scale, False).grey)


def _slid(window: Window, region: Region) -> Window:
    left, top, width, height = (value * region.binning for value in region[:4])
    x = min(max(window.x, left), left + width - window.width)
    y = min(max(window.y, top), top + height - window.height)
    return replace(window, x=x, y=y)


class Backdrop:
    """The last whole frame, dimmed to show that it is old."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame

    @cached_property
    def dimmed(self) -> NDArray[np.uint8]:
        return self._frame.rgb() // np.uint8(2)


@dataclass(frozen=True, slots=True, eq=False)
class Inset:
    """A Picture of a frame in its place in the field."""

    frame: Frame
    region: Region
    backdrop: Backdrop

    def rgb(self) -> NDArray[np.uint8]:
        x, y, _, _, binning = self.region
        picture, patch = self.backdrop.dimmed.copy(), self.frame.rgb().repeat(binning, 0).repeat(binning, 1)
        place = picture[y * binning :, x * binning :][: patch.shape[0], : patch.shape[1]]
        place[:] = patch[: place.shape[0], : place.shape[1]]
        return picture


class WholeFrames:
    """The camera as a Source."""

    def __init__(self, link: Link) -> None:
        self.info = link.info
        self.exposure_s: float | None = None
        self._link = link
        self._whole = whole(link.axes)

    def next_frame(self) -> Frame:
        return self._link.grab(self._whole, self.exposure_s)[0]

    def close(self) -> None:
        self._link.close()


class WholeFrameSampler(RoiSampler):
    """The plain sampler, which also passes a plan's exposure on to the camera."""

    def __init__(self, frames: WholeFrames) -> None:
        super().__init__(frames)
        self.limits = replace(self.limits, name=NAME)
        self._frames = frames

    def read(self, plan: Plan) -> Readout:
        self.limits.check(plan)
        self._frames.exposure_s = plan.exposure_s
        return super().read(plan)
