"""The loops behind block means, in time proportional to the area read.

Rows are added into one line of integers, which vectorises well, and the line is then folded by columns. They work on
pointers, which numba compiles in a third of the time that arrays take, and does not test for negative indices.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ..core.jit import inlined, kernel
from .frame import Plane
from .halving import LANES, halve_lanes

Pointer = Any
Levels = tuple[np.float32, ...]  # a value is (the block's sum - zero) x gain, kept between low and high
Pair = tuple[int, int]


def _pointer_to(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_array(array)(context, builder, args[0]).data

    return types.CPointer(array.dtype)(array), generate


def _words_at(_: Any, pixels: Any, start: Any) -> Any:
    """The bytes from `start` on, two to a word."""
    words = types.CPointer(types.uint16)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(builder.gep(args[0], [args[1]]), context.get_value_type(words))

    return words(pixels, types.intp), generate


pointer_to, words_at = intrinsic(_pointer_to), intrinsic(_words_at)


def signature(word: Any, sum_word: Any) -> Any:
    """Of the kernels in block_mean and wide_block_mean."""
    planes = [types.Array(word, 2, "A", readonly=True)] * 3
    return types.void(*planes, *[types.intp] * 5, *[types.float64] * 5, sum_word[::1], types.float32[:, :, ::1])


@kernel()
def _level(total: np.int32, levels: Levels) -> np.float32:
    zero, gain, low, high = levels
    value = (np.float32(total) - zero) * gain
    value = value if value > low else low
    return value if value < high else high


@inlined
def _fold(line: Pointer, start: int, depth: int, levels: Levels, out: Pointer, first: int, cols: int) -> None:
    for col in range(cols):
        total = np.int32(0)
        for offset in range(depth):
            total = np.int32(total + line[start + col * depth + offset])
        out[first + col] = _level(total, levels)


@kernel()
def _fold_line(line: Pointer, start: int, depth: int, levels: Levels, out: Pointer, first: int, cols: int) -> None:
    # A constant depth lets the compiler unroll the inner loop and vectorise the outer one.
    if depth == 2:
        _fold(line, start, 2, levels, out, first, cols)
    elif depth == 3:
        _fold(line, start, 3, levels, out, first, cols)
    elif depth == 4:
        _fold(line, start, 4, levels, out, first, cols)
    else:
        _fold(line, start, depth, levels, out, first, cols)


@kernel()
def halve(pixels: Pointer, start: int, stride: int, levels: Levels, out: Pointer, first: int, shape: Pair) -> None:
    rows, cols = shape
    for row in range(rows):
        upper, place, last = start + 2 * row * stride, first + row * cols, cols - LANES
        for col in range(0, last, LANES):
            halve_lanes(pixels, upper + 2 * col, upper + stride + 2 * col, levels, out, place + col)
        halve_lanes(pixels, upper + 2 * last, upper + stride + 2 * last, levels, out, place + last)


@kernel()
def _pair_sum(word: np.uint16) -> np.uint16:
    return np.uint16((word & 255) + (word >> 8))


@kernel()
def _add_in_pairs(pixels: Pointer, start: int, stride: int, depth: int, count: int, line: Pointer) -> None:
    """Bytes at an even depth: two neighbours load as one word, which halves the line."""
    upper, lower = words_at(pixels, start), words_at(pixels, start + stride)
    for i in range(count):
        line[i] = _pair_sum(upper[i]) + _pair_sum(lower[i])
    for below in range(2, depth, 2):
        upper, lower = words_at(pixels, start + below * stride), words_at(pixels, start + (below + 1) * stride)
        for i in range(count):
            line[i] += _pair_sum(upper[i]) + _pair_sum(lower[i])


@kernel()
def _add_rows(
    pixels: Pointer, stride: int, x: int, top: int, depth: int, shift: Pair, width: int, line: Pointer
) -> int:
    """Returns where in `line` the sums of the `width` columns begin."""
    shift_x, shift_y = shift
    first = x >> shift_x
    count = ((x + width - 1) >> shift_x) - first + 1
    start, second = (top >> shift_y) * stride + first, ((top + 1) >> shift_y) * stride + first
    for i in range(count):
        line[i] = pixels[start + i] + pixels[second + i]
    for below in range(2, depth):
        start = ((top + below) >> shift_y) * stride + first
        for i in range(count):
            line[i] += pixels[start + i]
    if not shift_x:
        return 0
    for i in range(width):
        line[width + i] = line[((x + i) >> shift_x) - first]
    return width


@kernel()
def blocks_of(plane: Plane, x: int, y: int, depth: int, shift: Pair, shape: Pair, scale: tuple[float, ...]) -> Any:
    """Where the blocks lie in `plane`, and their Levels. Nothing else checks that they are inside it."""
    (rows, cols), (shift_x, shift_y), (zero, gain, low, high) = shape, shift, scale
    if shift_x and shift_y and not (x | y | depth) & 1:
        # Blocks that hold whole samples are smaller blocks of the plane itself.
        x, y, depth, shift_x, shift_y = x >> 1, y >> 1, depth >> 1, shift_x - 1, shift_y - 1
    last_row, last_col = (y + rows * depth - 1) >> shift_y, (x + cols * depth - 1) >> shift_x
    if x < 0 or y < 0 or last_row >= plane.shape[0] or last_col >= plane.shape[1]:
        raise IndexError("The blocks reach outside the plane.")
    if plane.strides[0] < 0 or (plane.strides[1] != plane.itemsize and plane.shape[1] > 1):
        raise ValueError("The plane's rows are not contiguous, or run upwards.")
    area = depth * depth
    levels = (np.float32(zero * area), np.float32(gain / area), np.float32(low), np.float32(high))
    return x, y, depth, (shift_x, shift_y), plane.strides[0] // plane.itemsize, levels


@inlined
def add_and_fold(
    pixels: Pointer, blocks: Any, in_pairs: bool, line: Pointer, out: Pointer, first: int, shape: Pair
) -> None:
    """Fill `out` from index `first` with `shape` of `blocks`."""
    (x, y, depth, shift, stride, levels), (rows, cols) = blocks, shape
    for row in range(rows):
        top, place = y + row * depth, first + row * cols
        if depth == 1:
            start = (top >> shift[1]) * stride
            if shift[0]:
                for col in range(cols):
                    out[place + col] = _level(np.int32(pixels[start + ((x + col) >> shift[0])]), levels)
            else:
                for col in range(cols):
                    out[place + col] = _level(np.int32(pixels[start + x + col]), levels)
            continue
        if in_pairs:
            start, folded = 0, depth // 2
            _add_in_pairs(pixels, top * stride + x, stride, depth, cols * folded, line)
        else:
            start, folded = _add_rows(pixels, stride, x, top, depth, shift, cols * depth, line), depth
        _fold_line(line, start, folded, levels, out, place, cols)
