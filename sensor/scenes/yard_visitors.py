"""Who comes into the yard, when, and how they look as they walk."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...core.box import Box
from .yard_backdrop import SIZE, Colour

EPISODE_S = 30.0  # the yard is empty at the start and end of each
VISITORS_PER_EPISODE = 3
OFFSTAGE = 20.0  # pixels beyond the edge at which a figure is wholly out of view
STRIDE = 40.0  # pixels covered by two steps
EASE = 0.25  # body heights over which a stride opens and closes at a stop

_COATS = ((150, 36, 40), (34, 62, 128), (44, 46, 54), (214, 96, 28), (92, 44, 112), (20, 92, 100))
_TROUSERS = ((36, 44, 70), (38, 36, 36), (66, 52, 42))
_SKINS = ((226, 180, 150), (186, 132, 96), (120, 80, 58))
_HAIRS = ((36, 28, 24), (84, 54, 32), (58, 56, 56))

Point = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Stroke:
    """A line with round ends, in pixels."""

    start: Point
    end: Point
    radius: float
    colour: Colour


@dataclass(frozen=True, slots=True)
class Figure:
    """A visitor at one moment: where the feet are, and the strokes of the body from back to front."""

    id: int
    feet: Point
    height: float
    strokes: tuple[Stroke, ...]

    @property
    def box(self) -> Box:
        ends = [(x, y, stroke.radius) for stroke in self.strokes for x, y in (stroke.start, stroke.end)]
        left, top = min(x - radius for x, _, radius in ends), min(y - radius for _, y, radius in ends)
        right, bottom = max(x + radius for x, _, radius in ends), max(y + radius for _, y, radius in ends)
        return Box(left, top, right - left, bottom - top)


@dataclass(frozen=True, slots=True)
class Visitor:
    """Enters at `arrival_s` and walks `route` at `speed` pixels a second, waiting `pause_s` at its middle point."""

    id: int
    arrival_s: float
    route: tuple[Point, Point, Point]
    pause_s: float
    speed: float
    coat: Colour
    trousers: Colour
    skin: Colour
    hair: Colour

    def figure(self, time: float) -> Figure | None:
        """None before arrival and after leaving."""
        start, middle, end = self.route
        first, second = math.dist(start, middle), math.dist(middle, end)
        walked = (time - self.arrival_s) * self.speed
        if walked > first:
            walked = max(first, walked - self.pause_s * self.speed)
        if not 0 <= walked <= first + second:
            return None
        origin, goal, share = (
            (start, middle, walked / first) if walked <= first else (middle, end, (walked - first) / second)
        )
        feet = (origin[0] + (goal[0] - origin[0]) * share, origin[1] + (goal[1] - origin[1]) * share)
        height = 22 + 0.19 * feet[1]  # nearer is larger
        openness = min(abs(walked - first) / (EASE * height), 1) if self.pause_s else 1
        swing = openness * math.sin(2 * math.pi * walked / STRIDE)
        return Figure(self.id, feet, height, self._body(feet, height, math.copysign(1, goal[0] - origin[0]), swing))

    def _body(self, feet: Point, height: float, facing: float, swing: float) -> tuple[Stroke, ...]:
        def stroke(x0: float, y0: float, x1: float, y1: float, radius: float, colour: Colour) -> Stroke:
            """Forward and up from the feet, in body heights."""
            start, end = ((feet[0] + facing * x * height, feet[1] - y * height) for x, y in ((x0, y0), (x1, y1)))
            return Stroke(start, end, radius * height, colour)

        def leg(hip: float, reach: float, tone: float) -> tuple[Stroke, ...]:
            knee, ankle = hip + 0.09 * reach + 0.015, hip + 0.15 * reach
            return (
                stroke(hip, 0.48, knee, 0.26, 0.056, _shaded(self.trousers, tone)),
                stroke(knee, 0.26, ankle, 0.05, 0.044, _shaded(self.trousers, tone)),
                stroke(ankle, 0.028, ankle + 0.05, 0.028, 0.028, (28, 26, 26)),
            )

        def arm(shoulder: float, reach: float, tone: float) -> tuple[Stroke, ...]:
            wrist = shoulder * 1.25 + 0.07 * reach
            return (
                stroke(wrist, 0.47, wrist, 0.46, 0.027, self.skin),
                stroke(shoulder, 0.76, wrist, 0.52, 0.038, _shaded(self.coat, tone)),
            )

        return (
            *arm(0.08, -swing, 0.7),
            *leg(0.035, swing, 0.75),
            *leg(-0.035, -swing, 1.0),
            stroke(0, 0.73, 0, 0.54, 0.1, self.coat),
            stroke(0, 0.93, -0.005, 0.915, 0.07, self.hair),
            stroke(0.022, 0.905, 0.018, 0.88, 0.05, self.skin),
            *arm(-0.08, swing, 1.18),
        )


@lru_cache(maxsize=8)
def visitors(seed: int, episode: int) -> tuple[Visitor, ...]:
    """A caller who waits near the door, then two passers-by who cross on the path."""
    rng = np.random.default_rng((seed, episode))
    near, far = (-OFFSTAGE, SIZE + OFFSTAGE) if rng.random() < 0.5 else (SIZE + OFFSTAGE, -OFFSTAGE)
    door = (rng.uniform(76, 90), rng.uniform(134, 142))
    plans = (
        (rng.uniform(1.0, 1.4), ((near, 160.0), door, (far, 152.0)), rng.uniform(2.5, 3.5)),
        (rng.uniform(15.0, 16.0), ((far, 150.0), (128.0, rng.uniform(148, 156)), (near, 156.0)), 0.0),
        (rng.uniform(16.2, 17.2), ((near, 186.0), (128.0, rng.uniform(176, 186)), (far, 180.0)), 0.0),
    )
    coats = rng.permutation(len(_COATS))
    return tuple(
        Visitor(
            episode * VISITORS_PER_EPISODE + index + 1,
            arrival_s,
            route,
            pause_s,
            rng.uniform(32, 40),
            _COATS[coats[index]],
            _TROUSERS[rng.integers(len(_TROUSERS))],
            _SKINS[rng.integers(len(_SKINS))],
            _HAIRS[rng.integers(len(_HAIRS))],
        )
        for index, (arrival_s, route, pause_s) in enumerate(plans)
    )


def _shaded(colour: Colour, tone: float) -> Colour:
    return colour[0] * tone, colour[1] * tone, colour[2] * tone
