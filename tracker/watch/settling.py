"""Noticing that the background was learned from a picture that did not yet show the scene."""

import math

import cv2
import numpy as np

from .background import Background
from .grid import Floats

SETTLE_S = 3.0  # a camera finds its exposure, and a stream its first key frame, within this time
UNLIKE = 1.4  # ratio of brightness, or of texture, from which a picture shows more or less than another
DIM = 0.04  # of white: a darker background is mostly noise, and no gain turns it into the scene
FAINT = 0.002  # of white: added to both sides of a ratio


def _traits(grey: Floats) -> Floats:
    """Brightness and texture. They are medians, which a visitor hardly moves."""
    return np.array((np.median(grey), np.median(np.abs(np.diff(grey, prepend=0)))), np.float32) + np.float32(FAINT)


class Settling:
    def __init__(self) -> None:
        self._until = -math.inf
        self._learned = np.ones(2, np.float32)

    def is_outgrown(self, background: Background, time: float) -> bool:
        """Whether the survey just taken should replace all that is known."""
        grey = background.now[0]
        if not background.known:
            self._until, self._learned = time + SETTLE_S, _traits(grey)
            return False
        if time < self._until:
            traits = _traits(grey)
            if max((traits / self._learned).max(), (self._learned / traits).max()) > UNLIKE:
                self._learned = traits
                return True
        usual = cv2.mean(background.base[0])[0]
        return usual < DIM and background.level > UNLIKE * usual + FAINT and np.median(grey) > UNLIKE * usual
