"""Where in a tile the target is, by its edges, its colours and its movement."""

from dataclasses import dataclass

import numpy as np

from ...core.box import Box
from ...core.readout import Samples, Tile
from .backdrop import Backdrop, Glimpse
from .colours import Bins, ColourModel, classify
from .correlation import CorrelationFilter
from .features import COLOUR_CHANNELS, EDGE_CHANNELS, centre_and_taper, colour_classes, edge_histograms
from .fourier import POINTS, forward
from .grid import Grid
from .maps import box_means, outline, peak, summed
from .motion import Forecast
from .patches import cut_colour, cut_grey

_EDGE_CELL = 3  # pixels of a patch on a cell's side, for edges
_COLOUR_CELL = 2  # and for colour and movement, which need less detail
_FEATURE_GAIN = 3.0  # brings the features' power to about 1, for which the filter's stiffness is set
_COLOUR_WEIGHT = 0.35  # beside the filter's answer
_MOVEMENT_WEIGHT = 0.5  # likewise, when movement is wholly trusted
_COLOUR_RATE = 0.05  # at each lesson
_GATE_DISCOUNT = 0.9  # the share of its score that a place far outside the gate loses
_BLOB_CONTRASTS = (0.3, 0.6)  # between these, the colour blob's outline goes from ignored to fully heeded


@dataclass(slots=True, eq=False)
class Sighting:
    """The best place in one glimpse: `box` in pixels and `place` on the grid.

    `strength` is the filter's answer there and `colour` the mean likelihood of the box's colours. `camera` is the
    backdrop's shift in pixels since the last glimpse. The rest is kept so that learning computes nothing twice.
    """

    box: Box
    place: tuple[float, float]
    strength: float
    colour: float
    camera: tuple[float, float]
    glimpse: Glimpse
    bins: Bins
    colour_sums: Samples
    movement: Samples | None


class Appearance:
    """Everything known of the target's looks, starting from `box` in `tile`. `white` is the brightest grey level."""

    def __init__(self, grid: Grid, tile: Tile, box: Box, white: float) -> None:
        self._grid = grid
        self._white = white
        self._fine = np.empty((1, grid.rows * _EDGE_CELL, grid.cols * _EDGE_CELL), np.float32)
        self._taper = grid.taper() * np.float32(_FEATURE_GAIN)
        glimpse, bins = self._look(tile, box)
        self._filter = CorrelationFilter(grid, glimpse.view)
        self._backdrop = Backdrop(grid, glimpse, white)
        self._colours = ColourModel()
        middle = self._in_colour_patch(grid.cols / 2, grid.rows / 2)
        self._colours.learn(bins, middle, 1.0)
        # Users draw boxes tight or loose. The first one says how this box is meant to sit on its blob.
        sums = summed(self._colours.likelihood(bins))
        self._slack = outline(sums, *middle.centre, middle.width, middle.height)

    def find(self, tile: Tile, around: Box, forecast: Forecast | None) -> Sighting:
        """Look for a target of the size of `around`, near it. Without a forecast only its looks count."""
        grid = self._grid
        glimpse, bins = self._look(tile, around)
        region = glimpse.region
        edges = self._filter.respond(glimpse.view)
        sums = summed(self._colours.likelihood(bins))
        colours = box_means(sums, _COLOUR_CELL, grid.across, grid.down)
        scores = edges + np.float32(_COLOUR_WEIGHT) * colours
        if forecast is None:
            camera, movement = (0.0, 0.0), None
            x, y, rise = peak(scores, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0)
        else:
            camera = self._backdrop.shift(glimpse)
            movement = self._backdrop.movement(glimpse, camera)
            scores += self._backdrop.evidence(movement, _MOVEMENT_WEIGHT)
            steady = grid.to_cells(region, *forecast.steady.centre)
            carried = grid.to_cells(region, forecast.own[0] + camera[0], forecast.own[1] + camera[1])
            x, y, rise = peak(scores, *steady, *carried, forecast.gate * grid.side, _GATE_DISCOUNT)
        cell = int(y), int(x)
        box = Box.around(*grid.to_pixels(region, x, y), around.width, around.height)
        return Sighting(box, (x, y), edges.item(cell) + rise, colours.item(cell), camera, glimpse, bins, sums, movement)

    def move_on(self, sighting: Sighting) -> None:
        """Measure the next frame's movement against this sighting's frame."""
        self._backdrop.last = sighting.glimpse

    def learn(self, sighting: Sighting) -> None:
        self._filter.learn(sighting.glimpse.view, *sighting.place)
        self._colours.learn(sighting.bins, self._in_colour_patch(*sighting.place), _COLOUR_RATE)
        if sighting.movement is not None:
            self._backdrop.learn(sighting.movement, *sighting.place)

    def blob_fit(self, sighting: Sighting) -> tuple[float, float, float, float]:
        """The shift and the growth, across and down, as fractions of the box, that the target's colours ask for."""
        box = self._in_colour_patch(*sighting.place)
        dx, dy, wider, taller, contrast = outline(sighting.colour_sums, *box.centre, box.width, box.height)
        faint, clear = _BLOB_CONTRASTS
        heed = min(max((contrast - faint) / (clear - faint), 0.0), 1.0)
        slack = self._slack
        return heed * (dx - slack[0]), heed * (dy - slack[1]), heed * (wider - slack[2]), heed * (taller - slack[3])

    def _in_colour_patch(self, x: float, y: float) -> Box:
        return Box.around(x, y, self._grid.across, self._grid.down).scaled(_COLOUR_CELL, _COLOUR_CELL)

    def _look(self, tile: Tile, box: Box) -> tuple[Glimpse, Bins]:
        grid = self._grid
        region = grid.region(box)
        patch = np.empty((3, grid.rows * _COLOUR_CELL, grid.cols * _COLOUR_CELL), np.float32)
        cut_colour(tile, region, self._white, patch)
        cut_grey(tile, region, self._white, self._fine[0])
        features = np.empty((EDGE_CHANNELS + COLOUR_CHANNELS, POINTS), np.float32)
        edge_histograms(self._fine, _EDGE_CELL, features)
        colour_classes(patch, features[EDGE_CHANNELS:])
        centre_and_taper(features, grid.rows * grid.cols, self._taper)
        view = features.reshape(-1, 2 * POINTS)
        forward(view, view)
        return Glimpse(tile, region, view, patch[0]), classify(patch)
