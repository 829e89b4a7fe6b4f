"""Running DETR's graph in OpenCV."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np

from .detector import Floats
from .labels import COCO_IDS, membership

STRIDE = 32
FREQUENCIES = 64
IMAGENET_MEAN = np.array([0.485, 0.456, 0.406], np.float32)
IMAGENET_DEVIATION = np.array([0.229, 0.224, 0.225], np.float32)


class Detr:
    def __init__(self, graph: Path, names: Mapping[int, str] = COCO_IDS) -> None:
        self._net = cv2.dnn.readNetFromONNX(str(graph))
        scores, _ = self._forward(np.zeros((2 * STRIDE, 2 * STRIDE, 3), np.float32))  # the first run packs the weights
        self._members = membership(names, scores.shape[1] - 1)

    def detect(self, rgb: Floats) -> tuple[Floats, Floats]:
        scores, boxes = self._forward(rgb)
        return scores[:, :-1] @ self._members, boxes  # the last class is "nothing"

    def _forward(self, rgb: Floats) -> tuple[Floats, Floats]:
        rows, cols, _ = rgb.shape
        image = ((rgb - IMAGENET_MEAN) / IMAGENET_DEVIATION).transpose(2, 0, 1)
        self._net.setInput(np.ascontiguousarray(image[None]), "image")
        self._net.setInput(_positions(-(-rows // STRIDE), -(-cols // STRIDE)), "positions")
        scores, boxes = self._net.forward(["scores", "boxes"])
        return np.array(scores, np.float32), np.array(boxes, np.float32)


@lru_cache(maxsize=16)
def _positions(rows: int, cols: int) -> Floats:
    """Each cell's place as sines and cosines: down the picture first, then across it."""

    def waves(count: int) -> Floats:
        turns = np.arange(1, count + 1)[:, None] / count
        angles = 2 * np.pi * turns / 10_000 ** (np.arange(FREQUENCIES) / FREQUENCIES)
        return np.dstack([np.sin(angles), np.cos(angles)]).reshape(count, -1).astype(np.float32)

    return np.hstack([np.repeat(waves(rows), cols, axis=0), np.tile(waves(cols), (rows, 1))])
