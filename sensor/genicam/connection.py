"""One connection to a camera: set its region, trigger it, and take the newest whole frame."""

import logging
import math
from time import monotonic, sleep
from typing import NamedTuple

from ..frame import Plane
from .device import BUFFERS, CameraError, Device, Image, Refused
from .journal import Journal
from .naming import Request
from .regions import Region, whole
from .setup import Setup

log = logging.getLogger(__name__)

RETRIGGER_S = 0.5  # beyond the exposure: a trigger with no frame by then was ignored, or its frame was lost
USUAL_LAG = 4  # frames: the most that a free-running camera is expected to need, however well one trial went
LONGEST_LAG = 8  # frames: a region that has not moved by then never will
TRIAL_SIDE = 32  # pixels
MOST_SKIPPED = 1 << 15  # a longer leap in the frame count is a reset


class Shot(NamedTuple):
    """A complete frame of `region`. `dropped` counts those that were incomplete or skipped since the last."""

    pixels: Plane
    region: Region
    stamp_s: float
    dropped: int


class Agility(NamedTuple):
    """As in Limits."""

    lag: int
    resize_s: float


class Connection:
    """Owns `device` from the start: even if setting it up fails, it is put back as it was found, and closed.

    `frame_s` is how long the last frame took, not counting any stop or pacing.
    """

    def __init__(self, device: Device, request: Request, journal: Journal, silence_s: float) -> None:
        self._device, self._request, self._journal, self._silence_s = device, request, journal, silence_s
        self._region: Region | None = None
        self._wanted_exposure_s: float | None = None
        self._triggered_at: float | None = None
        self._number: int | None = None
        self._dropped = 0
        self._overran = False
        self._due = self._silent_s = self._exposure_s = self.frame_s = 0.0
        try:
            names = filter(device.has, ("DeviceVendorName", "DeviceModelName", "DeviceSerialNumber", "DeviceID"))
            if not journal.is_for(tuple(map(device.get, names))):
                raise CameraError(f"{request.name} is now another camera.")
        except BaseException:
            device.close()
            raise
        try:
            self.setup = Setup(device, request, journal)
            self._exposure_s = self.setup.exposure_s()
        except BaseException:
            self.close()
            raise

    def grab(self, region: Region, exposure_s: float | None, wait_s: float) -> Shot | None:
        """A frame from now on, if one comes within `wait_s`. Its region may be an earlier one of the same size."""
        deadline = monotonic() + wait_s
        self._expose(exposure_s or self._request.exposure_s)
        if region != self._region:
            self._go_to(region)
        while True:
            if self.setup.triggered and not self._trigger(deadline):
                return None
            listening = monotonic()
            started = self._triggered_at or listening
            image = self._newest(region, deadline - listening)
            now = monotonic()
            if image is not None and image.pixels is not None:
                self._silent_s, self._overran, self.frame_s = 0.0, False, now - started
                return self._shot(image, image.pixels, region.binning)
            self._silent_s += now - listening  # not the time since the last frame: the reader may have been busy
            if self._silent_s > self._silence_s + self._exposure_s + 1 / (self._request.fps or math.inf):
                raise self._silence()
            if now >= deadline:
                return None

    def try_moving(self) -> Agility | None:
        """Move a small region while streaming, and time a change of size. None if the frames do not follow."""
        if not self.setup.movable:
            return None
        across, down = self.setup.axes[1]
        width, height = across.size_for(TRIAL_SIDE), down.size_for(TRIAL_SIDE)
        corner = Region(0, 0, width, height)
        far = corner._replace(x=across.extent - width, y=down.extent - height)
        if far == corner:
            return None
        try:
            small_s = self._time_to(corner)
            lag = next((lag for lag in range(LONGEST_LAG + 1) if self.wait_for(far).region == far), None)
        except Refused:
            return None
        if lag is None:
            return None
        return Agility(lag if self.setup.triggered else max(lag, USUAL_LAG), max(small_s, self._time_to(None)))

    def wait_for(self, region: Region | None = None) -> Shot:
        """The next frame of `region`, or of the whole field, however long a working camera takes."""
        while True:
            if shot := self.grab(region or whole(self.setup.axes), None, RETRIGGER_S):
                return shot

    def close(self) -> bool:
        """Returns whether the camera was there to be put back as it was found."""
        try:
            self._device.stop()
            if refused := self._journal.undo(self._device):
                log.warning("%s would not take back its %s.", self._request.name, ", ".join(refused))
        except CameraError:
            return False
        finally:
            self._device.close()
        return True

    def _time_to(self, region: Region | None) -> float:
        """From a stop to a frame of the new size, but for any wait that pacing would add."""
        started, self._due = monotonic(), 0.0
        self.wait_for(region)
        return monotonic() - started

    def _expose(self, seconds: float | None) -> None:
        if seconds != self._wanted_exposure_s:
            self._wanted_exposure_s = seconds
            if not self.setup.can_expose_now():
                self._device.stop()
                self._region = None
            self.setup.expose(seconds)
            self._exposure_s = self.setup.exposure_s()

    def _go_to(self, region: Region) -> None:
        device, old = self._device, self._region
        self._region = None  # unknown, should this fail half-way
        if old is not None and old[2:] == region[2:]:
            # Offsets alone: to write a size, even the same one, would need a stop.
            if region.x != old.x:
                device.set("OffsetX", region.x)
            if region.y != old.y:
                device.set("OffsetY", region.y)
        else:
            device.stop()
            self.setup.reshape(region)
            device.start()
            self._triggered_at = self._number = None
        self._region = region

    def _trigger(self, deadline: float) -> bool:
        """Have a frame on its way, unless it is not due before `deadline`."""
        now = monotonic()
        if self._triggered_at is not None and now - self._triggered_at < RETRIGGER_S + self._exposure_s:
            return True
        if fps := self._request.fps:
            sleep(max(min(self._due, deadline) - now, 0))
            if self._due > deadline:
                return False
            self._due = max(self._due + 1 / fps, now)
        while self._device.pop(0) is not None:  # the late answer to an earlier trigger
            self._dropped += 1
        self._triggered_at = monotonic()
        self._device.execute("TriggerSoftware")
        return True

    def _newest(self, region: Region, timeout_s: float) -> Image | None:
        """The last complete frame of those that are waiting, or else of the first to come."""
        newest = None
        for _ in range(BUFFERS):
            image = self._device.pop(max(timeout_s, 0))
            if image is None:
                return newest
            self._triggered_at, timeout_s = None, 0
            complete = image.pixels is not None and image.pixels.shape == (region.height, region.width)
            self._dropped += not complete or newest is not None
            if complete:
                newest = image
        if self._overran:  # again: frames come faster than they can be taken, and there is nothing fresher
            return newest
        # Every buffer was full, so the camera has since taken frames that found no room: these are all stale.
        self._overran = True
        self._dropped += newest is not None
        return None

    def _shot(self, image: Image, pixels: Plane, binning: int) -> Shot:
        # The camera's count also shows frames of which nothing came at all.
        skipped = 0 if self._number is None else image.number - self._number - 1
        dropped = max(self._dropped, skipped if skipped < MOST_SKIPPED else 0)
        self._number, self._dropped = image.number, 0
        return Shot(pixels, Region(image.x, image.y, pixels.shape[1], pixels.shape[0], binning), image.stamp_s, dropped)

    def _silence(self) -> CameraError:
        name = self._request.name
        if self._dropped:
            return CameraError(f"{name} sends only incomplete frames; check the network's packet size and buffers.")
        return CameraError(f"{name} sends no frames; check its cable, and that no firewall blocks its stream.")
