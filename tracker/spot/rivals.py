"""Other spots that look like the target, remembered so that none is taken for it."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.box import Box
from .spot import Peak, Point

CROWD = 4  # with this many rivals, new ones are expected to turn up, so a spot far away proves nothing


class Rivals:
    """Where the lookalikes were when they were last seen."""

    def __init__(self, peaks: Sequence[Peak] = ()) -> None:
        self._places = _places(peaks)
        self.count = len(peaks)
        self.crowded = self.count >= CROWD

    def unclaimed(self, peaks: Sequence[Peak], home: Point) -> list[Peak]:
        """The peaks that may be the target, which was last at `home`. Each rival moves to the peak that it claims.

        A rival claims its nearest peak, unless that is nearer to `home`. In a crowd it bars all that are nearer to it.
        """
        if not peaks or not self.count:
            return list(peaks)
        places = _places(peaks)
        apart = np.abs(self._places[:, None] - places)
        from_home = np.abs(places - complex(*home))
        nearest = apart.argmin(axis=1)
        claims = apart.min(axis=1) < from_home[nearest]
        free = np.ones(len(peaks), bool)
        free[nearest[claims]] = False
        if self.crowded:
            free &= from_home <= apart.min(axis=0)
        # Only the nearest claimant moves, or rivals that are out of sight would all gather on one peak.
        moves = claims & (apart.argmin(axis=0)[nearest] == np.arange(self.count))
        self._places[moves] = places[nearest[moves]]
        return [peak for peak, is_free in zip(peaks, free, strict=True) if is_free]


def never(box: Box) -> bool:
    """What a follower that has the field to itself is told, when it asks whether a place is another target's."""
    return False


def nearest_first(peaks: Sequence[Peak], place: Point) -> list[Peak]:
    return sorted(peaks, key=lambda peak: math.hypot(peak.x - place[0], peak.y - place[1]))


def _places(peaks: Sequence[Peak]) -> "np.ndarray[tuple[int], np.dtype[np.complex128]]":
    return np.array([complex(peak.x, peak.y) for peak in peaks], np.complex128)
