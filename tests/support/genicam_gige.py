"""Aravis's fake GigE Vision camera, showing a moving spot over real packets on loopback.

It listens on the broadcast address too, so it refuses to start outside a network namespace with nothing but loopback.
To try Foveate on it by hand, as genicam:127.0.0.1, give it the command to run:

    python tests/support/genicam_gige.py foveate follow genicam:127.0.0.1 --method centroid
"""

import ctypes
import math
import mmap
import os
import socket
import struct
import subprocess
import sys
import tempfile
from ctypes import POINTER, byref, c_char_p, c_double, c_int, c_size_t, c_uint32, c_void_p
from functools import cache

import numpy as np

from foveate.core import InputError
from foveate.sensor.genicam import aravis
from foveate.sensor.genicam.aravis_device import AravisDevice

ADDRESS = "127.0.0.1"
SOURCE = f"genicam:{ADDRESS}"
SERIAL = "FV01"
SKY, PEAK, SIGMA, NOISE = 0.08, 0.7, 2.0, 0.006  # shares of white, but for SIGMA in pixels
USUAL_EXPOSURE_US = 10_000  # the fake's own; others scale the light
TRIGGER_POLLS = 1000  # a second: how often it looks for a software trigger; its own 25 would set the rate
SENSOR_HEIGHT, SENSOR_WIDTH, WIDTH, HEIGHT = 0x118, 0x11C, 0x100, 0x104  # its registers
FILL = ctypes.CFUNCTYPE(None, c_void_p, c_void_p, c_uint32, c_uint32, c_uint32)
SIGNATURES = {
    "arv_gv_fake_camera_new": (c_void_p, c_char_p, c_char_p),
    "arv_gv_fake_camera_is_running": (c_int, c_void_p),
    "arv_gv_fake_camera_get_fake_camera": (c_void_p, c_void_p),
    "arv_fake_camera_set_fill_pattern": (None, c_void_p, FILL, c_void_p),
    "arv_fake_camera_set_trigger_frequency": (None, c_void_p, c_double),
    "arv_fake_camera_write_register": (c_int, c_void_p, c_uint32, c_uint32),
    "arv_buffer_get_data": (c_void_p, c_void_p, POINTER(c_size_t)),
}
SCENE = struct.Struct("4d")  # whether the spot shines, its shift across and down, and the share of packets lost


def only_loopback():
    return [name for _, name in socket.if_nameindex()] == ["lo"]


def is_isolated():
    return bool(os.environ.get("FOVEATE_ISOLATED")) and only_loopback()


@cache
def isolation():
    """The words that run a command in a namespace of its own with loopback up, or None if that cannot be had."""
    for flags in ("-n", "-rn"):
        words = ["unshare", flags, "sh", "-c", 'PATH="$PATH:/usr/sbin:/sbin" ip link set lo up && exec "$@"', "sh"]
        try:
            if subprocess.run([*words, "true"], capture_output=True).returncode == 0:
                return words
        except OSError:
            break
    return None


def obstacle():
    """Why the fake cannot be run here, if it cannot."""
    try:
        aravis.library()
    except InputError as error:
        return str(error)
    return None if isolation() else "the fake camera needs a network namespace (`unshare -n` and `ip`)"


def place(stamp_s, size, shift=(0.0, 0.0)):
    """Where the spot is at a time on the camera's clock: it circles at 200 pixels a second."""
    reach = min(size) / 4
    angle = stamp_s % (math.tau * reach / 200) * 200 / reach
    return size[0] / 2 + shift[0] + reach * math.cos(angle), size[1] / 2 + shift[1] + reach * math.sin(angle)


class Witness(AravisDevice):
    """Keeps the last complete frame, whose time stamp says where the spot truly was."""

    last = None

    def pop(self, timeout_s):
        image = super().pop(timeout_s)
        if image is not None and image.pixels is not None:
            Witness.last = image
        return image


class FakeCamera:
    """The camera is a process of its own, so that it shares no lock with its user and can be unplugged."""

    def __init__(self, size=(640, 480), trigger_polls=TRIGGER_POLLS):
        assert is_isolated(), "the fake camera must not be run on a real network"
        self.size, self._trigger_polls = size, trigger_polls
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._process = None
        self.show()
        self.plug_in()

    def show(self, shining=True, shift=(0.0, 0.0), lost_packets=0.0):
        os.pwrite(self._file.fileno(), SCENE.pack(shining, *shift, lost_packets), 0)

    def plug_in(self):
        words = [sys.executable, __file__, "--serve", *map(str, (self._file.fileno(), self._trigger_polls, *self.size))]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process = subprocess.Popen(words, pass_fds=[self._file.fileno()], **pipes)
        assert self._process.stdout.readline() == b"ready\n"

    def unplug(self):
        if self._process is not None:
            self._process.kill()
            self._process.communicate()
            self._process = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()
        self._file.close()


def serve(descriptor, trigger_polls, *size):
    assert is_isolated()
    lib = aravis.Library(aravis.load(), aravis.SIGNATURES | SIGNATURES)
    scene = mmap.mmap(descriptor, SCENE.size)
    random = np.random.default_rng(0)
    noisy_sky = SKY + NOISE * random.standard_normal((size[1] + 64, size[0] + 64), np.float32)

    @cache
    def sky(white, gain):
        return np.rint(np.clip(noisy_sky * gain, 0, 1) * white).astype(np.uint8 if white == 255 else np.uint16)

    def fill(buffer, _, exposure_us, __, pixel_format):
        region = [c_int() for _ in range(4)]
        lib.arv_buffer_get_image_region(buffer, *map(byref, region))
        left, top, width, height = (number.value for number in region)
        shining, *shift, lost_packets = SCENE.unpack(scene)
        lib.g_object_set(camera, b"gvsp-lost-ratio", c_double(lost_packets), None)
        white, gain = (1 << (pixel_format >> 16 & 0xFF)) - 1, exposure_us / USUAL_EXPOSURE_US
        row, col = random.integers(64, size=2)
        levels = sky(white, gain)[row : row + height, col : col + width]
        data = lib.arv_buffer_get_data(buffer, byref(c_size_t()))
        image = np.frombuffer((ctypes.c_char * levels.nbytes).from_address(data), levels.dtype).reshape(height, width)
        image[:] = levels
        x, y = place(lib.arv_buffer_get_timestamp(buffer) / 1e9, size, shift)
        near = [
            np.arange(max(int(at) - 10, 0), min(int(at) + 11, end))
            for at, end in ((y - top, height), (x - left, width))
        ]
        if shining and all(map(len, near)):
            down, across = np.ix_(*near)
            light = (
                PEAK * gain * np.exp(-((across + left + 0.5 - x) ** 2 + (down + top + 0.5 - y) ** 2) / (2 * SIGMA**2))
            )
            image[down, across] = np.minimum(np.rint(image[down, across] + white * light), white)

    camera = lib.arv_gv_fake_camera_new(ADDRESS.encode(), SERIAL.encode())
    assert lib.arv_gv_fake_camera_is_running(camera)
    inner, callback = lib.arv_gv_fake_camera_get_fake_camera(camera), FILL(fill)
    for register, value in ((SENSOR_WIDTH, size[0]), (SENSOR_HEIGHT, size[1]), (WIDTH, 320), (HEIGHT, 240)):
        lib.arv_fake_camera_write_register(inner, register, value)
    lib.arv_fake_camera_set_trigger_frequency(inner, trigger_polls)
    lib.arv_fake_camera_set_fill_pattern(inner, callback, None)
    print("ready", flush=True)
    sys.stdin.read()  # until whoever started it has gone
    os._exit(0)


def enter_namespace():
    """Run this program again inside a namespace, unless it is in one that has been set up for it."""
    if not is_isolated():
        if reason := obstacle():
            sys.exit(reason)
        words = [*isolation(), sys.executable, *sys.argv]
        os.execvpe(words[0], words, os.environ | {"FOVEATE_ISOLATED": "1"})


if __name__ == "__main__":
    if sys.argv[1:2] == ["--serve"]:
        serve(*map(int, sys.argv[2:]))
    elif sys.argv[1:]:
        enter_namespace()
        with FakeCamera():
            sys.exit(subprocess.run(sys.argv[1:]).returncode)
    else:
        sys.exit(__doc__)
