"""Stage 3: which foreground belongs to which track."""

import math

import numpy as np

from ...core.box import Box
from . import regions, template
from .foreground import Foreground
from .grid import Bytes, Floats, Grid, cells_of, rate
from .template import ABOVE, COLS, COVER, PATCH_SHAPE, RIVAL, ROWS, SIDE, TEMPLATE_SHAPE
from .track import Region, Track, distance, gaps, union

MOST_CANDIDATES = 16  # followed at once; the largest regions go first
LAST_CANDIDATE = 30_000  # candidates' ids count down from -1 and start again here
TOLERANCE = 0.4  # of a track's contrast: a sample that differs by this much is half as like its template
STRAY = 0.15  # of a perfect match: the cost of being a whole size from the prediction
TEMPLATE_S, VELOCITY_S = 0.5, 0.3
GROW_S, SHRINK_S, CROWDED_S = 0.12, 0.2, 2.5  # time constants of a box's edges
FORGET_S, COAST_S = 0.2, 0.6  # an unseen candidate is dropped after the first, and a target after the second
FASTEST = 8.0  # sizes a second
REMNANT, MASS_S = 0.15, 1.5
JOINED_S, STACKED, TOGETHER = 1.5, 0.3, 0.3
CRUMB = 0.2  # of a track's area: a smaller region against it is no track of its own

FineView = tuple[Floats, float, float, float]  # samples, the cell at their corner, and samples to a cell


class Association:
    """`tracks` are in the order of their birth; `ended` are those dropped in the last update."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._count = 0
        self._scratch = np.zeros(PATCH_SHAPE[1:], np.uint8)
        self.tracks: list[Track] = []
        self.owners: Bytes = np.zeros((grid.rows, grid.cols), np.uint8)

    def update(self, foreground: Foreground, fine: dict[int, FineView], time: float, elapsed: float) -> None:
        tracks = self.tracks
        tracks.sort(key=lambda track: (not track.confirmed, -track.box.bottom))
        before = [track.box for track in tracks]
        self._picture = np.concatenate((foreground.background.now, foreground.weight[None]))
        self._fine, self._contrast = fine, foreground.background.contrast
        self.owners = np.zeros_like(self.owners)
        if tracks:
            for track in tracks:
                x, y, width, height = track.box
                track.box = Box(x + track.vx * elapsed, y + track.vy * elapsed, width, height)
            for track, box in zip(tracks, before, strict=True):
                self._locate(track, elapsed)
                track.step = track.box.x - box.x, track.box.y - box.y
            self._share_out(foreground)
            found = foreground.measure(self.owners, tracks)
            for owner, (track, region, box) in enumerate(zip(tracks, found, before, strict=True), 1):
                track.region = region if region and region.area * region.contrast > REMNANT * track.mass else None
                if track.region is not None:
                    self._correct(track, region, box, time, elapsed)
                    self._learn(track, owner, elapsed)
        earlier = dict(zip(tracks, before, strict=True))
        self._merge(foreground, elapsed)
        self._recruit(foreground, earlier, time, elapsed)
        self.tracks = [track for track in tracks if self._lives(track, time)]

    def _lives(self, track: Track, time: float) -> bool:
        if not track.confirmed:
            return time - track.seen_at <= FORGET_S
        return time - track.seen_at <= (0 if self._grid.at_edge(track.box) else COAST_S)

    def _cut(self, track: Track, planes: Floats) -> None:
        (x, y), width, height = track.box.centre, track.box.width, track.box.height
        template.resample(self._picture, x, y, width, height, planes)
        if track.id in self._fine:
            samples, left, top, scale = self._fine[track.id]
            template.resample(samples, (x - left) * scale, (y - top) * scale, width * scale, height * scale, planes)

    def _locate(self, track: Track, elapsed: float) -> None:
        """Move a track to where its template explains the most foreground that no other explains better."""
        x, y, width, height = track.box
        patch = np.zeros(PATCH_SHAPE, np.float32)
        self._cut(track, patch)
        track.crowded = False
        for other in self.tracks:
            across, down = gaps(track.box, other.box)
            if other is not track and across < width / 2 and down < height / 4 and other.confirmed >= track.confirmed:
                track.crowded |= across < 1 and down < 1 and other.area > CRUMB * track.area
                centre_x, centre_y = other.box.centre
                place = (centre_x - x) * COLS / width + SIDE, (centre_y - y) * ROWS / height + ABOVE
                size = other.box.width * COLS / width, other.box.height * ROWS / height
                template.claim(
                    other.template, *place, *size, _keenness(other), 1, patch, patch[RIVAL], self._scratch, 0
                )
        cost = STRAY / max(track.size, 3) ** 2 * (0.1 / elapsed) ** 0.5 * (track.frames > 2)
        costs = cost * (width / COLS) ** 2 + 1e-5, cost * (height / ROWS) ** 2 + 1e-5
        across, down, track.likeness = template.search(
            track.template, patch.reshape(len(patch), -1), _keenness(track), *costs
        )
        track.box = Box(x + across * width, y + down * height, width, height)

    def _share_out(self, foreground: Foreground) -> None:
        claims = np.zeros(self.owners.shape, np.float32)
        for owner, track in enumerate(self.tracks, 1):
            box, weight = track.box, 1 if track.confirmed else 0.7
            template.claim(
                track.template,
                *box.centre,
                box.width,
                box.height,
                _keenness(track),
                weight,
                self._picture,
                claims,
                self.owners,
                owner,
            )
        regions.grow(self.owners, foreground.mask)

    def _correct(self, track: Track, region: Region, before: Box, time: float, elapsed: float) -> None:
        """Move each edge towards the region's, slowly where another track may be the reason that they differ."""
        known = time < track.known_until
        young, settled = 0 if known else 1 / (track.frames + 1), known or (track.crowded and track.confirmed)
        grow, shrink = (max(rate(elapsed, CROWDED_S if settled else lag), young) for lag in (GROW_S, SHRINK_S))
        box, seen = track.box, region.box
        left = box.x + (seen.x - box.x) * (grow if seen.x < box.x else shrink)
        top = box.y + (seen.y - box.y) * (grow if seen.y < box.y else shrink)
        right = box.right + (seen.right - box.right) * (grow if seen.right > box.right else shrink)
        bottom = box.bottom + (seen.bottom - box.bottom) * (grow if seen.bottom > box.bottom else shrink)
        track.box = Box(left, top, max(right - left, 1.0), max(bottom - top, 1.0))
        share = max(rate(elapsed, VELOCITY_S), 1 / (track.frames + 1))
        track.vx += share * (track.step[0] / elapsed - track.vx)
        track.vy += share * (track.step[1] / elapsed - track.vy)
        track.area += share * (region.area - track.area)
        track.contrast += share * (region.contrast - track.contrast)
        track.score += share * (region.score - track.score)
        track.mass += rate(elapsed, MASS_S) * (region.area * region.contrast - track.mass)
        track.seen_at, track.frames = time, track.frames + 1

    def _learn(self, track: Track, owner: int, elapsed: float) -> None:
        seen, box = np.zeros(TEMPLATE_SHAPE, np.float32), track.box
        self._cut(track, seen)
        share = max(
            rate(elapsed, CROWDED_S if track.crowded and track.confirmed else TEMPLATE_S), 1 / max(track.frames, 1)
        )
        template.learn(track.template, seen, self.owners, owner, *box.centre, box.width, box.height, share)

    def _merge(self, foreground: Foreground, elapsed: float) -> None:
        """Give up each track that is a part of a larger one, which takes over its box and the older visitor's id."""
        tracks = sorted(self.tracks, key=lambda track: track.area)
        for rank, part in enumerate(tracks):
            whole = next((other for other in reversed(tracks[rank + 1 :]) if _is_part(part, other, foreground)), None)
            if whole is None:
                part.joined_s = max(part.joined_s - elapsed, 0.0)
                part.apart_s += elapsed
                continue
            part.joined_s += elapsed
            crumb = part.area < CRUMB * whole.area
            both = part.confirmed and whole.confirmed
            if (crumb and not both) or part.joined_s > min(
                part.apart_s, whole.apart_s, JOINED_S if both else JOINED_S / 3
            ):
                if not crumb:
                    both_boxes = union(whole.box, part.box)
                    whole.box = (
                        both_boxes
                        if part.box.height > whole.box.height / 2
                        else Box(whole.box.x, both_boxes.y, whole.box.width, both_boxes.height)
                    )
                if part.confirmed and not whole.confirmed:
                    part.id, whole.id = whole.id, part.id
                self.tracks.remove(part)

    def _recruit(self, foreground: Foreground, before: dict[Track, Box], time: float, elapsed: float) -> None:
        """Give each region that no track owns to one that has outrun its search, or to a new track."""
        taken = np.zeros_like(self.owners)
        for track in self.tracks:
            if track.region is not None:
                taken[cells_of(union(track.box, track.region.box), 0.5)] = 1
        unseen = [track for track in self.tracks if track.region is None]
        room = MOST_CANDIDATES - sum(not track.confirmed and track.region is not None for track in self.tracks)
        for box, area in foreground.unowned(taken)[:MOST_CANDIDATES]:
            if any(
                area < CRUMB * track.area and max(gaps(box, track.box)) < 1 + 0.1 * track.size for track in self.tracks
            ):
                continue
            like = [track for track in unseen if 0.4 < area / track.area < 2.5]
            track = min(like, key=lambda track: distance(track.box, box), default=None)
            if track is not None and distance(track.box, box) < min(FASTEST * elapsed + 0.5, 4) * track.size:
                unseen.remove(track)
                (x, y), (from_x, from_y) = box.centre, before[track].centre
                track.step, track.likeness = (x - from_x, y - from_y), 0.0
                track.vx, track.vy = track.step[0] / elapsed, track.step[1] / elapsed
                track.box, track.seen_at = box, time
            elif room > 0:
                room -= 1
                self.begin(box, area, time)

    def begin(self, box: Box, area: float, time: float) -> Track:
        self._count = self._count % LAST_CANDIDATE + 1
        contrast = float(self._contrast[cells_of(box)].max(initial=0.01)) / 2
        self.tracks.append(Track(-self._count, box, time, time, area, contrast))
        self._cut(self.tracks[-1], self.tracks[-1].template)
        return self.tracks[-1]

    def reshape(self, track: Track, box: Box) -> None:
        """Put a track in a box that is known to be right."""
        track.box, track.mass = box, 0.0
        track.frames, track.apart_s = max(track.frames, 3), max(track.apart_s, JOINED_S)
        self._cut(track, track.template)
        track.template[COVER] = np.maximum(track.template[COVER], 0.3)


def _is_part(part: Track, whole: Track, foreground: Foreground) -> bool:
    """Whether a track is a crumb against another, or lies in, above or below it and moves with it."""
    across, down = gaps(part.box, whole.box)
    if across > 1 or down > STACKED * whole.size or whole.region is None:
        return False
    if part.area < CRUMB * whole.area and not part.confirmed:
        return down < 1
    beside = -across < 0.5 * min(part.box.width, whole.box.width)
    if beside and ((part.confirmed and whole.confirmed) or down > 0 or foreground.parted(part.box, whole.box)):
        return False
    leeway = TOGETHER * (whole.size + math.hypot(whole.vx, whole.vy))
    return min(part.apart_s, whole.apart_s) < 0.3 or math.hypot(part.vx - whole.vx, part.vy - whole.vy) < leeway


def _keenness(track: Track) -> float:
    return 1 / (TOLERANCE * track.contrast) ** 2
