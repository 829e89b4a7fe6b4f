"""A data sheet at work, as a sensor."""

from collections import deque

from ...core.protocols import Picture
from ...core.readout import Readout, Samples, Tile
from ...core.window import Plan
from ..source import OpenSensor
from .optics import Optics
from .pixel_array import PixelArray
from .sheet import DataSheet
from .timing import Timer


class Chip(OpenSensor):
    """An emulated imager. The same `seed` gives the same die and the same noise."""

    def __init__(self, sheet: DataSheet, optics: Optics, seed: int) -> None:
        self.sheet = sheet
        self.info = optics.info
        self.limits = sheet.limits((optics.info.width, optics.info.height))
        self._optics = optics
        self._pixels = PixelArray(sheet, seed)
        self._timer = Timer(sheet)
        self._longest_s = sheet.timing.dwell_s or float("inf")
        # One exposure serves every plan, so that brightness does not jump when the plan changes.
        self.default_exposure_s = optics.exposure_s or self._timer.quickest_s()
        self._shutter = sheet.exposure.shutter
        self._transfer_s = sheet.timing.transfer_us * 1e-6
        self._plan: Plan | None = None
        self._readout_s = self._period_s = self._exposure_s = 0.0
        self._count = 0
        self._lag = sheet.timing.lag
        self._waiting: deque[Plan] = deque(maxlen=self._lag)

    def read(self, plan: Plan) -> Readout:
        asked = plan
        if self._waiting:  # the first plan is loaded before the chip starts, so it has no lag
            self.limits.check(asked)
            plan = self._waiting[0]
        if plan is not self._plan:
            self._program(plan)
        optics = self._optics
        optics.advance(self._period_s, self._exposure_s)
        if self._lag:  # only now, since a source that stalls gives no frame
            self._waiting.append(asked)
        self._count = optics.number or self._count + 1
        return Readout(
            self._count,
            optics.time,
            plan,
            self._tiles(plan),
            groups=self._pixels.read_groups(plan.groups, self._whole_field()) if plan.groups else None,
            dropped=optics.dropped,
            discontinuity=optics.discontinuity,
            damaged=optics.damaged,
            readout_s=self._readout_s,
            waited_s=optics.waited_s,
        )

    def picture(self) -> Picture | None:
        return self._optics.picture()

    def close(self) -> None:
        self._optics.close()

    def _program(self, plan: Plan) -> None:
        """Check a new plan and work out its times."""
        self.limits.check(plan)
        self._plan = plan
        self._readout_s = self._timer.readout_s(plan)
        asked_s = plan.exposure_s or self._optics.exposure_s or 0.0
        self._period_s = self._timer.period_s(self._readout_s, asked_s)
        exposure_s = asked_s or self.default_exposure_s
        if self._shutter == "open":
            exposure_s = max(exposure_s, self._period_s - self._transfer_s)
        if exposure_s > self._longest_s:
            exposure_s = self._longest_s
        if exposure_s != self._exposure_s:
            self._exposure_s = exposure_s
            self._pixels.expose(exposure_s, exposure_s / self.default_exposure_s)

    def _tiles(self, plan: Plan) -> tuple[Tile, ...]:
        tiles = []
        for window in plan.windows:
            scan_s = self._timer.readout_s(Plan((window,))) if self._shutter == "rolling" else 0.0
            light = self._optics.light(window.x, window.y, window.width, window.height, scan_s)
            tiles.append(Tile(window, self._pixels.read_window(window, light)))
        return tuple(tiles)

    def _whole_field(self) -> Samples:
        scan_s = self._readout_s if self._shutter == "rolling" else 0.0
        return self._optics.light(0, 0, self.limits.width, self.limits.height, scan_s)
