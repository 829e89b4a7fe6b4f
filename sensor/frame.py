"""A whole frame as its source delivered it."""

from dataclasses import KW_ONLY, dataclass
from time import perf_counter
from typing import TYPE_CHECKING, Any

import cv2
import numpy as np
from numpy.typing import NDArray

from ..core.errors import InputError

if TYPE_CHECKING:
    from .packets import Packet

Plane = NDArray[Any]  # uint8 or uint16

# Video that is not full range keeps black at 16, white at 235 and chroma within 128 +- 112, at 8 bits.
_VIDEO_BLACK, _VIDEO_LUMA_SPAN, _VIDEO_CHROMA_SPAN = 16, 219, 224
# The weights of red and blue in luma.
BT601, BT709, BT2020 = (0.299, 0.114), (0.2126, 0.0722), (0.2627, 0.0593)


@dataclass(frozen=True, slots=True, eq=False)
class Frame:
    """The decoder's planes, neither copied nor turned; nobody may write to them.

    Planes are (rows, columns), uint8 or native uint16 holding `bits` bits, with contiguous rows stored from
    the top down. `chroma` is Cb and Cr, each smaller than `luma` by 2 ** `chroma_shift` (across, down), rounded up.
    `turns` counter-clockwise quarter turns make the picture upright, and `weights` turn it into RGB.

    `number` is its place in a file, from 1, or 0 where frames are merely counted. `packets` were read since the frame
    before. `convert_s` is the time that we, and not a decoder, spent on its pixels. The other fields are as in Readout.
    """

    luma: Plane
    time: float
    _: KW_ONLY
    chroma: tuple[Plane, Plane] | None = None
    chroma_shift: tuple[int, int] = (0, 0)
    bits: int = 8
    full_range: bool = True
    turns: int = 0
    dropped: int = 0
    discontinuity: bool = False
    damaged: bool = False
    weights: tuple[float, float] = BT601
    number: int = 0
    packets: tuple["Packet", ...] = ()
    convert_s: float = 0.0

    @classmethod
    def from_array(cls, image: Plane, time: float, *, bits: int | None = None, bgr: bool = False) -> "Frame":
        """A frame from grey (height, width) or RGB (height, width, 3), uint8 or uint16."""
        if image.dtype not in (np.uint8, np.uint16) or image.ndim < 2 or image.shape[2:] not in ((), (3,)):
            raise InputError(f"A frame must be grey or RGB, uint8 or uint16, not {image.dtype} {image.shape}.")
        bits = bits or 8 * image.itemsize
        if image.ndim == 2:
            return cls(np.ascontiguousarray(image), time, bits=bits)
        started = perf_counter()
        converted = cv2.cvtColor(image, cv2.COLOR_BGR2YCrCb if bgr else cv2.COLOR_RGB2YCrCb)
        luma, red, blue = (np.asarray(plane) for plane in cv2.split(converted))
        # OpenCV centres chroma on half the word, which is not half the range of, say, 12 bits.
        excess = (1 << 8 * image.itemsize - 1) - (1 << bits - 1)
        if excess:
            blue, red = np.maximum(blue, excess) - excess, np.maximum(red, excess) - excess
        return cls(luma, time, chroma=(blue, red), bits=bits, convert_s=perf_counter() - started)

    @property
    def size(self) -> tuple[int, int]:
        """Upright width and height."""
        rows, columns = self.luma.shape
        return (rows, columns) if self.turns % 2 else (columns, rows)

    def luma_levels(self, full_scale: float) -> tuple[float, float]:
        """The stored value of black, and the gain that then brings white to `full_scale`."""
        if self.full_range:
            return 0.0, full_scale / ((1 << self.bits) - 1)
        return _VIDEO_BLACK << self.bits - 8, full_scale / (_VIDEO_LUMA_SPAN << self.bits - 8)

    def chroma_levels(self, full_scale: float) -> tuple[float, float]:
        """The stored value of neutral, and the gain that then brings the whole span to `full_scale`."""
        span = (1 << self.bits) - 1 if self.full_range else _VIDEO_CHROMA_SPAN << self.bits - 8
        return 1 << self.bits - 1, full_scale / span

    def rgb(self) -> NDArray[np.uint8]:
        """The upright picture, (height, width, 3). For people only: it is too slow for the tracking path."""
        black, gain = self.luma_levels(255)
        grey = _to_bytes(self.luma, gain, -black * gain)
        if self.chroma is None:
            picture = cv2.cvtColor(grey, cv2.COLOR_GRAY2RGB)
        else:
            neutral, gain = self.chroma_levels(255)
            blue, red = (
                cv2.resize(_to_bytes(plane, gain, 128 - neutral * gain), grey.shape[::-1]) for plane in self.chroma
            )
            merged = cv2.merge([grey, red, blue])
            if self.weights == BT601:
                picture = cv2.cvtColor(merged, cv2.COLOR_YCrCb2RGB)
            else:
                picture = cv2.transform(merged, _to_rgb(*self.weights))
        return np.ascontiguousarray(np.rot90(picture, self.turns), np.uint8)


def _to_rgb(red: float, blue: float) -> NDArray[np.float64]:
    """The affine map from bytes of Y, Cr and Cb to RGB."""
    green, from_cr, from_cb = 1 - red - blue, 2 * (1 - red), 2 * (1 - blue)
    linear = np.array([[1, from_cr, 0], [1, -from_cr * red / green, -from_cb * blue / green], [1, 0, from_cb]])
    return np.column_stack([linear, -128 * linear[:, 1:].sum(1)])


def _to_bytes(plane: Plane, gain: float, offset: float) -> NDArray[np.uint8]:
    # addWeighted saturates, where convertScaleAbs would mirror values below black.
    return np.asarray(cv2.addWeighted(plane, gain, plane, 0, offset, dtype=cv2.CV_8U), np.uint8)
