"""A readout as a picture: what the sensor delivered, and nothing else."""

import cv2
import numpy as np

from ...core.limits import Limits
from ...core.readout import Readout, Tile
from .mp4 import Image

UNREAD = (16, 18, 24)  # a bluish black, which no grey sample has


def paint_readout(readout: Readout, limits: Limits) -> Image:
    """A new RGB picture of the sensor's field, (height, width, 3), with each super-pixel as a flat block.

    Finer windows lie over coarser ones, and colour over grey. What was not read is UNREAD.
    """
    picture = np.empty((limits.height, limits.width, 3), np.uint8)
    picture[0] = UNREAD
    picture[1:] = picture[0]
    gain = 255 / limits.full_scale
    if readout.groups is not None:
        pixels = picture.reshape(-1, 3)
        levels = np.nan_to_num(readout.groups * gain).clip(0, 255).round()
        for group, level in sorted(zip(readout.plan.groups, levels, strict=False), key=lambda pair: -len(pair[0])):
            pixels[[pixel for pixel in group if 0 <= pixel < len(pixels)]] = level
    for tile in sorted(readout.tiles, key=_layer):
        window = tile.window
        place = picture[window.y : window.y + window.height, window.x : window.x + window.width]
        if place.shape[:2] == (window.height, window.width):
            # Widening the few rows first leaves only whole rows to copy.
            rows = cv2.resize(tile_rgb(tile, gain), (window.width, window.rows), interpolation=cv2.INTER_NEAREST_EXACT)
            place.reshape(window.rows, window.row_depth, window.width, 3)[:] = rows[:, np.newaxis]
    return picture


def _layer(tile: Tile) -> tuple[int, bool]:
    return -tile.window.depth * tile.window.row_depth, tile.chroma is not None


def tile_rgb(tile: Tile, gain: float) -> Image:
    """One pixel for each super-pixel, (rows, cols, 3). `gain` is 255 over the limits' `full_scale`."""

    def to_bytes(plane: np.ndarray, offset: float) -> np.ndarray:
        return cv2.addWeighted(plane, gain, plane, 0, offset, dtype=cv2.CV_8U)

    grey = to_bytes(tile.grey, 0)
    if tile.chroma is None:
        return np.asarray(cv2.cvtColor(grey, cv2.COLOR_GRAY2RGB), np.uint8)
    blue, red = (to_bytes(plane, 128) for plane in tile.chroma)
    return np.asarray(cv2.cvtColor(cv2.merge([grey, red, blue]), cv2.COLOR_YCrCb2RGB), np.uint8)
