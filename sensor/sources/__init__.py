"""Cameras, files and streams: where whole frames come from."""

import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from ...core.errors import InputError
from ...core.redact import redact
from ..source import Source
from .camera import Camera, list_cameras, open_camera
from .reader import DEFAULT_PATIENCE, Patience
from .reel import FiniteSource, Reading, Reel

if TYPE_CHECKING:
    from .live_video import PacketStream

__all__ = ["Camera", "Patience", "list_cameras", "open_packets", "open_seekable", "open_source"]

STANDARD_INPUT = "-"
_MCAP_MAGIC = b"\x89MCAP"


def open_source(
    name: str,
    *,
    fps: float | None = None,
    size: tuple[int, int] | None = None,
    channel: int | None = None,
    override_clock: bool = False,
    insecure: bool = False,
    patience: Patience = DEFAULT_PATIENCE,
) -> Source:
    """Open a camera, a file, a folder, a pipe or a URL, and wait for its first frame. See `open_sensor`."""
    # Imports wait until they are needed, since each costs start-up time.
    reading = Reading(fps=fps, override_clock=override_clock, channel=channel)
    if not name:
        raise InputError("The source's name is empty.")
    if _is_camera(name):
        reading.check_plain(f"camera {name}")
        return open_camera(int(name) if name.isdecimal() else name, fps, size, patience)
    if size is not None:
        raise InputError(f"Only a camera can be asked for a size, and {redact(name)} is not one.")
    path = _path_of(name)
    if path and name != STANDARD_INPUT:
        with _explaining(name):
            if not path.is_fifo():
                return open_seekable(name, reading)
    from .network import Address
    from .stream import open_pipe, open_url

    reading.check_channel(redact(name))
    if path is None:
        return open_url(Address(name, patience, insecure=insecure), reading)
    if name == STANDARD_INPUT and (sys.stdin is None or os.isatty(0)):
        raise InputError("The source - is standard input, but no video is piped into it.")
    return open_pipe(None if name == STANDARD_INPUT else path, reading, patience)


def open_seekable(name: str, reading: Reading) -> FiniteSource:
    """Open a file or a folder."""
    path = _path_of(name)
    if path is None or _is_camera(name) or name == STANDARD_INPUT:
        raise InputError(f"{redact(name)} can only be read from start to end.")
    with _explaining(name):
        return FiniteSource(path.name if path.name not in ("", "..") else path.resolve().name, _reel(path, reading))


def open_packets(
    url: str, *, insecure: bool = False, wait: bool = True, patience: Patience = DEFAULT_PATIENCE
) -> "PacketStream":
    """Read a stream without decoding it. With `wait` this returns at once, whether or not the stream is up."""
    from .live_video import PacketStream
    from .network import Address

    return PacketStream(Address(url, replace(patience, wait=wait), insecure=insecure))


def _is_camera(name: str) -> bool:
    if re.fullmatch(r"0|[1-9][0-9]?|/dev/video[0-9]+|/dev/v4l/.+", name):
        return True
    return re.fullmatch(r"[1-9][0-9]{2}", name) is not None and not os.path.lexists(name)


def _path_of(name: str) -> Path | None:
    """None for the URL of anything but a local file."""
    if name.lower().startswith("file://"):
        from urllib.request import url2pathname

        return Path(url2pathname(urlsplit(name).path))
    return None if re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", name) else Path(name)


@contextmanager
def _explaining(name: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{redact(name)} does not exist.") from None
    except OSError as error:
        raise InputError(f"Cannot read {redact(name)}: {str(error.strerror).lower()}.") from None


def _reel(path: Path, reading: Reading) -> AbstractContextManager[Reel]:
    from .fits import FITS_MAGIC, fits_reel
    from .folder import folder_reel
    from .ser import SER_MAGIC, ser_reel
    from .tiff import TIFF_MAGICS, tiff_reel
    from .video import file_reel

    mode = path.stat().st_mode
    if stat.S_ISDIR(mode):
        return folder_reel(path, reading)
    if not stat.S_ISREG(mode):
        raise InputError(f"{path} is a device, not a video or a camera.")
    with path.open("rb") as file:
        start = file.read(16)
    if not start:
        raise InputError(f"{path} is empty.")
    if start.startswith(_MCAP_MAGIC):
        raise InputError(f"{path} is a recording, not a source; play it with `foveate replay`.")
    if start.startswith(TIFF_MAGICS):
        return tiff_reel(path, reading)
    if start.startswith(FITS_MAGIC):
        return fits_reel(path, reading)
    if start.startswith(SER_MAGIC):
        return ser_reel(path, reading)
    reading.check_channel(path)
    return file_reel(path, reading)
