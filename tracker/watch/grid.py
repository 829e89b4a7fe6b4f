"""The two grids on which the watcher knows a field, whatever its resolution."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.limits import Limits

SURVEY_CELLS = 6900  # about 96 x 72: a person a twentieth of the field high still covers several
DOTS_PER_CELL = 4  # along a side
FEWEST_CELLS = 24  # along the shorter side, on fields too small for whole cells of DOTS_PER_CELL

# What holds a cell: nothing, an old candidate, a new one, a confirmed target, or the user's mask.
FREE, DOUBTED, SUSPECT, TARGET, MASKED = range(5)

Floats = NDArray[np.float32]
Bytes = NDArray[np.uint8]
Doubles = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class Grid:
    """The survey sees `cols` x `rows` cells; the finest window sees dots, `split` to a cell's side.

    `dot` is a dot's side in pixels. Tracks are measured in dots. `depths` are the sensor's depths that
    hold whole dots, and `survey_depth` is the deepest of them that divides a cell.
    """

    dot: int
    split: int
    cols: int
    rows: int
    depths: tuple[int, ...]
    survey_depth: int

    @classmethod
    def of(cls, limits: Limits) -> "Grid":
        side = min(limits.width, limits.height)
        usable = [depth for depth in limits.depths if depth <= side] or [limits.depths[0]]
        cell = math.sqrt(limits.width * limits.height / SURVEY_CELLS)
        # Odd depths cut through subsampled chroma, which is several times slower to read.
        even = [depth for depth in usable if depth == usable[0] or (depth % 2 == 0 and 2 * depth <= usable[-1])]
        dot = min(even, key=lambda depth: abs(math.log(depth * DOTS_PER_CELL / cell)))
        split = max(round(cell / dot), DOTS_PER_CELL if dot == 1 else 2)
        split = max(min(split, side // (dot * FEWEST_CELLS)), 1)
        nearest = limits.nearest_depth(split * dot)
        if nearest % dot == 0 and 1.5 * nearest >= split * dot:
            split = nearest // dot
        depths = tuple(depth for depth in usable if depth % dot == 0)
        survey_depth = max(depth for depth in depths if split * dot % depth == 0)
        cols, rows = (max(extent // (split * dot), 1) for extent in (limits.width, limits.height))
        return cls(dot, split, cols, rows, depths, survey_depth)

    @property
    def width(self) -> int:
        """In dots."""
        return self.cols * self.split

    @property
    def height(self) -> int:
        """In dots."""
        return self.rows * self.split

    def cells(self, left: float, top: float, right: float, bottom: float) -> tuple[slice, slice]:
        """The rows and columns of the cells that these edges, in dots, reach into."""
        split = self.split
        return (
            slice(max(int(top / split), 0), max(math.ceil(bottom / split), 0)),
            slice(max(int(left / split), 0), max(math.ceil(right / split), 0)),
        )
