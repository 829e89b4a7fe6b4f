"""The tracker of the foveal-against-uniform experiment. Its policies differ only in what they read."""

import math
from dataclasses import dataclass
from itertools import count

from ...core.box import Box
from ...core.limits import Limits
from ...core.readout import Readout
from ...core.result import Result, Target
from ...core.window import Plan, Window
from .matched import SIGMAS, Sighting, sightings
from .spot import LEAST_NOISE, noise_of, quantile, some_rows

SURE = 6.5  # standard deviations at which one sighting is a detection; a weaker one needs a second
TOP_SPEED = 4.0  # fields a second: how far apart two sightings of one spot may be
MOST_MISSES = 3  # frames
FOVEA = 21  # pixels a side: holds the widest spot, wherever in a survey's sample it was
NOISE_RATE = 0.05  # a frame: one small survey's estimate of the noise is itself noisy


@dataclass(slots=True)
class _Track:
    id: int
    last: Sighting
    detected: bool
    step: tuple[float, float] = (0.0, 0.0)
    misses: int = 0
    sharp_frame: int = 0


class ReadingPolicy:
    """Reads the whole field at `depth` in every frame, and up to `foveas` of its spots at full resolution too.

    With more spots than foveas, the spots take turns. A target is reported only in frames in which it is seen.
    """

    def __init__(self, depth: int, foveas: int = 0) -> None:
        self._depth, self._foveas = depth, foveas

    def start(self, limits: Limits) -> Plan:
        self._limits = limits
        self._survey = Plan((limits.cover(limits.field, self._depth, role="survey"),))
        self._tracks: list[_Track] = []
        self._ids = count(1)
        self._time = self._noise = 0.0
        return self._survey

    def step(self, readout: Readout) -> Result:
        interval_s, self._time = readout.time - self._time, readout.time
        reach = TOP_SPEED * self._limits.width * interval_s + self._depth + SIGMAS[-1]
        self._associate(self._sightings(readout), reach, readout.frame)
        targets = tuple(
            Target(track.id, Box.around(track.last.x, track.last.y, track.last.depth, track.last.depth))
            for track in self._tracks
            if track.detected and not track.misses
        )
        waiting = sorted(self._tracks, key=lambda track: track.sharp_frame)[: self._foveas]
        if not waiting:
            return Result(targets, (), self._survey)
        return Result(targets, (), self._limits.fit(Plan((*self._survey.windows, *map(_fovea, waiting)))))

    def _sightings(self, readout: Readout) -> list[Sighting]:
        """Each spot once, from the sharpest tile that shows it."""
        survey = readout.tiles[0].grey
        noise = max(noise_of(survey) * self._depth, LEAST_NOISE)
        self._noise += (noise - self._noise) * max(NOISE_RATE, 1 / readout.frame)
        sky = quantile(some_rows(survey), 0.5)
        found: list[Sighting] = []
        for tile in reversed(readout.tiles):
            same = max(tile.window.depth, SIGMAS[-1])
            for sighting in sightings(tile, sky, self._noise):
                if all(math.dist(sighting[:2], other[:2]) > same for other in found):
                    found.append(sighting)
        return found

    def _associate(self, seen: list[Sighting], reach: float, frame: int) -> None:
        for track in self._tracks:
            track.misses += 1
        pairs = sorted(
            (math.dist(sighting[:2], track.last[:2]), number, index)
            for number, track in enumerate(self._tracks)
            for index, sighting in enumerate(seen)
        )
        unused = dict(enumerate(seen))
        for apart, number, index in pairs:
            track = self._tracks[number]
            if apart <= reach and track.misses and index in unused:
                last, now = track.last, unused.pop(index)
                track.step = ((now.x - last.x) / track.misses, (now.y - last.y) / track.misses)
                track.last, track.detected, track.misses = now, True, 0
                if now.depth == 1:
                    track.sharp_frame = frame
        self._tracks = [track for track in self._tracks if track.misses <= (MOST_MISSES if track.detected else 1)]
        self._tracks += [_Track(next(self._ids), sighting, sighting.score >= SURE) for sighting in unused.values()]


def _fovea(track: _Track) -> Window:
    x, y = (int(at + step) - FOVEA // 2 for at, step in zip(track.last[:2], track.step, strict=True))
    return Window(x, y, FOVEA, FOVEA, role="track" if track.detected else "verify", tag=track.id)
