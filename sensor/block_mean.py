"""Exact block means of a plane, in time proportional to the area read.

Rows are added into one line of integers, which vectorises well, and the line is then folded by columns.
"""

from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from ..core.jit import inlined, kernel
from ..core.readout import Samples
from .frame import Plane

Line = NDArray[Any]
Levels = tuple[np.float32, np.float32, np.float32, np.float32]


@inlined
def _fold(line: Line, depth: int, levels: Levels, out: Samples) -> None:
    zero, gain, low, high = levels
    for col in range(out.size):
        total = np.int32(0)
        for offset in range(depth):
            total = np.int32(total + line[col * depth + offset])
        value = (np.float32(total) - zero) * gain
        value = value if value > low else low
        out[col] = value if value < high else high


@kernel()
def _fold_line(line: Line, depth: int, levels: Levels, out: Samples) -> None:
    # A constant depth lets the compiler unroll the inner loop and vectorise the outer one.
    if depth == 1:
        _fold(line, 1, levels, out)
    elif depth == 2:
        _fold(line, 2, levels, out)
    elif depth == 3:
        _fold(line, 3, levels, out)
    elif depth == 4:
        _fold(line, 4, levels, out)
    elif depth == 8:
        _fold(line, 8, levels, out)
    else:
        _fold(line, depth, levels, out)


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
    first = x >> shift_x
    count = ((x + width - 1) >> shift_x) - first + 1
    sums = line[:count]
    spread = line[width:]
    for row in range(rows):
        top = y + row * depth
        pixels = np.ascontiguousarray(plane[top >> shift_y, first : first + count])
        for i in range(count):
            sums[i] = pixels[i]
        for below in range(1, depth):
            pixels = np.ascontiguousarray(plane[(top + below) >> shift_y, first : first + count])
            for i in range(count):
                sums[i] += pixels[i]
        if shift_x:
            for i in range(width):
                spread[i] = sums[np.uintp(((x + i) >> shift_x) - first)]
            _fold_line(spread, depth, levels, out[row])
        else:
            _fold_line(sums, depth, levels, out[row])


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
    line = np.empty(2 * cols * depth, np.uint16 if plane.itemsize == 1 else np.uint32)
    _block_mean(plane, x, y, depth, shift_x, shift_y, *levels, *bounds, line, out)
