"""Seeded scenes for the follower: a patterned target in front of a patterned world, seen by a moving camera."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from foveate.core import Box, EndOfSource, Follow, Loop
from foveate.sensor.frame import Frame
from foveate.sensor.roi_sampler import RoiSampler
from foveate.sensor.source import SourceInfo
from foveate.tracker import Pilot


def pattern(seed, side, patches):
    """A square of overlapping coloured rectangles and discs, as RGB."""
    rng = np.random.default_rng(seed)
    picture = np.full((side, side, 3), rng.integers(70, 180, 3), np.uint8)
    for _ in range(patches):
        (x, y), (across, down) = rng.integers(0, side, 2).tolist(), rng.integers(4, 22, 2).tolist()
        colour = (rng.integers(40, 215) + rng.integers(-40, 40, 3)).tolist()
        if rng.random() < 0.5:
            cv2.rectangle(picture, (x - across, y - down), (x + across, y + down), colour, -1)
        else:
            cv2.circle(picture, (x, y), across, colour, -1)
    return cv2.GaussianBlur(picture, (0, 0), 1.0)


@dataclass
class Chase:
    """A Source. `path` gives the target's box in the picture at a time, and `pan` the world's shift in pixels.

    The target is not drawn while `hidden`. `cover` gives the box of a thing in front of it.
    """

    path: Callable[[float], Box]
    seconds: float = 3.0
    seed: int = 0
    size: tuple[int, int] = (320, 240)
    fps: float = 30.0
    pan: Callable[[float], tuple[float, float]] = lambda time: (0.0, 0.0)
    hidden: Callable[[float], bool] = lambda time: False
    cover: Callable[[float], Box] | None = None
    develop: Callable[[np.ndarray], np.ndarray] = lambda picture: picture

    def __post_init__(self):
        self._count = 0
        first = Frame.from_array(self.picture(0.0), 0.0)
        self.info = SourceInfo("chase", *self.size, colour=first.chroma is not None, bits=first.bits, fps=self.fps)

    @cached_property
    def _skins(self):
        world = pattern(self.seed, 512, 700)
        noise = np.random.default_rng(self.seed).integers(0, 7, (self.size[1] + 64, self.size[0], 3), np.uint8)
        return world, pattern(self.seed + 100, 64, 25), pattern(self.seed + 200, 64, 6), noise

    def picture(self, time):
        world, target, cover, noise = self._skins
        x, y = self.pan(time)
        picture = cv2.warpAffine(world, np.array([[1.0, 0, x], [0, 1.0, y]]), self.size, borderMode=cv2.BORDER_WRAP)
        if not self.hidden(time):
            self._paste(picture, target, self.path(time))
        if self.cover:
            self._paste(picture, cover, self.cover(time))
        return self.develop(cv2.add(picture, noise[round(time * self.fps) * 7 % 64 :][: self.size[1]]))

    def _paste(self, picture, skin, box):
        across, down = box.width / len(skin), box.height / len(skin)
        place = np.array([[across, 0, box.x + (across - 1) / 2], [0, down, box.y + (down - 1) / 2]])
        cv2.warpAffine(skin, place, self.size, picture, borderMode=cv2.BORDER_TRANSPARENT)

    def next_frame(self):
        time = self._count / self.fps
        if time >= self.seconds:
            raise EndOfSource
        self._count += 1
        return Frame.from_array(self.picture(time), time)

    def close(self):
        pass


def follow(scene, *orders, sensor=None):
    """Every step of following the scene's target from its true first box."""
    sensor = sensor or RoiSampler(scene)
    return list(Loop(sensor, Pilot(Follow(sensor.limits.from_source(scene.path(0.0))), *orders)))


def overlaps(scene, steps, limits=None):
    """Each step's intersection over union with the truth; 0 where the target is not held."""
    to_source = limits.to_source if limits else lambda box: box
    return np.array(
        [step.targets[0].held * to_source(step.targets[0].box).iou(scene.path(step.time)) for step in steps]
    )


def events(steps):
    return [event for step in steps for event in step.events]
