"""Generated videos of spots, and followers run on them."""

import math

import numpy as np

from foveate.core import EndOfSource, Follow, Loop
from foveate.sensor.frame import Frame
from foveate.sensor.roi_sampler import RoiSampler
from foveate.sensor.source import SourceInfo
from foveate.tracker import Pilot


class SpotVideo:
    """`spots(frame)` lists soft-edged discs as (x, y, radius, contrast); the first is the target, or None."""

    def __init__(self, spots, *, frames=40, size=(200, 150), background=60.0, noise=1.5, bits=8, extra=None):
        self.info = SourceInfo("spots", *size, bits=bits, fps=30.0, frames=frames)
        self.spots, self._background, self._noise, self._extra = spots, background, noise, extra or {}
        self._random = np.random.default_rng(0)
        self._count = 0

    def next_frame(self):
        info = self.info
        if self._count == info.frames:
            raise EndOfSource
        self._count += 1
        image = self._background + self._noise * self._random.standard_normal((info.height, info.width), np.float32)
        xs, ys = np.arange(info.width, dtype=np.float32) + 0.5, np.arange(info.height, dtype=np.float32)[:, None] + 0.5
        for x, y, radius, contrast in filter(None, self.spots(self._count)):
            image += contrast * np.clip((radius - np.hypot(xs - x, ys - y)) / 2 + 0.5, 0, 1)
        for (x, y), level in self._extra.items():
            image[y, x] = level
        image = np.clip(np.rint(image), 0, 2**info.bits - 1).astype(np.uint8 if info.bits == 8 else np.uint16)
        return Frame.from_array(image, (self._count - 1) / info.fps, bits=info.bits)

    def close(self):
        pass


def orbit(frame, step=2.0, centre=(100.3, 75.6), reach=30.0):
    angle = frame * step / reach
    return centre[0] + reach * math.cos(angle), centre[1] + reach * math.sin(angle)


def follow(video, method="centroid", box=None, *orders):
    return list(Loop(RoiSampler(video), Pilot(Follow(box, method), *orders)))


def held(steps):
    """The held box at each frame that has one."""
    return {step.frame: target.box for step in steps for target in step.targets if target.held}


def errors(video, steps):
    """Pixels from the target at each frame with a held box; infinite if there is no target."""
    truths = {frame: video.spots(frame)[0] for frame in held(steps)}
    return [math.dist(box.centre, truths[n][:2]) if truths[n] else math.inf for n, box in held(steps).items()]


def events(steps):
    return [(event.type, event.frame) for step in steps for event in step.events]
