"""Small generated scenes for the watcher. Places are fractions of the frame and times are seconds."""

import math
from dataclasses import dataclass, field
from functools import cache

import cv2
import numpy as np

from foveate.core import Box, EndOfSource, Loop
from foveate.sensor.frame import Frame
from foveate.sensor.roi_sampler import RoiSampler
from foveate.sensor.source import SourceInfo
from foveate.tracker.watch import Watcher

BITS = 4  # of sub-pixel precision in drawing
RED, BLUE, DARK = (150, 40, 40), (40, 70, 150), (30, 30, 36)


@cache
def backdrop(size, seed=0):
    """A wall with windows, a path and a lawn, as float RGB. It is the same picture at every size."""
    rng = np.random.default_rng(seed)
    picture = np.empty((480, 640, 3), np.float32)
    picture[:130], picture[130:200], picture[200:370], picture[370:] = (
        (176, 140, 110),
        (96, 128, 62),
        (168, 166, 162),
        (84, 120, 56),
    )
    for x in range(20, 640, 90):
        cv2.rectangle(picture, (x, 30), (x + 50, 95), (50, 60, 76), -1)
        cv2.rectangle(picture, (x, 30), (x + 50, 95), (230, 230, 224), 4)
    for x, y, radius, tone in rng.uniform((0, 140, 3, 60), (640, 480, 9, 220), (70, 4)):
        cv2.circle(picture, (int(x), int(y)), int(radius), (tone, tone, tone * 0.9), -1)
    for grain in (3, 10, 40):
        texture = rng.normal(1, 0.035, (480 // grain, 640 // grain)).astype(np.float32)
        picture *= cv2.resize(texture, (640, 480), interpolation=cv2.INTER_CUBIC)[..., None]
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA)


def _point(x, y):
    return round((x - 0.5) * 2**BITS), round((y - 0.5) * 2**BITS)


def _oblong(picture, box, colour):
    corners = [(box.x, box.y), (box.right, box.y), (box.right, box.bottom), (box.x, box.bottom)]
    cv2.fillConvexPoly(picture, np.array([_point(*corner) for corner in corners]), colour, shift=BITS)


@dataclass(frozen=True)
class Walker:
    """Goes through `route`, a list of (time, x, y) of the feet, and exists only meanwhile."""

    route: tuple
    height: float = 0.24
    coat: tuple = RED
    trousers: tuple = DARK
    shadow: float = 0.0  # share of the light that a long shadow takes
    aspect: float = 0.34

    def box(self, time, size):
        times, across, down = zip(*self.route, strict=True)
        if not times[0] <= time <= times[-1]:
            return None
        x, y = np.interp(time, times, across) * size[0], np.interp(time, times, down) * size[1]
        height = self.height * size[1]
        return Box(x - self.aspect * height / 2, y - height, self.aspect * height, height)

    def draw(self, picture, box):
        x, height = box.centre[0], box.height
        if self.shadow:
            shade = np.ones(picture.shape[:2], np.float32)
            axes = _point(0.5 * height, 0.07 * height)
            cv2.ellipse(shade, _point(x + 0.45 * height, box.bottom), axes, 8, 0, 360, 1 - self.shadow, -1, shift=BITS)
            picture *= shade[..., None]
        stride = 0.11 * height * math.sin(7 * (x + box.y) / height)
        for hip, reach in ((-0.05 * height, stride), (0.05 * height, -stride)):
            top, foot, half = box.y + 0.5 * height, x + hip + reach, 0.05 * height
            leg = [(x + hip - half, top), (x + hip + half, top), (foot + half, box.bottom), (foot - half, box.bottom)]
            cv2.fillConvexPoly(picture, np.array([_point(*corner) for corner in leg]), self.trousers, shift=BITS)
        _oblong(picture, Box(x - 0.14 * height, box.y + 0.15 * height, 0.28 * height, 0.4 * height), self.coat)
        cv2.circle(picture, _point(x, box.y + 0.08 * height), round(0.08 * height * 2**BITS), (90, 60, 44), -1, 8, BITS)


@dataclass(frozen=True)
class Caller(Walker):
    """Seen from a camera at head height: the head stays on the `horizon`, so that coming nearer is mostly growing."""

    horizon: float = 0.3

    def box(self, time, size):
        box = super().box(time, size)
        if box is None:
            return None
        height = box.bottom - self.horizon * size[1]
        return Box(box.centre[0] - self.aspect * height / 2, box.bottom - height, self.aspect * height, height)


@dataclass(frozen=True)
class Car(Walker):
    height: float = 0.17
    aspect: float = 2.2
    coat: tuple = BLUE

    def draw(self, picture, box):
        x, y, width, height = box
        _oblong(picture, Box(x, y + 0.35 * height, width, 0.5 * height), self.coat)
        _oblong(picture, Box(x + 0.2 * width, y, 0.55 * width, 0.4 * height), self.coat)
        _oblong(picture, Box(x + 0.25 * width, y + 0.08 * height, 0.45 * width, 0.27 * height), (150, 170, 180))
        for along in (0.2, 0.8):
            cv2.circle(
                picture, _point(x + along * width, y + 0.8 * height), round(0.2 * height * 2**BITS), DARK, -1, 8, BITS
            )


def crossing(start=2.0, seconds=5.0, y=0.7, leftward=False, **looks):
    """Someone who walks from just beyond one side to just beyond the other."""
    ends = (1.05, -0.05) if leftward else (-0.05, 1.05)
    return Walker(((start, ends[0], y), (start + seconds, ends[1], y)), **looks)


@dataclass
class Stage:
    """A Source. `scenery` changes the backdrop and `effects` the finished picture: each is f(picture, time)."""

    actors: tuple = ()
    effects: tuple = ()
    scenery: tuple = ()
    seconds: float = 9.0
    size: tuple = (256, 192)
    fps: float = 10.0
    breaks: tuple = ()  # frames that are flagged as discontinuous
    _count: int = field(default=0, init=False)

    @property
    def info(self):
        return SourceInfo("stage", *self.size, colour=True, fps=self.fps)

    def empty(self):
        return backdrop(self.size).copy()

    def truth(self, time):
        """The box of each actor who is in view, by index."""
        boxes = {index: actor.box(time, self.size) for index, actor in enumerate(self.actors)}
        inside = {index: box.intersection(Box(0, 0, *self.size)) for index, box in boxes.items() if box}
        return {index: box for index, box in inside.items() if box.area}

    def next_frame(self):
        time = self._count / self.fps
        if time >= self.seconds:
            raise EndOfSource
        self._count += 1
        picture = self.empty()
        for change in self.scenery:
            picture = change(picture, time)
        placed = [(box, actor) for actor in self.actors if (box := actor.box(time, self.size))]
        for box, actor in sorted(placed, key=lambda pair: pair[0].bottom):
            actor.draw(picture, box)
        for change in self.effects:
            picture = change(picture, time)
        luma, red, blue = cv2.split(cv2.cvtColor(cv2.convertScaleAbs(cv2.max(picture, 0)), cv2.COLOR_RGB2YCrCb))
        return Frame(luma, time, chroma=(blue, red), discontinuity=self._count in self.breaks)

    def close(self):
        pass


def watch(stage, settings=None):
    """Every step of a watcher on the plain sampler."""
    return list(Loop(RoiSampler(stage), Watcher(settings)))


def events(steps, *types):
    return [event for step in steps for event in step.events if not types or event.type in types]


def holder(step, box, overlap=0.5):
    """The id of the held target that best covers `box`, or None."""
    best = max((target for target in step.targets if target.held), key=lambda target: target.box.iou(box), default=None)
    return best.id if best and best.box.iou(box) >= overlap else None
