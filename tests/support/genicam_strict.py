"""A stand-in for a camera that refuses what real ones refuse, and what Aravis's fakes let through.

It has increments, ranges that depend on other features, locks while streaming, true binning, triggers, and offsets
that latch late and one at a time. Its clock moves only when it takes a frame, stops, or is waited for.
"""

import math
import random
from collections import deque

import cv2
import numpy as np

from foveate.sensor.genicam import open_genicam
from foveate.sensor.genicam.device import BUFFERS, MONO_BITS, CameraError, Image, Refused
from foveate.sensor.sources import Patience

FRAME_S, ROWS, STOP_S = 0.001, 64, 0.02  # a frame of more rows than these takes longer
QUICK = Patience(read_s=1.0, first_retry_s=0.01, longest_retry_s=0.02)
AXES = (("Width", "OffsetX", "BinningHorizontal"), ("Height", "OffsetY", "BinningVertical"))
LOCKED_WHILE_STREAMING = {"Width", "Height", "PixelFormat", "BinningHorizontal", "BinningVertical", "TriggerMode"}
CHOICES = {
    "PixelFormat": ["Mono8", "Mono10", "Mono12", "Mono12p", "Mono14", "Mono16", "BayerRG8"],
    "AcquisitionMode": ["Continuous", "SingleFrame"],
    "TriggerSelector": ["AcquisitionStart", "FrameStart"],
    "TriggerMode": ["Off", "On"],
    "TriggerSource": ["Line1", "Software"],
    "ExposureAuto": ["Off", "Continuous"],
    "BinningHorizontalMode": ["Sum", "Average"],
    "BinningVerticalMode": ["Sum", "Average"],
}
# As another program might have left it: a binned region off the corner, waiting for a pulse on a wire.
FOUND = {
    "DeviceID": "strict",
    "Width": 64,
    "Height": 40,
    "OffsetX": 32,
    "OffsetY": 32,
    "BinningHorizontal": 2,
    "BinningVertical": 2,
    "BinningHorizontalMode": "Sum",
    "BinningVerticalMode": "Sum",
    "PixelFormat": "Mono12p",
    "AcquisitionMode": "SingleFrame",
    "ExposureTime": 500.0,
    "ExposureAuto": "Continuous",
    "AcquisitionFrameRateEnable": True,
    "AcquisitionFrameRate": 30.0,
    "TriggerSelector": "AcquisitionStart",
    ("TriggerMode", "AcquisitionStart"): "On",
    ("TriggerMode", "FrameStart"): "Off",
    ("TriggerSource", "AcquisitionStart"): "Line1",
    ("TriggerSource", "FrameStart"): "Line1",
}


def ramp(x, y, _):
    return (x + 2 * y) / 1200


def spot_at(place):
    """Light with a spot at `place(time)`, or none where that is None."""

    def light(x, y, time):
        at = place(time)
        return 0.1 + (
            0 * x * y if at is None else 0.7 * np.exp(-((x - at[0]) ** 2) / 8) * np.exp(-((y - at[1]) ** 2) / 8)
        )

    return light


class Clock:
    """The host's time, for a test to put in place of the real one."""

    now = 0.0

    @classmethod
    def monotonic(cls):
        return cls.now

    @classmethod
    def sleep(cls, seconds):
        cls.now += seconds and max(seconds, 1e-6)


class StrictCamera:
    """`light(x, y, time)` runs from 0 to 1. `lacks` and `locks` name features; `locks` holds only while streaming."""

    def __init__(self, light=ramp, *, size=(320, 256), offset_step=(8, 2), size_step=(32, 4), lacks=(), locks=()):
        self.light, self.size, self._offset_step, self._size_step = light, size, offset_step, size_step
        self.values = {
            key: value for key, value in FOUND.items() if (key[0] if type(key) is tuple else key) not in lacks
        }
        self.offered = dict(CHOICES)
        self.found = dict(self.values)
        self.plugged, self.is_open, self.streaming = True, False, False
        self.ignores_binning = self.ignores_moves = False
        self.spoil = deque()  # for each coming frame: None, "incomplete", "short" or "lost"
        self.starts, self.number, self.last, self._powered_at = [], 65530, None, Clock.now - 1
        self._locks = LOCKED_WHILE_STREAMING | set(locks)
        self._random = random.Random(0)
        self._ready, self._latched, self._pending = deque(), {}, {}

    def open(self, options="", **keywords):
        return open_genicam(f"genicam:strict{options}", connect=self._connect, **{"patience": QUICK} | keywords)

    @property
    def time(self):
        return Clock.now - self._powered_at

    def power_cycle(self):
        self.values, self.streaming, self._powered_at = dict(self.found), False, Clock.now

    def run_on(self, frames):
        """Free-run for this many frames while nobody reads. Those that find no empty buffer are lost."""
        for _ in range(frames):
            self._take()
        while len(self._ready) > BUFFERS:
            self._ready.pop()

    def has(self, feature):
        self._answer()
        return self._key(feature) in self.values

    def writable(self, feature):
        values = self.values
        return self.has(feature) and not (
            (self.streaming and feature in self._locks)
            or (feature == "ExposureTime" and values["ExposureAuto"] != "Off")
            or (feature == "AcquisitionFrameRate" and not values.get("AcquisitionFrameRateEnable", True))
        )

    def get(self, feature):
        if not self.has(feature):
            raise Refused(f"No {feature}.")
        return self.values[self._key(feature)]

    def set(self, feature, value):
        if not self.writable(feature):
            raise Refused(f"{feature} is locked.")
        if feature in self.offered:
            legal = value in self.offered[feature]
        elif isinstance(self.get(feature), bool):
            legal = isinstance(value, bool)
        else:
            low, high = self.bounds(feature)
            legal = low <= value <= high and (isinstance(low, float) or (value - low) % self.step(feature) == 0)
        if not legal:
            raise Refused(f"{feature} cannot be {value}.")
        self.values[self._key(feature)] = value
        for size, offset, binning in AXES:
            if feature == binning:
                self.values |= {offset: 0} if offset in self.values else {}
                self.values[size] = min(self.values[size], self.bounds(size)[1])
            if feature == offset and self.streaming and not self.ignores_moves:
                late = 0 if self._triggered() else self._random.randint(0, 4)
                self._pending[offset].append((self.number + late, value))

    def bounds(self, feature):
        self._answer()
        for axis, (size, offset, binning) in enumerate(AXES):
            step = self._size_step[axis]
            extent = self.size[axis] // self._binning(binning) // step * step
            if feature == size:
                return step, (extent - self.values.get(offset, 0)) // step * step
            if feature == offset:
                return 0, extent - self.values[size]
        return {"ExposureTime": (20.0, 1e5), "AcquisitionFrameRate": (1.0, 1000.0)}.get(feature, (1, 4))

    def step(self, feature):
        names = [size for size, *_ in AXES] + [offset for _, offset, _ in AXES]
        return dict(zip(names, self._size_step + self._offset_step, strict=True)).get(feature, 1)

    def choices(self, feature):
        return self.offered.get(feature, []) if self.has(feature) else []

    def execute(self, command):
        self._answer()
        if command == "AcquisitionStop":
            self.streaming = False
        elif command == "TriggerSoftware" and self.streaming and self._triggered():
            self._take()
        else:
            raise Refused(f"{command} is not available.")

    def start(self):
        self._answer()
        assert not self.streaming
        self.streaming = True
        self._latched = {offset: self.values.get(offset, 0) for _, offset, _ in AXES}
        self._pending = {offset: deque() for offset in self._latched}
        self.starts.append((self.values["Width"], self.values["Height"], self._binning("BinningHorizontal")))
        Clock.sleep(STOP_S)

    def stop(self):
        self.execute("AcquisitionStop")
        self._ready.clear()

    def pop(self, timeout_s):
        assert self.streaming or not self.plugged
        if timeout_s and self.plugged and not self._ready and not self._waits_for_a_trigger():
            self._take()
        if not self._ready:
            Clock.sleep(timeout_s)
        return self._ready.popleft() if self._ready else None

    def close(self):
        self.is_open = False
        self._ready.clear()

    def _connect(self, _):
        self._answer()
        assert not self.is_open
        self.is_open = True
        return self

    def _answer(self):
        if not self.plugged:
            raise CameraError("It stopped answering.")

    def _key(self, feature):
        return (feature, self.values["TriggerSelector"]) if feature in ("TriggerMode", "TriggerSource") else feature

    def _binning(self, feature):
        return 1 if self.ignores_binning else self.values.get(feature, 1)

    def _waits_for_a_trigger(self):
        return any(self.values.get(("TriggerMode", name)) == "On" for name in CHOICES["TriggerSelector"])

    def _triggered(self):
        states = [self.values.get(key) for key in FOUND if type(key) is tuple]
        return states[:2] == ["Off", "On"] and states[3] == "Software"

    def _take(self):
        values, binning = self.values, self._binning("BinningHorizontal")
        assert values["AcquisitionMode"] == "Continuous"
        for offset, pending in self._pending.items():
            while pending and pending[0][0] <= self.number:
                self._latched[offset] = pending.popleft()[1]
        self.number += 1
        Clock.sleep(FRAME_S * max(values["Height"] / ROWS, 1))
        fault = self.spoil.popleft() if self.spoil else None
        if fault:
            pixels = np.zeros((2, 2), np.uint8) if fault == "short" else None
            self._ready.extend([] if fault == "lost" else [Image(pixels)])
            return
        (x, y), width, height = self._latched.values(), values["Width"], values["Height"]
        down, across = np.ogrid[y * binning : (y + height) * binning, x * binning : (x + width) * binning]
        light = self.light(across + 0.5, down + 0.5, self.time) * values.get("ExposureTime", 500.0) / 500
        if binning > 1:
            light = cv2.resize(light, (width, height), interpolation=cv2.INTER_AREA)
        light *= binning**2 if values.get("BinningHorizontalMode", "Sum") == "Sum" else 1
        white = (1 << MONO_BITS[values["PixelFormat"]]) - 1
        pixels = np.rint(np.clip(light, 0, 1) * white).astype(np.uint8 if white == 255 else np.uint16)
        self.last = Image(pixels, x, y, self.time, (self.number - 1) % 65535 + 1)
        self._ready.append(self.last)


def circle(time, speed=1500.0, centre=(160.0, 128.0), reach=80.0):
    return centre[0] + reach * math.cos(time * speed / reach), centre[1] + reach * math.sin(time * speed / reach)
