"""Steadying the survey of a camera that shakes."""

import math

import cv2
import numpy as np
from cv2.typing import MatLike

from .cells import FREE
from .grid import Bytes, Floats, rate

CORNERS = 40
FEWEST = 8  # corners that must agree on a movement
SLIGHT = 0.12  # of a cell: a movement that is not worth undoing
SUSPICIOUS = 0.15  # of a corner's range: a median difference at the corners that makes a movement worth measuring
TRAVEL_S, TRAVELLED = 1.0, 0.12  # the camera is moving if the view has gone this share of the field in about that time
REST_S, RESTED = 3.0, 0.02  # and until it has gone less than this for so long
AGREED = 0.4  # of the corners
REFRESH = 50  # frames for which the same corners are used


class Stabiliser:
    """`shift` is how far the picture lies from the background, in cells."""

    def __init__(self) -> None:
        self.reset()
        self._last = np.zeros((0, 0), np.float32)
        self._travel = np.zeros(2)
        self._rested_s = 0.0
        self.swung = self.moving = False

    @property
    def displaced(self) -> bool:
        """Whether the view has gone too far to be worth moving back."""
        return math.hypot(*self.shift) > TRAVELLED * max(self._last.shape)

    def reset(self) -> None:
        self.shift = 0.0, 0.0
        self._uses = 0

    def steady(self, picture: Floats, mean: Floats, gain: float, held: Bytes, elapsed: float) -> Floats:
        """`picture` moved onto `mean`, which is too dark by `gain`. Where it shows nothing, the mean fills in."""
        if not self._uses:
            self._choose_corners(mean[0], held)
        self._uses -= 1
        earlier, last = self.shift, self._last
        self.shift, self._last = (0.0, 0.0), picture[0]
        self._travel *= 1 - rate(elapsed, TRAVEL_S)
        travelled = math.hypot(*self._travel) / max(held.shape)
        self._rested_s = 0.0 if travelled > RESTED else self._rested_s + elapsed
        self.swung = travelled > TRAVELLED / 2
        self.moving = travelled > TRAVELLED or (self.moving and self._rested_s < REST_S)
        if len(self._corners) < FEWEST:
            return picture
        misses = np.abs(picture[0].take(self._near) - np.minimum(gain * mean[0].take(self._near), 1)).max(0)
        if np.count_nonzero(misses > SUSPICIOUS * gain * self._ranges) < len(misses) / 2:
            return picture
        motion, self.shift = self._measure(gain * mean[0], picture[0])
        if motion is not None and not self.moving and earlier != (0.0, 0.0):
            self._travel += np.subtract(self.shift, earlier)
        elif last.size:
            self._travel += self._measure(last, picture[0])[1]
        if motion is None or np.abs(motion - np.eye(2, 3)).dot((*held.shape[::-1], 1)).max() < SLIGHT:
            return picture
        steadied = mean * np.array((gain, 1, 1), np.float32)[:, None, None]
        for plane, into in zip(picture, steadied, strict=True):
            flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
            cv2.warpAffine(plane, motion, into.shape[::-1], into, flags, cv2.BORDER_TRANSPARENT)
        return steadied

    def _measure(self, before: Floats, after: Floats) -> tuple[MatLike | None, tuple[float, float]]:
        """The turn, zoom and shift that most corners agree on, if they do, and its shift in mid-field."""
        scale = 128 / (cv2.mean(after)[0] + 0.02)
        pictures = cv2.convertScaleAbs(before, alpha=scale), cv2.convertScaleAbs(after, alpha=scale)
        moved, status, _ = cv2.calcOpticalFlowPyrLK(*pictures, self._corners, None, winSize=(11, 11), maxLevel=2)
        found = status.ravel() > 0
        if found.sum() >= FEWEST:
            motion, agree = cv2.estimateAffinePartial2D(self._corners[found], moved[found], ransacReprojThreshold=0.5)
            if motion is not None and agree.sum() >= max(FEWEST, AGREED * len(found)):
                across, down = (motion - np.eye(2, 3)).dot((after.shape[1] / 2, after.shape[0] / 2, 1))
                return motion, (float(across), float(down))
        return None, (0.0, 0.0)

    def _choose_corners(self, grey: Floats, held: Bytes) -> None:
        free = np.zeros_like(held)
        free[2:-2, 2:-2] = held[2:-2, 2:-2] == FREE
        corners = cv2.goodFeaturesToTrack(grey, CORNERS, 0.003, max(grey.shape) / 12, mask=free)
        self._corners = np.zeros((0, 2), np.float32) if corners is None else corners.reshape(-1, 2)
        x, y = self._corners.astype(np.intp).T
        cols = grey.shape[1]
        self._near = y * cols + x + np.array((0, -1, 1, -cols, cols))[:, None]
        self._ranges = np.ptp(grey.take(self._near), axis=0)
        self._uses = REFRESH
