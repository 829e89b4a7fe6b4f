"""Asking Linux about a camera. OpenCV says only that it could not open one, never why."""

import errno
import os
import re
import struct
import sys
from pathlib import Path

DEVICES = Path("/dev")
NAMES = Path("/sys/class/video4linux")

MISSING = "is not connected"
FORBIDDEN = "is forbidden to this user, who may need to join the 'video' group"
BUSY = "is busy: another program is using it"
NO_PICTURES = "is not a device that captures video"

# From linux/videodev2.h.
_QUERYCAP, _CAPABILITY = 0x80685600, struct.Struct("=84xII12x")
_REQBUFS, _NO_BUFFERS = 0xC0145608, struct.pack("=III8x", 0, 1, 1)  # none, for capture, memory-mapped
_CAPTURE, _HAS_DEVICE_CAPS = 0x1 | 0x1000, 0x80000000


def numbers() -> list[int]:
    matches = (re.fullmatch(r"video([0-9]+)", path.name) for path in DEVICES.glob("video*"))
    return sorted(int(match[1]) for match in matches if match)


def name_of(number: int) -> str:
    try:
        return (NAMES / f"video{number}" / "name").read_text(errors="replace").strip()
    except OSError:
        return ""


def problem_with(device: int | str) -> str | None:
    """Why the camera cannot be used, as the rest of a sentence. Asking does not switch it on."""
    assert sys.platform == "linux"
    import fcntl

    try:
        handle = os.open(DEVICES / f"video{device}" if isinstance(device, int) else device, os.O_RDWR | os.O_NONBLOCK)
        try:
            whole, own = _CAPABILITY.unpack(fcntl.ioctl(handle, _QUERYCAP, bytes(_CAPABILITY.size)))
            if not (own if whole & _HAS_DEVICE_CAPS else whole) & _CAPTURE:
                return NO_PICTURES  # most webcams have a second device, for metadata
            fcntl.ioctl(handle, _REQBUFS, _NO_BUFFERS)  # refused while another program owns the buffers
        finally:
            os.close(handle)
    except OSError as error:
        return {
            errno.ENOENT: MISSING,
            errno.ENODEV: MISSING,
            errno.ENXIO: MISSING,
            errno.EACCES: FORBIDDEN,
            errno.EPERM: FORBIDDEN,
            errno.EBUSY: BUSY,
            errno.ENOTTY: NO_PICTURES,
        }.get(error.errno or 0)
    return None
