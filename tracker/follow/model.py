"""All that has been learnt of one target, how its two opinions are weighed, and when it learns more.

The correlation filter is exact, and tells the target from things like it, but it fails when the pose changes and it
will follow anything that it has learnt. The segmenter knows an outline in any pose, but not whose it is.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from ...core.box import Box
from ...core.readout import Tile
from .anchor import Anchor
from .appearance import Appearance, Sighting
from .confidence import CLEAR, HOLD, LEARN, Judge, Trust, presence_weight
from .grid import Grid
from .motion import Forecast
from .search import Searcher
from .segmenter import Outline, Segmenter
from .size import SizeGauge

_LESSON_S = 0.09  # between lessons: frames that are closer teach nothing new
_CALM_LESSON_S = 0.19  # and while the target keeps its size, and matches as well as the next two say
_CALM, _FAMILIAR = 0.9, 0.3  # confidence, and likeness to the first view
_LESSON_FRAMES = 8  # but never more than this, since a fast sensor is there to watch fast things
_EAGER_LESSONS = 10  # at the start, every frame is a lesson
_ANCHOR_LESSONS = 3  # and this many go into the anchor whatever their confidence
_OFF_CENTRE = 0.75  # sides; further from the middle of a glimpse, the taper weakens a target
_NO_GATE = 100.0  # sides; far wider than a glimpse
_STEADY_SIZE = 0.01  # logarithm; after a smaller change, size is left alone until the next lesson
_HEADROOM = 2.0  # in a dim picture, white is taken to be this many times the brightest sample
_DIMMEST = 1 / 256  # of full scale
_WHOLE = 0.9  # share of the box in the tile; a target cut by the border is no anchor
_CLAIMS = 2  # frames in a row in which the anchor must see the target elsewhere
# Gains of Outline.fitted. What the models learn follows the outline slowly, since their errors feed back into it.
_LEARNT_GAIN, _SHOWN_GAIN, _RESCUE_GAIN, _FULL_GAIN = 0.4, 1.2, 2.0, 9.0
_RESCUE_S = 0.5  # after a loss; any later, an outline near the forecast could be anybody's
_RESCUE_PRESENCE, _RESCUE_SHORTFALL = 2.0, 1.2  # log-odds: the least, and the most below the usual
_RESCUE_DOUBT = 2.6
_RESCUE_AREAS = (0.7, 1.45)  # of the usual: a turn keeps the area, where an occlusion or a merger changes it
_SAME_PLACE = 0.5  # overlap
_RECOGNISABLE = 0.5  # likeness to the first view at which the segmenter may not disown the target
_UNIT = Box(0.0, 0.0, 1.0, 1.0)


class Finding(NamedTuple):
    """A sighting and its confidence. It has an `outline` if only the segmenter knew the target.

    If `reclaimed`, the anchor found it, and what was followed until now was something else.
    """

    sighting: Sighting
    sureness: float
    outline: Outline | None = None
    reclaimed: bool = False


class TargetModel:
    """Starts from `box` in `tile`, read at `time`."""

    def __init__(self, grid: Grid, tile: Tile, box: Box, full_scale: float, time: float) -> None:
        white = min(max(_HEADROOM * float(tile.grey.max()), _DIMMEST * full_scale), full_scale)
        self._segmenter = Segmenter(tile, box, white)
        self._appearance = Appearance(grid, tile, box, white, self._segmenter.palette)
        self._size = SizeGauge(tile, box, white)
        self._searcher = Searcher(tile, box, white)
        self._judge = Judge()
        self._anchor = Anchor(self._appearance, self._judge, box)
        self.trust = Trust()
        self._trim = _UNIT  # the box to show, in fractions of the one that is followed
        self._lesson_time = time
        self._lessons = self._skipped = self._claims = 0
        self._resizing = False
        self._last_sureness = 1.0

    def find(self, tile: Tile, forecast: Forecast, time: float, lost_s: float, taken: Callable[[Box], bool]) -> Finding:
        """The best sighting near the forecast. `taken` says whether another target has a place."""
        sighting, sureness = self._match(tile, forecast)
        self._segmenter.pan(sighting.camera)
        self.trust.note_match(sureness, time)
        claim = self._anchor.claim(sighting) if self.trust.on_probation(time) else None
        self._claims = self._claims + 1 if claim and not taken(claim.box) else 0
        if claim and self._claims >= _CLAIMS:
            self.resume(claim)
            return Finding(claim, self._judge.confidence(claim), reclaimed=True)
        if sureness < LEARN and lost_s < _RESCUE_S and (outline := self._rescue(tile, sighting.box, forecast.steady)):
            self.trust.standing = 0.0
            return Finding(self._appearance.at(tile, outline.fitted(_RESCUE_GAIN), sighting.camera), LEARN, outline)
        if sureness >= HOLD and self.trust.is_suspect:
            excess = self._outline(tile, sighting.box).presence - self._segmenter.usual_presence
            if self._size.likeness < _RECOGNISABLE and self.trust.disowns(excess):
                return Finding(sighting, 0.0)
            self.trust.note_presence(excess)
        return Finding(sighting, sureness)

    def propose(self, tile: Tile, near: Box, time: float) -> Box | None:
        """A candidate in a search window."""
        return self._searcher.propose(tile, self._anchor.sized(near), time)

    def verify(self, tile: Tile, candidate: Box) -> tuple[Sighting, float]:
        """The best sighting near a candidate, as the anchor and the segmenter judge it, and its confidence."""
        sighting, sureness = self._anchor.verify(tile, candidate)
        if sureness >= HOLD:
            sureness *= presence_weight(self._segmenter.presence(tile, sighting.box))
        return sighting, sureness

    def resume(self, sighting: Sighting) -> None:
        """Carry on from a sighting of the anchor's, and forget what was learnt after the anchor."""
        self._judge = self._anchor.restore()
        self._appearance.move_on(sighting)
        self._segmenter.move_on(sighting.glimpse.tile, sighting.box)
        self.trust, self._trim, self._claims = Trust(), _UNIT, 0

    def adapt(self, finding: Finding, time: float) -> Box:
        """Learn from a sighting that is surely the target, and return its box at the size that it now has."""
        sighting, sureness, outline, _ = finding
        tile, box = sighting.glimpse.tile, sighting.box
        self._skipped += 1
        calm = sureness >= _CALM and self._size.likeness >= _FAMILIAR and not self._resizing
        late = time - self._lesson_time >= (_CALM_LESSON_S if calm else _LESSON_S)
        due = late or self._lessons < _EAGER_LESSONS or self._skipped >= _LESSON_FRAMES
        if due or outline or self._resizing:
            wider, taller = self._size.measure(tile, box)
            self._resizing = max(abs(wider), abs(taller)) > _STEADY_SIZE
            heed = min(sureness, 1.0) ** 2  # or the box would stretch between a target and what is passing it
            box = Box.around(*box.centre, box.width * math.exp(heed * wider), box.height * math.exp(heed * taller))
        if outline:
            self._trim = _UNIT
        elif due:
            outline = self._outline(tile, box)
            self.trust.note_presence(outline.presence - self._segmenter.usual_presence)
            box = self._fit(outline)
        else:
            return box
        self._learn(sighting, outline, box, time)
        whole = box.intersection(tile.window.box).area > _WHOLE * box.area
        if self._lessons <= _ANCHOR_LESSONS or (whole and self.trust.is_beyond_doubt(sureness, time)):
            self._anchor = Anchor(self._appearance, self._judge, box)
        return box

    def shown(self, box: Box) -> Box:
        """The best guess at the target's bounds, when it is followed at `box`."""
        x, y, width, height = self._trim.scaled(box.width, box.height)
        return Box(box.x + x, box.y + y, width, height)

    def _match(self, tile: Tile, forecast: Forecast) -> tuple[Sighting, float]:
        sighting = self._find_centred(tile, forecast)
        if self._judge.begin(sighting):
            self._anchor = Anchor(self._appearance, self._judge, sighting.box)
        sureness = self._judge.confidence(sighting)
        if sureness < LEARN and self._last_sureness >= CLEAR:
            # Occlusion comes gradually. A target that is clear in one frame and gone in the next may have jumped.
            leap = self._find_centred(tile, forecast._replace(gate=_NO_GATE))
            if self._judge.confidence(leap) >= CLEAR:
                sighting, sureness = leap, self._judge.confidence(leap)
        self._last_sureness = sureness
        self._appearance.move_on(sighting)
        return sighting, sureness

    def _find_centred(self, tile: Tile, forecast: Forecast) -> Sighting:
        expected = forecast.steady
        sighting = self._appearance.find(tile, expected, forecast)
        if math.dist(sighting.box.centre, expected.centre) <= _OFF_CENTRE * math.sqrt(expected.area):
            return sighting
        return max(sighting, self._appearance.find(tile, sighting.box, forecast), key=lambda seen: seen.strength)

    def _rescue(self, tile: Tile, matched: Box, expected: Box) -> Outline | None:
        """The outline of a target that the filter no longer knows, if it has merely turned or bent."""
        boxes = [matched] if matched.iou(expected) > _SAME_PLACE else [matched, expected]
        rough = max((self._outline(tile, box) for box in boxes), key=lambda outline: outline.presence)
        if rough.presence <= 0:
            return None
        outline, segmenter = self._outline(tile, rough.fitted(_FULL_GAIN)), self._segmenter
        least, most = (share * segmenter.usual_area for share in _RESCUE_AREAS)
        present = outline.presence > max(segmenter.usual_presence - _RESCUE_SHORTFALL, _RESCUE_PRESENCE)
        return outline if present and outline.doubt < _RESCUE_DOUBT and least < outline.area < most else None

    def _outline(self, tile: Tile, box: Box) -> Outline:
        outline = self._segmenter.outline(tile, box, self._size.likeness)
        self.trust.doubt = outline.doubt
        return outline

    def _fit(self, outline: Outline) -> Box:
        """The less the target looks as it first did, the more its outline counts; if unchanged, not at all."""
        likeness = self._size.likeness
        heed = max(min(1.4 - likeness, 3 * (0.95 - likeness)), 0.0)
        box, shown = outline.fitted(_LEARNT_GAIN * heed), outline.fitted(_SHOWN_GAIN * heed)
        self._trim = Box(shown.x - box.x, shown.y - box.y, *shown[2:]).scaled(1 / box.width, 1 / box.height)
        return box

    def _learn(self, sighting: Sighting, outline: Outline, box: Box, time: float) -> None:
        tile = sighting.glimpse.tile
        self._lesson_time, self._lessons, self._skipped = time, self._lessons + 1, 0
        self._segmenter.learn(outline, box)
        self._segmenter.move_on(tile, box)
        self._appearance.learn(sighting, box)
        self._searcher.learn(tile, box)
        self._judge.learn(sighting)
