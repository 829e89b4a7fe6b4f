"""From a tile to findings, with any network."""

import math
from typing import Protocol

import cv2
import numpy as np
from numpy.typing import NDArray

from ...core.box import Box
from ...core.commands import Finding
from ...core.readout import Tile
from ...core.window import Window
from ...sensor.source import SourceInfo
from .labels import LABELS

LOOK_PIXELS = 224 * 224
SWEEP_PIXELS = 320 * 240
LEAST_SCORE = 0.3
DUPLICATE_IOU = 0.6
LONGEST_SIDE = 1024  # a sliver of a tile would otherwise be stretched without limit
WELL_LIT, MOST_GAIN = 0.7, 8.0
# Recorders in "1080N" mode store a 16:9 picture at half its width, and do not say so in the stream.
HALF_WIDTH_SIZES = {(960, 1080), (960, 1088)}
Floats = NDArray[np.float32]


class Network(Protocol):
    def detect(self, rgb: Floats) -> tuple[Floats, Floats]:
        """Takes (rows, cols, 3), from 0 to 1. Returns scores, (n, labels), and boxes, (n, 4).

        A box is its centre, width and height, as fractions of the picture.
        """


class Detector:
    """The network sees a tile at `pixels`, or at the tile's own size if that is larger, up to `most_pixels`.

    Its cost is about proportional to those pixels. Only one thread may use it at a time.
    """

    def __init__(self, network: Network, pixels: int = LOOK_PIXELS, most_pixels: int = SWEEP_PIXELS) -> None:
        self.network = network
        self._pixels = pixels
        self._most_pixels = most_pixels

    def find(self, tile: Tile, full_scale: float, pixel_aspect: float = 1.0) -> tuple[Finding, ...]:
        """The people, vehicles and animals in `tile`, in the sensor's pixels, the surest first."""
        pixels = max(self._pixels, min(tile.grey.size, self._most_pixels))
        picture = resized(rgb_of(tile, full_scale), *_size_for(tile.window, pixel_aspect, pixels))
        return _findings(*self.network.detect(picture), tile.window)


def pixel_aspect_of(info: SourceInfo) -> float:
    """A pixel's width over its height. The network misses figures that are squeezed."""
    return 2.0 if info.pixel_aspect == 1 and (info.width, info.height) in HALF_WIDTH_SIZES else info.pixel_aspect


def rgb_of(tile: Tile, full_scale: float) -> Floats:
    """A dim tile is brightened. Black stays black, since stretching flat tiles makes figures of their noise."""
    highlight = float(np.percentile(tile.grey, 99))
    white = np.float32(np.clip(highlight / WELL_LIT, full_scale / MOST_GAIN, full_scale))
    grey = tile.grey / white
    if tile.chroma is None:
        rgb = np.dstack([grey] * 3)
    else:
        blue, red = tile.chroma / white
        rgb = np.dstack([grey + 1.402 * red, grey - 0.344 * blue - 0.714 * red, grey + 1.772 * blue])  # BT.601
    return np.asarray(np.clip(rgb, 0, 1), np.float32)


def resized(picture: Floats, cols: int, rows: int) -> Floats:
    shrinks = cols * rows < picture.shape[0] * picture.shape[1]
    return np.asarray(cv2.resize(picture, (cols, rows), interpolation=cv2.INTER_AREA if shrinks else cv2.INTER_LINEAR))


def _size_for(window: Window, pixel_aspect: float, pixels: int) -> tuple[int, int]:
    width, height = window.width * pixel_aspect, window.height
    scale = min(math.sqrt(pixels / (width * height)), LONGEST_SIDE / max(width, height))
    return max(round(width * scale), 1), max(round(height * scale), 1)


def _findings(scores: Floats, boxes: Floats, window: Window) -> tuple[Finding, ...]:
    best = np.where(np.isfinite(boxes).all(axis=1), np.nan_to_num(scores.max(axis=1)), 0)
    kept: list[Finding] = []
    for index in np.argsort(-best, kind="stable")[: np.count_nonzero(best >= LEAST_SCORE)]:
        inside = Box.around(*boxes[index].tolist()).scaled(window.width, window.height)
        box = inside._replace(x=inside.x + window.x, y=inside.y + window.y).intersection(window.box)
        box = Box(*(round(float(side), 1) for side in box))
        if box.area and all(box.iou(other.box) < DUPLICATE_IOU for other in kept):
            kept.append(Finding(LABELS[scores[index].argmax()], box, round(min(float(best[index]), 1.0), 3)))
    return tuple(kept)
