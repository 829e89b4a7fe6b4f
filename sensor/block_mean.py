"""Exact block means of a plane, in time proportional to the area read.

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
from .frame import Plane

Line = NDArray[Any]
Levels = tuple[np.float32, np.float32, np.float32, np.float32]
at = np.uintp


@inlined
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


@inlined
def _fold_line(line: Line, start: int, depth: int, levels: Levels, out: Samples, row: int) -> None:
    # A constant depth lets the compiler unroll the inner loop and vectorise the outer one.
    if depth == 3:
        _fold(line, start, 3, levels, out, row)
    elif depth == 4:
        _fold(line, start, 4, levels, out, row)
    elif depth == 8:
        _fold(line, start, 8, levels, out, row)
    else:
        _fold(line, start, depth, levels, out, row)


@kernel()
def _halve(pixels: Line, stride: int, levels: Levels, out: Samples) -> None:
    """Depth 2 on bytes is bound by memory, so it skips the line and loads each pair of pixels as one word."""
    rows, cols = out.shape
    length = 2 * ((rows - 1) * stride + cols)
    upper, lower = pixels[:length].view(np.uint16), pixels[stride : stride + length].view(np.uint16)
    for row in range(rows):
        for col in range(cols):
            above, below = upper[at(row * stride + col)], lower[at(row * stride + col)]
            total = np.uint16((above & 255) + (above >> 8) + (below & 255) + (below >> 8))
            out[at(row), at(col)] = _level(np.int32(total), levels)


def _signature(word: Any, sum_word: Any) -> Any:
    plane = types.Array(word, 2, "A", readonly=True)
    return types.void(plane, *[types.intp] * 5, *[types.float64] * 4, sum_word[::1], types.float32[:, ::1])


@kernel(_signature(types.uint8, types.uint16), _signature(types.uint16, types.uint32))
def _block_mean(
    plane: Plane,
    x: int,
    y: int,
    depth: int,
    shift_x: int,
    shift_y: int,
    zero: float,
    gain: float,
    low: float,
    high: float,
    line: Line,
    out: Samples,
) -> None:
    rows, cols = out.shape
    width, area = cols * depth, depth * depth
    levels = (np.float32(zero * area), np.float32(gain / area), np.float32(low), np.float32(high))
    # Decoders pad their rows. Seen as one run of pixels, padding included, the plane is contiguous.
    stride = plane.strides[0] // plane.itemsize
    pixels = np.ascontiguousarray(
        as_strided(plane, ((plane.shape[0] - 1) * stride + plane.shape[1],), (plane.itemsize,))
    )
    if depth == 2 and plane.itemsize == 1 and not shift_x and not shift_y:
        _halve(pixels.view(np.uint8)[y * stride + x :], stride, levels, out)
        return
    first = x >> shift_x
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


def block_mean(
    plane: Plane,
    x: int,
    y: int,
    depth: int,
    out: Samples,
    *,
    shift: tuple[int, int] = (0, 0),
    levels: tuple[float, float] = (0.0, 1.0),
    bounds: tuple[float, float] = (-np.inf, np.inf),
) -> None:
    """Fill `out` (rows, cols) with the means of blocks of `depth` pixels a side, from pixel (x, y).

    A plane that is subsampled by 2 ** `shift` (across, down) is read as if each sample were repeated.
    With `levels` (zero, gain), a value is (mean - zero) x gain, kept within `bounds`.
    """
    shift_x, shift_y = shift
    if shift_x and shift_y and not (x | y | depth) & 1:
        # Blocks that hold whole samples are smaller blocks of the plane itself.
        x, y, depth, shift_x, shift_y = x >> 1, y >> 1, depth >> 1, shift_x - 1, shift_y - 1
    rows, cols = out.shape
    last_row, last_col = (y + rows * depth - 1) >> shift_y, (x + cols * depth - 1) >> shift_x
    if x < 0 or y < 0 or last_row >= plane.shape[0] or last_col >= plane.shape[1]:
        raise IndexError("The blocks reach outside the plane.")  # compiled code does not check
    if plane.strides[1] != plane.itemsize or plane.strides[0] < 0:
        plane = plane.copy()
    line = np.empty(2 * cols * depth, np.uint16 if plane.itemsize == 1 else np.uint32)
    _block_mean(plane, x, y, depth, shift_x, shift_y, *levels, *bounds, line, out)
