"""A stand-in for cv2.VideoCapture that shows the test card."""

import threading
import time

import cv2
import numpy as np

from support.clips import SIZE, card


class FakeWebcam:
    """One device, number 0. Patch `open` in as cv2.VideoCapture."""

    def __init__(self, sizes=(SIZE,), fps=100.0):
        self.sizes, self.fps = sizes, fps
        self.plugged = self.sends = True
        self.running = threading.Event()  # clear it to hang the driver
        self.running.set()
        self.users = self.reads = 0
        self.settings = []
        self.backends = None  # those of the OpenCV that it stands for; by default, the one installed

    def open(self, number, backend):
        built = self.backends or cv2.videoio_registry.getCameraBackends()
        return FakeCapture(self, number == 0 and self.plugged and backend in (cv2.CAP_ANY, *built))


class FakeCapture:
    def __init__(self, device, opened):
        self._device, self._opened = device, opened
        self._size = device.sizes[0]
        device.users += opened

    def isOpened(self):
        return self._opened

    def set(self, key, value):
        device = self._device
        device.settings.append((key, value))
        if key == cv2.CAP_PROP_FRAME_WIDTH:
            self._size = min(device.sizes, key=lambda size: abs(size[0] - value))
        return True

    def get(self, key):
        return {cv2.CAP_PROP_FPS: self._device.fps}[key]

    def read(self):
        device = self._device
        device.running.wait()
        time.sleep(1 / device.fps)
        if not (device.plugged and device.sends):
            return False, None
        device.reads += 1
        return True, np.dstack([card(device.reads, self._size)] * 3)

    def release(self):
        self._device.users -= self._opened
        self._opened = False
