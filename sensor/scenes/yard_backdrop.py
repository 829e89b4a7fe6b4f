"""The yard without its visitors: a house, a fence, a lawn and a path, and the plants that sway before them."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

SIZE = 256
FINE = 2  # painted this many times larger and then shrunk, for smooth edges
GROUND_ROW = 78  # where the house and the fence stand

Canvas = NDArray[np.float32]
Colour = tuple[float, float, float]


@dataclass(frozen=True, slots=True)
class Plant:
    """Leaves as premultiplied RGBA from pixel (x, y). The top swings by up to `sway` pixels; the bottom stays."""

    x: int
    y: int
    leaves: NDArray[np.uint8]
    sway: float
    phase: float


def paint_backdrop(rng: np.random.Generator) -> NDArray[np.uint8]:
    """The still scene, (SIZE, SIZE, 3) RGB."""
    canvas = np.empty((SIZE * FINE, SIZE * FINE, 3), np.float32)
    _lawn(canvas, rng)
    _path(canvas, rng)
    _fence(canvas, rng)
    _house(canvas, rng)
    _rectangle(canvas, 217, 50, 7, 46, (86, 66, 50))  # the tree's trunk
    _rectangle(canvas, 222, 50, 2, 46, (60, 46, 36))
    shade = np.zeros(canvas.shape[:2], np.float32)
    for x, y, across, down in ((226, 98, 30, 8), (30, 250, 36, 9), (128, 79, 140, 3)):
        cv2.ellipse(shade, (x * FINE, y * FINE), (across * FINE, down * FINE), 0, 0, 360, 0.35, -1)
    canvas *= 1 - cv2.GaussianBlur(shade, (0, 0), 2 * FINE)[..., None]
    return _shrunk(canvas)


def grow_plants(rng: np.random.Generator) -> tuple[Plant, ...]:
    """A tree and two bushes, clear of where visitors walk."""
    places = ((182, 0, 74, 68, 2.2), (0, 214, 62, 42, 1.4), (118, 58, 40, 28, 0.9))
    return tuple(
        Plant(x, y, _leaves(rng, width, height), sway, rng.uniform(0, 6.3)) for x, y, width, height, sway in places
    )


def _lawn(canvas: Canvas, rng: np.random.Generator) -> None:
    canvas[:] = (106, 148, 72)
    canvas += _mottle(rng, 40) * (10, 7, 3) + _mottle(rng, 6) * (4, 5, 3) + _mottle(rng, 1) * (6, 8, 5)
    rows, columns = np.indices(canvas.shape[:2]) / FINE
    canvas += 4 * np.sign(np.sin((columns - 128) / (rows + 160) * 38))[..., None]  # mown stripes
    for x, y in rng.uniform((0, 205), SIZE, (36, 2)):
        _rectangle(canvas, x, y, 1, 1, (236, 232, 190))


def _path(canvas: Canvas, rng: np.random.Generator) -> None:
    paving = np.empty_like(canvas)
    paving[:] = (146, 140, 128)
    y, course = float(GROUND_ROW), 0
    while y < 205:
        down = 4 + (y - GROUND_ROW) / 16
        for x in np.arange(-down * (course % 2) * 1.3, SIZE, down * 2.6):
            tone = rng.normal(0, 5)
            _rectangle(paving, x, y, down * 2.6 - 1, down - 1, (186 + tone, 179 + tone, 165 + tone))
        y, course = y + down, course + 1
    paving += _mottle(rng, 1) * 3 + _mottle(rng, 24) * 4
    shape = np.zeros(canvas.shape[:2], np.uint8)
    outline = ((0, 136), (56, 132), (66, 78), (98, 78), (106, 130), (256, 124), (256, 190), (0, 202))
    cv2.fillPoly(shape, [np.array(outline) * FINE], 1)
    canvas[cv2.dilate(shape, np.ones((5, 5), np.uint8)) > 0] = (122, 120, 104)
    canvas[shape > 0] = paving[shape > 0]


def _fence(canvas: Canvas, rng: np.random.Generator) -> None:
    canvas[: 44 * FINE] = np.linspace((150, 190, 228), (206, 224, 238), 44 * FINE)[:, None]
    _rectangle(canvas, 0, 44, SIZE, GROUND_ROW - 44, (92, 72, 54))
    for x in range(150, SIZE, 6):
        tone = rng.normal(0, 7)
        _rectangle(canvas, x, 41 + rng.uniform(0, 1.5), 5, 37, (168 + tone, 134 + tone, 98 + tone))
    for y in (49, 68):
        _rectangle(canvas, 150, y, SIZE - 150, 2, (128, 100, 72))


def _house(canvas: Canvas, rng: np.random.Generator) -> None:
    _rectangle(canvas, 0, 0, 152, GROUND_ROW, (196, 176, 158))
    for course, y in enumerate(range(0, GROUND_ROW - 4, 4)):
        for x in range(-5 * (course % 2), 152, 10):
            tone = rng.normal(0, 8)
            _rectangle(canvas, x, y, min(9.5, 152 - x), 3.5, (176 + tone, 104 + tone * 0.8, 80 + tone * 0.7))
    _rectangle(canvas, 0, GROUND_ROW - 5, 152, 5, (138, 132, 126))
    _rectangle(canvas, 0, 0, 157, 7, (70, 72, 82))  # the eaves
    _rectangle(canvas, 0, 7, 155, 2, (226, 224, 218))
    for x in (16, 112):
        _rectangle(canvas, x, 24, 30, 28, (232, 230, 222))
        _rectangle(canvas, x - 2, 52, 34, 2, (206, 202, 194))
        for across, down, tone in ((2, 2, 26), (16, 2, 14), (2, 15, 6), (16, 15, 0)):
            _rectangle(canvas, x + across, 24 + down, 12, 11, (66 + tone, 92 + tone, 118 + tone))
    _rectangle(canvas, 68, 28, 28, 48, (232, 230, 222))
    _rectangle(canvas, 71, 31, 22, 45, (36, 78, 98))
    _rectangle(canvas, 75, 35, 14, 12, (150, 182, 200))
    _rectangle(canvas, 75, 56, 14, 16, (28, 64, 82))
    _rectangle(canvas, 89, 51, 2, 2, (226, 192, 96))
    _rectangle(canvas, 64, 76, 36, 5, (198, 194, 186))


def _leaves(rng: np.random.Generator, width: int, height: int) -> NDArray[np.uint8]:
    canvas = np.zeros((height * FINE, width * FINE, 4), np.float32)
    clumps = rng.uniform(-0.55, 0.55, (14, 2))
    count = width * height // 4
    offsets = rng.normal(0, 0.2, (count, 2)).clip(-0.36, 0.36)
    for order, (offset, clump) in enumerate(zip(offsets, clumps[rng.integers(0, 14, count)], strict=True)):
        x, y = (1 + clump + offset) * (width, height) * FINE / 2
        light = 0.55 + 0.45 * order / count - 0.7 * offset[1] + rng.normal(0, 0.08)  # lit from above
        colour = (74 * light, 128 * light, 56 * light, 255)
        cv2.ellipse(canvas, (int(x), int(y)), (2 * FINE, FINE), rng.uniform(0, 180), 0, 360, colour, -1)
    return _shrunk(canvas)


def _mottle(rng: np.random.Generator, grain: int) -> Canvas:
    """Smooth noise of about unit strength with features `grain` pixels across, (rows, columns, 1)."""
    coarse = rng.standard_normal((SIZE // grain + 2,) * 2, np.float32)
    return np.asarray(cv2.resize(coarse, (SIZE * FINE,) * 2, interpolation=cv2.INTER_CUBIC), np.float32)[..., None]


def _rectangle(canvas: Canvas, x: float, y: float, width: float, height: float, colour: Colour) -> None:
    left, top, right, bottom = (max(round(edge * FINE), 0) for edge in (x, y, x + width, y + height))
    canvas[top:bottom, left:right] = colour


def _shrunk(canvas: Canvas) -> NDArray[np.uint8]:
    small = cv2.resize(canvas, None, fx=1 / FINE, fy=1 / FINE, interpolation=cv2.INTER_AREA)
    return np.rint(small).clip(0, 255).astype(np.uint8)
