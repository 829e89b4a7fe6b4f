"""Cameras, files and streams: where whole frames come from."""

import math
import os
import re
import stat
from pathlib import Path
from urllib.parse import urlsplit

from ...core.errors import InputError
from ...core.redact import redact
from ..source import Source
from .camera import Camera, list_cameras, open_camera
from .reel import FiniteSource
from .threaded import DEFAULT_PATIENCE, Patience

__all__ = ["Camera", "Patience", "list_cameras", "open_source"]

_MCAP_MAGIC = b"\x89MCAP"


def open_source(
    name: str, *, fps: float | None = None, size: tuple[int, int] | None = None, patience: Patience = DEFAULT_PATIENCE
) -> Source:
    """Open a camera number, a video, a folder of images, a TIFF stack or a URL, and wait for its first frame.

    `fps` is asked of a camera, or assumed for a source with no clock; `size` (width, height) is asked of a camera.
    """
    if fps is not None and not 0 < fps < math.inf:
        raise InputError(f"The frame rate must be a number above 0, not {fps}.")
    if not name:
        raise InputError("The source's name is empty.")
    if _is_camera(name):
        return open_camera(int(name) if name.isdecimal() else name, fps, size, patience)
    if size is not None:
        raise InputError(f"Only a camera can be asked for a size, and {redact(name)} is not one.")
    if name.lower().startswith("file://"):
        from urllib.request import url2pathname

        name = url2pathname(urlsplit(name).path)
    elif re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", name):
        from .stream import open_url

        return open_url(name, fps, patience)
    try:
        return _open_path(Path(name), fps, patience)
    except FileNotFoundError:
        raise InputError(f"{redact(name)} does not exist.") from None
    except OSError as error:
        raise InputError(f"Cannot read {redact(name)}: {str(error.strerror).lower()}.") from None


def _is_camera(name: str) -> bool:
    if re.fullmatch(r"0|[1-9][0-9]?|/dev/video[0-9]+|/dev/v4l/.+", name):
        return True
    return re.fullmatch(r"[1-9][0-9]{2}", name) is not None and not os.path.lexists(name)


def _open_path(path: Path, fps: float | None, patience: Patience) -> Source:
    # Imports wait until they are needed, since PyAV and tifffile each cost start-up time.
    mode = path.stat().st_mode
    title = path.name if path.name not in ("", "..") else path.resolve().name
    if stat.S_ISFIFO(mode):
        from .stream import open_pipe

        return open_pipe(path, fps, patience)
    if stat.S_ISDIR(mode):
        from .images import folder_reel

        return FiniteSource(title, folder_reel(path, fps))
    if not stat.S_ISREG(mode):
        raise InputError(f"{path} is a device, not a video or a camera.")
    with path.open("rb") as file:
        start = file.read(16)
    if not start:
        raise InputError(f"{path} is empty.")
    if start.startswith(_MCAP_MAGIC):
        raise InputError(f"{path} is a recording, not a source; play it with `foveate replay`.")
    from .tiff import TIFF_MAGICS, tiff_reel

    if start.startswith(TIFF_MAGICS):
        return FiniteSource(title, tiff_reel(path, fps))
    from .video import file_reel

    return FiniteSource(title, file_reel(path, fps, is_mp4=start[4:8] == b"ftyp"))
