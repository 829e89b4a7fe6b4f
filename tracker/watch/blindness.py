"""Telling a covered or dazzled lens from a change of light."""

import math

import cv2

from . import change
from .background import Background
from .exact import ZERO

BLIND_S = 1.0  # the view must be gone this long: a passing coat or headlight is not tampering
RESTORED_S = 0.5
CHECK_S, STEADY = 0.5, 0.1  # a clear view is judged this often, and at once if its contrast changes by this share
FADED = 0.3  # of the usual strength of edges: weaker ones are suspect
EDGES_KEPT = 0.9  # of that usual strength, squared, from one check to the next
UNLIKE = 0.45  # correlation with the background's edges below which faded ones are not the scene's
WIPED = 0.25  # of the usual contrast for the brightness: less is a veil, however like the scene
FEATURELESS = 0.002  # of white: root mean square edge of a scene that has none to lose
DARKEST, BRIGHTEST = 0.006, 0.97  # of white: mean levels beyond which nothing can be seen


class Blindness:
    """`obscured` follows each frame; `blind` follows it after a delay."""

    def __init__(self) -> None:
        self.obscured = self.blind = False
        self._since = self._contrast = self._edges = 0.0
        self._due = -math.inf
        self._had_light = False

    def update(self, background: Background, time: float) -> bool:
        """Judge the survey just taken. Returns whether `blind` has changed."""
        contrast, before = cv2.meanStdDev(background.now[0])[1].item(), self._contrast
        if time < self._due and abs(contrast - before) < STEADY * before:
            return False
        obscured = background.known and self._is_obscured(background)
        self._contrast, self._due = contrast, time if obscured or self.blind else time + CHECK_S
        if obscured != self.obscured:
            self.obscured, self._since = obscured, time
        if obscured == self.blind or time - self._since < (BLIND_S if obscured else RESTORED_S):
            return False
        self.blind = obscured
        return True

    def _is_obscured(self, background: Background) -> bool:
        level, usual_level = background.level, cv2.mean(background.base[0])[0]
        self._had_light = self._had_light or 2 * DARKEST < usual_level < 2 * BRIGHTEST - 1
        if not DARKEST < level < BRIGHTEST:
            return self._had_light
        new, shared, old = change.compare_edges(background.now[0], background.base[0], background.scores, ZERO)
        if old < FEATURELESS**2 or new > FADED**2 * min(old, self._edges):
            self._edges = max(new, self._edges * EDGES_KEPT)
            return False
        return shared < UNLIKE * math.sqrt(new * old) or shared * usual_level < WIPED * old * level
