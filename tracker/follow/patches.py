"""Cutting patches of a fixed size from tiles of any depth, so that models never see the sensor's grid."""

from dataclasses import replace

import cv2
import numpy as np
from numba import types
from numpy.typing import NDArray

from ...core.box import Box
from ...core.jit import inlined, kernel
from ...core.readout import Samples, Tile

Stretches = NDArray[np.float64]

_PLANE = types.Array(types.float32, 2, "C", readonly=True)


@inlined
def _bilinear(plane: Samples, x: float, y: float, width: float, height: float, gain: float, out: Samples) -> None:
    """The rectangle is in `plane`'s samples, whose edge is repeated outwards."""
    rows, cols = out.shape
    last_row, last_col = plane.shape[0] - 1, plane.shape[1] - 1
    lefts, shares = np.empty(cols, np.uint32), np.empty(cols, np.float32)
    for col in range(cols):
        at = min(max(x + (col + 0.5) * width / cols - 0.5, 0.0), last_col)
        lefts[col] = int(at)
        shares[col] = at - int(at)
    line = np.zeros(last_col + 2, np.float32)
    first, end = int(lefts[0]), min(int(lefts[cols - 1]) + 2, last_col + 1)
    needed = line[first:end]
    for row in range(rows):
        at = min(max(y + (row + 0.5) * height / rows - 0.5, 0.0), last_row)
        top = int(at)
        bottom = min(top + 1, last_row)
        lower = np.float32((at - top) * gain)
        upper = np.float32(gain) - lower
        above, below = plane[top, first:end], plane[bottom, first:end]
        for col in range(len(needed)):
            needed[col] = above[col] * upper + below[col] * lower
        for col in range(cols):
            left = line[lefts[col]]
            out[row, col] = left + (line[lefts[col] + np.uint32(1)] - left) * shares[col]


@kernel(types.void(_PLANE, *[types.float64] * 5, types.float32[:, ::1]), fastmath=True)
def _resample(plane: Samples, x: float, y: float, width: float, height: float, gain: float, out: Samples) -> None:
    _bilinear(plane, x, y, width, height, gain, out)


@kernel(types.void(_PLANE, *[types.float64] * 5, types.float64[:, ::1], types.float32[:, :, ::1]), fastmath=True)
def _resample_stretched(
    plane: Samples, x: float, y: float, width: float, height: float, gain: float, stretches: Stretches, out: Samples
) -> None:
    for index in range(len(out)):
        across, down = width * stretches[index, 0], height * stretches[index, 1]
        _bilinear(plane, x + (width - across) / 2, y + (height - down) / 2, across, down, gain, out[index])


def _in_samples(tile: Tile, box: Box) -> tuple[float, float, float, float]:
    window = tile.window
    depth = window.depth
    return (box.x - window.x) / depth, (box.y - window.y) / depth, box.width / depth, box.height / depth


def coarsened(tile: Tile, factor: int) -> Tile:
    """`tile` as if it had been read `factor` times deeper, as far as its size allows."""
    window = tile.window
    factor = min(factor, window.cols, window.rows)
    if factor < 2:
        return tile
    cols, rows = window.cols // factor, window.rows // factor

    def shrink(plane: Samples) -> Samples:
        whole = plane[: rows * factor, : cols * factor]
        return np.asarray(cv2.resize(whole, (cols, rows), interpolation=cv2.INTER_AREA), np.float32)

    chroma = None if tile.chroma is None else np.stack([shrink(plane) for plane in tile.chroma])
    return Tile(replace(window, cols=cols, rows=rows, depth=window.depth * factor), shrink(tile.grey), chroma)


def cut_grey(tile: Tile, box: Box, white: float, out: Samples) -> None:
    """Fill `out` (rows, cols) with what `tile` shows of `box`, from 0 for black to 1 for `white`."""
    _resample(tile.grey, *_in_samples(tile, box), 1 / white, out)


def cut_colour(tile: Tile, box: Box, white: float, out: Samples) -> None:
    """Fill `out` (3, rows, cols) with grey, Cb and Cr; a tile without chroma is neutral."""
    place = _in_samples(tile, box)
    _resample(tile.grey, *place, 1 / white, out[0])
    if tile.chroma is None:
        out[1:] = 0
    else:
        _resample(tile.chroma[0], *place, 1 / white, out[1])
        _resample(tile.chroma[1], *place, 1 / white, out[2])


def cut_stretched(tile: Tile, box: Box, white: float, stretches: Stretches, out: Samples) -> None:
    """Fill `out` (n, rows, cols) with grey cuts of `box`, stretched about its centre by (n, 2) factors."""
    _resample_stretched(tile.grey, *_in_samples(tile, box), 1 / white, stretches, out)
