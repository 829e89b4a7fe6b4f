"""One layer of a convolutional network, in explicit vectors.

Pictures are (rows, cols, channels) with a border of one pixel, which stays 0. The vectors are LLVM's own, so they
suit any processor.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ...core.jit import kernel
from ...core.readout import Samples

LANES = 16  # output channels come in multiples of this
RUN = 6  # columns come in multiples of this, and rows in pairs

_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)


def _convolve_block(
    _: Any, picture: Any, reading: Any, weights: Any, size: Any, bias: Any, floor: Any, out: Any, writing: Any
) -> Any:
    """Fill LANES channels of 2 x RUN pixels of `out`, whose sums stay in registers.

    `reading` and `writing` are flat indices: of the first value, then the steps to the next pixel, to the next row of
    pixels and, for reading, to the kernel's next row. `size` is the kernel's rows, and the values in each.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def address(array: int, index: Any, kind: Any = _FLOATS) -> Any:
            data = context.make_array(signature.args[array])(context, builder, args[array]).data
            return builder.bitcast(builder.gep(data, [index]), kind.as_pointer())

        def pixels(first: Any, across: Any, down: Any) -> list[Any]:
            rows = first, builder.add(first, down)
            return [builder.add(row, builder.mul(across, across.type(col))) for row in rows for col in range(RUN)]

        def spread(value: Any) -> Any:
            lone = builder.insert_element(_FLOATS(None), value, _INT(0))
            return builder.shuffle_vector(lone, lone, ir.VectorType(_INT, LANES)(None))

        *block, line = cgutils.unpack_tuple(builder, args[1])
        lines, length = cgutils.unpack_tuple(builder, args[3])
        sources, start = pixels(*block), builder.load(address(4, line.type(0)), align=4)
        sums = [cgutils.alloca_once_value(builder, start) for _ in sources]
        with cgutils.for_range(builder, lines) as row, cgutils.for_range(builder, length) as col:
            tap = builder.add(builder.mul(row.index, length), col.index)
            weight = builder.load(address(2, builder.mul(tap, tap.type(LANES))), align=4)
            offset = builder.add(builder.mul(row.index, line), col.index)
            for source, total in zip(sources, sums, strict=True):
                value = spread(builder.load(address(0, builder.add(source, offset), ir.FloatType())))
                product = builder.fmul(value, weight, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        least = spread(args[5])
        for place, total in zip(pixels(*cgutils.unpack_tuple(builder, args[7])), sums, strict=True):
            value = builder.load(total)
            builder.store(builder.select(builder.fcmp_ordered(">", value, least), value, least), address(6, place), 4)

    return types.void(picture, reading, weights, size, bias, floor, out, writing), generate


_block = intrinsic(_convolve_block)


@kernel("void(f4[:, :, ::1], f4[:, :, :, ::1], f4[:, ::1], f4, f4[:, :, ::1])")
def convolve(picture: Samples, weights: Samples, bias: Samples, floor: float, out: Samples) -> None:
    """Fill `out`, which has the picture's size or half of it, with values of at least `floor`. Nothing is checked.

    `weights` is (groups of LANES channels out, kernel rows, kernel columns x channels in, LANES).
    """
    rows, cols, outs = out.shape[0] - 2, out.shape[1] - 2, out.shape[2]
    stride, ins, line = (picture.shape[0] - 2) // rows, picture.shape[2], picture.shape[1] * picture.shape[2]
    size, skip = (weights.shape[1], weights.shape[2]), 1 - weights.shape[1] // 2
    for group in range(len(weights)):
        taps, start = weights[group], bias[group]
        for row in range(0, rows, 2):
            for col in range(0, cols, RUN):
                reading = (row * stride + skip) * line + (col * stride + skip) * ins, stride * ins, stride * line, line
                writing = ((row + 1) * (cols + 2) + col + 1) * outs + group * LANES, outs, (cols + 2) * outs
                _block(picture, reading, taps, size, start, floor, out, writing)


@kernel("void(f4[:, :, ::1], f4[:, :, ::1])", fastmath=True)
def add_enlarged(small: Samples, out: Samples) -> None:
    """Add each pixel of `small` to the four that it covers in `out`."""
    for row in range(out.shape[0] - 2):
        for col in range(out.shape[1] - 2):
            for channel in range(out.shape[2]):
                value = small[np.uint64(row // 2 + 1), np.uint64(col // 2 + 1), channel]
                out[np.uint64(row + 1), np.uint64(col + 1), channel] += value
