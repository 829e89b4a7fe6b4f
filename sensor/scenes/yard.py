"""`demo:intruder`: a yard with swaying plants, and visitors who walk in, stop, cross and leave."""

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from ...core.box import Box
from ...core.readout import Samples
from ..source import SourceInfo
from .yard_backdrop import SIZE, Plant, grow_plants, paint_backdrop
from .yard_visitors import EPISODE_S, Figure, Point, visitors

FINE = 4  # figures are drawn this many times larger and shrunk, so that they move by fractions of a pixel
SHADOW_OPACITY = 56  # of 255

Image = NDArray[np.uint8]


class Yard:
    """A Scene of 256x256 pixels that goes on for ever, with three visitors every half minute."""

    info = SourceInfo("demo:intruder", SIZE, SIZE, colour=True, fps=50.0, generated=True)
    exposure_s: float | None = 0.02

    def __init__(self, seed: int = 0) -> None:
        rng = np.random.default_rng(seed)
        self._seed = seed
        self._backdrop = paint_backdrop(rng)
        self._plants = grow_plants(rng)
        self._lit: tuple[float, Samples] | None = None

    def light(self, x: int, y: int, width: int, height: int, time: float) -> Samples:
        lit = self._lit  # one frame's windows share one rendering
        if lit is None or lit[0] != time:
            grey = cv2.cvtColor(self.rgb(time), cv2.COLOR_RGB2GRAY)
            lit = self._lit = time, np.multiply(grey, 1 / 255, dtype=np.float32)
        return lit[1][y : y + height, x : x + width].copy()

    def rgb(self, time: float) -> Image:
        picture = self._backdrop.copy()
        for plant in self._plants:
            _lay(picture, _swayed(plant, time), plant.x, plant.y)
        for figure in sorted(self._figures(time), key=lambda figure: figure.feet[1]):
            _draw(picture, figure)
        return picture

    def truth(self, time: float) -> dict[int, Box]:
        boxes = {figure.id: figure.box.intersection(Box(0, 0, SIZE, SIZE)) for figure in self._figures(time)}
        return {id: box for id, box in boxes.items() if box.area}

    def _figures(self, time: float) -> list[Figure]:
        episode, moment = divmod(max(time, 0.0), EPISODE_S)
        figures = (visitor.figure(moment) for visitor in visitors(self._seed, int(episode)))
        return [figure for figure in figures if figure is not None]


def _swayed(plant: Plant, time: float) -> Image:
    # Rates with no common period, so that the wind never repeats.
    gust = 0.65 + 0.35 * math.sin(0.47 * time + plant.phase)
    lean = plant.sway * gust * (0.7 * math.sin(2.3 * time + plant.phase) + 0.3 * math.sin(5.9 * time))
    height, width = plant.leaves.shape[:2]
    shear = np.array([[1, -lean / height, lean], [0, 1, 0]])
    return np.asarray(cv2.warpAffine(plant.leaves, shear, (width, height)), np.uint8)


def _draw(picture: Image, figure: Figure) -> None:
    (x, y), height = figure.feet, figure.height
    left, top = math.floor(x - 0.3 * height), math.floor(y - 1.04 * height)
    size = math.ceil(0.75 * height), math.ceil(1.14 * height)
    sprite = np.zeros((size[1] * FINE, size[0] * FINE, 4), np.uint8)

    def fine(point: Point) -> tuple[int, int]:
        return math.floor((point[0] - left) * FINE), math.floor((point[1] - top) * FINE)

    axes = round(0.26 * height * FINE), round(0.05 * height * FINE)
    cv2.ellipse(sprite, fine((x + 0.12 * height, y)), axes, 0, 0, 360, (0, 0, 0, SHADOW_OPACITY), -1)
    for stroke in figure.strokes:
        cv2.line(sprite, fine(stroke.start), fine(stroke.end), (*stroke.colour, 255), round(2 * stroke.radius * FINE))
    _lay(picture, np.asarray(cv2.resize(sprite, size, interpolation=cv2.INTER_AREA), np.uint8), left, top)


def _lay(picture: Image, layer: Image, x: int, y: int) -> None:
    """Put premultiplied RGBA over the picture, with its corner at (x, y)."""
    layer = layer[max(-y, 0) : max(SIZE - y, 0), max(-x, 0) : max(SIZE - x, 0)]
    if layer.size:
        under = picture[max(y, 0) :, max(x, 0) :][: layer.shape[0], : layer.shape[1]]
        clear = cv2.cvtColor(255 - layer[..., 3], cv2.COLOR_GRAY2RGB)
        under[:] = cv2.add(cv2.multiply(under, clear, scale=1 / 255), cv2.cvtColor(layer, cv2.COLOR_RGBA2RGB))
