"""`demo:beacon`: a laser spot that wanders, shakes, drops out, and comes back somewhere else."""

import math

import numpy as np
from numba import types
from numpy.typing import NDArray

from ...core.box import Box
from ...core.jit import kernel
from ...core.readout import Samples
from ..source import SourceInfo
from .gaussian import WIDTH_PER_SIGMA, grey_picture, paint_spot

SIDE = 256
SIGMA = 1.1  # pixels: all of the spot and a rim of background fit in 9x9
PEAK = 0.8  # of white, above the sky
SKY = 0.04  # of white
# (hertz, pixels) on each axis: a slow wander, then a mount's vibration. With HOP, they keep the spot in the field.
TONES = ((0.07, 55.0), (0.23, 20.0), (1.3, 3.0), (17.0, 1.0), (61.0, 0.6), (190.0, 0.3), (470.0, 0.15))
DETUNING = 0.2  # each seed moves each tone by up to this share of its frequency
HOP = 30.0  # pixels: the most that the beam is displaced on each axis after a dropout
CYCLE_S = 1.0  # there is one dropout in each cycle
DROPOUT_START_S = (0.2, 0.35)  # into the cycle: early, so that a short run includes one
DROPOUT_LENGTH_S = (0.04, 0.08)  # longer than a video frame
CYCLES = 1024  # then the dropouts and hops repeat, though the path does not

Table = NDArray[np.float64]


@kernel(types.Tuple((types.float64, types.float64, types.boolean))(*[types.float64[:, ::1]] * 2, types.float64))
def _beam(tones: Table, dropouts: Table, time: float) -> tuple[float, float, bool]:
    cycle = math.floor(time / CYCLE_S)
    into = time - cycle * CYCLE_S
    start, end = dropouts[cycle % CYCLES, 0], dropouts[cycle % CYCLES, 1]
    hop = (cycle if into >= end else cycle - 1) % CYCLES
    x, y = SIDE / 2 + dropouts[hop, 2], SIDE / 2 + dropouts[hop, 3]
    for tone in range(tones.shape[0]):
        x += tones[tone, 0] * math.sin(tones[tone, 1] * time + tones[tone, 3])
        y += tones[tone, 0] * math.sin(tones[tone, 2] * time + tones[tone, 4])
    return x, y, not start <= into < end


class Beacon:
    """An endless Scene whose one target has id 1. Its true box is the spot's width at half its peak."""

    exposure_s = None

    def __init__(self, seed: int = 0) -> None:
        self.info = SourceInfo("demo:beacon", SIDE, SIDE, generated=True)
        random = np.random.default_rng(seed)
        hertz, pixels = np.array(TONES).T
        rates = math.tau * hertz[:, None] * random.uniform(1 - DETUNING, 1 + DETUNING, (len(TONES), 2))
        self._tones = np.column_stack([pixels, rates, random.uniform(0, math.tau, (len(TONES), 2))])
        starts = random.uniform(*DROPOUT_START_S, CYCLES)
        ends = starts + random.uniform(*DROPOUT_LENGTH_S, CYCLES)
        self._dropouts = np.column_stack([starts, ends, random.uniform(-HOP, HOP, (CYCLES, 2))])

    def light(self, x: int, y: int, width: int, height: int, time: float) -> Samples:
        spot_x, spot_y, shining = _beam(self._tones, self._dropouts, time)
        light = np.empty((height, width), np.float32)
        light.fill(SKY)
        if shining:
            paint_spot(light, spot_x - x, spot_y - y, SIGMA, PEAK)
        return light

    def rgb(self, time: float) -> NDArray[np.uint8]:
        return grey_picture(self.light(0, 0, SIDE, SIDE, time))

    def truth(self, time: float) -> dict[int, Box]:
        x, y, shining = _beam(self._tones, self._dropouts, time)
        width = WIDTH_PER_SIGMA * SIGMA
        return {1: Box.around(x, y, width, width)} if shining else {}
