"""Spots of many sizes, strengths, speeds and lifetimes, which come and go against a plain sky."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.box import Box
from ...core.readout import Samples
from ..source import SourceInfo
from .gaussian import WIDTH_PER_SIGMA, grey_picture, paint_spot

SIDE = 256
BORDER = 12.0  # pixels: visitors turn back here, so that each is whole for all its life
SKY = 0.1  # of white
ARRIVALS_HZ = 40.0  # one or two are present on average, and at times more than a foveal chip has windows for
# Each is drawn on its own, evenly in its logarithm, over a range that reaches past what any one policy does well.
SIGMA = (0.7, 4.0)  # pixels
PEAK = (0.004, 0.4)  # of white: from about twice one pixel's noise, to plain
SPEED = (10.0, 1000.0)  # pixels a second
LIFETIME_S = (0.002, 0.2)


class Visitor(NamedTuple):
    id: int
    start_s: float
    lifetime_s: float
    sigma: float
    peak: float
    speed: float
    heading: float
    x: float
    y: float

    def place(self, time: float) -> tuple[float, float]:
        gone = self.speed * (time - self.start_s)
        return _turned_back(self.x + gone * math.cos(self.heading)), _turned_back(
            self.y + gone * math.sin(self.heading)
        )


class Visitors:
    """A Scene in which `visitors` arrive at random for `seconds`. The last has gone by `end_s`."""

    def __init__(self, seed: int, seconds: float, exposure_s: float | None = None) -> None:
        self.info = SourceInfo("visitors", SIDE, SIDE, generated=True)
        self.exposure_s = exposure_s
        random = np.random.default_rng(seed)
        self.visitors: list[Visitor] = []
        start_s = random.exponential(1 / ARRIVALS_HZ)
        while start_s < seconds:
            traits = (math.exp(random.uniform(*np.log(span))) for span in (LIFETIME_S, SIGMA, PEAK, SPEED))
            lifetime_s, sigma, peak, speed = traits
            heading, (x, y) = random.uniform(0, math.tau), random.uniform(BORDER, SIDE - BORDER, 2).tolist()
            self.visitors.append(
                Visitor(len(self.visitors) + 1, start_s, lifetime_s, sigma, peak, speed, heading, x, y)
            )
            start_s += random.exponential(1 / ARRIVALS_HZ)
        self._starts = np.array([visitor.start_s for visitor in self.visitors])
        self.end_s = max([seconds, *(visitor.start_s + visitor.lifetime_s for visitor in self.visitors)])

    def light(self, x: int, y: int, width: int, height: int, time: float) -> Samples:
        light = np.full((height, width), SKY, np.float32)
        for visitor in self._present(time):
            spot_x, spot_y = visitor.place(time)
            paint_spot(light, spot_x - x, spot_y - y, visitor.sigma, visitor.peak)
        return light

    def rgb(self, time: float) -> NDArray[np.uint8]:
        return grey_picture(self.light(0, 0, SIDE, SIDE, time))

    def truth(self, time: float) -> dict[int, Box]:
        return {
            visitor.id: Box.around(*visitor.place(time), *[WIDTH_PER_SIGMA * visitor.sigma] * 2)
            for visitor in self._present(time)
        }

    def _present(self, time: float) -> list[Visitor]:
        first, last = self._starts.searchsorted([time - LIFETIME_S[1], time], "right")
        return [visitor for visitor in self.visitors[first:last] if time < visitor.start_s + visitor.lifetime_s]


def _turned_back(position: float) -> float:
    room = SIDE - 2 * BORDER
    return BORDER + room - abs((position - BORDER) % (2 * room) - room)
