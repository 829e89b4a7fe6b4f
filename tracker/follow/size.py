"""Scale and aspect: one-dimensional correlation filters along ladders of stretched cuts of the target."""

import math

import numpy as np

from ...core.box import Box
from ...core.jit import kernel
from ...core.readout import Samples, Tile
from .features import EDGE_CHANNELS, edge_histograms
from .patches import cut_stretched

RUNGS = 11
CELL = 4
CELLS = 36
MARGIN = 1.2
SIGMA = 1.0
FAINT = 0.01
RIDGE = 0.01


@kernel("void(f4[:, ::1], f4[:, ::1], f4[:, ::1])", fastmath=True)
def _project(features: Samples, basis: Samples, out: Samples) -> None:
    """`features` is (channels, rungs x cells), `basis` (terms, rungs) and `out` (terms, channels x cells)."""
    terms, rungs = basis.shape
    cells = features.shape[1] // rungs
    line = np.empty(out.shape[1], np.float32)
    out[:] = 0
    for rung in range(rungs):
        for channel in range(len(features)):
            for i in range(cells):
                line[np.uint64(channel * cells + i)] = features[channel, np.uint64(rung * cells + i)]
        for term in range(terms):
            weight = basis[term, rung]
            for i in range(line.size):
                out[term, i] += weight * line[i]


@kernel("f8(f4[:, ::1], f4[:, ::1], f8[::1], f8[::1], f8, i8)", fastmath=True)
def _best_shift(view, model, power, label, ridge, rungs) -> float:
    terms = len(label)
    real, imaginary = np.empty(terms), np.empty(terms)
    for k in range(terms):
        a, b = np.float32(0), np.float32(0)
        for i in range(view.shape[1]):
            a += view[2 * k, i] * model[2 * k, i] + view[2 * k + 1, i] * model[2 * k + 1, i]
            b += view[2 * k + 1, i] * model[2 * k, i] - view[2 * k, i] * model[2 * k + 1, i]
        real[k], imaginary[k] = a * label[k] / (power[k] + ridge), b * label[k] / (power[k] + ridge)
    shift = 0.0
    for _ in range(6):
        slope, bend = 0.0, 1e-9
        for k in range(terms):
            turn = 2 * math.pi * (k + 1) / rungs
            slope -= turn * (real[k] * math.sin(turn * shift) + imaginary[k] * math.cos(turn * shift))
            bend += turn * turn * math.hypot(real[k], imaginary[k])
        shift += slope / bend
    return shift


@kernel("void(f4[:, ::1], f8, f8, f4[:, ::1], f8[::1])", fastmath=True)
def _learn(view, turn, rate, model, power) -> None:
    keep = np.float32(1 - rate)
    for k in range(len(power)):
        cosine, sine = np.float32(rate * math.cos(turn * (k + 1))), np.float32(rate * math.sin(turn * (k + 1)))
        total = np.float32(0)
        for i in range(view.shape[1]):
            a, b = view[2 * k, i], view[2 * k + 1, i]
            total += a * a + b * b
            model[2 * k, i] = keep * model[2 * k, i] + a * cosine - b * sine
            model[2 * k + 1, i] = keep * model[2 * k + 1, i] + a * sine + b * cosine
        power[k] += rate * (total - power[k])


class Ladder:
    def __init__(self, box: Box, across: float, down: float, full_scale: float) -> None:
        self._full_scale = full_scale
        cols = min(max(round(math.sqrt(CELLS * box.width / box.height)), 3), CELLS // 3)
        rows = round(CELLS / cols)
        rungs = np.arange(RUNGS) - RUNGS // 2
        self._stretches = MARGIN * np.exp(np.outer(rungs, (across, down)))
        turns = 2 * np.pi * np.arange(1, RUNGS // 2 + 1) / RUNGS
        taper = np.hanning(RUNGS + 2)[1:-1]
        basis = np.array([part(-turn * rungs) * taper for turn in turns for part in (np.cos, np.sin)])
        if CENTRE:
            basis -= np.outer(basis.sum(1), taper / taper.sum())
        self._basis = basis.astype(np.float32)
        self._label = np.exp(-0.5 * (turns * SIGMA) ** 2)
        self._cuts = np.empty((RUNGS, rows * CELL, cols * CELL), np.float32)
        self._features = np.empty((EDGE_CHANNELS, RUNGS * rows * cols), np.float32)
        self._view = np.empty((len(basis), EDGE_CHANNELS * rows * cols), np.float32)
        self._model = np.zeros_like(self._view)
        self._power = np.zeros(len(turns))

    def measure(self, tile: Tile, box: Box) -> float:
        cut_stretched(tile, box, self._full_scale, self._stretches, self._cuts)
        edge_histograms(self._cuts, CELL, FAINT, self._features)
        _project(self._features, self._basis, self._view)
        return _best_shift(self._view, self._model, self._power, self._label, RIDGE, RUNGS)

    def learn(self, shift: float, rate: float) -> None:
        _learn(self._view, 2 * math.pi * shift / RUNGS, rate, self._model, self._power)


CENTRE = 1
