"""The kernel of block_mean, for 16-bit words."""

import numpy as np
from numba import types

from ..core.jit import kernel
from ..core.readout import Samples
from .block_sums import add_and_fold, blocks_of, pointer_to, signature
from .frame import Plane


@kernel(signature(types.uint16, types.uint32))
def means(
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
        add_and_fold(pointer_to(plane), blocks, False, pointer_to(line), pointer_to(out), first, shape)
