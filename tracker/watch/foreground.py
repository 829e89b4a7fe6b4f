"""Stage 2: which cells are foreground, and what a track's share of them amounts to."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from ...core.box import Box
from . import regions
from .background import Background
from .grid import Bytes, Floats, cells_of
from .track import Region, Track

FEWEST_CELLS = 3  # in a region that starts a track
SEED = 1.3  # the score that some cell of such a region must reach
STRONG = 0.3  # of a track's contrast and score: fainter cells, such as a soft shadow's, count less in its box
PASSING = 0.4  # of the time that it takes to pass: so do cells that have kept still for longer, such as a ghost's
FEET = 0.2  # of its height: and cells as low as this, where its shadow lies
THIN_COLUMN, THIN_ROW = 0.1, 0.1  # of the fullest: thinner ones are outside the box
GAP_ACROSS, GAP_DOWN = 0.06, 0.25  # of a box's height: the widest gaps inside one body
LINGERING = 0.8  # sizes a second: a slower target keeps all that is in its box, as it may be behind a sign
HEADS, HEAD_WEIGHT = 0.25, 4.0  # the top share of a box, and what it counts for in looking for two people
CLEFT, PARTED = 0.78, 0.88  # of the lower head's column: a dip that parts two people, and one that keeps them apart
STIRRING = 0.15  # of its cells have changed lately, in a region that stirs
TALL = 0.6  # of a box's height: the least that each of the two fills
JOIN = np.ones((3, 3), np.uint8)


class Foreground:
    """`weight` says from 0 to 1 how surely a cell is foreground, and `mask` joins such cells across small gaps."""

    def __init__(self, background: Background) -> None:
        self.background = background
        self.weight: Floats = np.minimum(np.maximum(2 * background.score - 1.5, 0), 1)
        self.mask = np.asarray(cv2.morphologyEx((background.score > 1).view(np.uint8), cv2.MORPH_CLOSE, JOIN), np.uint8)
        self.weight *= self.mask

    def measure(self, owners: Bytes, tracks: Sequence[Track]) -> list[Region | None]:
        """The region of each owner near its box."""
        view, count, (rows, cols) = self.background, len(tracks) + 1, owners.shape
        bounds = np.array([_bounds(track, cols) for track in (tracks[0], *tracks)], np.float32)
        cells = owners, self.weight, view.contrast, view.score, view.still_s, bounds, view.now, view.mean
        totals, across, down = (np.zeros((count, length), np.float32) for length in (regions.TOTALS, cols, rows))
        regions.total(*cells, totals)
        regions.profiles(*cells, across, np.zeros_like(down))
        spans = [
            regions.extent(profile, x, x + width, THIN_COLUMN, GAP_ACROSS * max(width, height), False)
            for profile, (x, _, width, height) in zip(across[1:], (track.box for track in tracks), strict=True)
        ]
        bounds[1:, :2] = spans
        regions.profiles(*cells, across, down)
        found = []
        for track, (left, right), profile, sums in zip(tracks, spans, down[1:], totals[1:].tolist(), strict=True):
            _, y, _, height = track.box
            lingers = track.confirmed and track.speed < LINGERING * track.size
            top, bottom = regions.extent(profile, y, y + height, THIN_ROW, GAP_DOWN * height, lingers)
            found.append(_region(Box(left, top, right - left, bottom - top), sums))
        return found

    def parted(self, one: Box, other: Box) -> bool:
        """Whether the foreground dips between two boxes, as it does between two heads."""
        left, right = sorted((one.centre[0], other.centre[0]))
        top = min(one.y, other.y)
        between = self._skyline(Box(left, top, right - left, max(one.bottom, other.bottom) - top))
        return not len(between) or bool(between.min() < PARTED * min(between[0], between[-1]))

    def cleft(self, box: Box) -> float | None:
        """Where the foreground in a box dips between two columns that are each as tall and wide as a person."""
        skyline = self._skyline(box)
        lower = np.minimum(np.maximum.accumulate(skyline), np.maximum.accumulate(skyline[::-1])[::-1])
        depths = skyline / (lower + 1e-6) + (lower < box.height * (1 + HEADS * HEAD_WEIGHT) * TALL)
        side = max(round(0.18 * box.height), 2)
        inner = depths[side:-side]
        return cells_of(box)[1].start + side + int(inner.argmin()) + 0.5 if len(inner) and inner.min() < CLEFT else None

    def _skyline(self, box: Box) -> Floats:
        weight = self.weight[cells_of(box)]
        return np.asarray(weight.sum(0) + HEAD_WEIGHT * weight[: round(HEADS * len(weight))].sum(0), np.float32)

    def unowned(self, taken: Bytes) -> list[tuple[Box, float]]:
        """The box and area of each region that is not `taken`, the largest first."""
        free = (self.mask > taken).view(np.uint8)
        if cv2.countNonZero(free) < FEWEST_CELLS:
            return []
        count, labels = cv2.connectedComponents(free)
        stats = np.zeros((count, 6), np.float32)
        regions.outline(np.asarray(labels, np.int32), self.background.score, stats)
        stats = stats[(stats[:, 4] >= FEWEST_CELLS) & (stats[:, 5] >= SEED)]
        stats = stats[np.argsort(-stats[:, 4], kind="stable")]
        return [
            (Box(left, top, right - left, bottom - top), area) for left, top, right, bottom, area, _ in stats.tolist()
        ]


def _bounds(track: Track, cols: int) -> tuple[float, ...]:
    (_, y, width, height), (contrast, score) = track.box, track.core
    passing_s = 1 / (abs(track.vx) / width + abs(track.vy) / height + 1e-3)
    return 0, cols, y + (1 - FEET) * height, STRONG * contrast, STRONG * score, PASSING * passing_s


def _region(box: Box, sums: list[float]) -> Region | None:
    area, contrast, score, energy, peak, changed, perimeter, rim, edge, old_edge, shared, seen, known, owned, filled = (
        sums
    )
    if box.width <= 0 or box.height <= 0 or area < 1:
        return None
    return Region(
        box,
        area,
        contrast / area,
        score / area,
        (energy / contrast, peak / contrast),
        changed > STIRRING * area,
        density=filled / owned,
        thickness=2 * area / (perimeter + 1),
        outline=(edge + 1e-6) / (edge + old_edge + 2e-6),
        sharpness=edge * area / (rim * contrast + 1e-6),
        through=shared / (math.sqrt(seen * known) + 1e-3),
    )
