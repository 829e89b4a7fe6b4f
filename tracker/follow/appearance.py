"""Where in a tile the target is, by its edges, its colours and its movement."""

from dataclasses import dataclass

import numpy as np

from ...core.box import Box
from ...core.readout import Samples, Tile
from .backdrop import Backdrop, Glimpse
from .correlation import CorrelationFilter
from .cues import Palette
from .features import COLOUR_CHANNELS, EDGE_CHANNELS, centre_and_taper, colour_classes, edge_histograms
from .fourier import POINTS, forward
from .grid import Grid
from .maps import box_means, peak, summed
from .motion import Forecast
from .patches import cut_colour, cut_grey

_EDGE_CELL = 3  # pixels of a patch on a cell's side, for edges
_COLOUR_CELL = 2  # and for colour and movement, which need less detail
_FEATURE_GAIN = 3.0  # brings the features' power to about 1, for which the filter's stiffness is set
_COLOUR_WEIGHT = 0.35  # beside the filter's answer
_MOVEMENT_WEIGHT = 0.5  # likewise, when movement is wholly trusted
_GATE_DISCOUNT = 0.9  # the share of its score that a place far outside the gate loses


@dataclass(slots=True, eq=False)
class Sighting:
    """The best place in one glimpse.

    `strength` is the filter's answer there and `colour` the mean likelihood of the box's colours. `camera` is the
    backdrop's shift in pixels since the last glimpse. The rest is kept so that learning computes nothing twice.
    """

    box: Box
    strength: float
    colour: float
    camera: tuple[float, float]
    glimpse: Glimpse
    movement: Samples | None


class Appearance:
    """Everything known of the target's looks, starting from `box` in `tile`. `white` is the brightest grey level."""

    def __init__(self, grid: Grid, tile: Tile, box: Box, white: float, palette: Palette) -> None:
        self.palette = palette
        self._grid = grid
        self._white = white
        self._fine = np.empty((1, grid.rows * _EDGE_CELL, grid.cols * _EDGE_CELL), np.float32)
        self._taper = grid.taper() * np.float32(_FEATURE_GAIN)
        glimpse, _ = self._look(tile, box)
        self.filter = CorrelationFilter(grid, glimpse.view)
        self._backdrop = Backdrop(grid, glimpse, white)

    def find(
        self, tile: Tile, around: Box, forecast: Forecast | None, other: CorrelationFilter | None = None
    ) -> Sighting:
        """Look for a target of the size of `around`, near it, with this filter or an `other`.

        Without a forecast only its looks count.
        """
        grid = self._grid
        glimpse, colours = self._look(tile, around)
        region = glimpse.region
        edges = (other or self.filter).respond(glimpse.view)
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
        return Sighting(box, edges.item(cell) + rise, colours.item(cell), camera, glimpse, movement)

    def at(self, tile: Tile, box: Box, camera: tuple[float, float]) -> Sighting:
        """The sighting of a target that is known to be at `box`."""
        grid = self._grid
        glimpse, colours = self._look(tile, box)
        cell = grid.rows // 2, grid.cols // 2
        return Sighting(box, self.filter.respond(glimpse.view).item(cell), colours.item(cell), camera, glimpse, None)

    def survey(self, sighting: Sighting, other: CorrelationFilter) -> tuple[tuple[float, float], float, float]:
        """The pixel of a sighting's glimpse that another filter likes best, its answer there, and at the sighting."""
        region, answers = sighting.glimpse.region, other.respond(sighting.glimpse.view)
        x, y, rise = peak(answers, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0)
        col, row = map(int, self._grid.to_cells(region, *sighting.box.centre))
        here = answers[max(row - 1, 0) : row + 2, max(col - 1, 0) : col + 2].max()
        return self._grid.to_pixels(region, x, y), answers.item(int(y), int(x)) + rise, float(here)

    def move_on(self, sighting: Sighting) -> None:
        """Measure the next frame's movement against this sighting's frame."""
        self._backdrop.last = sighting.glimpse

    def learn(self, sighting: Sighting, box: Box) -> None:
        """Learn that the target was at `box` in a sighting's glimpse."""
        grid = self._grid
        x, y = grid.to_cells(sighting.glimpse.region, *box.centre)
        self.filter.learn(sighting.glimpse.view, x, y)
        if sighting.movement is not None:
            self._backdrop.learn(sighting.movement, min(max(x, 0), grid.cols - 1), min(max(y, 0), grid.rows - 1))

    def _look(self, tile: Tile, box: Box) -> tuple[Glimpse, Samples]:
        """A glimpse round `box`, and the mean likelihood of the colours in such a box at each cell."""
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
        colours = box_means(summed(self.palette.likelihood(patch)), _COLOUR_CELL, grid.across, grid.down)
        return Glimpse(tile, region, view, patch[0]), colours
