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
STRONG = 0.5  # of a region's mean contrast: cells below it, such as those of a soft shadow, count less in its box
THIN_COLUMN, THIN_ROW = 0.2, 0.15  # of the fullest: thinner ones, such as a shadow's, are outside the box
GAP_ACROSS, GAP_DOWN = 0.08, 0.25  # of a box's longer side: the widest gaps inside one body
VALLEY = 0.55  # of the height: columns so low between two upright bodies part them
PARTED = 0.8
FEET = 0.2
PASSING, STRONG_SCORE = 0.7, 0.5
STIRRING = 0.15  # of its cells have changed lately, in a region that stirs
JOIN = np.ones((3, 3), np.uint8)


class Foreground:
    """`weight` says from 0 to 1 how surely a cell is foreground, and `mask` joins such cells across small gaps."""

    def __init__(self, background: Background) -> None:
        self.background = background
        self.weight: Floats = np.clip(2 * background.score - 1.5, 0, 1)
        self.mask: Bytes = cv2.morphologyEx((background.score > 1).view(np.uint8), cv2.MORPH_CLOSE, JOIN)
        self.weight *= self.mask

    def measure(self, owners: Bytes, tracks: Sequence[Track]) -> list[Region | None]:
        """The region of each owner near its box."""
        view, count, boxes = self.background, len(tracks) + 1, [track.box for track in tracks]
        rows, cols = owners.shape
        totals = np.zeros((count, regions.TOTALS), np.float32)
        regions.total(owners, self.weight, view.contrast, view.score, view.now, view.mean, view.still_s, totals)
        across, down = np.empty((count, cols), np.float32), np.empty((count, rows), np.float32)
        spans = np.array([_bounds(track, cols) for track in (tracks[0], *tracks)], np.float32)
        regions.profiles(owners, self.weight, view.contrast, view.score, view.still_s, spans, across, down)
        for owner, box in enumerate(boxes, 1):
            valley = VALLEY if 0.5 * box.height < box.width < 1.3 * box.height else 0.0
            gap = GAP_ACROSS * max(box.width, box.height)
            spans[owner, :2] = regions.extent(across[owner], box.x, box.right, THIN_COLUMN, gap, valley)
        regions.profiles(owners, self.weight, view.contrast, view.score, view.still_s, spans, across, down)
        found: list[Region | None] = []
        for owner, (box, (left, right, *_), sums) in enumerate(zip(boxes, spans[1:].tolist(), totals[1:].tolist()), 1):
            top, bottom = regions.extent(down[owner], box.y, box.bottom, THIN_ROW, GAP_DOWN * box.height, 0.0)
            area, contrast, score, moving, outline, border, through, seen, unseen, rim = sums
            if right <= left or bottom <= top or area < 1:
                found.append(None)
                continue
            box, contrast = Box(left, top, right - left, bottom - top), contrast / area
            shape = (outline + 1e-6) / (outline + border + 2e-6), outline / (rim * contrast + 1e-6)
            through /= math.sqrt(seen * unseen) + 1e-3
            found.append(Region(box, area, contrast, score / area, moving > STIRRING * area, *shape, through))
        return found

    def parted(self, one: Box, other: Box) -> bool:
        """Whether the foreground dips between two boxes, as it does between two heads."""
        left, right = sorted((one.centre[0], other.centre[0]))
        top = min(one.y, other.y)
        between = self.mask[cells_of(Box(left, top, right - left, max(one.bottom, other.bottom) - top))].sum(0)
        return not len(between) or bool(between.min() < PARTED * min(between[0], between[-1]))

    def unowned(self, taken: Bytes) -> list[tuple[Box, float]]:
        """The box and area of each region that is not `taken`, the largest first."""
        free = cv2.compare(taken, 0, cv2.CMP_EQ) & self.mask
        if cv2.countNonZero(free) < FEWEST_CELLS:
            return []
        count, labels = cv2.connectedComponents(free)
        stats = np.zeros((count, 6), np.float32)
        regions.outline(labels, self.background.score, stats)
        stats = stats[(stats[:, 4] >= FEWEST_CELLS) & (stats[:, 5] >= SEED)]
        stats = stats[np.argsort(-stats[:, 4], kind="stable")]
        return [
            (Box(left, top, right - left, bottom - top), area) for left, top, right, bottom, area, _ in stats.tolist()
        ]


def _bounds(track: Track, cols: int) -> tuple[float, ...]:
    """What has kept still for longer than a track takes to pass by is no part of it, nor what is far fainter."""
    box = track.box
    passing_s = 1 / (abs(track.vx) / box.width + abs(track.vy) / box.height + 1e-3)
    return (
        0,
        cols,
        box.bottom - FEET * box.height,
        STRONG * track.contrast,
        STRONG_SCORE * track.score,
        PASSING * passing_s,
    )
