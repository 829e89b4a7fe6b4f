"""Putting a camera into a known state, and asking it what it allows."""

import logging
from contextlib import suppress

from ...core.errors import InputError
from .device import MONO_BITS, Device, Refused
from .journal import OFFSETS, SELECTOR, Journal
from .naming import Request
from .regions import Axes, Axis, Region

log = logging.getLogger(__name__)

SIZES = ("Width", "Height")
BINNINGS = ("BinningHorizontal", "BinningVertical")
MOST_BINNING = 8
# The standard name, then those that older cameras use.
EXPOSURE = ("ExposureTime", "ExposureTimeAbs")
RATE = ("AcquisitionFrameRate", "AcquisitionFrameRateAbs")
RATE_SWITCH = ("AcquisitionFrameRateEnable", "AcquisitionFrameRateEnabled")


class Setup:
    """Every change goes through `journal`, in an order whose reverse is legal too.

    `axes` has a binning only if the camera averages with it. `bits` is the depth of a pixel.
    """

    def __init__(self, device: Device, request: Request, journal: Journal) -> None:
        self._device, self._request, self._journal = device, request, journal
        with suppress(Refused):
            device.execute("AcquisitionStop")  # a program that died may have left it streaming
        journal.note(device, "GevSCPSPacketSize")  # Aravis lowers it if the network cannot carry it
        journal.prefer(device, "AcquisitionMode", "Continuous")
        journal.prefer(device, "ExposureMode", "Timed")
        self._exposure = self._first_of(EXPOSURE)
        self._own_exposure: tuple[float, str | None] | None = None
        self._quiet_triggers()
        self.triggered = request.triggered is not False and self._can_trigger()
        if request.triggered and not self.triggered:
            raise InputError(f"{request.name} has no software trigger; open it with +free-running.")
        self._fps = None if self.triggered else request.fps  # triggers are paced by whoever sends them
        if switch := self._first_of(RATE_SWITCH):
            journal.prefer(device, switch, self._fps is not None)
        self._rate = self._first_of(RATE) if self._fps or not switch else None
        if self._rate:
            journal.note(device, self._rate)
        if self.triggered:
            self._arm_trigger()
        self._clear_geometry()
        self.bits = MONO_BITS[self._choose_format()]
        self.axes: Axes = {1: self._axes()}
        self.movable = all(map(device.writable, SIZES)) and all(map(device.has, OFFSETS))
        if self.movable:
            self._shape(Region(0, 0, *(axis.min_size for axis in self.axes[1])))
            self.movable = all(map(device.writable, OFFSETS))
        if self.movable:
            self._learn_binnings()

    def exposure_s(self) -> float:
        return float(self._device.get(self._exposure)) / 1e6 if self._exposure else 0.0

    def can_expose_now(self) -> bool:
        """Whether the exposure can change without a stop."""
        return self._exposure is None or self._device.writable(self._exposure)

    def reshape(self, region: Region) -> None:
        """Give a stopped camera this region, and the highest frame rate that it then allows or was asked for."""
        self._shape(region)
        self._set_rate()

    def expose(self, seconds: float | None) -> None:
        """None goes back to the camera's own exposure. One that it cannot give is a warning, not the end of a run."""
        device, feature, name = self._device, self._exposure, self._request.name
        if feature is None:
            if seconds is not None:
                log.warning("%s has no exposure that can be set.", name)
            return
        if self._own_exposure is None:
            auto = str(device.get("ExposureAuto")) if device.has("ExposureAuto") else None
            self._own_exposure = self.exposure_s(), auto
        own_s, auto = self._own_exposure
        wanted_us = (seconds or own_s) * 1e6
        try:
            self._journal.prefer(device, "ExposureAuto", "Off")
            if self._rate and not self._fps and wanted_us > device.bounds(feature)[1] and device.writable(self._rate):
                device.set(self._rate, self._within(self._rate, 1e6 / wanted_us))
            given_us = self._within(feature, wanted_us)
            self._journal.change(device, feature, given_us)
            if seconds is None and auto is not None:
                self._journal.prefer(device, "ExposureAuto", auto)
            self._set_rate()
        except Refused as refusal:
            log.warning("%s", refusal)
        else:
            if given_us != wanted_us:
                log.warning("%s cannot expose for %g s, so it takes %g s.", name, wanted_us / 1e6, given_us / 1e6)

    def _first_of(self, names: tuple[str, ...]) -> str | None:
        return next(filter(self._device.has, names), None)

    def _within(self, feature: str, wish: float) -> float:
        low, high = self._device.bounds(feature)
        return min(max(wish, low), high)

    def _quiet_triggers(self) -> None:
        """A camera that was left waiting for a pulse on a wire would never send a frame."""
        device, journal = self._device, self._journal
        triggers = device.choices(SELECTOR)
        for trigger in triggers:
            journal.change(device, SELECTOR, trigger)
            if device.writable("TriggerMode"):
                journal.change(device, "TriggerMode", "Off", trigger)
        if not triggers:
            journal.prefer(device, "TriggerMode", "Off")
        self._trigger = next((name for name in ("FrameStart", "ExposureStart") if name in triggers), None)
        if self._trigger:
            device.set(SELECTOR, self._trigger)

    def _can_trigger(self) -> bool:
        device = self._device
        if self._trigger is None and device.has(SELECTOR):
            return False
        return device.writable("TriggerMode") and "Software" in device.choices("TriggerSource")

    def _arm_trigger(self) -> None:
        self._journal.change(self._device, "TriggerSource", "Software", self._trigger)
        self._journal.change(self._device, "TriggerMode", "On", self._trigger)

    def _clear_geometry(self) -> None:
        device, journal = self._device, self._journal
        for feature in ("CenterX", "CenterY"):  # they lock the offsets
            journal.prefer(device, feature, False)
        for feature in OFFSETS:
            journal.prefer(device, feature, 0)
        for feature in SIZES:
            journal.note(device, feature)
        for feature in (*BINNINGS, "DecimationHorizontal", "DecimationVertical"):
            if not device.choices(feature):  # a few makers have an enumeration under this name
                journal.prefer(device, feature, 1)

    def _choose_format(self) -> str:
        """The one asked for; else the camera's own, unpacked; else the lightest."""
        device, request = self._device, self._request
        own, offered = str(device.get("PixelFormat")), device.choices("PixelFormat")
        usable = [name for name in MONO_BITS if name in offered]
        if not usable:
            raise InputError(f"{request.name} has no format from Mono8 to Mono16, only {', '.join(offered)}.")
        if request.pixel_format not in (None, *usable):
            raise InputError(f"{request.name} has no {request.pixel_format}; it has {', '.join(usable)}.")
        chosen = request.pixel_format or next((name for name in usable if own.startswith(name)), usable[0])
        self._journal.change(device, "PixelFormat", chosen)
        return chosen

    def _axes(self) -> tuple[Axis, Axis]:
        """At the present binning. The offsets must be 0, since a size's range ends at the field's edge."""
        device, axes = self._device, []
        for size, offset in zip(SIZES, OFFSETS, strict=True):
            if device.writable(size):
                (low, high), step = map(int, device.bounds(size)), device.step(size)
                extent = low + (high - low) // step * step
                axes.append(Axis(extent, max(low, 1), step, device.step(offset) if device.has(offset) else 1))
            else:
                extent = int(device.get(size))
                axes.append(Axis(extent, extent))
        return axes[0], axes[1]

    def _learn_binnings(self) -> None:
        """Summing would change the brightness with the depth, and some cameras store a binning but ignore it."""
        device = self._device
        if not all(device.writable(name) and not device.choices(name) for name in BINNINGS):
            return
        with suppress(Refused):
            if not all(self._journal.prefer(device, f"{name}Mode", "Average") for name in BINNINGS):
                return
            for binning in range(2, int(min(MOST_BINNING, *(device.bounds(name)[1] for name in BINNINGS))) + 1):
                with suppress(Refused):
                    self._bin(binning)
                    axes = self._axes()
                    pairs = zip(axes, self.axes[1], strict=True)
                    if all(0 <= full.extent / binning - axis.extent <= axis.size_step for axis, full in pairs):
                        self.axes[binning] = axes
        self._bin(1)

    def _bin(self, binning: int) -> None:
        for feature in BINNINGS:
            self._journal.change(self._device, feature, binning)

    def _shape(self, region: Region) -> None:
        device, journal = self._device, self._journal
        for feature in OFFSETS:
            journal.prefer(device, feature, 0)
        if len(self.axes) > 1:
            self._bin(region.binning)
        for feature, value in zip((*SIZES, *OFFSETS), (region.width, region.height, region.x, region.y), strict=True):
            if value:
                journal.change(device, feature, value)

    def _set_rate(self) -> None:
        device, feature = self._device, self._rate
        if feature is None or not device.writable(feature):
            return
        exposure_s = self.exposure_s()
        with suppress(Refused):  # some cameras say only now that they have no rate while they are triggered
            device.set(feature, self._within(feature, self._fps or 1e6))
            if self._exposure and self.exposure_s() < 0.99 * exposure_s:  # it made room by cutting the exposure
                device.set(feature, self._within(feature, 1 / exposure_s))
                device.set(self._exposure, self._within(self._exposure, exposure_s * 1e6))
