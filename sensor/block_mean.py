"""Exact block means of a frame's planes."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numba import types

from ..core.jit import kernel
from ..core.readout import Samples
from .block_sums import add_and_fold, blocks_of, halve, pointer_to, signature
from .frame import Frame, Plane
from .halving import LANES


@kernel(signature(types.uint8, types.uint16))
def _means(
    luma: Plane,
    blue: Plane,
    red: Plane,
    x: int,
    y: int,
    depth: int,
    shift_x: int,
    shift_y: int,
    black: float,
    gain: float,
    neutral: float,
    chroma_gain: float,
    white: float,
    line: Plane,
    out: Samples,
) -> None:
    shape = out.shape[1], out.shape[2]
    for index in range(len(out)):
        plane, shift = (luma, blue, red)[index], (shift_x if index else 0, shift_y if index else 0)
        scale = (neutral, chroma_gain, -np.inf, np.inf) if index else (black, gain, 0.0, white)
        blocks, first = blocks_of(plane, x, y, depth, shift, shape, scale), index * shape[0] * shape[1]
        left, top, side, (across, down), stride, levels = blocks
        pixels, in_pairs = pointer_to(plane), not (across or down or side & 1)
        if not in_pairs or side > 2 or shape[1] < LANES:
            add_and_fold(pixels, blocks, in_pairs, pointer_to(line), pointer_to(out), first, shape)
        elif scale[0] == 0 and scale[1] == 1:
            halve(pixels, top * stride + left, stride, levels[:2], pointer_to(out), first, shape)
        else:
            halve(pixels, top * stride + left, stride, levels, pointer_to(out), first, shape)


@cache
def wide_means() -> Callable[..., None]:
    """The kernel for 16-bit words. Few sources have them, so it is compiled only when one does."""
    from .wide_block_mean import means

    return means


def block_means(frame: Frame, x: int, y: int, depth: int, full_scale: float, out: Samples) -> None:
    """Fill `out` (planes, rows, cols) with the means of blocks of `depth` pixels a side, from stored pixel (x, y).

    The planes are grey, then Cb and Cr if `out` has three, on the scale of a Tile. Subsampled chroma is read as if
    each of its samples were repeated.
    """
    luma = frame.luma
    blue, red = frame.chroma or (luma, luma)
    shift_x, shift_y = frame.chroma_shift
    black, gain = frame.luma_levels(full_scale)
    neutral, chroma_gain = frame.chroma_levels(full_scale)
    line = np.empty(2 * out.shape[2] * depth, np.uint16 if luma.itemsize == 1 else np.uint32)
    means = _means if luma.itemsize == 1 else wide_means()
    means(luma, blue, red, x, y, depth, shift_x, shift_y, black, gain, neutral, chroma_gain, full_scale, line, out)
