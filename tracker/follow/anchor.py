"""The target as it was when last beyond doubt. The live models may since have learnt an occluder or a look-alike."""

from copy import copy

from ...core.box import Box
from ...core.readout import Tile
from .appearance import Appearance, Sighting
from .confidence import PROMISING, Judge

_CLAIM = 0.65  # the confidence with which the anchor must see the target elsewhere
_HINT = _CLAIM / 2  # and before a look centred there, since the taper weakens what is off centre
_HINT_LEAD, _CLAIM_LEAD = 1.2, 1.5  # times the anchor's answer at the place that is being followed
_SAME_PLACE = 0.5  # overlap
_RESIZES = (0.8, 1.25)  # sizes tried on a promising candidate


class Anchor:
    """Copies of `appearance`'s filter and colours and of `judge`, which learn no more. The target is at `box`."""

    def __init__(self, appearance: Appearance, judge: Judge, box: Box) -> None:
        self._appearance = appearance
        self._filter, self._colours = appearance.filter.copy(), appearance.palette.usual
        self._judge = copy(judge)
        self._size = box.width, box.height

    def sized(self, box: Box) -> Box:
        """A box of the target's size then, at the place of `box`."""
        return Box.around(*box.centre, *self._size)

    def claim(self, followed: Sighting) -> Sighting | None:
        """Another place in the same glimpse that is clearly more like the target than the one being followed."""
        place, there, here = self._appearance.survey(followed, self._filter)
        there, here = self._judge.share(there), self._judge.share(here)
        if there < max(_HINT, _HINT_LEAD * here):
            return None
        sighting = self._find(followed.glimpse.tile, Box.around(*place, *self._size))
        clear = self._judge.confidence(sighting) >= max(_CLAIM, _CLAIM_LEAD * here)
        return sighting if clear and sighting.box.iou(followed.box) <= _SAME_PLACE else None

    def verify(self, tile: Tile, candidate: Box) -> tuple[Sighting, float]:
        """The best sighting near a candidate, by looks alone, and its confidence. Its size may have changed."""
        confidence, best = self._judge.confidence, self._find(tile, candidate)
        if confidence(best) >= PROMISING:
            centre = best.box.centre
            boxes = (Box.around(*centre, scale * candidate.width, scale * candidate.height) for scale in _RESIZES)
            best = max(best, *(self._find(tile, box) for box in boxes), key=confidence)
        return best, confidence(best)

    def restore(self) -> Judge:
        """Make the appearance forget what it has learnt since, and return the judge that goes with it."""
        self._appearance.filter = self._filter.copy()
        self._appearance.palette.adopt(self._colours)
        return copy(self._judge)

    def _find(self, tile: Tile, around: Box) -> Sighting:
        return self._appearance.find(tile, around, None, self._filter)
