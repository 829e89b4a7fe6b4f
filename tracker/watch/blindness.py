"""Telling that the picture no longer shows the scene: it is blank, it is frozen, or the camera is moving."""

import cv2
import numpy as np

from ...core.result import Cause
from .grid import Bytes, Floats, rate

BLOCKS = 8, 6  # the picture is judged in blocks, by majority, so that a clock or a caption has no say
BLIND_S, RESTORED_S = 1.0, 0.5  # a passing coat or headlight is not tampering
CHECK_S = 0.5  # a clear, steady view is judged this often
FADED = 0.35  # of a block's usual texture for its brightness: with less it is flat
TEXTURED = 0.01  # the least texture that a block must have had, to be missed
MOSTLY = 0.7  # of the blocks
USUAL_S = 20.0  # time constant of the usual texture and liveliness
DARK = 0.05  # of white: added to a level before texture is divided by it
NOISE = 0.012  # of white: a block that changes by less than this, both up and down, shows the sensor's noise
COMPARE_S, FROZEN_S = 0.18, 5.0  # surveys this far apart are compared, and must have been the same for so long
MISSED = 20.0  # surveys with noise that should have come and did not, before the picture is called frozen


class Blindness:
    """`obscured` follows each frame. `cause` follows it after a delay, and is None while the view is good."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.obscured = False
        self.cause: Cause | None = None
        self._blocks = min(BLOCKS[0], shape[1]), min(BLOCKS[1], shape[0])
        self._before = np.zeros(shape, np.float32)
        self._usual = np.zeros(self._blocks[::-1], np.float32)
        self._seen = np.ones_like(self._usual, bool)
        self._changed_at = self._checked_at = self._compared_at = self._spread = 0.0
        self._frozen = False
        self._age = self._liveliness = self._missed = self._missed_s = 0.0

    def mask(self, masked: Bytes) -> None:
        self._seen = self._in_blocks((masked > 0).astype(np.float32)) < 0.1

    def update(self, grey: Floats, moving: bool, visited: bool, time: float) -> bool:
        """Judge a survey. A frozen picture in which a visitor then turns up is alive.

        Returns whether the watcher has gone blind, or got its sight back.
        """
        spread = cv2.meanStdDev(grey)[1].item()
        if self.obscured or time >= self._checked_at + CHECK_S or not 0.9 * spread <= self._spread <= 1.1 * spread:
            obscured = self._is_blank(grey, time - self._checked_at)
            if obscured != self.obscured:
                self.obscured, self._changed_at = obscured, time
            self._checked_at, self._spread = time, spread
        lasted = time - self._changed_at + 1e-6
        blank = lasted >= BLIND_S if self.obscured else lasted < RESTORED_S and self.cause == "blank"
        if self._frozen and visited:
            self._frozen, self._missed, self._liveliness = False, 0.0, 0.0
        if time - self._compared_at >= COMPARE_S:
            self._frozen = not self.obscured and self._is_frozen(grey, min(time - self._compared_at, FROZEN_S / 4))
            self._compared_at = time
        was_blind = self.cause is not None
        self.cause = (
            "blank"
            if blank or (self.obscured and was_blind)
            else "frozen"
            if self._frozen
            else "moving"
            if moving
            else None
        )
        return was_blind != (self.cause is not None)

    def _in_blocks(self, picture: Floats) -> Floats:
        across, down = self._blocks
        rows, cols = picture.shape[0] // down * down, picture.shape[1] // across * across
        return np.asarray(cv2.resize(picture[:rows, :cols], self._blocks, interpolation=cv2.INTER_AREA), np.float32)

    def _is_blank(self, grey: Floats, elapsed: float) -> bool:
        detail = np.asarray(cv2.absdiff(cv2.blur(grey, (3, 3)), cv2.blur(grey, (7, 7))), np.float32)
        texture = self._in_blocks(detail) / (self._in_blocks(grey) + DARK)
        missed = (self._usual > TEXTURED) & self._seen
        if missed.mean() > 1 - MOSTLY and np.mean(texture[missed] < FADED * self._usual[missed]) > MOSTLY:
            return True
        self._usual += (texture - self._usual) * (rate(elapsed, USUAL_S) if missed.any() else 1)
        return False

    def _is_frozen(self, grey: Floats, elapsed: float) -> bool:
        """Whether the noise that this picture used to have has stopped. A picture that never had any is not frozen."""
        change, self._before = grey - self._before, grey
        size, drift = self._in_blocks(np.abs(change)), np.abs(self._in_blocks(change))
        alive = np.count_nonzero(size) > (1 - MOSTLY) * size.size
        noisy = np.count_nonzero((size < NOISE) & (drift < size / 2)) > size.size / 2
        self._missed = max(self._missed + self._liveliness * elapsed - 5 * alive, 0.0)
        self._missed_s = self._missed_s + elapsed if self._missed else 0.0
        self._missed = min(self._missed, MISSED + 5)
        if self._missed < 2:
            self._age += elapsed
            self._liveliness += (noisy - self._liveliness * elapsed) / min(max(self._age, 1.0), USUAL_S)
        return self._missed >= MISSED and self._missed_s >= FROZEN_S
