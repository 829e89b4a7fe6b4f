"""Bright spots against a plain sky, by matched filters. It is the same detector at every depth."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from ...core.readout import Samples, Tile

SIGMAS = (1.0, 2.0, 4.0)  # pixels: the spots that the filters match; one between two of them loses 6% of its score
POINT_SIGMA = 0.6  # samples: a narrower spot is best seen in the sample itself
SEEN = 4.5  # standard deviations


class Sighting(NamedTuple):
    """A place in the sensor's pixels, its score in standard deviations, and the depth at which it was seen."""

    x: float
    y: float
    score: float
    depth: int


def sightings(tile: Tile, sky: float, pixel_noise: float) -> list[Sighting]:
    """Every local best that scores above SEEN, given the sky's level and the noise of one pixel."""
    window, depth = tile.window, tile.window.depth
    heights = (tile.grey - np.float32(sky)) * np.float32(depth / pixel_noise)
    sigmas = sorted({sigma / depth if sigma / depth >= POINT_SIGMA else 0.0 for sigma in SIGMAS})
    scores = [_filtered(heights, sigma) if sigma else heights for sigma in sigmas]
    best = np.maximum.reduce(scores)
    if best.max() <= SEEN:
        return []
    reach = math.ceil(SIGMAS[-1] / depth)
    summits = (best > SEEN) & (best == cv2.dilate(best, np.ones((2 * reach + 1,) * 2, np.uint8)))
    found = []
    for row, col in np.argwhere(summits).tolist():
        if 0 < row < window.rows - 1 and 0 < col < window.cols - 1:
            scale = int(np.argmax([score[row, col] for score in scores]))
            patch = scores[scale][row - 1 : row + 2, col - 1 : col + 2]
            if sigmas[scale]:
                dx, dy = _gaussian_summit(*patch[1].tolist()), _gaussian_summit(*patch[:, 1].tolist())
            else:
                dx, dy = _centroid(patch)
            x, y = window.x + (col + 0.5 + dx) * depth, window.y + (row + 0.5 + dy) * depth
            found.append(Sighting(x, y, float(best[row, col]), depth))
    return found


def _filtered(heights: Samples, sigma: float) -> Samples:
    """Scaled so that noise of one standard deviation stays so."""
    taps = cv2.getGaussianKernel(2 * math.ceil(3 * sigma) + 1, sigma, cv2.CV_32F)
    taps = taps / np.linalg.norm(taps)
    return np.asarray(cv2.sepFilter2D(heights, -1, taps, taps, borderType=cv2.BORDER_CONSTANT), np.float32)


def _gaussian_summit(before: float, middle: float, after: float) -> float:
    if min(before, after) <= 0 or before * after >= middle**2:
        return 0.0
    return min(max(math.log(after / before) / (2 * math.log(middle**2 / (before * after))), -1.0), 1.0)


def _centroid(patch: Samples) -> tuple[float, float]:
    weights = np.maximum(patch - 1, 0)  # what is within the noise would only pull at random
    across, down, total = weights.sum(axis=0), weights.sum(axis=1), weights.sum()
    return float((across[2] - across[0]) / total), float((down[2] - down[0]) / total)
