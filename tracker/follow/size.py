"""Scale and aspect, by one Gauss-Newton step that aligns the target's edges with a slowly changing template."""

import math

import numpy as np

from ...core.box import Box
from ...core.jit import kernel
from ...core.readout import Samples, Tile
from .features import EDGE_CHANNELS, edge_histograms
from .grid import sine_window
from .patches import cut_stretched

_CELLS = 64  # in the template
_FEWEST_CELLS = 4  # along either axis
_CELL = 4  # pixels of a cut on a cell's side
_MARGIN = 1.4  # times the box: the outline says most about size
_STEP = 0.06  # logarithm of the trial stretches, and so the most that is measured in one frame
_TRIALS = _MARGIN * np.exp(_STEP * np.array([(0, 0), (1, 1), (-1, -1), (1, -1), (-1, 1)], np.float64))
_SCALE_GAIN = 0.8
_ASPECT_GAIN = 0.4  # lower, since limbs and occluders disturb aspect more
_TEMPLATE_RATE = 0.015  # a measurement; slow, or errors of size would be learnt before they are corrected
_ANCHOR = 0.1  # the first view's lasting share of the template
_UNREST_RATE = 0.05  # a measurement
_UNREST_FLOOR = 0.5  # of the mean, so that no one quiet cell decides


@kernel("void(f4[:, ::1], f4[::1], f4[:, :, ::1])", fastmath=True)
def _standardise(features: Samples, weights: Samples, views: Samples) -> None:
    """Sort (channels, cuts x cells) into `views` (cuts, channels, cells), each centred, weighted and of length 1.

    Without centring, a larger cut's smoother histograms would match any averaged template better.
    """
    cells = len(weights)
    for cut in range(len(views)):
        for channel in range(len(features)):
            plane, out = features[channel, cut * cells :], views[cut, channel]
            mean = np.float32(0)
            for i in range(cells):
                mean += plane[i]
            mean /= np.float32(cells)
            for i in range(cells):
                out[i] = (plane[i] - mean) * weights[i]
        flat, energy = views[cut].reshape(-1), np.float32(1e-6)
        for i in range(flat.size):
            energy += flat[i] * flat[i]
        gain = np.float32(1) / math.sqrt(energy)
        for i in range(flat.size):
            flat[i] *= gain


@kernel("f8(f4[:, ::1], f4[:, ::1], f4[:, ::1], f4[:, ::1], f4[:, ::1], f4[::1])", fastmath=True)
def _align(view: Samples, more: Samples, less: Samples, template: Samples, slope: Samples, trust: Samples) -> float:
    """How many steps towards `more` bring `view` nearest to `template`. `slope`, the usual step, is updated."""
    along, length = np.float32(0), np.float32(1e-6)
    for channel in range(len(view)):
        for i in range(len(trust)):
            now = np.float32(0.5) * (more[channel, i] - less[channel, i])
            # This frame's slope alone is noisy, and the usual one alone goes stale.
            both = np.float32(0.5) * (now + slope[channel, i])
            along += trust[i] * both * (template[channel, i] - view[channel, i])
            length += trust[i] * both * both
            slope[channel, i] += np.float32(_TEMPLATE_RATE) * (now - slope[channel, i])
    return min(max(float(along / length), -1.0), 1.0)


@kernel("void(f4[:, ::1], f4[:, ::1], f4[::1], f4[:, ::1], f4[::1], f4[::1])", fastmath=True)
def _learn(view: Samples, first: Samples, weights: Samples, template: Samples, unrest: Samples, trust: Samples) -> None:
    """Update the template, and trust least the cells that stray most from it: they are limbs or background."""
    cells = len(weights)
    errors = np.zeros(cells, np.float32)
    for channel in range(len(view)):
        for i in range(cells):
            error = view[channel, i] - template[channel, i]
            errors[i] += error * error
            pull = error + np.float32(_ANCHOR) * (first[channel, i] - view[channel, i])
            template[channel, i] += np.float32(_TEMPLATE_RATE) * pull
    mean = 1e-12
    for i in range(cells):
        unrest[i] += _UNREST_RATE * (errors[i] / weights[i] ** 2 + 1e-12 - unrest[i])
        mean += unrest[i] / cells
    for i in range(cells):
        trust[i] = mean / (unrest[i] + _UNREST_FLOOR * mean)


class SizeGauge:
    """Starts from `box` in `tile`. `white` is the brightest grey level."""

    def __init__(self, tile: Tile, box: Box, white: float) -> None:
        self._white = white
        self.likeness = 1.0  # of the view last measured to the first, from 0 to 1
        cols = min(max(round(math.sqrt(_CELLS * box.width / box.height)), _FEWEST_CELLS), _CELLS // _FEWEST_CELLS)
        rows = round(_CELLS / cols)
        self._weights = sine_window(rows, cols).ravel()
        self._cuts = np.empty((len(_TRIALS), rows * _CELL, cols * _CELL), np.float32)
        self._features = np.empty((EDGE_CHANNELS, len(_TRIALS) * rows * cols), np.float32)
        self._views = np.empty((len(_TRIALS), EDGE_CHANNELS, rows * cols), np.float32)
        view, larger, smaller, wider, taller = self._look(tile, box)
        self._first, self._template = view.copy(), view.copy()
        self._scale_slope, self._aspect_slope = (larger - smaller) / 2, (wider - taller) / 2
        self._unrest, self._trust = np.zeros_like(self._weights), np.ones_like(self._weights)

    def measure(self, tile: Tile, box: Box) -> tuple[float, float]:
        """By how much, in logarithms, the width and height of `box` should grow. The template learns as well."""
        view, larger, smaller, wider, taller = self._look(tile, box)
        scale = _SCALE_GAIN * _align(view, larger, smaller, self._template, self._scale_slope, self._trust)
        aspect = _ASPECT_GAIN * _align(view, wider, taller, self._template, self._aspect_slope, self._trust)
        self.likeness = max(float(np.vdot(view, self._first)), 0.0)
        _learn(view, self._first, self._weights, self._template, self._unrest, self._trust)
        return _STEP * (scale + aspect), _STEP * (scale - aspect)

    def _look(self, tile: Tile, box: Box) -> Samples:
        cut_stretched(tile, box, self._white, _TRIALS, self._cuts)
        edge_histograms(self._cuts, _CELL, self._features)
        _standardise(self._features, self._weights, self._views)
        return self._views
