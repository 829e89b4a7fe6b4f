"""What the target's surroundings tell: how the camera has moved, and what has moved in front of it."""

import math
from typing import NamedTuple

import numpy as np

from ...core.box import Box
from ...core.jit import kernel
from ...core.readout import Samples, Tile
from .correlation import correlate, hill
from .fourier import POINTS, inverse
from .grid import Grid
from .maps import box_means, peak, summed
from .patches import cut_grey

_NOISE = 0.03  # of white; a smaller change between frames is not movement
_SLIP = 0.5  # of the difference across two pixels; a change that imperfect alignment explains
_STANDS_OUT = 1.5  # times the surroundings' movement; a target that moves less is not known by its movement
_FAINT_MOVEMENT = 0.03  # share of a box's pixels
_HABIT_RATE = 0.15  # at each lesson


@kernel("void(f4[::1], f4[::1])", fastmath=True)
def _keep_phase(spectrum: Samples, shape: Samples) -> None:
    n = POINTS
    for i in range(n):
        real, imaginary = spectrum[i], spectrum[n + i]
        gain = np.float32(1) / math.sqrt(real * real + imaginary * imaginary + np.float32(1e-9))
        spectrum[i] = gain * (real * shape[i] - imaginary * shape[n + i])
        spectrum[n + i] = gain * (real * shape[n + i] + imaginary * shape[i])


@kernel("f4[:, ::1](f4[:, ::1], f4[:, ::1])", fastmath=True)
def _changes(now: Samples, before: Samples) -> Samples:
    """For each pixel, from 0 to 1, how surely it has changed."""
    rows, cols = now.shape
    changes = np.zeros((rows, cols), np.float32)
    above = now.reshape(-1)
    here, left, right, below = above[cols:], above[cols - 1 :], above[cols + 1 :], above[2 * cols :]
    earlier, out = before.reshape(-1)[cols:], changes.reshape(-1)[cols:]
    for i in range((rows - 2) * cols):
        change, dx, dy = here[i] - earlier[i], right[i] - left[i], below[i] - above[i]
        excuse = np.float32(_NOISE**2) + np.float32(_SLIP**2) * (dx * dx + dy * dy)
        out[i] = change * change / (change * change + excuse)
    return changes


class Glimpse(NamedTuple):
    """A region of a tile, with its view (see correlation.py) and its grey, at a whole number of pixels a cell."""

    tile: Tile
    region: Box
    view: Samples
    grey: Samples


class Backdrop:
    """Compares each glimpse with `last`, and learns how far movement can be trusted to mark the target."""

    def __init__(self, grid: Grid, first: Glimpse, white: float) -> None:
        self.last = first
        self._grid = grid
        self._white = white
        self._centred = hill(grid, grid.cols / 2, grid.rows / 2)
        self._before = np.empty_like(first.grey)
        self._usual = self._trust = 0.0
        self._lessons = 0

    def shift(self, glimpse: Glimpse) -> tuple[float, float]:
        """How many pixels the surroundings have moved. They fill most of a view, so they win a phase correlation."""
        half = len(glimpse.view) // 2  # the later channels are enough
        spectrum = correlate(glimpse.view[half:], self.last.view[half:])
        _keep_phase(spectrum[0], self._centred)
        inverse(spectrum, spectrum)
        col, row, _ = peak(self._grid.unfold(spectrum[0]), 0.0, 0.0, 0.0, 0.0, 1.0, 0.0)
        (x, y), (last_x, last_y) = self._grid.to_pixels(glimpse.region, col, row), self.last.region.centre
        return x - last_x, y - last_y

    def movement(self, glimpse: Glimpse, shift: tuple[float, float]) -> Samples:
        """(rows, cols): the share of a target-sized box at each cell that has moved other than by `shift`."""
        grid, (x, y, width, height) = self._grid, glimpse.region
        cut_grey(self.last.tile, Box(x - shift[0], y - shift[1], width, height), self._white, self._before)
        sums = summed(_changes(glimpse.grey, self._before))
        return box_means(sums, len(glimpse.grey) // grid.rows, grid.across, grid.down)

    def evidence(self, movement: Samples, weight: float) -> Samples:
        """What `movement` says for the target, from 0 to `weight`. Moving more than it usually does earns no more."""
        usual = max(self._usual, _FAINT_MOVEMENT)
        return np.minimum(movement, np.float32(usual)) * np.float32(weight * self._trust / usual)

    def learn(self, movement: Samples, x: float, y: float) -> None:
        """Learn that the target was at this place on `movement`."""
        self._lessons += 1
        rate = max(_HABIT_RATE, 1 / (self._lessons + 1))
        own, others = float(movement[int(y), int(x)]), float(movement.sum()) / movement.size
        self._usual += max(_HABIT_RATE, 1 / self._lessons) * (own - self._usual)
        self._trust += rate * (max(own - _STANDS_OUT * others, 0) / (own + _FAINT_MOVEMENT) - self._trust)
