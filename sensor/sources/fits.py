"""FITS images and cubes, through astropy."""

import logging
import math
import warnings
from bisect import bisect
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from .hyperstack import seconds_in
from .reel import Reading, Reel
from .size_limit import check_size
from .stills import Unreadable, stills_reel

log = logging.getLogger(__name__)
FITS_MAGIC = b"SIMPLE  ="
FITS_SUFFIXES = (".fits", ".fit", ".fts", ".fz")


@contextmanager
def fits_reel(path: Path, reading: Reading) -> Iterator[Reel]:
    with open_cube(path, reading) as cube:
        if cube.channels > 1 and reading.channel is None and not reading.quiet:
            log.warning("%s has %d channels; the first is read, unless --channel says.", path, cube.channels)
        count = (
            cube.count
            if cube.holds(cube.count - 1)
            else bisect(range(cube.count), False, key=lambda i: not cube.holds(i))
        )
        if 0 < count < cube.count and not reading.quiet:
            log.warning("%s is damaged or cut short; what can be read is used.", path)
        yield stills_reel(str(path), count, cube.read, reading, interval=cube.interval)


@contextmanager
def open_cube(path: Path, reading: Reading) -> Iterator["Cube"]:
    try:
        from astropy.io import fits
    except ImportError:
        raise InputError(f"{path} is FITS, which needs astropy: pip install 'foveate[fits]'.") from None
    with ExitStack() as stack:
        file = stack.enter_context(path.open("rb"))
        with _reading(f"{path} is not a FITS file that can be read."):
            cube = Cube(path, stack.enter_context(fits.open(file, memmap=False)), reading)
        yield cube


def taken_at(path: Path, reading: Reading) -> float:
    """When a file's picture was taken, in seconds, or NaN."""
    with suppress(Unreadable, OSError), open_cube(path, reading) as cube:
        return cube.taken_at
    return math.nan


class Cube:
    """The planes of the first image, and of any more of the same shape. Of four axes, the third is the channel."""

    def __init__(self, path: Path, units: Any, reading: Reading) -> None:
        images = [unit for unit in units if unit.is_image and len(unit.shape) >= 2 and all(unit.shape)]
        if not images:
            raise Unreadable(f"{path} holds no image.")
        self._path, self._shape, header = path, images[0].shape, images[0].header
        check_size(path, self._shape[-1], self._shape[-2])
        # Extensions of other names hold errors and masks.
        self._images = [unit for unit in images if unit.shape == self._shape and unit.name in (images[0].name, "")]
        sizes = [size for size in self._shape[:-2] if size > 1]
        if len(sizes) > 2:
            raise Unreadable(f"{path} has {len(sizes) + 2} axes, and at most four can be read.")
        self.channels = sizes[1] if len(sizes) == 2 else 1
        reading.check_channel(path, self.channels)
        self._channel, self._each = (reading.channel or 1) - 1, math.prod(sizes[:1])
        self.count = self._each * len(self._images)
        self.interval, self.taken_at = None, math.nan
        with suppress(ValueError, TypeError):
            for axis in range(3, len(self._shape) + 1):
                if str(header.get(f"CTYPE{axis}", "")).upper() in ("TIME", "UTC", "TAI", "TT"):
                    self.interval = float(header.get(f"CDELT{axis}")) * seconds_in(header.get(f"CUNIT{axis}", "s"))
        with suppress(ValueError, TypeError):
            date = datetime.fromisoformat(header.get("DATE-OBS") or units[0].header.get("DATE-OBS"))
            self.taken_at = date.replace(tzinfo=date.tzinfo or UTC).timestamp()

    def holds(self, index: int) -> bool:
        with suppress(Unreadable):
            return self.read(index).size > 0
        return False

    def read(self, index: int) -> NDArray[Any]:
        image, plane = divmod(index, self._each)
        place = np.unravel_index(plane * self.channels + self._channel, self._shape[:-2]) if self._shape[2:] else ()
        with _reading(f"Plane {index + 1} of {self._path} cannot be read."):
            pixels = np.asarray(self._images[image].section[(*map(int, place), slice(None), slice(None))])
            return pixels.reshape(self._shape[-2:]).astype(pixels.dtype.newbyteorder("="))


@contextmanager
def _reading(complaint: str) -> Iterator[None]:
    with warnings.catch_warnings(action="ignore"):  # astropy remarks on every departure from the standard
        try:
            yield
        except InputError:
            raise
        except Exception:  # on a damaged file it raises whatever its parsing runs into
            raise Unreadable(complaint) from None
