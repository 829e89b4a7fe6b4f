"""A track's small colour picture of itself, and the search for it.

A template is (4, ROWS, COLS) over the track's box: grey, Cb, Cr, and how often each sample was the track's own.
A patch is the same grid with a margin to search in, and a fifth plane for how well other tracks explain it.
Boxes are (centre x, centre y, width, height) in cells.
"""

import math

import numpy as np

from ...core.jit import inlined, kernel
from .cells import CHROMA
from .grid import Bytes, Floats

ROWS, COLS, ABOVE, SIDE = 16, 8, 4, 6
TEMPLATE_SHAPE, PATCH_SHAPE = (4, ROWS, COLS), (5, ROWS + 2 * ABOVE, COLS + 2 * SIDE)
WIDE = PATCH_SHAPE[2]
COVER, RIVAL = 3, 4
FAINT = 0.05  # a sample that is so seldom covered is not worth matching
ANY_COLOUR = np.float32(0.15)  # of a sample's worth, earned by being foreground at all
SHARED = np.float32(0.2)  # what a sample is worth to a track when another explains it as well
ONE, HALF = np.float32(1), np.float32(0.5)


@inlined
def _alike(grey: float, blue: float, red: float, keenness: float) -> np.float32:
    return ANY_COLOUR + (ONE - ANY_COLOUR) / (ONE + keenness * (grey * grey + CHROMA * (blue * blue + red * red)))


@kernel("void(f4[:,:,::1], f8, f8, f8, f8, f4[:,:,::1])")
def resample(picture: Floats, x: float, y: float, width: float, height: float, planes: Floats) -> None:
    """Fill planes of a patch from a picture, wherever it reaches. The box is in the picture's own samples."""
    rows, cols = picture.shape[1:]
    step, start = np.float32(width / COLS), np.float32(x + (0.5 - planes.shape[2] / 2) * width / COLS)
    first, last = max(math.ceil(-start / step), 0), min(math.floor((cols - start) / step) + 1, planes.shape[2])
    for j in range(planes.shape[1]):
        down = y + (j + 0.5 - planes.shape[1] / 2) * height / ROWS
        if 0 <= down <= rows:
            down = max(down - 0.5, 0.0)
            top, bottom, low = np.uintp(down), np.uintp(min(down + 1, rows - 1)), np.float32(down - int(down))
            for i in range(first, last):
                across = max(start + np.float32(i) * step - HALF, np.float32(0))
                left, right = np.uintp(int(across)), np.uintp(min(int(across) + 1, cols - 1))
                far = across - np.float32(int(across))
                for plane in range(picture.shape[0]):
                    upper = picture[plane, top, left] * (ONE - far) + picture[plane, top, right] * far
                    lower = picture[plane, bottom, left] * (ONE - far) + picture[plane, bottom, right] * far
                    planes[plane, j, np.uintp(i)] = upper * (ONE - low) + lower * low


@kernel("void(f4[:,:,::1], f8, f8, f8, f8, f4, f4, f4[:,:,::1], f4[:,::1], u1[:,::1], u1)")
def claim(
    template: Floats,
    x: float,
    y: float,
    width: float,
    height: float,
    keenness: float,
    weight: float,
    picture: Floats,
    claims: Floats,
    owners: Bytes,
    owner: int,
) -> None:
    """Take each sample of `picture`, in the box, that this template explains better than the best claim so far."""
    left, top = x - width / 2, y - height / 2
    for v in range(max(math.ceil(top - 0.5), 0), min(math.ceil(top + height - 0.5), claims.shape[0])):
        j = min(int((v + 0.5 - top) * ROWS / height), ROWS - 1)
        for u in range(max(math.ceil(left - 0.5), 0), min(math.ceil(left + width - 0.5), claims.shape[1])):
            i = min(int((u + 0.5 - left) * COLS / width), COLS - 1)
            grey, blue = picture[0, v, u] - template[0, j, i], picture[1, v, u] - template[1, j, i]
            alike = _alike(grey, blue, picture[2, v, u] - template[2, j, i], keenness)
            worth = weight * (template[COVER, j, i] * alike + np.float32(0.01))
            if worth > claims[v, u]:
                claims[v, u], owners[v, u] = worth, owner


@inlined
def _summit(before: float, best: float, after: float) -> float:
    bend = 2 * best - before - after
    return min(max((after - before) / (2 * bend), -0.5), 0.5) if bend > 1e-9 else 0.0


@kernel("UniTuple(f8, 3)(f4[:,:,::1], f4[:,::1], f4, f8, f8)")
def search(
    template: Floats, patch: Floats, keenness: float, cost_x: float, cost_y: float
) -> tuple[float, float, float]:
    """The best match's offset in shares of the box, and its likeness from 0 to 1. Straying has a squared cost.

    The patch's planes come flattened, so that all offsets of one sample are one vector loop.
    """
    scores = np.zeros((2 * ABOVE + 1) * WIDE, np.float32)
    full = 1e-3
    for j in range(ROWS):
        for i in range(COLS):
            grey, blue, red, cover = template[0, j, i], template[1, j, i], template[2, j, i], template[COVER, j, i]
            if cover > FAINT:
                full += cover * cover
                for offset in range(2 * ABOVE * WIDE + 2 * SIDE + 1):
                    at = np.uintp(j * WIDE + i + offset)
                    alike = _alike(patch[0, at] - grey, patch[1, at] - blue, patch[2, at] - red, keenness)
                    worth = cover * patch[COVER, at] * alike
                    scores[offset] += max(worth - patch[RIVAL, at], np.float32(0)) * (ONE - SHARED) + SHARED * worth
    best, best_v, best_u = -1e9, ABOVE, SIDE
    for v in range(2 * ABOVE + 1):
        for u in range(2 * SIDE + 1):
            scores[v * WIDE + u] = scores[v * WIDE + u] / full - cost_x * (u - SIDE) ** 2 - cost_y * (v - ABOVE) ** 2
            if scores[v * WIDE + u] > best:
                best, best_v, best_u = scores[v * WIDE + u], v, u
    top = best_v * WIDE + best_u
    across, down = float(best_u - SIDE), float(best_v - ABOVE)
    likeness = best + cost_x * across**2 + cost_y * down**2
    if 0 < best_u < 2 * SIDE:
        across += _summit(scores[top - 1], best, scores[top + 1])
    if 0 < best_v < 2 * ABOVE:
        down += _summit(scores[top - WIDE], best, scores[top + WIDE])
    return across / COLS, down / ROWS, likeness


@kernel("void(f4[:,:,::1], f4[:,:,::1], u1[:,::1], u1, f8, f8, f8, f8, f4)")
def learn(
    template: Floats,
    seen: Floats,
    owners: Bytes,
    owner: int,
    x: float,
    y: float,
    width: float,
    height: float,
    rate: float,
) -> None:
    """Blend in what was `seen` in the box, except where another track or the frame's edge hides it."""
    for j in range(ROWS):
        v = math.floor(y + (j + 0.5 - ROWS / 2) * height / ROWS)
        for i in range(COLS):
            u = math.floor(x + (i + 0.5 - COLS / 2) * width / COLS)
            if 0 <= v < owners.shape[0] and 0 <= u < owners.shape[1] and (not owners[v, u] or owners[v, u] == owner):
                gain = rate * seen[COVER, j, i]
                template[COVER, j, i] += gain - rate * template[COVER, j, i]
                share = gain / max(template[COVER, j, i], np.float32(1e-6))
                for plane in range(3):
                    template[plane, j, i] += share * (seen[plane, j, i] - template[plane, j, i])
