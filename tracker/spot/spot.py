"""A spot as seen in a tile, in the sensor's pixels and grey levels."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.box import Box
from ...core.readout import Samples, Tile
from .blobs import CLIPPED, SIGMA_PER_MAD, SMALLEST_RADIUS, WITHIN_ONE_SIGMA, find_peaks, measure

Point = tuple[float, float]

LEAST_NOISE = 0.6  # grey levels: quantisation and compression, which a flat background hides
MOST_LEAK = 0.3  # of the ring around a spot may look like it; with more, it is part of something larger
POOLED_SAMPLES = 9.0  # noise averages out over at most this many samples, since texture does not average out
CLEAR = 10.0  # standard deviations: what a spot needs to be taken up
SCALE_STEP = 1.6  # between the radii that are tried when the size is unknown
SETTLING_ROUNDS = 6  # of measuring, for radii that start wrong by a scale step or two
RIVAL = 0.4  # of a spot's prominence: a weaker peak beside it is only texture
APART = 1.3  # radii: a nearer peak belongs to the same spot
ENOUGH_SAMPLES = 4096  # for a noise figure good to a few per cent
PEAKS_TRIED = 3  # at each scale


class Peak(NamedTuple):
    """Where a spot may be, and by how many grey levels it stands out."""

    x: float
    y: float
    prominence: float


@dataclass(slots=True)
class Spot:
    """Radii are at half the contrast. `significance` is in standard deviations of the spot's surroundings."""

    x: float
    y: float
    rx: float
    ry: float
    polarity: float
    contrast: float
    background: float = 0.0
    significance: float = 0.0

    @property
    def radius(self) -> float:
        return math.sqrt(self.rx * self.ry)

    @property
    def box(self) -> Box:
        return Box(self.x - self.rx, self.y - self.ry, 2 * self.rx, 2 * self.ry)


def peaks_in(tile: Tile, radius: float, polarity: float, floor: float) -> list[Peak]:
    """The blobs of about `radius` pixels whose prominence is above `floor`."""
    window = tile.window
    left, top, depth = window.x, window.y, window.depth
    peaks = []
    for x, y, prominence in find_peaks(tile.grey, radius / depth, polarity, floor).tolist():
        peaks.append(Peak(left + x * depth, top + y * depth, prominence))
    return peaks


def spot_at(
    tile: Tile, x: float, y: float, rx: float, ry: float, polarity: float, neighbour: Peak | None = None
) -> Spot | None:
    """The spot near (x, y) that has about these radii, if there is one, without the light nearer to `neighbour`."""
    window = tile.window
    left, top, depth = window.x, window.y, window.depth
    fence_x, fence_y = ((neighbour.x - x) / 2 / depth, (neighbour.y - y) / 2 / depth) if neighbour else (0.0, 0.0)
    x, y, rx, ry, contrast, background, noise, leak = measure(
        tile.grey, (x - left) / depth, (y - top) / depth, rx / depth, ry / depth, polarity, fence_x, fence_y
    )
    if leak > MOST_LEAK:
        return None
    pooling = _pooling(rx, ry)
    significance = contrast * pooling / math.hypot(noise, LEAST_NOISE * pooling)
    return Spot(left + x * depth, top + y * depth, rx * depth, ry * depth, polarity, contrast, background, significance)


def _pooling(rx: float, ry: float) -> float:
    """The factor by which noise falls over a spot with these radii in samples."""
    samples = math.pi * rx * ry
    return math.sqrt(samples if samples < POOLED_SAMPLES else POOLED_SAMPLES)


def neighbour_of(peak: Peak, peaks: list[Peak], radius: float) -> Peak | None:
    """The nearest other peak that is a spot of its own: strong enough, and not part of one of this radius."""
    others = [
        (apart, other)
        for other in peaks
        if other.prominence >= RIVAL * peak.prominence and (apart := math.dist(peak[:2], other[:2])) > APART * radius
    ]
    return min(others)[1] if others else None


def settled_spot_at(tile: Tile, peak: Peak, peaks: list[Peak], rx: float, ry: float, polarity: float) -> Spot | None:
    """The spot at one of `peaks`, for radii that are only a guess."""
    spot, x, y = None, peak.x, peak.y
    for _ in range(SETTLING_ROUNDS):
        spot = spot_at(tile, x, y, rx, ry, polarity, neighbour_of(peak, peaks, max(rx, ry)))
        if spot is None:
            break
        x, y, rx, ry = spot.x, spot.y, spot.rx, spot.ry
    return spot


def spot_within(
    tile: Tile, box: Box, largest: float, least_significance: float, polarities: tuple[float, ...]
) -> Spot | None:
    """The spot that `box` means: of those up to about `largest` in radius, the strongest, largest and most central."""
    middle, extent = box.centre, max(box.width, box.height) / 2
    depth = tile.window.depth

    def centrality(x: float, y: float) -> float:
        return math.exp(-((math.dist((x, y), middle) / (extent + depth)) ** 2))

    def inside(x: float, y: float) -> bool:
        return box.x - depth <= x <= box.right + depth and box.y - depth <= y <= box.bottom + depth

    def merit(spot: Spot) -> float:
        return spot.contrast * min(spot.radius, largest) ** 2 * centrality(spot.x, spot.y)

    spots, noise = [], noise_of(tile.grey)
    for radius in _scales(SMALLEST_RADIUS * depth, largest):
        for polarity in polarities:
            everywhere = peaks_in(tile, radius, polarity, LEAST_NOISE)
            peaks = [peak for peak in everywhere if inside(peak.x, peak.y)]
            peaks.sort(key=lambda peak: -peak.prominence * centrality(peak.x, peak.y))
            for peak in peaks[:PEAKS_TRIED]:
                spot = settled_spot_at(tile, peak, everywhere, radius, radius, polarity)
                if spot is None or not inside(spot.x, spot.y):
                    continue
                # Among so many tries, some ring is smooth by chance: the whole tile's noise has a say too.
                strength = spot.contrast * _pooling(spot.rx / depth, spot.ry / depth)
                if spot.significance >= least_significance and strength >= least_significance * noise:
                    spots.append(spot)
    return max((spot for spot in spots if spot.radius <= SCALE_STEP * (largest + depth)), key=merit, default=None)


def _scales(smallest: float, largest: float) -> list[float]:
    """Radii from `largest` down to about `smallest`; at least one."""
    count = 1 + max(int(math.log(largest / smallest, SCALE_STEP)), 0)
    return [largest / SCALE_STEP**step for step in range(count)]


def noise_of(grey: Samples) -> float:
    """The standard deviation of one sample, from the differences between neighbours, which smooth scenery lacks."""
    grey = some_rows(grey)
    steps = np.abs(np.diff(grey.ravel()))
    if not steps.size:
        return 0.0
    at_an_end = max(np.count_nonzero(grey == grey.min()), np.count_nonzero(grey == grey.max()))
    if at_an_end > CLIPPED * grey.size:
        return quantile(steps, WITHIN_ONE_SIGMA)
    return SIGMA_PER_MAD * quantile(steps, 0.5) / math.sqrt(2)


def some_rows(grey: Samples) -> Samples:
    """Evenly spaced rows, enough for statistics."""
    return grey[:: 1 + grey.size // ENOUGH_SAMPLES]


def quantile(values: Samples, share: float) -> float:
    # Sorting, since numpy's partition is many times slower when most values are equal.
    return float(np.sort(values, axis=None)[int(share * values.size)])
