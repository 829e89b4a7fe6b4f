"""Scenes made of a formula, and ways to measure a chip with them as a test bench would."""

import numpy as np

from foveate.core import Plan, Window
from foveate.sensor.chips import chip_on_scene, load_sheet
from foveate.sensor.source import SourceInfo

# Appended to a chip's name, these leave only its quantisation.
NOISELESS = (
    "+shot_noise=false+read_noise_e=0+output_noise_e=0+dark_e_per_s=0+hot_pixels=0"
    "+fixed_pattern=0+gain_pattern=0+column_mismatch=0"
)


class Painted:
    """A scene whose light is `paint(x, y, time)` at pixel centres, or one level. It logs what was rendered."""

    def __init__(self, paint, size, exposure_s=0.02):
        self.info = SourceInfo("painted", *size, generated=True)
        self.exposure_s = exposure_s
        self.paint = paint
        self.rendered = []

    def light(self, x, y, width, height, time):
        self.rendered.append((x, y, width, height))
        down, across = np.ogrid[y : y + height, x : x + width]
        light = self.paint(across + 0.5, down + 0.5, time) if callable(self.paint) else self.paint
        return np.array(np.broadcast_to(light, (height, width)), np.float32, order="C")


def bench(name, paint, *, exposure_s=0.02, seed=0):
    """The chip, and a scene of its own size in front of it."""
    array = load_sheet(name).array
    scene = Painted(paint, (array.width, array.height), exposure_s)
    return chip_on_scene(name, scene, seed=seed), scene


def whole(chip, depth=1):
    return Window(0, 0, chip.limits.width // depth, chip.limits.height // depth, depth)


def shoot(chip, window=None, **plan):
    """One frame of a window, or of the whole field, as float64."""
    return chip.read(Plan((window or whole(chip),), **plan)).tiles[0].grey.astype(float)


def mean_and_variance(chip, window=None, pairs=1):
    """Mean level and temporal variance. Taking the difference of two frames cancels the fixed pattern."""
    frames = np.array([shoot(chip, window) for _ in range(2 * pairs)])
    return frames.mean(), np.var(frames[::2] - frames[1::2]) / 2


def photon_transfer(name, *, top=0.7, pairs=4, exposure_s=0.02):
    """Levels per electron, and the noise in the dark in electrons, from variance against mean."""
    chip, scene = bench(name, 0.0, exposure_s=exposure_s)
    window = Window(0, 0, 64, 64)
    points = []
    for scene.paint in np.linspace(0, top, 12):
        points.append(mean_and_variance(chip, window, pairs))
    means, variances = np.transpose(points)
    gain = np.polyfit(means, variances, 1, w=1 / variances)[0]
    return gain, np.sqrt(variances[0]) / gain
