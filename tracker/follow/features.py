"""What the filters see: histograms of gradient direction, and soft colour classes, on a grid of cells."""

import math

import numpy as np

from ...core.jit import inlined, kernel
from ...core.readout import Samples

DIRECTIONS = 16  # around the whole circle; a power of two
EDGE_CHANNELS = DIRECTIONS  # the differences of opposite directions, then their sums
_POLARITY_WEIGHT, _ORIENTATION_WEIGHT = 0.7, 1.2  # an outline's polarity changes with the background
_HUES = 6
COLOUR_CHANNELS = _HUES + 2  # then brighter and darker than the surroundings
_FAINT = 0.01  # of white; contrast below this is noise, and is not normalised up
_VIVID = 0.05  # of white; stronger chroma adds little more
_GREY_WEIGHT = 0.7  # beside a vivid hue's 1
_TRANSPOSE_BLOCK = 256  # cells whose votes fit in the first-level cache
_CLIP = 0.2  # of a block's norm; one strong edge must not outvote the rest


@inlined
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


@inlined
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


@inlined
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


@kernel("void(f4[:, :, ::1], i8, f4[:, ::1])", fastmath=True)
def edge_histograms(images: Samples, cell: int, out: Samples) -> None:
    """Fill the first EDGE_CHANNELS rows of `out` (channels, at least all the images' cells), image after image.

    `images` is (n, rows, cols), at least two cells of `cell` pixels each way. Contrast is normalised away.
    """
    count, rows, cols = images.shape
    cells, half = count * (rows // cell) * (cols // cell), DIRECTIONS // 2
    strength, direction = np.empty(images.size, np.float32), np.empty(images.size, np.float32)
    _gradients(images.reshape(-1), cols, strength, direction)
    votes = np.zeros(cells * DIRECTIONS, np.float32)
    _vote(strength, direction, count, rows, cols, cell, votes)
    for start in range(0, cells, _TRANSPOSE_BLOCK):
        block = votes[start * DIRECTIONS :]
        for channel in range(half):
            polarity, either = out[channel, start:], out[half + channel, start:]
            for i in range(min(_TRANSPOSE_BLOCK, cells - start)):
                rising = block[np.uint64(i * DIRECTIONS + channel)]
                falling = block[np.uint64(i * DIRECTIONS + half + channel)]
                polarity[i], either[i] = rising - falling, rising + falling
    energy = np.zeros(cells, np.float32)
    for channel in range(half):
        either = out[half + channel]
        for i in range(cells):
            energy[i] += either[i] * either[i]
    norms = np.empty((4, cells), np.float32)
    _block_norms(energy, count, rows // cell, cols // cell, (_FAINT * cell * cell) ** 2, norms)
    clip = np.float32(_CLIP)
    for channel in range(EDGE_CHANNELS):
        plane, weight = out[channel], np.float32(_POLARITY_WEIGHT if channel < half else _ORIENTATION_WEIGHT)
        for i in range(cells):
            total = np.float32(0)
            for corner in range(4):
                value = abs(plane[i]) * norms[corner, i]
                total += value if value < clip else clip
            plane[i] = total * (weight if plane[i] > 0 else -weight)


@kernel("void(f4[:, :, ::1], f4[:, ::1])", fastmath=True)
def colour_classes(patch: Samples, out: Samples) -> None:
    """Fill `out` (COLOUR_CHANNELS, at least the cells) from (3, rows, cols) grey, Cb and Cr, in cells of 2x2 pixels."""
    rows, cols = patch.shape[1] // 2, patch.shape[2] // 2
    cells = rows * cols
    means = np.empty((3, cells), np.float32)
    for plane in range(3):
        for row in range(rows):
            top, bottom, line = patch[plane, 2 * row], patch[plane, 2 * row + 1], means[plane, row * cols :]
            for col in range(cols):
                line[col] = np.float32(0.25) * (top[2 * col] + top[2 * col + 1] + bottom[2 * col] + bottom[2 * col + 1])
    grey, blue, red = means[0], means[1], means[2]
    mean, square, zero = np.float32(0), np.float32(0), np.float32(0)
    for i in range(cells):
        mean += grey[i]
        square += grey[i] * grey[i]
    mean /= np.float32(cells)
    spread = np.float32(math.sqrt(abs(square / cells - mean * mean) + _FAINT**2))
    for i in range(cells):
        weight = np.float32(1) / math.sqrt(blue[i] * blue[i] + red[i] * red[i] + np.float32(_VIVID**2))
        blue[i] *= weight
        red[i] *= weight
        offset = grey[i] - mean
        grey[i] = np.float32(_GREY_WEIGHT) * offset / (abs(offset) + spread)
    for hue in range(_HUES):
        angle = 2 * math.pi * hue / _HUES
        along_blue, along_red = np.float32(math.cos(angle)), np.float32(math.sin(angle))
        for i in range(cells):
            value = blue[i] * along_blue + red[i] * along_red
            out[hue, i] = value if value > zero else zero
    for i in range(cells):
        out[_HUES, i] = grey[i] if grey[i] > zero else zero
        out[_HUES + 1, i] = -grey[i] if grey[i] < zero else zero


@kernel("void(f4[:, ::1], i8, f4[::1])", fastmath=True)
def centre_and_taper(features: Samples, cells: int, taper: Samples) -> None:
    """Take the mean from each channel's first `cells` values, weigh them by `taper`, and clear the rest."""
    weight = np.float32(0)
    for i in range(cells):
        weight += taper[i]
    for channel in range(len(features)):
        plane, mean = features[channel], np.float32(0)
        for i in range(cells):
            mean += plane[i] * taper[i]
        mean /= weight
        for i in range(cells):
            plane[i] = (plane[i] - mean) * taper[i]
        for i in range(cells, plane.size):
            plane[i] = 0
