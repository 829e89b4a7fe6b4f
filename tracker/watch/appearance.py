"""Finding each track by its template, in the finest samples that there are of it."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...core.box import Box
from . import regions, template
from .foreground import Foreground
from .grid import Bytes, Floats
from .template import ABOVE, COLS, COVER, PATCH_SHAPE, RIVAL, ROWS, SIDE, TEMPLATE_SHAPE
from .track import CRUMB, Track, gaps, opposed

TOLERANCE = 0.3  # of a track's contrast: a sample that differs by this much is half as like its template
STRAY = 0.4  # of a perfect match: the cost of being a whole size from the prediction, at 10 frames a second
CANDIDATE_CLAIM = 0.7  # beside a target's
BODY = np.hanning(COLS + 2)[1:-1]  # the sides of a recognised box are seldom filled

FineView = tuple[Floats, float, float, float]  # samples, the cell at their corner, and samples to a cell


class View:
    """One frame. `picture` is the survey's three planes and the foreground's weight; `fine` is by track id."""

    def __init__(self, foreground: Foreground, fine: Mapping[int, FineView]) -> None:
        self.foreground = foreground
        self.picture = np.concatenate((foreground.background.now, foreground.weight[None]))
        self._fine = fine

    def cut(self, track: Track, planes: Floats) -> None:
        """Fill a template or a patch with what is in and round a track's box."""
        x, y, width, height = track.box
        x, y = x + width / 2, y + height / 2
        template.resample(self.picture, x, y, width, height, planes)
        if track.id in self._fine:
            samples, left, top, scale = self._fine[track.id]
            template.resample(samples, (x - left) * scale, (y - top) * scale, width * scale, height * scale, planes)

    def locate(self, track: Track, rivals: Sequence[Track], elapsed: float) -> None:
        """Move a track to where its template explains the most foreground that no rival explains better."""
        x, y, width, height = box = track.box
        patch = np.zeros(PATCH_SHAPE, np.float32)
        self.cut(track, patch)
        track.crowded = False
        for other in rivals:
            if other is track or (other.id < 0 < track.id and not opposed(other, track)):  # it may be a part of it
                continue
            across, down = gaps(box, other.box)
            if across < width / 2 and down < height / 4:
                track.crowded |= across < 1 and down < 1 and other.area > CRUMB * track.area
                u, v, wide, high = other.box
                cols, rows = COLS / width, ROWS / height
                place = (u - x + wide / 2) * cols + SIDE, (v - y + high / 2) * rows + ABOVE, wide * cols, high * rows
                template.claim(other.template, *place, _keenness(other), 1, patch, patch[RIVAL], _UNUSED, 0)
        cost = STRAY / max(track.size, 3) ** 2 * (0.1 / elapsed) ** 0.5 * (track.frames > 2)
        costs = cost * (width / COLS) ** 2 + 1e-5, cost * (height / ROWS) ** 2 + 1e-5
        flat = patch.reshape(len(patch), -1)
        across, down, track.likeness = template.search(track.template, flat, _keenness(track), *costs)
        track.box = Box(x + across * width, y + down * height, width, height)

    def share_out(self, tracks: Sequence[Track]) -> Bytes:
        """The owner of each foreground cell: the track that explains it best, or else the nearest in its region."""
        claims = np.zeros(self.picture.shape[1:], np.float32)
        owners = np.zeros(claims.shape, np.uint8)
        for owner, track in enumerate(tracks, 1):
            x, y, width, height = track.box
            place, weight = (x + width / 2, y + height / 2, width, height), 1 if track.id > 0 else CANDIDATE_CLAIM
            template.claim(track.template, *place, _keenness(track), weight, self.picture, claims, owners, owner)
        regions.grow(owners, self.foreground.mask)
        return owners

    def learn(self, track: Track, owners: Bytes, owner: int, share: float) -> None:
        seen, (x, y, width, height) = np.zeros(TEMPLATE_SHAPE, np.float32), track.box
        self.cut(track, seen)
        template.learn(track.template, seen, owners, owner, x + width / 2, y + height / 2, width, height, share)

    def learn_body(self, track: Track, box: Box) -> None:
        """Take a box that is known to hold a body as a track's template, whether it is foreground or not."""
        template.resample(self.picture, *box.centre, box.width, box.height, track.template)
        track.template[COVER] = np.maximum(track.template[COVER], 0.5) * BODY


_UNUSED = np.zeros(PATCH_SHAPE[1:], np.uint8)  # whose claim a patch's sample is does not matter


def _keenness(track: Track) -> float:
    return 1 / (TOLERANCE * track.contrast) ** 2
