"""Arithmetic for kernels that is fast and gives the same bits on every run, which a replay depends on.

Letting the compiler reorder sums of floats (fastmath) does not: freshly compiled and cached code differ.
numba's cache does not notice changes to this file, nor to constants that a kernel imports from another.
"""

import numpy as np

from ...core.jit import inlined

ZERO, HALF, ONE = np.float32(0), np.float32(0.5), np.float32(1)
UNIT = np.float32(2**16)  # a total holds up to 32,767 of these


@inlined
def add(total: np.int32, value: np.float32) -> np.int32:
    """Add to a total kept in 1 / UNIT: whole numbers can be summed in vector lanes, in any order."""
    return np.int32(total + np.int32(value * UNIT))
