"""A Gaussian spot, integrated exactly over each pixel."""

import math

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel
from ...core.readout import Samples

WIDTH_PER_SIGMA = 2 * math.sqrt(2 * math.log(2))  # the full width at half the peak
REACH = 5.0  # sigmas: further out there is less than a 16-bit level


def grey_picture(light: Samples) -> NDArray[np.uint8]:
    """Light as (height, width, 3) bytes."""
    return np.dstack([np.rint(np.minimum(light, 1) * 255).astype(np.uint8)] * 3)


@kernel()
def _share(pixel: int, centre: float, sigma: float) -> float:
    """The mean over one pixel of a Gaussian whose peak is 1."""
    scale = 1 / (sigma * math.sqrt(2))
    area = math.erf((pixel + 1 - centre) * scale) - math.erf((pixel - centre) * scale)
    return area * sigma * math.sqrt(math.pi / 2)


@kernel("void(float32[:, ::1], float64, float64, float64, float64)")
def paint_spot(light: Samples, x: float, y: float, sigma: float, peak: float) -> None:
    """Add a spot to `light`. Its centre (x, y) is in that array's continuous coordinates, and may be outside it."""
    reach = REACH * sigma
    left, right = max(math.floor(x - reach), 0), min(math.ceil(x + reach), light.shape[1])
    top, bottom = max(math.floor(y - reach), 0), min(math.ceil(y + reach), light.shape[0])
    if left >= right or top >= bottom:
        return
    across = np.empty(right - left)
    for col in range(left, right):
        across[col - left] = _share(col, x, sigma)
    for row in range(top, bottom):
        down = peak * _share(row, y, sigma)
        for col in range(left, right):
            light[row, col] += down * across[col - left]
