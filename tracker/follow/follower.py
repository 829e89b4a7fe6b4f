"""The follower."""

import math

from ...core.box import Box
from ...core.limits import Limits
from ...core.readout import Readout
from ...core.result import Event, Result, Target
from ...core.window import Plan
from . import appearance as A
from .appearance import Appearance
from .size import Ladder

SAMPLES = 90
SCALE_STEP = 0.04
ASPECT_STEP = 0.04
SIZE_RATE = 0.025
SCALE_GAIN = 1.0
ASPECT_GAIN = 0.5
VEL = 0.3
LOST = 0.3
FOUND = 0.5
PAUSE = 0.45
USUAL = 0.05


class CorrelationFollower:
    def __init__(self, box: Box) -> None:
        self._first_box = box

    def start(self, limits: Limits) -> Plan:
        self._limits = limits
        self._box = box = limits.clip(self._first_box)
        self._appearance = None
        self._velocity = 0.0, 0.0
        self._usual = None
        self._lost = False
        side = A.CONTEXT * math.sqrt(box.area)
        return self._plan(Box.around(*box.centre, box.width + side, box.height + side))

    def _plan(self, region):
        limits = self._limits
        depth = limits.nearest_depth(math.sqrt(region.area) / SAMPLES)
        return limits.fit(Plan((limits.cover(region, depth, colour=True, role="track", tag=1),)))

    def step(self, readout: Readout) -> Result:
        box, limits = self._box, self._limits
        if not readout.tiles:
            return Result((Target(1, box, 0.0, "lost"),), (), self._plan(box))
        tile = readout.tiles[0]
        confidence, events = 1.0, ()
        if self._appearance is None:
            self._appearance = Appearance(tile, box, limits.full_scale)
            self._scale = Ladder(box, SCALE_STEP, SCALE_STEP, limits.full_scale)
            self._aspect = Ladder(box, ASPECT_STEP, -ASPECT_STEP, limits.full_scale)
            for ladder in self._scale, self._aspect:
                ladder.measure(tile, box)
                ladder.learn(0.0, 1.0)
        else:
            seen = self._appearance.find(tile, self._expected)
            self._usual = self._usual or max(seen.strength * 0.7, 1e-3)
            confidence = seen.strength / self._usual
            self.debug = seen.strength, confidence, seen.colour
            lost = confidence < (FOUND if self._lost else LOST)
            if lost != self._lost:
                events = (
                    Event(
                        "lost" if lost else "found", readout.frame, readout.time, track=1, box=box if lost else seen.box
                    ),
                )
            self._lost = lost
            vx, vy = self._velocity
            if lost:
                self._velocity = 0.0, 0.0
            else:
                self._velocity = vx + VEL * (seen.box.x - box.x - vx), vy + VEL * (seen.box.y - box.y - vy)
                box = seen.box
                if confidence > PAUSE:
                    self._usual += USUAL * (seen.strength - self._usual)
                    self._appearance.learn(seen)
                    scale = self._scale.measure(tile, box) * SCALE_GAIN
                    aspect = self._aspect.measure(tile, box) * ASPECT_GAIN
                    self._scale.learn(scale, SIZE_RATE)
                    self._aspect.learn(aspect, SIZE_RATE)
                    scale, aspect = scale * SCALE_STEP, aspect * ASPECT_STEP
                    box = Box.around(
                        *box.centre, box.width * math.exp(scale + aspect), box.height * math.exp(scale - aspect)
                    )
                x, y = box.centre
                box = Box.around(
                    min(max(x, 0), limits.width),
                    min(max(y, 0), limits.height),
                    min(max(box.width, 4), limits.width),
                    min(max(box.height, 4), limits.height),
                )
        self._box = box
        self._expected = Box(box.x + self._velocity[0], box.y + self._velocity[1], box.width, box.height)
        target = Target(1, box, min(max(confidence, 0.0), 1.0), "lost" if self._lost else "tracked")
        return Result((target,), events, self._plan(self._appearance.region(self._expected)))
