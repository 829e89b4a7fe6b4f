"""TIFF stacks. FFmpeg sees only their first page, so tifffile reads them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import cv2
import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from .hyperstack import Layout, layout_of
from .reel import Reading, Reel
from .size_limit import check_size
from .stills import Unreadable, stills_reel

if TYPE_CHECKING:
    from tifffile import TiffFile, TiffPage

log = logging.getLogger(__name__)
TIFF_MAGICS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
MAX_SAMPLES = 64  # values in a pixel
# For each value of the Orientation tag: whether to swap rows with columns, and then to reverse each.
_ORIENTATIONS = {2: (0, 0, 1), 3: (0, 1, 1), 4: (0, 1, 0), 5: (1, 0, 0), 6: (1, 0, 1), 7: (1, 1, 1), 8: (1, 1, 0)}


@contextmanager
def tiff_reel(path: Path, reading: Reading) -> Iterator[Reel]:
    with open_stack(path, reading) as stack:
        for note in () if reading.quiet else stack.notes:
            log.warning("%s %s.", path, note)
        layout = stack.layout
        yield stills_reel(str(path), stack.count, stack.read, reading, interval=layout.interval, stamps=layout.stamps)


@contextmanager
def open_stack(path: Path, reading: Reading, *, alone: bool = False) -> Iterator["Stack"]:
    """`alone` ignores any other files that this one's description names."""
    import tifffile

    logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # damage gets one sentence of ours instead
    try:
        tiff = tifffile.TiffFile(path)
    except OSError:
        raise
    except Exception:  # on a damaged file, tifffile raises whatever its parsing runs into
        raise Unreadable(f"{path} is not a TIFF that can be read.") from None
    with tiff:
        try:
            stack = Stack(path, tiff, reading, alone)
        except InputError:
            raise
        except Exception:
            raise Unreadable(f"{path} is not a TIFF that can be read.") from None
        yield stack


class Stack:
    """The frames of a TIFF, in any order. `notes` each end a sentence that starts with the file's name."""

    def __init__(self, path: Path, tiff: "TiffFile", reading: Reading, alone: bool) -> None:
        self._path, self._tiff = path, tiff
        first = tiff.pages.first
        self._check(first)
        self.layout: Layout = layout_of(tiff, alone=alone)
        layout, pages = self.layout, len(tiff.pages)
        # ImageJ and tifffile put all the pixels after the first page. Past 4 GB, or once cut, no other is described.
        self._run_on = pages < layout.stated and first.is_final and layout.pages is None
        if self._run_on:
            pages = min(layout.stated, (tiff.filehandle.size - first.dataoffsets[0]) // first.nbytes)
        samples = _grey_samples(first)
        self._sample = (reading.channel or 1) - 1 if samples > 1 else 0
        self._frames, self.notes = layout.frames(path, reading, samples)
        if layout.pages is None:
            if pages < layout.stated or (not self._run_on and self._chain_is_broken()):
                self.notes.append("is damaged or cut short; what can be read is used")
            if not layout.is_hyperstack and len(self._frames) == layout.stated:
                self._frames = [[index] for index in self._full_size(pages)]
            self._frames = [planes for planes in self._frames if max(planes) < pages]
        self.count = len(self._frames)

    def read(self, index: int) -> NDArray[Any]:
        """(rows, columns) or RGB (rows, columns, 3), upright."""
        planes = self._frames[index]
        try:
            picture = self._plane(planes[0])
            for plane in planes[1:]:
                picture = np.fmax(picture, self._plane(plane))
        except InputError:
            raise
        except Exception:  # as in open_stack
            raise Unreadable(f"Page {planes[0] + 1} of {self._path} cannot be read.") from None
        return picture

    def _full_size(self, pages: int) -> list[int]:
        """Looking at every page takes long, and thumbnails come in turn with the pictures or after them."""
        listed = self._tiff.pages

        def is_thumbnail(index: int) -> bool:
            try:
                return bool(index and listed[index].aspage().is_reduced)
            except Exception:  # it is reported when it is read
                return False

        if self._run_on or pages < 2 or not (is_thumbnail(1) or is_thumbnail(pages - 1)):
            return list(range(pages))
        return [index for index in range(pages) if not is_thumbnail(index)]

    def _check(self, page: "TiffPage") -> None:
        check_size(self._path, page.imagewidth, page.imagelength)
        check_size(self._path, page.tilewidth, page.tilelength)
        if page.samplesperpixel > MAX_SAMPLES or page.imagedepth > 1:
            raise Unreadable(f"{self._path} holds volumes or spectra, not grey or RGB pictures.")
        if page.dtype is not None and page.dtype.kind == "c":
            raise Unreadable(f"{self._path} holds complex numbers, not grey or RGB pictures.")

    def _chain_is_broken(self) -> bool:
        file, size = self._tiff.filehandle, self._tiff.tiff.offsetsize
        file.seek(self._tiff.pages.next_page_offset or 0)
        return file.read(size) != bytes(size)

    def _plane(self, index: int) -> NDArray[Any]:
        if self._run_on:
            page, file = self._tiff.pages.first, self._tiff.filehandle
            assert page.dtype is not None
            file.seek(page.dataoffsets[0] + index * page.nbytes)
            pixels = file.read_array(self._tiff.byteorder + page.dtype.char, page.size).reshape(page.shape)
        else:
            listed = (self.layout.pages or self._tiff.pages)[index]
            file = listed.parent.filehandle
            was_closed = file.closed  # another file of an OME set
            file.open()
            try:
                page = listed.aspage()
                self._check(page)
                pixels = page.asarray(maxworkers=1)
            finally:
                if was_closed:
                    file.close()
        pixels = self._as_light(page, np.moveaxis(pixels, 0, -1) if page.axes.startswith("S") else pixels)
        swap, down, across = _ORIENTATIONS.get(page.tags.valueof("Orientation", 1), (0, 0, 0))
        return (pixels.swapaxes(0, 1) if swap else pixels)[:: -1 if down else 1, :: -1 if across else 1]

    def _as_light(self, page: "TiffPage", pixels: NDArray[Any]) -> NDArray[Any]:
        from tifffile import COMPRESSION, PHOTOMETRIC

        kind = page.photometric
        is_jpeg = page.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG)  # which tifffile turns into RGB
        if kind == PHOTOMETRIC.RGB or (kind == PHOTOMETRIC.YCBCR and is_jpeg and pixels.ndim == 3):
            return pixels[..., :3]
        if kind == PHOTOMETRIC.YCBCR and pixels.ndim == 3:
            return np.asarray(cv2.cvtColor(np.ascontiguousarray(pixels[..., [0, 2, 1]]), cv2.COLOR_YCrCb2RGB))
        if kind == PHOTOMETRIC.SEPARATED and pixels.dtype.kind == "u" and pixels.shape[2:] == (4,):
            paper = ~pixels
            return np.asarray(paper[..., :3] * (paper[..., 3:] / np.iinfo(pixels.dtype).max) + 0.5, pixels.dtype)
        if kind > PHOTOMETRIC.PALETTE and pixels.ndim == 3:
            raise Unreadable(f"{self._path} holds {getattr(kind, 'name', 'unknown')} colours, not grey or RGB.")
        if pixels.ndim == 3:
            pixels = pixels[..., self._sample]
        # A microscope's palette only tints a measurement for display.
        if kind == PHOTOMETRIC.PALETTE and page.colormap is not None and not self.layout.is_hyperstack:
            colours = page.colormap.T
            return np.asarray((colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)[pixels.astype(int)])
        inverted = kind == PHOTOMETRIC.MINISWHITE
        if pixels.dtype.kind not in "ub":
            return -pixels.astype(np.float64) if inverted else pixels
        top = (1 << page.bitspersample) - 1
        pixels = pixels.astype(np.uint8) if pixels.dtype == bool else pixels
        pixels = top - pixels if inverted else pixels
        return pixels * np.uint8(255 // top) if top < 255 else pixels


def _grey_samples(page: "TiffPage") -> int:
    """How many channels are stored within each pixel. Transparency is not one."""
    transparent = sum(1 for extra in page.extrasamples if extra in (1, 2))
    return max(page.samplesperpixel - transparent, 1) if page.photometric <= 1 else 1
