"""Block means of depth 2 on bytes, in explicit vectors.

A whole frame at this depth is bound by memory, and what the compiler makes of a plain loop is a third slower.
The vectors are LLVM's own, so they suit any processor.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 32
_PIXELS_AHEAD, _VALUES_AHEAD = 4096, 256  # how far ahead the input and the output are fetched into the cache
_LINE_VALUES = 16  # float32 values in a cache line

_INT = ir.IntType(32)
_WORDS, _FLOATS = ir.VectorType(ir.IntType(16), LANES), ir.VectorType(ir.FloatType(), LANES)


def _halve_lanes(_: Any, pixels: Any, upper: Any, lower: Any, levels: Any, out: Any, first: Any) -> Any:
    """Fill LANES values of `out`, from index `first`, with the blocks whose rows start at `upper` and `lower`.

    `levels` are as in block_sums: zero, gain, low and high, for the sum of a block. Given only a zero of 0 and a
    gain, it just multiplies.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def address(array: int, index: Any, vector: Any) -> Any:
            return builder.bitcast(builder.gep(args[array], [index]), vector.as_pointer())

        def prefetch(array: int, index: Any, ahead: int) -> None:
            place = address(array, builder.add(index, index.type(ahead)), ir.IntType(8))
            kind = ir.FunctionType(ir.VoidType(), [place.type, _INT, _INT, _INT])
            hint = builder.module.declare_intrinsic("llvm.prefetch", [place.type], kind)
            builder.call(hint, [place, _INT(0), _INT(3), _INT(1)])  # to read, to keep near, as data

        def pair_sums(start: Any) -> Any:
            prefetch(0, start, _PIXELS_AHEAD)
            words = builder.load(address(0, start, _WORDS), align=1)
            return builder.add(builder.and_(words, _WORDS([255] * LANES)), builder.lshr(words, _WORDS([8] * LANES)))

        def spread(value: Any) -> Any:
            lone = builder.insert_element(_FLOATS(None), value, _INT(0))
            return builder.shuffle_vector(lone, lone, ir.VectorType(_INT, LANES)(None))

        zero, gain, *bounds = (spread(builder.extract_value(args[3], index)) for index in range(len(levels)))
        totals = builder.uitofp(builder.add(pair_sums(args[1]), pair_sums(args[2])), _FLOATS)
        if bounds:
            low, high = bounds
            values = builder.fmul(builder.fsub(totals, zero), gain)
            values = builder.select(builder.fcmp_ordered(">", values, low), values, low)
            values = builder.select(builder.fcmp_ordered("<", values, high), values, high)
        else:
            values = builder.fmul(totals, gain)
        for offset in range(0, LANES, _LINE_VALUES):
            prefetch(4, args[5], _VALUES_AHEAD + offset)
        builder.store(values, address(4, args[5], _FLOATS), align=4)

    return types.void(pixels, types.intp, types.intp, levels, out, types.intp), generate


halve_lanes = intrinsic(_halve_lanes)
