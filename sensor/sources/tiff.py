"""TIFF stacks. FFmpeg sees only their first page, so tifffile reads them."""

import json
import logging
import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import cv2
import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ..frame import Frame, Plane
from .reel import DEFAULT_FPS, Reel
from .size_limit import check_size
from .stills import Unreadable, stills_reel

if TYPE_CHECKING:
    from tifffile import TiffFile, TiffPage

log = logging.getLogger(__name__)
TIFF_MAGICS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
MAX_SAMPLES = 4  # values in a pixel: colour and alpha
_WHITE = 65535
_SECONDS = {"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "min": 60.0}  # ImageJ's time units; its default is seconds


@contextmanager
def tiff_reel(path: Path, fps: float | None) -> Iterator[Reel]:
    with open_stack(path) as stack:
        if stack.is_cut:
            log.warning("%s is damaged or cut short; what can be read is used.", path)
        yield stills_reel(str(path), stack.count, stack.read, fps or stack.fps or DEFAULT_FPS)


@contextmanager
def open_stack(path: Path) -> Iterator["Stack"]:
    import tifffile

    logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # damage gets one sentence of ours instead
    with path.open("rb") as file:
        try:
            stack = Stack(path, tifffile.TiffFile(file))
        except InputError:
            raise
        except Exception:  # on a damaged file, tifffile raises whatever its parsing runs into
            raise Unreadable(f"{path} is not a TIFF that can be read.") from None
        yield stack


class Stack:
    """The full-size pages of a TIFF, in any order."""

    def __init__(self, path: Path, tiff: "TiffFile") -> None:
        self._path, self._tiff = path, tiff
        first = tiff.pages.first
        self._check(first)
        self.count = pages = len(tiff.pages)
        imagej = tiff.imagej_metadata or {}
        interval = float(imagej.get("finterval", 0)) * _SECONDS.get(imagej.get("tunit", ""), 1.0)
        self.fps = 1 / interval if 0 < interval < math.inf else None
        # ImageJ and tifffile put all the pixels after the first page. Past 4 GB, or once cut, no other is described.
        shape = json.loads(first.description)["shape"] if first.description.startswith('{"shape": [') else ()
        stated = int(imagej.get("images", math.prod(shape) // first.size))
        self._run_on = pages < stated and first.is_final
        if self._run_on:
            self.count = min(stated, (tiff.filehandle.size - first.dataoffsets[0]) // first.nbytes)
        self.is_cut = self.count < stated or (not self._run_on and self._chain_is_broken())
        self._gain: float | None = None

    def read(self, index: int) -> Frame | None:
        """None for a thumbnail."""
        try:
            page = self._tiff.pages[0 if self._run_on else index].aspage()
            if index and page.is_reduced:
                return None
            self._check(page)
            return Frame.from_array(self._as_words(self._pixels(page, index)), 0.0)
        except InputError:
            raise
        except Exception:  # as in open_stack
            raise Unreadable(f"Page {index + 1} of {self._path} cannot be read.") from None

    def _check(self, page: "TiffPage") -> None:
        check_size(self._path, page.imagewidth, page.imagelength)
        check_size(self._path, page.tilewidth, page.tilelength)
        if page.samplesperpixel > MAX_SAMPLES or page.imagedepth > 1:
            raise Unreadable(f"{self._path} holds volumes or many channels, not grey or RGB pictures.")

    def _chain_is_broken(self) -> bool:
        file, size = self._tiff.filehandle, self._tiff.tiff.offsetsize
        file.seek(self._tiff.pages.next_page_offset or 0)
        return file.read(size) != bytes(size)

    def _pixels(self, page: "TiffPage", index: int) -> NDArray[Any]:
        """(rows, columns) or RGB (rows, columns, 3), in the file's own type."""
        from tifffile import PHOTOMETRIC

        if self._run_on:
            assert page.dtype is not None
            file = self._tiff.filehandle
            file.seek(page.dataoffsets[0] + index * page.nbytes)
            pixels = file.read_array(self._tiff.byteorder + page.dtype.char, page.size).reshape(page.shape)
        elif page.photometric > PHOTOMETRIC.PALETTE:
            return self._through_opencv(page)
        else:
            try:
                pixels = page.asarray(maxworkers=1)
            except (ValueError, ImportError, NotImplementedError):
                if page.is_final:
                    raise
                return self._through_opencv(page)
        if page.axes.startswith("S"):
            pixels = np.moveaxis(pixels, 0, -1)
        if page.photometric == PHOTOMETRIC.RGB:
            return pixels[..., :3]
        if pixels.ndim == 3:
            pixels = pixels[..., 0]
        if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
            colours = page.colormap.T
            return np.asarray((colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)[pixels])
        return ~pixels if page.photometric == PHOTOMETRIC.MINISWHITE and pixels.dtype.kind in "ub" else pixels

    def _through_opencv(self, page: "TiffPage") -> NDArray[Any]:
        """For LZW, JPEG and packed bits, which tifffile reads only with the large imagecodecs package."""
        cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
        # OpenCV walks to a page from the first, each time. In a private mapping, make this page the first.
        data = np.memmap(self._path, np.uint8, "c")
        layout = self._tiff.tiff
        struct.pack_into(layout.offsetformat, data.data, layout.offsetsize, page.offset)
        pixels = cv2.imdecode(data, cv2.IMREAD_ANYDEPTH | cv2.IMREAD_ANYCOLOR)
        if pixels is None:
            raise ValueError("OpenCV cannot decode the page")
        return np.asarray(pixels if pixels.ndim == 2 else pixels[..., 2::-1])

    def _as_words(self, pixels: NDArray[Any]) -> Plane:
        if pixels.dtype in (np.uint8, np.uint16):
            return np.ascontiguousarray(pixels)
        if pixels.dtype == bool:
            return np.asarray(pixels * np.uint8(255))
        values = np.nan_to_num(pixels.astype(np.float32), posinf=0, neginf=0)
        if self._gain is None:
            self._gain = _gain_for(float(values.max()), pixels.dtype.kind == "f")
        return np.asarray(np.rint(values * self._gain).clip(0, _WHITE), np.uint16)


def _gain_for(peak: float, is_float: bool) -> float:
    """Counts keep their values where they fit 16 bits; floats about 0 to 1 are fractions of white."""
    if is_float and peak < 2:
        return _WHITE
    return 1.0 if peak <= _WHITE else _WHITE / (2 * peak)  # half scale leaves room for brighter pages
