"""Stage 3: which foreground belongs to which track."""

import numpy as np

from ...core.box import Box
from . import grouping
from .appearance import View
from .grid import Grid, cells_of, rate
from .track import CRUMB, Region, Track, distance, gap, union

MOST_CANDIDATES = 16  # followed at once; the largest regions go first
LAST_CANDIDATE = 30_000  # candidates' ids count down from -1 and start again here
TEMPLATE_S, VELOCITY_S, MASS_S = 0.6, 0.3, 1.5  # time constants
GROW_S, SHRINK_S = 0.1, 0.18  # those of a box's edges
CROWDED_S = 3.0  # that of a target's box and template while it touches another
BRISK = 1.5  # sizes a second: the box of a faster thing follows faster
COARSE = 14.0  # cells: that of a smaller target follows more slowly, since its edges are less sure
CENTRING = 0.7  # of the way to its region that a box is moved at once
REMNANT = 0.2  # of a track's mass: a lesser region is not the same thing
FORGET_S, COAST_S = 0.2, 0.5  # an unseen candidate is dropped after the first, and a target after the second
FOUND = 0.4  # the likeness below which a recognised body is taken to be where it was
FASTEST, FARTHEST = 8.0, 4.0  # sizes a second, and sizes a frame


class Association:
    """`tracks` are the candidates and targets in sight, and `view` is the last frame."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._count = 0
        self.tracks: list[Track] = []

    def update(self, view: View, time: float, elapsed: float) -> None:
        self.view, tracks = view, self.tracks
        tracks.sort(key=lambda track: (track.id < 0, -track.box[1] - track.box[3]))  # the nearest first
        before = {track: track.box for track in tracks}
        for track, (x, y, width, height) in before.items():
            track.box = Box(x + track.vx * elapsed, y + track.vy * elapsed, width, height)
        for track, box in before.items():
            view.locate(track, tracks, elapsed)
            track.step = track.box.x - box.x, track.box.y - box.y
        if tracks:
            self._measure(time, elapsed)
            grouping.merge(tracks, view.foreground, elapsed)
        for track in tracks[:]:
            if self._room() > 0 and (other := grouping.split(track, view.foreground, elapsed)):
                twin = self.begin(other, track.area, time)
                twin.vx, twin.vy, twin.apart_s, twin.region = track.vx, track.vy, track.apart_s, track.region
                view.cut(track, track.template)
        self._recruit(before, time, elapsed)
        self.tracks = [track for track in tracks if self._lives(track, time)]

    def begin(self, box: Box, area: float, time: float) -> Track:
        contrast = float(self.view.foreground.background.contrast[cells_of(box)].max(initial=0.01)) / 2
        track = Track(self.new_id(), box, time, time, area, contrast)
        self.view.cut(track, track.template)
        self.tracks.append(track)
        return track

    def new_id(self) -> int:
        self._count = self._count % LAST_CANDIDATE + 1
        return -self._count

    def reshape(self, track: Track, box: Box, then: View, ago: float) -> None:
        """Learn a track afresh from a box that was right in an earlier frame, and find it in the present one."""
        then.learn_body(track, box)
        ahead = ago if track.speed < FARTHEST * track.size else 0.0
        track.box, track.frames = Box(box.x + track.vx * ahead, box.y + track.vy * ahead, box.width, box.height), 3
        self.view.locate(track, (), ago)
        track.vx, track.vy = (track.box.x - box.x) / ago, (track.box.y - box.y) / ago
        if track.likeness < FOUND:
            track.box, track.vx, track.vy = box, 0.0, 0.0
        track.mass, track.apart_s = 0.0, max(track.apart_s, grouping.BOTH_JOINED_S)

    def _room(self) -> int:
        return MOST_CANDIDATES - sum(track.id < 0 for track in self.tracks)

    def _lives(self, track: Track, time: float) -> bool:
        away = time - track.seen_at
        return not away or away <= (FORGET_S if track.id < 0 else 0 if self._grid.at_edge(track.box) else COAST_S)

    def _measure(self, time: float, elapsed: float) -> None:
        owners = self.view.share_out(self.tracks)
        found = self.view.foreground.measure(owners, self.tracks)
        for owner, (track, region) in enumerate(zip(self.tracks, found, strict=True), 1):
            track.region = region if region and not _is_remnant(region, track) else None
            if track.region is not None:
                crowded, first = track.crowded and track.confirmed, 1 / (track.frames + 1)
                self._fit_box(track, track.region.box, crowded or time < track.known_until, first, elapsed)
                _average(track, track.region, first, elapsed)
                every = 2 if track.confirmed and elapsed < TEMPLATE_S / 4 else 1
                if track.frames % every == 0:
                    share = rate(every * elapsed, CROWDED_S if crowded else TEMPLATE_S)
                    self.view.learn(track, owners, owner, max(share, first))
                track.seen_at, track.frames = time, track.frames + 1

    def _fit_box(self, track: Track, seen: Box, stiff: bool, least: float, elapsed: float) -> None:
        """Move each edge towards the region's: slowly if the region may be partly another's, or the box is known."""
        x, y, width, height = track.box
        elapsed *= max(track.speed / track.size / BRISK, 1) ** 2
        if stiff:
            grow = shrink = rate(elapsed, CROWDED_S)
        else:
            slow = 1 + (COARSE / track.size) ** 2 * (track.confirmed and not self._grid.at_edge(seen))
            grow, shrink = max(rate(elapsed / slow, GROW_S), least), max(rate(elapsed / slow, SHRINK_S), least)
            across, down = self._grid.shift(track.box, seen)
            x, y = x + CENTRING * across, y + CENTRING * down
            track.step = track.step[0] + CENTRING * across, track.step[1] + CENTRING * down
        left, top = x - seen.x, y - seen.y
        right, bottom = seen.width - width - left, seen.height - height - top
        left, top, right, bottom = (out * (grow if out > 0 else shrink) for out in (left, top, right, bottom))
        track.box = Box(x - left, y - top, max(width + left + right, 1.0), max(height + top + bottom, 1.0))

    def _recruit(self, before: dict[Track, Box], time: float, elapsed: float) -> None:
        """Give each region that no track owns to one that has outrun its search, or to a new track."""
        taken = np.zeros((self._grid.rows, self._grid.cols), np.uint8)
        for track in self.tracks:
            if track.region is not None:
                taken[cells_of(union(track.box, track.region.box), 0.5)] = 1
        unseen = [track for track in self.tracks if track.region is None]
        room = self._room() + sum(track.id < 0 for track in unseen)
        for box, area in self.view.foreground.unowned(taken)[:MOST_CANDIDATES]:
            if any(area < CRUMB * track.area and gap(box, track.box) < 1 + 0.1 * track.size for track in self.tracks):
                continue
            alike = (track for track in unseen if 0.4 < area / track.area < 2.5)
            near = min(alike, key=lambda track: distance(track.box, box), default=None)
            if near is not None and distance(near.box, box) < _reach(near, elapsed):
                unseen.remove(near)
                (x, y), (from_x, from_y) = box.centre, before[near].centre
                near.step, near.likeness = (x - from_x, y - from_y), 0.0
                near.vx, near.vy, near.box, near.seen_at = near.step[0] / elapsed, near.step[1] / elapsed, box, time
            elif room > 0:
                room -= 1
                self.begin(box, area, time)


def _reach(track: Track, elapsed: float) -> float:
    """How far from its prediction a track may turn up. A target's speed is known."""
    if track.confirmed:
        return 0.5 * track.size + 2 * track.speed * elapsed
    return min(FASTEST * elapsed + 0.5, FARTHEST) * track.size


def _is_remnant(region: Region, track: Track) -> bool:
    return region.area * region.contrast < REMNANT * track.mass or region.core[0] < REMNANT * track.core[0]


def _average(track: Track, region: Region, least: float, elapsed: float) -> None:
    share = max(rate(elapsed, VELOCITY_S), least)
    track.vx += share * (track.step[0] / elapsed - track.vx)
    track.vy += share * (track.step[1] / elapsed - track.vy)
    track.area += share * (region.area - track.area)
    track.contrast += share * (region.contrast - track.contrast)
    share = share if region.core > track.core else max(rate(elapsed, MASS_S), least)
    (contrast, score), (new_contrast, new_score) = track.core, region.core
    track.core = contrast + share * (new_contrast - contrast), score + share * (new_score - score)
    track.mass += rate(elapsed, MASS_S) * (region.area * region.contrast - track.mass)
