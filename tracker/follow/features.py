"""What the filters see: histograms of gradient direction, and soft colour classes, on a grid of cells."""

import math

import numpy as np

from ...core.jit import kernel
from ...core.readout import Samples

DIRECTIONS = 16  # around the whole circle
EDGE_CHANNELS = DIRECTIONS + DIRECTIONS // 2  # with polarity, then without
COLOUR_CHANNELS = 8
_CLIP = 0.2  # of a block's norm; one strong edge must not outvote the rest


@kernel(fastmath=True)
def _gradients(pixels: Samples, cols: int, strength: Samples, direction: Samples) -> None:
    """Of flattened images. Values on an image's border mean nothing. Direction runs from 0 to DIRECTIONS."""
    count = pixels.size - 2 * cols
    above, below, left, right = pixels[:count], pixels[2 * cols :], pixels[cols - 1 :], pixels[cols + 1 :]
    strengths, directions = strength[cols:], direction[cols:]
    eighth, zero = np.float32(DIRECTIONS / 8), np.float32(0)
    for i in range(count):
        dx, dy = right[i] - left[i], below[i] - above[i]
        strengths[i] = math.sqrt(dx * dx + dy * dy)
        across, down = abs(dx), abs(dy)
        slope = (down - across) / (down + across + np.float32(1e-12))
        # An arctangent, good to a quarter of a degree.
        angle = eighth * (np.float32(1) + slope + np.float32(0.3476) * slope * (np.float32(1) - abs(slope)))
        angle = np.float32(DIRECTIONS / 2) - angle if dx < zero else angle
        directions[i] = np.float32(DIRECTIONS) - angle if dy < zero else angle


@kernel(fastmath=True)
def _vote(strength: Samples, direction: Samples, count: int, rows: int, cols: int, cell: int, votes: Samples) -> None:
    """Share each gradient between two directions and four cells. `votes` is (cells, DIRECTIONS), flattened."""
    cell_rows, cell_cols = rows // cell, cols // cell
    lefts, shares = np.empty(cols, np.uint32), np.empty(cols, np.float32)
    for col in range(cols):
        at = min(max((col + 0.5) / cell - 0.5, 0.0), cell_cols - 1.001)
        lefts[col] = int(at) * DIRECTIONS
        shares[col] = at - int(at)
    length = cell_cols * DIRECTIONS
    line = np.zeros(length, np.float32)
    step, wrap = np.uint64(DIRECTIONS), np.uint64(DIRECTIONS - 1)
    for image in range(count):
        for row in range(1, rows - 1):
            start = (image * rows + row) * cols
            strengths, directions = strength[start:], direction[start:]
            for col in range(1, cols - 1):
                whole = np.int32(directions[col])
                second = strengths[col] * (directions[col] - np.float32(whole))
                first = strengths[col] - second
                one = lefts[col] + (np.uint64(whole) & wrap)
                two = lefts[col] + (np.uint64(whole + 1) & wrap)
                share = shares[col]
                line[one] += first - first * share
                line[two] += second - second * share
                line[one + step] += first * share
                line[two + step] += second * share
            at = min(max((row + 0.5) / cell - 0.5, 0.0), cell_rows - 1.001)
            lower = np.float32(at - int(at))
            upper = np.float32(1) - lower
            start = (image * cell_rows + int(at)) * length
            top, bottom = votes[start:], votes[start + length :]
            for i in range(length):
                top[i] += upper * line[i]
                bottom[i] += lower * line[i]
                line[i] = 0


@kernel(fastmath=True)
def _block_norms(energy: Samples, count: int, rows: int, cols: int, floor: float, norms: Samples) -> None:
    """For each cell, one over the norm of each of the four 2x2 blocks that hold it."""
    corners = np.empty((rows + 1, cols + 1), np.float32)
    for image in range(count):
        for row in range(rows + 1):
            top = energy[(image * rows + max(row - 1, 0)) * cols :]
            bottom = energy[(image * rows + min(row, rows - 1)) * cols :]
            before = top[0] + bottom[0]
            for col in range(cols):
                here = top[col] + bottom[col]
                corners[row, col] = before + here
                before = here
            corners[row, cols] = before + before
        flat = corners.reshape(-1)
        for i in range(flat.size):
            flat[i] = np.float32(1) / math.sqrt(flat[i] + np.float32(floor))
        for row in range(rows):
            for col in range(cols):
                at = np.uint64((image * rows + row) * cols + col)
                norms[0, at], norms[1, at] = corners[row, col], corners[row, col + 1]
                norms[2, at], norms[3, at] = corners[row + 1, col], corners[row + 1, col + 1]


@kernel("void(f4[:, :, ::1], i8, f8, f4[:, ::1])", fastmath=True)
def edge_histograms(images: Samples, cell: int, faint: float, out: Samples) -> None:
    """Fill the first EDGE_CHANNELS rows of `out` (channels, at least all the images' cells), image after image.

    `images` is (n, rows, cols), at least two cells of `cell` pixels each way. Contrast is normalised away,
    except that of gradients below about `faint`.
    """
    count, rows, cols = images.shape
    cells, half = count * (rows // cell) * (cols // cell), DIRECTIONS // 2
    strength, direction = np.empty(images.size, np.float32), np.empty(images.size, np.float32)
    _gradients(images.reshape(-1), cols, strength, direction)
    votes = np.zeros(cells * DIRECTIONS, np.float32)
    _vote(strength, direction, count, rows, cols, cell, votes)
    for i in range(cells):
        for channel in range(DIRECTIONS):
            out[channel, i] = votes[i * DIRECTIONS + channel]
    energy = np.zeros(cells, np.float32)
    for channel in range(half):
        rising, falling, either = out[channel], out[channel + half], out[DIRECTIONS + channel]
        for i in range(cells):
            either[i] = rising[i] + falling[i]
            energy[i] += either[i] * either[i]
    norms = np.empty((4, cells), np.float32)
    _block_norms(energy, count, rows // cell, cols // cell, (faint * cell * cell) ** 2, norms)
    clip = np.float32(_CLIP)
    for channel in range(EDGE_CHANNELS):
        plane = out[channel]
        for i in range(cells):
            total = np.float32(0)
            for block in range(4):
                value = plane[i] * norms[block, i]
                total += value if value < clip else clip
            plane[i] = total


@kernel("void(f4[:, :, ::1], i8, f8, f8, f8, f4[:, ::1])", fastmath=True)
def colour_classes(patch: Samples, cell: int, vivid: float, hue_gain: float, grey_gain: float, out: Samples) -> None:
    """Fill `out` (COLOUR_CHANNELS, at least the cells) from grey, Cb and Cr in `patch` (3, rows, cols)."""
    rows, cols = patch.shape[1] // cell, patch.shape[2] // cell
    cells = rows * cols
    means = np.zeros((3, cells), np.float32)
    line = np.empty(patch.shape[2], np.float32)
    for plane in range(3):
        for row in range(rows):
            for col in range(line.size):
                line[col] = 0
            for below in range(cell):
                for col in range(line.size):
                    line[col] += patch[plane, row * cell + below, col]
            for col in range(cols):
                total = np.float32(0)
                for right in range(cell):
                    total += line[np.uint64(col * cell + right)]
                means[plane, np.uint64(row * cols + col)] = total / np.float32(cell * cell)
    grey, blue, red = means[0], means[1], means[2]
    mean, square = np.float32(0), np.float32(0)
    for i in range(cells):
        mean += grey[i]
        square += grey[i] * grey[i]
    mean /= np.float32(cells)
    spread = np.float32(math.sqrt(max(square / cells - mean * mean, 0.0) + 1e-4))
    for i in range(cells):
        weight = np.float32(hue_gain) / math.sqrt(blue[i] * blue[i] + red[i] * red[i] + np.float32(vivid * vivid))
        blue[i] *= weight
        red[i] *= weight
        offset = grey[i] - mean
        grey[i] = np.float32(grey_gain) * offset / (abs(offset) + spread)
    zero = np.float32(0)
    for hue in range(6):
        along_blue, along_red = np.float32(math.cos(hue * math.pi / 3)), np.float32(math.sin(hue * math.pi / 3))
        for i in range(cells):
            value = blue[i] * along_blue + red[i] * along_red
            out[hue, i] = value if value > zero else zero
    for i in range(cells):
        out[6, i] = grey[i] if grey[i] > zero else zero
        out[7, i] = -grey[i] if grey[i] < zero else zero
