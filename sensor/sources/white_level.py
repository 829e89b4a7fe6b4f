"""What counts as white in 16-bit words, which cameras fill with 10, 12 or 14 bits without saying so."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..frame import Frame

SURVEY_PIXELS = 40_000_000  # looked at before the first frame: under a second, even when compressed
_NEUTRAL = 1 << 15


def is_wide(frame: Frame) -> bool:
    """Whether the frame's format leaves its depth open."""
    return frame.bits == 16 and frame.full_range


def bits_used(frame: Frame) -> int:
    """The least of 8, 10, 12, 14 and 16 bits that holds a wide frame; 8 for any other."""
    if not is_wide(frame):
        return 8
    peak = int(frame.luma.max())
    for plane in frame.chroma or ():
        peak = max(peak, 2 * max(int(plane.max()) - _NEUTRAL, _NEUTRAL - int(plane.min())) - 1)
    return max(8, (peak.bit_length() + 1) // 2 * 2)


def survey(frames: Iterable[Frame]) -> int:
    """The most bits used by as many of `frames` as there is time for."""
    bits, pixels = 8, 0
    for frame in frames:
        bits, pixels = max(bits, bits_used(frame)), pixels + frame.luma.size
        if not is_wide(frame) or bits == 16 or pixels >= SURVEY_PIXELS:
            break
    return bits


def spread(count: int) -> Iterator[int]:
    """Each index below `count` once, ordered so that any first few cover the whole range."""
    yield from sorted({0, count - 1} if count else ())
    step = 1 << count.bit_length()
    while step := step // 2:
        yield from range(step, count - 1, 2 * step)


def narrowed(frame: Frame, bits: int) -> Frame:
    """A wide frame with the same grey values, of which `bits` bits are white."""
    if frame.chroma is None:
        return replace(frame, bits=bits)
    excess = np.uint16(_NEUTRAL - (1 << bits - 1))
    return replace(frame, bits=bits, chroma=(frame.chroma[0] - excess, frame.chroma[1] - excess))
