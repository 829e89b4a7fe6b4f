"""Webcams, through OpenCV."""

import logging
import math
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import cv2

from ...core.errors import InputError
from ..frame import Frame, Plane
from . import v4l2
from .reader import Patience
from .reel import Reel
from .size_limit import check_size
from .threaded import ThreadedSource

log = logging.getLogger(__name__)
PLATFORM: str = sys.platform
WARM_UP_FRAMES = 5  # thrown away: they are often black or badly exposed
MAX_FAILED_READS = 3  # in a row; macOS gives a read one second, which a starting camera can miss
UNCOMPRESSED_PIXELS_PER_S = 640 * 480 * 30  # about what USB 2 carries; past it, a camera has to send JPEG
MAX_PROBED = 10  # camera numbers tried where the system cannot be asked for a list
# In order of preference. OpenCV's headless wheels for Windows have only DirectShow.
_BACKENDS = {"linux": (cv2.CAP_V4L2,), "win32": (cv2.CAP_MSMF, cv2.CAP_DSHOW), "darwin": (cv2.CAP_AVFOUNDATION,)}
_PRIVACY = {"win32": "Settings > Privacy > Camera", "darwin": "System Settings > Privacy & Security > Camera"}


@dataclass(frozen=True, slots=True)
class Camera:
    """`number` is the source to open. `problem` ends the sentence "It ...", or is None if the camera is ready."""

    number: int
    name: str
    problem: str | None = None


def list_cameras() -> list[Camera]:
    """The cameras attached. Except on Linux each is opened for a moment, which can take seconds."""
    if PLATFORM == "linux":
        found = (Camera(n, v4l2.name_of(n) or f"Camera {n}", v4l2.problem_with(n)) for n in v4l2.numbers())
        return [camera for camera in found if camera.problem not in (v4l2.NO_PICTURES, v4l2.MISSING)]
    cameras = []
    for number in range(MAX_PROBED):
        with _capture(number) as capture:
            if not capture.isOpened():
                break  # these systems number their cameras without gaps
            problem = None if next(_images(capture), None) is not None else _problem_with(number, opened=True)
            cameras.append(Camera(number, f"Camera {number}", problem))
    return cameras


def open_camera(
    device: int | str, fps: float | None, size: tuple[int, int] | None, patience: Patience
) -> ThreadedSource:
    """`device` is a number or, on Linux, a device's path. The camera picks its nearest size and rate."""
    name = f"Camera {device}"
    if size is not None:
        if min(size) < 1:
            raise InputError(f"A camera's size must be at least 1x1, not {size[0]}x{size[1]}.")
        check_size("The size asked of the camera", *size)

    @contextmanager
    def connect() -> Iterator[Reel]:
        with _capture(device) as capture:
            opened = capture.isOpened()
            if opened:
                _ask_for(capture, fps, size)
                rate = capture.get(cv2.CAP_PROP_FPS)
                images = _images(capture)
                if all(next(images, None) is not None for _ in range(WARM_UP_FRAMES)):
                    yield Reel(map(_frame_of, images), fps=rate if 0 < rate < math.inf else None, live=True)
                    return
        raise InputError(f"{name} {_problem_with(device, opened=opened)}.")  # once released, or it would seem busy

    try:
        source = ThreadedSource(name, connect, patience)
    except InputError:
        if PLATFORM == "darwin" and threading.current_thread() is threading.main_thread():
            with _capture(device):
                pass  # OpenCV can show the system's request for permission only from the main thread
        raise
    info = source.info
    if size is not None and size != (info.width, info.height):
        log.warning("%s gives %dx%d, not the %dx%d asked for.", name, info.width, info.height, *size)
    if fps is not None and info.fps is not None and round(fps) != round(info.fps):
        log.warning("%s gives %g frames a second, not the %g asked for.", name, info.fps, fps)
    return source


@contextmanager
def _capture(device: int | str) -> Iterator[cv2.VideoCapture]:
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
    os.environ.setdefault("OPENCV_VIDEOIO_V4L_SELECT_TIMEOUT", "2")  # seconds for one read; the default is 10
    os.environ.setdefault("OPENCV_VIDEOIO_MSMF_ENABLE_HW_TRANSFORMS", "0")  # they make opening very slow
    capture = cv2.VideoCapture(device, _backend())
    try:
        yield capture
    finally:
        capture.release()


def _backend() -> int:
    """Naming one keeps OpenCV from trying the others, with their own numbering and delays."""
    registry = cv2.videoio_registry
    listed = registry.getCameraBackends()  # with plug-ins that may not be there
    built = (each for each in _BACKENDS.get(PLATFORM, ()) if each in listed and registry.hasBackend(each))
    return next(built, cv2.CAP_ANY)


def _ask_for(capture: cv2.VideoCapture, fps: float | None, size: tuple[int, int] | None) -> None:
    # In this order: the format decides which sizes there are, and the size which rates.
    width, height = size or (640, 480)
    if PLATFORM == "linux" and width * height * (fps or 30) > UNCOMPRESSED_PIXELS_PER_S:
        capture.set(cv2.CAP_PROP_FOURCC, int.from_bytes(b"MJPG", "little"))
    if size is not None:
        capture.set(cv2.CAP_PROP_FRAME_WIDTH, width)
        capture.set(cv2.CAP_PROP_FRAME_HEIGHT, height)
    if fps is not None:
        capture.set(cv2.CAP_PROP_FPS, max(fps, 1))  # V4L2 takes whole numbers, and 0 is not a rate


def _images(capture: cv2.VideoCapture) -> Iterator[Plane]:
    failures = 0
    while failures < MAX_FAILED_READS:
        try:
            worked, image = capture.read()
        except cv2.error:  # raised for a JPEG that arrived broken
            worked = False
        failures = 0 if worked else failures + 1
        if worked:
            yield image


def _frame_of(image: Plane) -> Frame:
    return Frame.from_array(image, math.nan, bgr=True)


def _problem_with(device: int | str, *, opened: bool) -> str:
    if PLATFORM == "linux":
        return v4l2.problem_with(device) or ("sends no pictures" if opened else "has no format that OpenCV can read")
    if opened:
        return "sends no pictures, so it is probably busy in another program"
    return f"is not connected, is busy, or is forbidden in {_PRIVACY.get(PLATFORM, 'the privacy settings')}"
