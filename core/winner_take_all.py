"""Finding the brightest object, as the tracking sensor behind the `wta` chip does.

A pixel counts only if it exceeds its row's mean by an epsilon, which shrinks as the row brightens. Each row's
winner is its brightest such pixel, and the frame's winner is the brightest of those. If no pixel counts there is
no object, however bright or dark the field.

    circuit = PUBLISHED.scaled(limits.full_scale / SUPPLY_V)
    winner = circuit.find(tile.grey)
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from .jit import inlined, kernel
from .readout import Samples

SUPPLY_V = 3.3  # the span of the published circuit's inputs


class Winner(NamedTuple):
    """A place in the array that was searched, and its value."""

    col: int
    row: int
    value: float


@dataclass(frozen=True, slots=True)
class WinnerTakeAll:
    """All levels are in the units of the samples.

    Epsilon follows the straight line through two (row mean, epsilon) points, but stays above `min_epsilon`,
    which has to clear the noise. Values within `resolution` of the best are a tie, and a tie goes to the
    leftmost in a row and then to the uppermost row.
    """

    epsilon_points: tuple[tuple[float, float], tuple[float, float]]
    min_epsilon: float
    resolution: float

    def scaled(self, units_per_volt: float) -> "WinnerTakeAll":
        """The same circuit for samples in other units."""
        (low, at_low), (high, at_high) = self.epsilon_points
        k = units_per_volt
        points = (low * k, at_low * k), (high * k, at_high * k)
        return WinnerTakeAll(points, self.min_epsilon * k, self.resolution * k)

    def biased(self, factor: float) -> "WinnerTakeAll":
        """Epsilon and its floor times `factor`, as by the chip's V+ bias. Below 1 finds fainter spots."""
        (low, at_low), (high, at_high) = self.epsilon_points
        points = (low, at_low * factor), (high, at_high * factor)
        return replace(self, epsilon_points=points, min_epsilon=self.min_epsilon * factor)

    def find(self, grey: Samples) -> Winner | None:
        """The winner of C-contiguous float32 (rows, cols), or None for "no object"."""
        columns = np.empty(len(grey), np.intp)
        row = self._scan(grey, columns)
        return None if row < 0 else Winner(int(columns[row]), row, float(grey[row, columns[row]]))

    def row_winners(self, grey: Samples) -> NDArray[np.intp]:
        """The winning column of each row, or -1 where the row has no object."""
        columns = np.empty(len(grey), np.intp)
        self._scan(grey, columns)
        return columns

    def bad_pixels(self, dark_frame: Callable[[], Samples], slots: int) -> list[tuple[int, int]]:
        """Up to `slots` (col, row) that win in the dark, one for each frame scanned. Ground them before `find`."""
        found: list[tuple[int, int]] = []
        for _ in range(slots):
            grey = dark_frame().copy()
            for col, row in found:
                grey[row, col] = 0
            winner = self.find(grey)
            if winner is None:
                break
            found.append((winner.col, winner.row))
        return found

    def _scan(self, grey: Samples, columns: NDArray[np.intp]) -> int:
        (low, at_low), (high, at_high) = self.epsilon_points
        slope = (at_high - at_low) / (high - low)
        return _scan(grey, at_low - slope * low, slope, self.min_epsilon, self.resolution, columns)


# In volts. The points and the resolution are measurements of the chip; the floor is assumed.
PUBLISHED = WinnerTakeAll(((0.82, 0.78), (1.54, 0.36)), min_epsilon=0.1, resolution=0.04)


@inlined
def _first_of_the_best(values: Samples, threshold: float, resolution: float) -> int:
    best = -np.inf
    for value in values:
        best = max(best, value)
    for index in range(values.size):
        if values[index] > threshold and values[index] >= best - resolution:
            return index
    return -1


@kernel(types.intp(types.Array(types.float32, 2, "C", readonly=True), *[types.float64] * 4, types.intp[::1]))
def _scan(
    grey: Samples, intercept: float, slope: float, min_epsilon: float, resolution: float, columns: NDArray[np.intp]
) -> int:
    rows, cols = grey.shape
    winners = np.empty(rows, np.float32)
    for row in range(rows):
        mean = 0.0
        for value in grey[row]:
            mean += value
        mean /= cols
        column = _first_of_the_best(grey[row], mean + max(intercept + slope * mean, min_epsilon), resolution)
        columns[row] = column
        winners[row] = grey[row, column] if column >= 0 else -np.inf
    return _first_of_the_best(winners, -np.inf, resolution)
