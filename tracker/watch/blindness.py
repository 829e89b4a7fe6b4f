"""Telling a covered or dazzled lens from a change of light."""

import math

from . import change
from .background import Background, rate

BLIND_S = 1.0  # the view must be gone this long: a passing coat or headlight is not tampering
RESTORED_S = 0.5
FADED = 0.3  # of the usual strength of edges: weaker ones are suspect
UNLIKE = 0.45  # correlation with the background's edges below which faded ones are not the scene's
WIPED = 0.04  # of the usual strength of edges, relative to brightness: a blur with no scene in it
FEATURELESS = 0.002  # of white: root mean square edge of a scene that has none to lose
DARKEST, BRIGHTEST = 0.006, 0.97  # of white: mean levels beyond which nothing can be seen


class Blindness:
    """`obscured` follows each frame; `blind` follows it after a delay."""

    def __init__(self) -> None:
        self.obscured = self.blind = False
        self._since = 0.0
        self._had_light = False

    def update(self, view: Background, time: float) -> bool:
        """Judge the survey in `view`. Returns whether `blind` has changed."""
        obscured = self._is_obscured(view)
        if obscured != self.obscured:
            self.obscured, self._since = obscured, time
        if obscured == self.blind or time - self._since < (BLIND_S if obscured else RESTORED_S):
            return False
        self.blind = obscured
        return True

    def _is_obscured(self, view: Background) -> bool:
        if not DARKEST < view.level < BRIGHTEST:
            return self._had_light
        self._had_light = self._had_light or 2 * DARKEST < view.level < 2 * BRIGHTEST - 1
        if not view.known:
            return False
        new, shared, old = change.compare_edges(view.now[0], view.base[0], view.scores, 0.0)
        if old < FEATURELESS**2 or new > FADED**2 * old:
            return False
        usual_level = float(view.base[0].mean())
        kept = shared / old * usual_level / view.level
        return shared < UNLIKE * math.sqrt(new * old) or kept < 0.25
