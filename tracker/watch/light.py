"""How the light has changed since the background was learned: lamps, clouds, flicker, white balance.

Light multiplies the picture by something smooth, or by something that is the same all along a row.
Whatever such a field cannot explain is left for the tracker.
"""

import numpy as np

from ...core.jit import kernel
from .grid import DOUBTED, Bytes, Floats

BLACK = np.float32(0.012)  # of white: added to both sides of a ratio, so that it is steady in the dark
BLOCK = 6  # cells on a side of the blocks in which light is measured: wider than a walker
AGREEMENT = np.float32(0.07)  # of the gain: cells this near a block's median support it
QUORUM = 0.5  # share of a block's cells that must agree, or its light is taken from its neighbours
SOFT_STEP, SOFT_BEND = np.float32(0.2), np.float32(0.07)  # most that soft light changes, and bends, per cell
SOFT_TINT = np.float32(0.05)  # chroma that it may add, relative to brightness
EXPLAINED = np.float32(0.04)  # relative error within which the blocks' light is right
ROW_SAMPLES = 15
STEEPEST_BAND = np.float32(0.25)  # change of gain from row to row; more is the edge of something wide


@kernel()
def _median(values: Floats, count: int) -> np.float32:
    # Counting ranks has no branches to mispredict, and beats sorting for so few values.
    best = np.float32(-1e9)
    for i in range(count):
        value, below = values[i], np.int32(0)
        for j in range(count):
            below = np.int32(below + (values[j] < value))
        best = max(best, value if 2 * below <= count else best)
    return best


@kernel()
def _bands(ratio: Floats, held: Bytes, values: Floats, bands: Floats) -> None:
    """Mains flicker under a rolling shutter: each row's gain, built up from row to row."""
    rows, cols = ratio.shape
    bands[0] = 1
    for y in range(1, rows):
        count = 0
        for x in range(y % 2, cols, cols // ROW_SAMPLES + 1):
            if max(held[y, x], held[y - 1, x]) <= DOUBTED:
                values[count] = ratio[y, x] / ratio[y - 1, x]
                count += 1
        step = _median(values, count) if 2 * count > ROW_SAMPLES else np.float32(1)
        bands[y] = bands[y - 1] * (step if abs(step - 1) < STEEPEST_BAND else 1)


@kernel()
def _measure(now: Floats, base: Floats, ratio: Floats, bands: Floats, held: Bytes, blocks: Floats) -> None:
    """Fill `blocks` (gain, Cb offset, Cr offset, known) from the cells of each block that agree."""
    rows, cols = ratio.shape
    values = np.empty(BLOCK * BLOCK, np.float32)
    for row in range(blocks.shape[1]):
        top, bottom = max(min(row * BLOCK, rows - BLOCK), 0), min(row * BLOCK + BLOCK, rows)
        for col in range(blocks.shape[2]):
            left, right = max(min(col * BLOCK, cols - BLOCK), 0), min(col * BLOCK + BLOCK, cols)
            count = 0
            for y in range(top, bottom):
                for x in range(left + y % 2, right, 2):
                    values[count] = ratio[y, x]
                    count += held[y, x] <= DOUBTED
            middle = _median(values, count)
            gain, blue, red, agreed = np.float32(0), np.float32(0), np.float32(0), 0
            for y in range(top, bottom):
                for x in range(left + y % 2, right, 2):
                    if held[y, x] <= DOUBTED and abs(ratio[y, x] - middle) < AGREEMENT * middle:
                        lit = ratio[y, x] * bands[y]
                        gain += ratio[y, x]
                        blue += now[1, y, x] - lit * base[1, y, x]
                        red += now[2, y, x] - lit * base[2, y, x]
                        agreed += 1
            known = agreed > 0 and 2 * agreed >= QUORUM * (bottom - top) * (right - left)
            share = np.float32(1 / agreed if known else 0)
            blocks[0, row, col], blocks[1, row, col], blocks[2, row, col] = gain * share, blue * share, red * share
            blocks[3, row, col] = known


@kernel()
def _smooth(blocks: Floats, values: Floats) -> Floats:
    """Give each block the light of the median of its known neighbours if its own is odd or unknown."""
    _, rows, cols = blocks.shape
    for sweep in range(rows + cols):
        smooth, missing, known = np.empty((4, rows, cols), np.float32), 0, 0
        for row in range(rows):
            for col in range(cols):
                for plane in range(4):
                    smooth[plane, row, col] = blocks[plane, row, col]
                if sweep and blocks[3, row, col]:
                    continue
                count = 0
                for y in range(max(row - 1, 0), min(row + 2, rows)):
                    for x in range(max(col - 1, 0), min(col + 2, cols)):
                        values[count] = blocks[0, y, x]
                        count += blocks[3, y, x] > 0
                if not count:
                    missing += 1
                    continue
                known += 1
                middle = _median(values, count)
                if blocks[3, row, col] and abs(blocks[0, row, col] - middle) < AGREEMENT * middle:
                    continue
                for y in range(max(row - 1, 0), min(row + 2, rows)):
                    for x in range(max(col - 1, 0), min(col + 2, cols)):
                        if blocks[3, y, x] and blocks[0, y, x] == middle:
                            for plane in range(4):
                                smooth[plane, row, col] = blocks[plane, y, x]
        blocks = smooth
        if not missing or not known:
            break
    return blocks


@kernel()
def _between(cell: int, blocks: int) -> tuple[int, int, np.float32]:
    """The two blocks whose centres lie either side of a cell, and the second's weight."""
    place = min(max((cell + 0.5) / BLOCK - 0.5, 0.0), blocks - 1.0)
    first = int(place)
    return first, min(first + 1, blocks - 1), np.float32(place - first)


@kernel("void(f4[:,:,::1], f4[:,:,::1], u1[:,::1], f4[:,:,::1])")
def measure_light(now: Floats, base: Floats, held: Bytes, light: Floats) -> None:
    """Fill `light` with the gain and the Cb and Cr offsets that turn `base` into `now`; all are (3, rows, cols).

    Cells in which `held` is over DOUBTED are not consulted.
    """
    _, rows, cols = now.shape
    ratio, bands = np.empty((rows, cols), np.float32), np.empty(rows, np.float32)
    values = np.empty(ROW_SAMPLES + 9, np.float32)
    for y in range(rows):
        for x in range(cols):
            ratio[y, x] = (now[0, y, x] + BLACK) / (base[0, y, x] + BLACK)
    _bands(ratio, held, values, bands)
    for y in range(rows):
        band = bands[y]
        for x in range(cols):
            ratio[y, x] /= band
    down, across = (rows + BLOCK - 1) // BLOCK, (cols + BLOCK - 1) // BLOCK
    blocks = np.empty((4, down, across), np.float32)
    _measure(now, base, ratio, bands, held, blocks)
    blocks = _smooth(blocks, values)
    lines = np.empty((down, cols), np.float32)
    for plane in range(3):
        for x in range(cols):
            first, second, share = _between(x, across)
            for row in range(down):
                lines[row, x] = blocks[plane, row, first] * (1 - share) + blocks[plane, row, second] * share
        for y in range(rows):
            first, second, share = _between(y, down)
            band = bands[y] if plane == 0 else np.float32(1)
            upper, lower, out = lines[first], lines[second], light[plane, y]
            if plane == 0 and not blocks[3, 0, 0]:
                out[:] = 1  # no block could be measured
                continue
            for x in range(cols):
                out[x] = (upper[x] + (lower[x] - upper[x]) * share) * band


@kernel("void(f4[:,:,::1], f4[:,:,::1], f4[:,:,::1])")
def follow_soft_light(now: Floats, base: Floats, light: Floats) -> None:
    """Correct the gain in `light` where `now` drifts away from `base` with no edge, as under a small cloud.

    The correction spreads from cells that need none, and stops at the outline of any solid thing.
    """
    _, rows, cols = now.shape
    ratio, reached = np.empty((rows, cols), np.float32), np.empty((rows, cols), np.bool_)
    for y in range(rows):
        for x in range(cols):
            ratio[y, x] = (now[0, y, x] + BLACK) / (base[0, y, x] + BLACK)
    for y in range(rows):
        for x in range(cols):
            reached[y, x] = abs(ratio[y, x] - light[0, y, x]) < EXPLAINED * ratio[y, x]
    for sweep in range(2):
        for row in range(rows):
            y = rows - 1 - row if sweep else row
            above, below = max(y - 1, 0), min(y + 1, rows - 1)
            for col in range(cols):
                x = cols - 1 - col if sweep else col
                if reached[y, x]:
                    continue
                left, right = max(x - 1, 0), min(x + 1, cols - 1)
                if not (reached[above, x] | reached[below, x] | reached[y, left] | reached[y, right]):
                    continue
                here = ratio[y, x]
                up, down, back, on = (
                    ratio[above, x] - here,
                    ratio[below, x] - here,
                    ratio[y, left] - here,
                    ratio[y, right] - here,
                )
                bend = max(abs(up + down) * (below - above - 1), abs(back + on) * (right - left - 1))
                tint = abs(now[1, y, x] - here * base[1, y, x] - light[1, y, x])
                tint += abs(now[2, y, x] - here * base[2, y, x] - light[2, y, x])
                steep = max(abs(up), abs(down), abs(back), abs(on))
                if (
                    steep < SOFT_STEP * here
                    and bend < SOFT_BEND * here
                    and tint < SOFT_TINT * (now[0, y, x] + 8 * BLACK)
                ):
                    reached[y, x] = True
                    light[0, y, x] = here
