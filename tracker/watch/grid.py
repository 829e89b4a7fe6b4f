"""The grid of cells on which the watcher knows a field, whatever its resolution."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.box import Box
from ...core.limits import Limits

MOST_CELLS = 14_500  # about 140 x 100: a person a twentieth of the field high still covers several
FEWEST_ROWS = 48  # a field smaller than this is surveyed pixel by pixel

Floats = NDArray[np.float32]
Bytes = NDArray[np.uint8]
Labels = NDArray[np.int32]


@dataclass(frozen=True, slots=True)
class Grid:
    """The survey's `cols` x `rows` cells, each `depth` pixels on a side. Tracks are measured in cells."""

    depth: int
    cols: int
    rows: int

    @classmethod
    def of(cls, limits: Limits) -> "Grid":
        side = min(limits.width, limits.height)
        least = max(math.sqrt(limits.width * limits.height / MOST_CELLS), min(2, side // FEWEST_ROWS))
        # Odd depths cut through subsampled chroma, which is several times slower to read.
        depths = [depth for depth in limits.depths if depth <= side and (depth < 4 or depth % 2 == 0)]
        depths = depths or [limits.depths[0]]
        depth = next((depth for depth in depths if depth >= least), depths[-1])
        return cls(depth, max(limits.width // depth, 1), max(limits.height // depth, 1))

    def shift(self, old: Box, new: Box) -> tuple[float, float]:
        """How far a box has gone: what its opposite edges agree on. An edge that the frame cuts has no say."""
        across = _agreed(old.x, old.width, new.x, new.width, self.cols)
        return across, _agreed(old.y, old.height, new.y, new.height, self.rows)

    def at_edge(self, box: Box) -> bool:
        x, y, width, height = box
        return x < 1 or y < 1 or x + width > self.cols - 1 or y + height > self.rows - 1


def _agreed(low: float, length: float, to_low: float, to_length: float, end: int) -> float:
    one, other = to_low - low, to_low + to_length - low - length
    if low < 1 or to_low < 1:
        return other
    if low + length > end - 1 or to_low + to_length > end - 1:
        return one
    return 0.0 if one * other <= 0 else one if one * one < other * other else other


def rate(elapsed: float, time_constant: float) -> float:
    """The share of a difference that an exponential average takes up in `elapsed` seconds."""
    return 1 - math.exp(-elapsed / time_constant)


def cells_of(box: Box, margin: float = 0.0) -> tuple[slice, slice]:
    """The rows and columns that a box reaches into."""
    x, y, width, height = box
    left, top, right, bottom = (
        int(x - margin),
        int(y - margin),
        int(x + width + margin + 0.99),
        int(y + height + margin + 0.99),
    )
    return slice(top if top > 0 else 0, bottom if bottom > 0 else 0), slice(
        left if left > 0 else 0, right if right > 0 else 0
    )
