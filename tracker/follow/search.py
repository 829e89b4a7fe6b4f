"""Finding candidates for a lost target in a wide, coarse window."""

import math

import cv2
import numpy as np

from ...core.box import Box
from ...core.readout import Samples, Tile
from .patches import cut_colour

_THUMBNAIL_SIDE = 16  # pixels
_THUMBNAIL_RATE = 0.04  # at each lesson
_RIM = 1.2  # times the box
_CHROMA_WEIGHT = 2.0  # chroma varies less than grey, and shadows leave it alone
_SHUN_S = 1.5  # how long a place that has been tried gives way to others


class Searcher:
    """Keeps a small, slowly changing picture of the target, and proposes the places that look most like it."""

    def __init__(self, tile: Tile, box: Box, white: float) -> None:
        self._white = white
        self._fresh = np.empty((3, _THUMBNAIL_SIDE, _THUMBNAIL_SIDE), np.float32)
        cut_colour(tile, _with_rim(box), white, self._fresh)
        self._thumbnail = self._fresh.copy()
        self._tried: list[tuple[float, Box]] = []

    def learn(self, tile: Tile, box: Box) -> None:
        cut_colour(tile, _with_rim(box), self._white, self._fresh)
        self._thumbnail += _THUMBNAIL_RATE * (self._fresh - self._thumbnail)

    def propose(self, tile: Tile, like: Box, time: float) -> Box | None:
        """The best place in `tile` for a target of the size of `like`, apart from those proposed lately."""
        window, rim = tile.window, _with_rim(like)
        cols, rows = max(round(rim.width / window.depth), 2), max(round(rim.height / window.depth), 2)
        if cols > window.cols or rows > window.rows:
            return None
        planes = [tile.grey] if tile.chroma is None else [tile.grey, *tile.chroma]
        template = _interleave(list(self._thumbnail[: len(planes)]), 1.0)
        scores = cv2.matchTemplate(
            _interleave(planes, 1 / self._white),
            cv2.resize(template, (cols, rows), interpolation=cv2.INTER_AREA),
            cv2.TM_CCOEFF_NORMED,
        )
        left, top = window.x + cols * window.depth / 2, window.y + rows * window.depth / 2
        self._tried = [(when, box) for when, box in self._tried if time - when < _SHUN_S]
        for _, box in self._tried:
            first_col, last_col = (max(math.ceil((x - left) / window.depth), 0) for x in (box.x, box.right))
            first_row, last_row = (max(math.ceil((y - top) / window.depth), 0) for y in (box.y, box.bottom))
            scores[first_row:last_row, first_col:last_col] = -1
        _, best, _, (col, row) = cv2.minMaxLoc(scores)
        if best <= 0:
            return None
        place = Box.around(left + col * window.depth, top + row * window.depth, like.width, like.height)
        self._tried.append((time, place))
        return place


def _with_rim(box: Box) -> Box:
    """A plain target is known by its outline, so the thumbnail holds a little of the surroundings."""
    return Box.around(*box.centre, _RIM * box.width, _RIM * box.height)


def _interleave(planes: list[Samples], gain: float) -> Samples:
    weights = (gain, gain * _CHROMA_WEIGHT, gain * _CHROMA_WEIGHT)
    return np.asarray(cv2.merge([plane * weight for plane, weight in zip(planes, weights, strict=False)]), np.float32)
