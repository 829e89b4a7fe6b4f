"""Exact block means of a frame's planes, in time proportional to the area read.

Rows are added into one line of integers, which vectorises well, and the line is then folded by columns.
Indices are unsigned throughout: numba tests signed ones for wrap-around, and that stops vectorisation.
"""

from typing import Any

import numpy as np
from numba import types
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from ..core.jit import inlined, kernel
from ..core.readout import Samples
from .frame import Frame, Plane
from .halving import LANES, halve_lanes

Line = NDArray[Any]
Levels = tuple[np.float32, np.float32, np.float32, np.float32]  # a Scale for the sum of a block
Scale = tuple[float, float, float, float]  # a value is (mean - zero) x gain, kept between low and high
Shift = tuple[int, int]
at = np.uintp


@kernel()
def _level(total: np.int32, levels: Levels) -> np.float32:
    zero, gain, low, high = levels
    value = (np.float32(total) - zero) * gain
    value = value if value > low else low
    return value if value < high else high


@inlined
def _fold(line: Line, start: int, depth: int, levels: Levels, out: Samples, row: int) -> None:
    for col in range(out.shape[1]):
        total = np.int32(0)
        for offset in range(depth):
            total = np.int32(total + line[at(start + col * depth + offset)])
        out[at(row), at(col)] = _level(total, levels)


@kernel()
def _fold_line(line: Line, start: int, depth: int, levels: Levels, out: Samples, row: int) -> None:
    # A constant depth lets the compiler unroll the inner loop and vectorise the outer one.
    if depth == 2:
        _fold(line, start, 2, levels, out, row)
    elif depth == 3:
        _fold(line, start, 3, levels, out, row)
    elif depth == 4:
        _fold(line, start, 4, levels, out, row)
    else:
        _fold(line, start, depth, levels, out, row)


@kernel()
def _halve(pixels: Line, start: int, stride: int, levels: tuple[np.float32, ...], out: Samples) -> None:
    rows, cols = out.shape
    for row in range(rows):
        upper, last = start + 2 * row * stride, cols - LANES
        for col in range(0, last, LANES):
            halve_lanes(pixels, upper + 2 * col, upper + stride + 2 * col, levels, out, row * cols + col)
        halve_lanes(pixels, upper + 2 * last, upper + stride + 2 * last, levels, out, row * cols + last)


@kernel()
def _pair_sum(word: np.uint16) -> np.uint16:
    return np.uint16((word & 255) + (word >> 8))


@kernel()
def _add_in_pairs(pixels: Line, start: int, stride: int, depth: int, levels: Levels, line: Line, out: Samples) -> None:
    """Bytes at an even depth: two neighbours load as one word, which halves the line."""
    rows, cols = out.shape
    count = cols * depth // 2
    length = 2 * ((rows * depth // 2 - 1) * stride + count)
    upper = pixels[start : start + length].view(np.uint16)
    lower = pixels[start + stride : start + stride + length].view(np.uint16)
    for row in range(rows):
        first = row * depth // 2 * stride
        for i in range(count):
            line[at(i)] = _pair_sum(upper[at(first + i)]) + _pair_sum(lower[at(first + i)])
        for _ in range(1, depth // 2):
            first += stride
            for i in range(count):
                line[at(i)] += _pair_sum(upper[at(first + i)]) + _pair_sum(lower[at(first + i)])
        _fold_line(line, 0, depth // 2, levels, out, row)


@kernel()
def _add_rows(
    pixels: Line, stride: int, x: int, y: int, depth: int, shift: Shift, levels: Levels, line: Line, out: Samples
) -> None:
    (rows, cols), (shift_x, shift_y) = out.shape, shift
    first, width = x >> shift_x, cols * depth
    count = ((x + width - 1) >> shift_x) - first + 1
    for row in range(rows):
        top = y + row * depth
        start = (top >> shift_y) * stride + first
        if depth == 1:
            if shift_x:
                for col in range(cols):
                    out[at(row), at(col)] = _level(np.int32(pixels[at(start - first + ((x + col) >> shift_x))]), levels)
            else:
                _fold(pixels, start, 1, levels, out, row)
            continue
        second = ((top + 1) >> shift_y) * stride + first
        for i in range(count):
            line[at(i)] = pixels[at(start + i)] + pixels[at(second + i)]
        for below in range(2, depth):
            start = ((top + below) >> shift_y) * stride + first
            for i in range(count):
                line[at(i)] += pixels[at(start + i)]
        if shift_x:
            for i in range(width):
                line[at(width + i)] = line[at(((x + i) >> shift_x) - first)]
        _fold_line(line, width if shift_x else 0, depth, levels, out, row)


@inlined
def _plane_means(
    plane: Plane, x: int, y: int, depth: int, shift: Shift, scale: Scale, line: Line, out: Samples
) -> None:
    (rows, cols), (shift_x, shift_y), (zero, gain, low, high) = out.shape, shift, scale
    if shift_x and shift_y and not (x | y | depth) & 1:
        # Blocks that hold whole samples are smaller blocks of the plane itself.
        x, y, depth, shift_x, shift_y = x >> 1, y >> 1, depth >> 1, shift_x - 1, shift_y - 1
    last_row, last_col = (y + rows * depth - 1) >> shift_y, (x + cols * depth - 1) >> shift_x
    if x < 0 or y < 0 or last_row >= plane.shape[0] or last_col >= plane.shape[1]:
        raise IndexError("The blocks reach outside the plane.")  # nothing below checks
    if plane.strides[0] < 0 or (plane.strides[1] != plane.itemsize and plane.shape[1] > 1):
        raise ValueError("The plane's rows are not contiguous, or run upwards.")
    area = depth * depth
    levels = (np.float32(zero * area), np.float32(gain / area), np.float32(low), np.float32(high))
    # Decoders pad their rows. Seen as one run of pixels, padding included, the plane is contiguous.
    stride = plane.strides[0] // plane.itemsize
    pixels = np.ascontiguousarray(
        as_strided(plane, ((plane.shape[0] - 1) * stride + plane.shape[1],), (plane.itemsize,))
    )
    if plane.itemsize > 1 or shift_x or shift_y or depth & 1:
        _add_rows(pixels, stride, x, y, depth, (shift_x, shift_y), levels, line, out)
    elif depth > 2 or cols < LANES:
        _add_in_pairs(pixels.view(np.uint8), y * stride + x, stride, depth, levels, line.view(np.uint16), out)
    elif zero == 0 and gain == 1:
        _halve(pixels.view(np.uint8), y * stride + x, stride, levels[:2], out)
    else:
        _halve(pixels.view(np.uint8), y * stride + x, stride, levels, out)


def _signature(word: Any, sum_word: Any) -> Any:
    planes = [types.Array(word, 2, "A", readonly=True)] * 3
    return types.void(*planes, *[types.intp] * 5, *[types.float64] * 5, sum_word[::1], types.float32[:, :, ::1])


@kernel(_signature(types.uint8, types.uint16), _signature(types.uint16, types.uint32))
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
    line: Line,
    out: Samples,
) -> None:
    for index in range(len(out)):
        plane, shift = (luma, blue, red)[index], (shift_x if index else 0, shift_y if index else 0)
        scale = (neutral, chroma_gain, -np.inf, np.inf) if index else (black, gain, 0.0, white)
        _plane_means(plane, x, y, depth, shift, scale, line, out[index])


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
    _means(luma, blue, red, x, y, depth, shift_x, shift_y, black, gain, neutral, chroma_gain, full_scale, line, out)
