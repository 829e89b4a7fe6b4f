"""The grid of cells on which the target and its surroundings are described, whatever their size in pixels."""

import math

import numpy as np

from ...core.box import Box
from ...core.readout import Samples
from .fourier import POINTS

CONTEXT = 3.0  # surroundings added to the target's width and to its height, in sides (the root of its area)
_OVERHANG = 1.0  # cells past the box at which the support ends; an outline's edges spill that far
_FEWEST_CELLS = 16  # along either axis, so that a thin target still has room to move sideways


class Grid:
    """`cols` x `rows` cells, of which the target spans `across` x `down`. They stretch as the target does.

    Places on the grid are continuous, like pixels: the first cell's centre is (0.5, 0.5).
    """

    def __init__(self, box: Box) -> None:
        context = CONTEXT * math.sqrt(box.area)
        width, height = box.width + context, box.height + context
        self.cols = min(max(round(math.sqrt(POINTS * width / height)), _FEWEST_CELLS), POINTS // _FEWEST_CELLS)
        self.rows = POINTS // self.cols
        self.across, self.down = box.width * self.cols / width, box.height * self.rows / height
        self.side = math.sqrt(self.across * self.down)

    def region(self, box: Box) -> Box:
        """The pixels that the grid covers when the target is at `box`."""
        return Box.around(*box.centre, box.width * self.cols / self.across, box.height * self.rows / self.down)

    def to_cells(self, region: Box, x: float, y: float) -> tuple[float, float]:
        return (x - region.x) * self.cols / region.width, (y - region.y) * self.rows / region.height

    def to_pixels(self, region: Box, x: float, y: float) -> tuple[float, float]:
        return region.x + x * region.width / self.cols, region.y + y * region.height / self.rows

    def unfold(self, signal: Samples) -> Samples:
        """A flat signal of at least POINTS values, seen as (rows, cols)."""
        return signal[: self.rows * self.cols].reshape(self.rows, self.cols)

    def taper(self) -> Samples:
        """Flat weights that fade towards the grid's border, where the transform wraps round."""
        weights = np.zeros(POINTS, np.float32)
        self.unfold(weights)[:] = sine_window(self.rows, self.cols)
        return weights

    def support(self) -> Samples:
        """Flat weights of the shifts that stay on the target, from 1 inside to 0 outside."""
        dx, dy = np.arange(self.cols) - self.cols // 2, np.arange(self.rows) - self.rows // 2
        inside_x, inside_y = (
            np.clip(self.across / 2 + _OVERHANG - abs(dx), 0, 1),
            np.clip(self.down / 2 + _OVERHANG - abs(dy), 0, 1),
        )
        weights = np.zeros(POINTS, np.float32)
        weights[(dy[:, None] * self.cols + dx) % POINTS] = np.outer(inside_y, inside_x)
        return weights


def sine_window(rows: int, cols: int) -> Samples:
    """(rows, cols) weights: 1 in the middle, and falling to 0 just beyond the border."""
    down, across = (np.sin(np.pi * np.arange(1, count + 1) / (count + 1)) for count in (rows, cols))
    return np.outer(down, across).astype(np.float32)
