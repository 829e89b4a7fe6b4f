"""All that has been learnt of one target, and when it learns more."""

import math

from ...core.box import Box
from ...core.readout import Tile
from .appearance import Appearance, Sighting
from .confidence import CLEAR, LEARN, PROMISING, Judge
from .grid import Grid
from .motion import Forecast
from .search import Searcher
from .size import SizeGauge

_LESSON_S = 0.09  # between lessons: frames that are closer teach nothing new
_LESSON_FRAMES = 8  # but never more than this, since a fast sensor is there to watch fast things
_EAGER_LESSONS = 10  # at the start, every frame is a lesson
_OFF_CENTRE = 0.75  # sides; further from the middle of a glimpse, the taper weakens a target
_NO_GATE = 100.0  # sides; far wider than a glimpse
_RESIZES = (0.8, 1.25)  # sizes tried on a promising candidate
_BLOB_SHIFT_GAIN = 0.3  # a frame; colour is vague about edges, so it only nudges the box
_BLOB_GROWTH_GAIN = 0.1  # likewise
_STEADY_SIZE = 0.01  # logarithm; after a smaller change, size is left alone until the next lesson
_HEADROOM = 2.0  # in a dim picture, white is taken to be this many times the brightest sample
_DIMMEST = 1 / 256  # of full scale


class TargetModel:
    """Starts from `box` in `tile`, read at `time`."""

    def __init__(self, grid: Grid, tile: Tile, box: Box, full_scale: float, time: float) -> None:
        white = min(max(_HEADROOM * float(tile.grey.max()), _DIMMEST * full_scale), full_scale)
        self._appearance = Appearance(grid, tile, box, white)
        self._size = SizeGauge(tile, box, white)
        self.searcher = Searcher(tile, box, white)
        self._judge: Judge | None = None
        self._lesson_time = time
        self._lessons = self._skipped = 0
        self._resizing = False
        self._last_sureness = 1.0

    def find(self, tile: Tile, forecast: Forecast) -> tuple[Sighting, float]:
        """The best sighting near the forecast, and its confidence."""
        sighting = self._find_centred(tile, forecast.steady, forecast)
        sureness = self._confidence(sighting)
        if sureness < LEARN and self._last_sureness >= CLEAR:
            # Occlusion comes gradually. A target that is clear in one frame and gone in the next may have jumped.
            leap = self._find_centred(tile, forecast.steady, forecast._replace(gate=_NO_GATE))
            if self._confidence(leap) >= CLEAR:
                sighting, sureness = leap, self._confidence(leap)
        self._last_sureness = sureness
        self._appearance.move_on(sighting)
        return sighting, sureness

    def verify(self, tile: Tile, candidate: Box) -> tuple[Sighting, float]:
        """The best sighting near a candidate, by looks alone, and its confidence. Its size may have changed."""
        best = self._appearance.find(tile, candidate, None)
        if self._confidence(best) >= PROMISING:
            centre = best.box.centre
            boxes = (Box.around(*centre, scale * candidate.width, scale * candidate.height) for scale in _RESIZES)
            best = max(best, *(self._appearance.find(tile, box, None) for box in boxes), key=self._confidence)
        return best, self._confidence(best)

    def resume(self, sighting: Sighting) -> None:
        """Carry on from a verified sighting."""
        self._appearance.move_on(sighting)

    def adapt(self, sighting: Sighting, sureness: float, time: float) -> Box:
        """Learn from a sighting that is surely the target, and return its box at the size that it now has."""
        tile, box = sighting.glimpse.tile, sighting.box
        self._skipped += 1
        due = self._lessons < _EAGER_LESSONS or self._skipped >= _LESSON_FRAMES or time - self._lesson_time >= _LESSON_S
        if not (due or self._resizing):
            return box
        if due:
            self._lesson_time, self._lessons, self._skipped = time, self._lessons + 1, 0
            self._appearance.learn(sighting)
            self.searcher.learn(tile, box)
            if self._judge is not None:
                self._judge.learn(sighting)
        wider, taller = self._size.measure(tile, box)
        self._resizing = max(abs(wider), abs(taller)) > _STEADY_SIZE
        heed = min(sureness, 1.0) ** 2  # or the box would stretch between a target and what is passing it
        dx, dy, blob_wider, blob_taller = self._appearance.blob_fit(sighting)
        x, y = box.centre
        return Box.around(
            x + _BLOB_SHIFT_GAIN * dx * box.width,
            y + _BLOB_SHIFT_GAIN * dy * box.height,
            box.width * math.exp(heed * wider + _BLOB_GROWTH_GAIN * blob_wider),
            box.height * math.exp(heed * taller + _BLOB_GROWTH_GAIN * blob_taller),
        )

    def _find_centred(self, tile: Tile, expected: Box, forecast: Forecast) -> Sighting:
        sighting = self._appearance.find(tile, expected, forecast)
        if math.dist(sighting.box.centre, expected.centre) <= _OFF_CENTRE * math.sqrt(expected.area):
            return sighting
        return max(sighting, self._appearance.find(tile, sighting.box, forecast), key=lambda seen: seen.strength)

    def _confidence(self, sighting: Sighting) -> float:
        self._judge = self._judge or Judge(sighting)
        return self._judge.confidence(sighting)
