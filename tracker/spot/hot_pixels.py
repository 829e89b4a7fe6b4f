"""Telling a faulty pixel from a point of light, without a dark frame."""

import math
from collections import deque

import numpy as np

from ...core.box import Box
from ...core.readout import Tile
from .spot import noise_of

# A lens gives a second pixel at least this share of the peak, and this many standard deviations.
SPILL_SHARE, SPILL_SIGMAS = 0.02, 4.0
POINT_RADIUS = 1.0  # pixels: no hot pixel measures larger
MOST_SUSPECTS = 64


class HotPixels:
    """Light that is all in one pixel is taken for a fault, until such a point has been seen to move."""

    def __init__(self) -> None:
        self.suspects: deque[tuple[int, int]] = deque(maxlen=MOST_SUSPECTS)
        self._points_are_real = False

    def vouch(self, tile: Tile, box: Box, polarity: float) -> None:
        """The user chose the spot in `box`, so it is real even if it is one pixel."""
        self._points_are_real = _is_lone(tile, box, polarity)

    def took_over(self, tile: Tile, box: Box, last: Box, polarity: float) -> bool:
        """Whether `box` is a hot pixel, and not the point of light that was at `last` crossing a pixel's middle."""
        if last.width <= 2 * POINT_RADIUS and math.dist(box.centre, last.centre) < 1:
            return False
        return self.is_hot(tile, box, polarity)

    def is_hot(self, tile: Tile, box: Box, polarity: float) -> bool:
        if not _is_lone(tile, box, polarity):
            return False
        pixel = _pixel(box)
        for suspect in list(self.suspects):
            patch = _patch(tile, *suspect, polarity)
            if patch.size == 9 and patch[1, 1] - np.median(patch) < np.ptp(_patch(tile, *pixel, polarity)) / 10:
                self.suspects.remove(suspect)
                self._points_are_real = True
        if pixel not in self.suspects and not self._points_are_real:
            self.suspects.append(pixel)
        return pixel in self.suspects


def _patch(tile: Tile, x: int, y: int, polarity: float) -> "np.ndarray[tuple[int, ...], np.dtype[np.float32]]":
    """The part of the 3x3 around a pixel that is in the tile, with the spot's sign made positive."""
    col, row = x - tile.window.x, y - tile.window.y
    return np.float32(polarity) * tile.grey[max(row - 1, 0) : max(row + 2, 0), max(col - 1, 0) : max(col + 2, 0)]


def _pixel(box: Box) -> tuple[int, int]:
    x, y = box.centre
    return int(x), int(y)


def _is_lone(tile: Tile, box: Box, polarity: float) -> bool:
    if tile.window.depth > 1 or max(box.width, box.height) > 2 * POINT_RADIUS:
        return False
    ranked = sorted(_patch(tile, *_pixel(box), polarity).ravel().tolist())
    if len(ranked) < 4:
        return False
    floor = ranked[len(ranked) // 3]
    spill, peak = ranked[-2] - floor, ranked[-1] - floor
    return bool(spill < peak / 2 and spill < max(SPILL_SHARE * peak, SPILL_SIGMAS * noise_of(tile.grey)))
