"""Where in a tile the target is."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.box import Box
from ...core.jit import kernel
from ...core.readout import Samples, Tile
from .colours import ColourModel
from .correlation import CorrelationFilter
from .features import COLOUR_CHANNELS, EDGE_CHANNELS, colour_classes, edge_histograms
from .fourier import POINTS, forward
from .patches import cut_colour

CELL = 3
CONTEXT = 3.0
SIGMA = 0.075
FAINT = 0.01
VIVID = 0.05
HUE = 0.7
GREY = 0.7
GAIN = 3.0
COLOUR = 0.3
STIFF = 15.0
COLOUR_RATE = 0.03
SUPPORT = 1.0
TAPER = 1.0
PRIOR = 0.0
FIRST = 3
MEAN = 1.0
_CHANNELS = EDGE_CHANNELS + COLOUR_CHANNELS


@kernel("void(f4[:, ::1], f4[::1], f8)", fastmath=True)
def _taper(features, taper, centre):
    weight = np.float32(0)
    for i in range(POINTS):
        weight += taper[i]
    for channel in range(len(features)):
        mean = np.float32(0)
        for i in range(POINTS):
            mean += features[channel, i] * taper[i]
        mean *= np.float32(centre) / weight
        for i in range(POINTS):
            features[channel, i] = (features[channel, i] - mean) * taper[i]


@kernel("UniTuple(f8, 4)(f4[:, ::1], f4[:, ::1], f8, f4[:, ::1])", fastmath=True)
def _peak(edges, colours, share, prior):
    rows, cols = edges.shape
    best, y, x = -1e9, 1, 1
    for row in range(1, rows - 1):
        for col in range(1, cols - 1):
            score = (edges[row, col] + share * colours[row, col]) * prior[row, col]
            if score > best:
                best, y, x = score, row, col
    middle = edges[y, x] + share * colours[y, x]
    left, right = edges[y, x - 1] + share * colours[y, x - 1], edges[y, x + 1] + share * colours[y, x + 1]
    above, below = edges[y - 1, x] + share * colours[y - 1, x], edges[y + 1, x] + share * colours[y + 1, x]
    dx = min(max(0.5 * (right - left) / max(2 * middle - left - right, 1e-9), -0.5), 0.5)
    dy = min(max(0.5 * (below - above) / max(2 * middle - above - below, 1e-9), -0.5), 0.5)
    lift = 0.25 * ((right - left) * dx + (below - above) * dy)
    return x + dx + 0.5, y + dy + 0.5, edges[y, x] + lift, colours[y, x]


@dataclass(slots=True)
class Sighting:
    tile: Tile
    box: Box
    strength: float
    colour: float
    cell: tuple[float, float]
    view: Samples
    bins: np.ndarray


class Appearance:
    def __init__(self, tile: Tile, box: Box, full_scale: float) -> None:
        self._full_scale = full_scale
        side = math.sqrt(box.area)
        width, height = box.width + CONTEXT * side, box.height + CONTEXT * side
        self.cols = cols = min(max(round(math.sqrt(POINTS * width / height)), 16), 64)
        self.rows = rows = POINTS // cols
        self.span = across, down = box.width * cols / width, box.height * rows / height
        self._patch = np.empty((3, rows * CELL, cols * CELL), np.float32)
        self._taper = np.zeros(POINTS, np.float32)
        self._taper[: rows * cols] = (
            GAIN * np.outer(np.hanning(rows + 2)[1:-1], np.hanning(cols + 2)[1:-1]).ravel() ** TAPER
        )
        self._xs, self._ys = np.arange(cols, dtype=np.float32) + 0.5, np.arange(rows, dtype=np.float32) + 0.5
        dx, dy = np.arange(cols) - cols // 2, np.arange(rows) - rows // 2
        support = np.zeros(POINTS, np.float32)
        support[(dy[:, None] * cols + dx) % POINTS] = np.outer(
            np.clip(SUPPORT * down / 2 + 1 - abs(dy), 0, 1), np.clip(SUPPORT * across / 2 + 1 - abs(dx), 0, 1)
        )
        self._prior = np.exp(
            -PRIOR * ((self._xs - cols / 2) ** 2 + (self._ys[:, None] - rows / 2) ** 2) / (across * down)
        ).astype(np.float32)
        self._filter = CorrelationFilter(_CHANNELS, support)
        self._colours = ColourModel()
        self._label = np.zeros((1, 2 * POINTS), np.float32)
        view, bins = self._look(tile, box)
        self._colours.learn(bins, cols * CELL / 2, rows * CELL / 2, across * CELL, down * CELL, 1.0)
        self._aim(cols / 2, rows / 2)
        self._filter.learn(view, self._label, 0.0)
        for _ in range(FIRST):
            self._filter.learn(view, self._label, STIFF)

    def region(self, box: Box) -> Box:
        return Box.around(*box.centre, box.width * self.cols / self.span[0], box.height * self.rows / self.span[1])

    def _look(self, tile, box):
        cut_colour(tile, self.region(box), self._full_scale, self._patch)
        features = np.zeros((_CHANNELS, POINTS), np.float32)
        edge_histograms(self._patch[:1], CELL, FAINT, features)
        colour_classes(self._patch, CELL, VIVID, HUE, GREY, features[EDGE_CHANNELS:])
        _taper(features, self._taper, MEAN)
        view = features.reshape(-1, 2 * POINTS)
        forward(view, view)
        return view, self._colours.bins(self._patch)

    def _aim(self, x, y):
        sharp = -0.5 / (SIGMA**2 * self.span[0] * self.span[1])
        self._label[0, : self.rows * self.cols] = np.outer(
            np.exp(np.maximum(sharp * (self._ys - y) ** 2, -20)), np.exp(np.maximum(sharp * (self._xs - x) ** 2, -20))
        ).ravel()

    def find(self, tile: Tile, box: Box) -> Sighting:
        view, bins = self._look(tile, box)
        rows, cols, (across, down) = self.rows, self.cols, self.span
        edges = self._filter.respond(view)[: rows * cols].reshape(rows, cols)
        colours = self._colours.respond(bins, CELL, across * CELL, down * CELL)
        x, y, strength, colour = _peak(edges, colours, COLOUR, self._prior)
        found = Box(
            box.x + (x - cols / 2) * box.width / across,
            box.y + (y - rows / 2) * box.height / down,
            box.width,
            box.height,
        )
        return Sighting(tile, found, strength, colour, (x, y), view, bins)

    def learn(self, sighting: Sighting) -> None:
        x, y = sighting.cell
        self._aim(x, y)
        self._filter.learn(sighting.view, self._label, STIFF)
        self._colours.learn(sighting.bins, x * CELL, y * CELL, self.span[0] * CELL, self.span[1] * CELL, COLOUR_RATE)
