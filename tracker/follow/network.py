"""A small network that separates the target from its surroundings. tests/training makes its weights."""

import math
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel
from ...core.readout import Samples
from .convolution import LANES, add_enlarged, convolve
from .cues import CUES, SIDE

_MAP = SIDE // 2
_WILDEST = 60.0  # logits; float32 still holds the exponential


class Verdict(NamedTuple):
    """`edges` are the box's left, right, top and bottom, and `doubts` their standard deviations, in a crop's pixels.

    `share` is how much of the crop shows the target, and `presence` the log-odds that the target is there at all.
    """

    edges: list[float]
    doubts: list[float]
    share: float
    presence: float


@cache
def _weights() -> dict[str, Samples]:
    with files(__package__).joinpath("network.npz").open("rb") as file, np.load(file) as arrays:
        return {name: array.astype(np.float32) for name, array in arrays.items()}


@cache
def _layer(name: str) -> tuple[Samples, Samples]:
    """Its weights and bias, laid out for `convolve`."""
    weights, bias = _weights()[name], _weights()[f"{name}_bias"]
    spare = -len(bias) % LANES
    weights, bias = np.pad(weights, [(0, 0)] * 3 + [(0, spare)]), np.pad(bias, (0, spare)).reshape(-1, LANES)
    return weights.reshape(len(weights), -1, len(bias), LANES).transpose(2, 0, 1, 3).copy(), bias


@kernel("f8[::1](f4[:, :, ::1], f4[:, :, ::1], f4[::1])", fastmath=True)
def _summarise(odds: Samples, coarse: Samples, weights: Samples) -> NDArray[np.float64]:
    """Four edges' places, their standard deviations, the mask's mean, and `coarse` pooled by `weights`.

    `odds` is (5, rows, cols): of each pixel's being the target's, then of each edge's passing through it.
    """
    summary = np.zeros(10)
    for edge in range(4):
        total, first, second = 1e-30, 0.0, 0.0
        for row in range(_MAP):
            for col in range(_MAP):
                chance, place = odds[1 + edge, row, col], 2 * (col if edge < 2 else row) + 1
                total += chance
                first += chance * place
                second += chance * place * place
        summary[edge] = first / total
        summary[4 + edge] = math.sqrt(abs(second / total - (first / total) ** 2))
    mask, features, covered, pooled = odds[0].reshape(-1), coarse.reshape(-1, len(weights)), 0.0, 0.0
    for i in range(mask.size):
        covered += mask[i] / (np.float32(1) + mask[i])
    for pixel in range(len(features)):
        for channel in range(len(weights)):
            pooled += features[pixel, channel] * weights[channel]
    summary[8], summary[9] = covered / mask.size, pooled / (len(coarse) - 2) ** 2
    return summary


class Network:
    def __init__(self) -> None:
        self._cues = np.zeros((SIDE + 2, SIDE + 2, CUES), np.float32)
        self._pictures: dict[str, Samples] = {}

    def judge(self, cues: Samples) -> Verdict:
        self._cues[1:-1, 1:-1] = cues
        fine = self._apply("fine2", self._apply("fine1", self._cues, 2))
        middle = self._apply("middle2", self._apply("middle1", fine, 2))
        coarse = self._apply("coarse3", self._apply("coarse2", self._apply("coarse1", middle, 2)))
        add_enlarged(self._apply("to_middle", coarse), middle)
        add_enlarged(self._apply("to_fine", self._apply("middle3", middle)), fine)
        logits = self._apply("maps", self._apply("fine3", fine), floor=-_WILDEST)[1:-1, 1:-1, :5]
        odds = logits.transpose(2, 0, 1).copy()
        np.exp(np.minimum(odds, _WILDEST, out=odds), out=odds)
        weights = _weights()
        *moments, share, pooled = _summarise(odds, coarse, weights["presence"]).tolist()
        return Verdict(moments[:4], moments[4:], share, pooled + weights["presence_bias"].item())

    def _apply(self, name: str, picture: Samples, stride: int = 1, floor: float = 0.0) -> Samples:
        weights, bias = _layer(name)
        if name not in self._pictures:
            side = (len(picture) - 2) // stride + 2
            self._pictures[name] = np.zeros((side, side, bias.size), np.float32)
        convolve(picture, weights, bias, floor, self._pictures[name])
        return self._pictures[name]
