"""What the segmenter is shown: a crop round the box, with maps of which colours and movements are the target's.

Training makes its examples with this code, so a change here needs new weights.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.box import Box
from ...core.jit import kernel
from ...core.readout import Samples, Tile
from .patches import cut_colour, cut_grey

Bins = NDArray[np.uint16]

SIDE = 48  # of a crop, in its own pixels
CUES = 10  # grey; edges of grey and of chroma; three colour likelihoods; two kinds of change; the box; enclosure
_CONTEXT = 1.1  # sides added to the box's width and to its height
_LEVELS = 16  # of each of grey, Cb and Cr
_BINS = _LEVELS**3
_FAINT_GREY, _FAINT_CHROMA = 0.03, 0.012  # of white; a smaller spread is not stretched further
_RIM_DISCOUNT = 0.8  # a pixel at the middle of the box's edge counts this much less than one at its centre
_RARE = 1e-4  # share of the pixels below which a colour says little


class Earlier(NamedTuple):
    """An earlier frame: its tile, the target's box in it, and how far the backdrop has moved since, in pixels."""

    tile: Tile
    box: Box
    camera: tuple[float, float]


class Crop(NamedTuple):
    """`cues` is (SIDE, SIDE, CUES), from -1 to 1, and `bins` is each pixel's colour. They cover `region`."""

    region: Box
    cues: Samples
    bins: Bins


@kernel("u2[::1](f4[:, ::1], f4[::1], f4[::1])", fastmath=True)
def _classify(patch: Samples, centre: Samples, spread: Samples) -> Bins:
    """The levels lie closest together round `centre`, the target's own colour."""
    bins = np.zeros(patch.shape[1], np.uint16)
    half, middle = np.float32(_LEVELS / 2 - 1.5), np.float32(_LEVELS / 2 + 0.5)  # the outermost levels stay empty
    for plane in range(3):
        values, mean, knee = patch[plane], centre[plane], spread[plane]
        for i in range(len(bins)):
            offset = values[i] - mean
            bins[i] = bins[i] * _LEVELS + np.int32(middle + half * offset / (abs(offset) + knee))
    return bins


@kernel("f4[::1](f4[::1], u2[::1])")
def _look_up(table: Samples, bins: Bins) -> Samples:
    """numpy would first widen the indices."""
    values = np.empty(len(bins), np.float32)
    for i in range(len(bins)):
        values[i] = table[bins[i]]
    return values


@kernel("f4[:, ::1](u2[::1], f8, f8, f8, f8)", fastmath=True)
def _histograms(bins: Bins, x: float, y: float, width: float, height: float) -> Samples:
    """(2, bins): the smoothed shares of each colour inside a box centred on (x, y), and outside it."""
    counts, spare = np.zeros(2 * _BINS, np.float32), np.zeros(2 * _BINS, np.float32)
    inside, outside = 1e-6, 1e-6
    for row in range(SIDE):
        down = ((row + 0.5 - y) * 2 / height) ** 2
        for col in range(SIDE):
            across, colour = ((col + 0.5 - x) * 2 / width) ** 2, bins[row * SIDE + col]
            if across > 1 or down > 1:
                counts[_BINS + colour] += 1
                outside += 1
            else:
                weight = max(1 - (across + down) * _RIM_DISCOUNT, 0.0)
                counts[colour] += weight
                inside += weight
    for step in (1, _LEVELS, _LEVELS**2):
        here, after, out = counts[step:], counts[2 * step :], spare[step:]
        for i in range(len(after)):
            out[i] = np.float32(0.6) * here[i] + np.float32(0.2) * (counts[i] + after[i])
        counts, spare = spare, counts
    shares = counts.reshape(2, _BINS)
    for side in range(2):
        gain = np.float32(1 / (outside if side else inside))
        for i in range(_BINS):
            shares[side, i] = shares[side, i] * gain + np.float32(_RARE)
    return shares


@kernel("f4[::1](f4[:, ::1])", fastmath=True)
def _enclosure(planes: Samples) -> Samples:
    """At half size, the least range of colour that a path from the border must cross: the minimum barrier distance."""
    side = SIDE // 2
    colours = np.empty((side * side, 3), np.float32)
    barrier = np.zeros(side * side, np.float32)
    for row in range(side):
        for col in range(side):
            at = 2 * (row * SIDE + col)
            for plane in range(3):
                upper = planes[plane, at] + planes[plane, at + 1]
                colours[row * side + col, plane] = upper + planes[plane, at + SIDE] + planes[plane, at + SIDE + 1]
            if 0 < row < side - 1 and 0 < col < side - 1:
                barrier[row * side + col] = 99
    high, low = colours.copy(), colours.copy()
    for way in (1, -1, 1):
        for count in range(side, side * (side - 1)):
            here = np.uint64(count if way > 0 else side * side - 1 - count)
            for step in (side, 1):
                there, crossed = np.uint64(np.int64(here) - way * step), np.float32(0)
                for plane in range(3):
                    colour = colours[here, plane]
                    crossed += max(high[there, plane], colour) - min(low[there, plane], colour)
                if crossed < barrier[here]:
                    barrier[here] = crossed
                    for plane in range(3):
                        high[here, plane] = max(high[there, plane], colours[here, plane])
                        low[here, plane] = min(low[there, plane], colours[here, plane])
    return barrier


@kernel("f4[:, ::1](f4[:, ::1], u2[::1], f4[:, ::1], f4[:, ::1], f4[:, ::1], f8, f8)", fastmath=True)
def _describe(
    patch: Samples, bins: Bins, usual: Samples, first: Samples, now: Samples, width: float, height: float
) -> Samples:
    """`patch` is grey, Cb and Cr, then the earlier grey as moved with the backdrop and as moved with the target."""
    count = SIDE * SIDE
    planes = np.empty((CUES, count), np.float32)
    contrast = np.float32(0)
    for plane in range(3):
        values, mean, square = patch[plane], np.float32(0), np.float32(0)
        for i in range(count):
            mean += values[i]
            square += values[i] * values[i]
        mean /= np.float32(count)
        if plane == 0:
            contrast = np.float32(math.sqrt(abs(square / count - mean * mean)) + _FAINT_GREY)
        knee = contrast * np.float32(0.6 if plane else 1.5)
        for i in range(count):
            planes[plane, i] = (values[i] - mean) / (abs(values[i] - mean) + knee)
    for plane in range(2):
        for i in range(count):
            change = abs(patch[0, i] - patch[3 + plane, i])
            planes[6 + plane, i] = change / (change + np.float32(0.5) * contrast)
    barrier, slopes = _enclosure(planes), np.zeros((3, count), np.float32)
    for plane in range(3):
        above, out = planes[plane], slopes[min(plane, 1), SIDE:]
        left, right, below = above[SIDE - 1 :], above[SIDE + 1 :], above[2 * SIDE :]
        for i in range(count - 2 * SIDE):
            out[i] += math.sqrt((right[i] - left[i]) ** 2 + (below[i] - above[i]) ** 2)
    for plane in range(2):
        for i in range(count):
            planes[1 + plane, i] = slopes[plane, i] / (slopes[plane, i] + np.float32(0.3))
    cues = np.empty((count, CUES), np.float32)
    for row in range(SIDE):
        down = min(max(height / 2 - abs(row + 0.5 - SIDE / 2) + 0.5, 0.0), 1.0)
        for col in range(SIDE):
            at = np.uint64(row * SIDE + col)
            colour = bins[at]
            for plane in (0, 1, 2, 6, 7):
                cues[at, plane] = planes[plane, at]
            cues[at, 3] = (usual[0, colour] - usual[1, colour]) / (usual[0, colour] + usual[1, colour])
            cues[at, 4] = (first[0, colour] - now[1, colour]) / (first[0, colour] + now[1, colour])
            cues[at, 5] = (now[0, colour] - now[1, colour]) / (now[0, colour] + now[1, colour])
            cues[at, 8] = down * min(max(width / 2 - abs(col + 0.5 - SIDE / 2) + 0.5, 0.0), 1.0)
            enclosed = barrier[np.uint64(row // 2 * (SIDE // 2) + col // 2)]
            cues[at, 9] = (enclosed - np.float32(2)) / (enclosed + np.float32(2))
    return cues


def crop_region(box: Box) -> Box:
    context = _CONTEXT * math.sqrt(box.area)
    return Box.around(*box.centre, box.width + context, box.height + context)


def in_crop(region: Box, box: Box) -> Box:
    """`box` in the pixels of a crop of `region`."""
    return Box(box.x - region.x, box.y - region.y, box.width, box.height).scaled(
        SIDE / region.width, SIDE / region.height
    )


class Palette:
    """The colours of the target and of its surroundings, as they were in `tile` and as they have been lately."""

    def __init__(self, tile: Tile, box: Box, white: float) -> None:
        self._white = white
        self._patch = np.empty((5, SIDE, SIDE), np.float32)
        self._flat = self._patch.reshape(5, -1)
        cut_colour(tile, box, white, self._patch[:3])
        self._centre = self._flat[:3].mean(1)
        region = crop_region(box)
        cut_colour(tile, region, white, self._patch[:3])
        self._spread = self._flat[:3].std(1) + np.array([_FAINT_GREY, _FAINT_CHROMA, _FAINT_CHROMA], np.float32)
        self._first = _shares(_classify(self._flat, self._centre, self._spread), region, box)
        self.adopt(self._first)

    def crop(self, tile: Tile, box: Box, earlier: Earlier) -> Crop:
        region, patch, (dx, dy) = crop_region(box), self._patch, earlier.camera
        cut_colour(tile, region, self._white, patch[:3])
        cut_grey(earlier.tile, Box(region.x - dx, region.y - dy, region.width, region.height), self._white, patch[3])
        cut_grey(earlier.tile, Box.around(*earlier.box.centre, region.width, region.height), self._white, patch[4])
        bins, inner = _classify(self._flat, self._centre, self._spread), in_crop(region, box)
        now = _shares(bins, region, box)
        cues = _describe(self._flat, bins, self.usual, self._first, now, inner.width, inner.height)
        return Crop(region, cues.reshape(SIDE, SIDE, CUES), bins)

    def learn(self, crop: Crop, box: Box, rate: float) -> None:
        """Move the usual colours by `rate`, 0 to 1, towards those that `crop` has in and round `box`."""
        self.adopt(self.usual + np.float32(rate) * (_shares(crop.bins, crop.region, box) - self.usual))

    def likelihood(self, patch: Samples) -> Samples:
        """For each pixel of (3, rows, cols) grey, Cb and Cr, how much its colour speaks for the target, from 0 to 1."""
        bins = _classify(patch.reshape(3, -1), self._centre, self._spread)
        return _look_up(self._odds, bins).reshape(patch.shape[1:])

    def adopt(self, usual: Samples) -> None:
        """Take these histograms, which never change afterwards, as the usual colours."""
        self.usual = usual
        self._odds: Samples = (usual[0] - np.float32(0.9 * _RARE)) / (usual[0] + usual[1])  # an unseen colour is not it


def _shares(bins: Bins, region: Box, box: Box) -> Samples:
    inner = in_crop(region, box)
    return _histograms(bins, *inner.centre, inner.width, inner.height)
