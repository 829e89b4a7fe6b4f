"""Bringing floats and signed or wide integers into 16-bit words without losing the signal."""

from collections.abc import Iterable
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from ..frame import Plane

SURVEY_PIXELS = 20_000_000
WHITE = 65535
LEAST_LEVELS = 200  # that the values must still span, if they are to be kept as counts or as fractions of white
OUTLIER_SPANS = 4.0  # a lone pixel further than this from all the patches is clipped, or it would flatten them
HEADROOM = 0.25  # of the span, for pictures that the survey did not see
_NO_DATA = 1e30  # programs fill gaps with the largest float

Values = NDArray[np.float64]


def needs_range(pixels: NDArray[Any]) -> bool:
    return pixels.dtype not in (np.uint8, np.uint16)


class ValueRange:
    """One linear map for a whole series, chosen from a sample of its pictures."""

    def __init__(self, sample: Iterable[NDArray[Any]]) -> None:
        extremes, pixels, whole, complete = [], 0, True, True
        for picture in sample:
            if pixels >= SURVEY_PIXELS:
                complete = False
                break
            pixels += picture.size
            if (values := _filled(picture)) is not None:
                extremes.append((values.min(), values.max(), *_patch_range(values)))
                whole = whole and (picture.dtype.kind != "f" or bool((values == np.rint(values)).all()))
        table = np.array(extremes or [(0, 0, 0, 0)], np.float64)
        low, high, patch_low, patch_high = table[:, 0].min(), table[:, 1].max(), table[:, 2].min(), table[:, 3].max()
        if reach := OUTLIER_SPANS * (patch_high - patch_low):
            counts = whole and low >= 0 and high <= WHITE  # as if they were uint16, where nothing is clipped
            if not counts and not (low >= 0 and high <= 1 and reach > 0.1):
                low, high = max(low, patch_low - reach), min(high, patch_high + reach)
        self._black, self._gain = _map_for(float(low), float(high), whole, 0.0 if complete else HEADROOM)

    def words(self, picture: NDArray[Any]) -> tuple[Plane, bool]:
        """The picture as uint16, and whether the map had to be widened to hold it."""
        values = _filled(picture)
        if values is None:
            return np.zeros(picture.shape, np.uint16), False
        white = self._black + WHITE / self._gain
        slack = 0.02 * WHITE / self._gain
        widened = False
        if values.min() < self._black - slack or values.max() > white + slack:
            low, high = _patch_range(values)
            if widened := low < self._black - slack or high > white + slack:
                self._black, self._gain = _stretch(min(low, self._black), max(high, white), HEADROOM)
        return np.rint((values - self._black) * self._gain).clip(0, WHITE).astype(np.uint16), widened


def _map_for(low: float, high: float, whole: bool, headroom: float) -> tuple[float, float]:
    """The value that is black, and the gain."""
    span = high - low
    if low >= 0 and high <= 1 and span * 10 >= 1:
        return 0.0, WHITE  # fractions of white
    if low >= 0 and high <= WHITE and (span >= LEAST_LEVELS or (whole and span > 0)):
        return 0.0, 1.0  # counts
    if not span:
        return (0.0, WHITE / (2 * high)) if high > 0 else (low, 1.0)
    return _stretch(0.0 if 0 <= low <= span else low, high, headroom)


def _stretch(low: float, high: float, headroom: float) -> tuple[float, float]:
    margin = headroom * (high - low)
    black = low - margin if low else 0.0
    return black, WHITE / (high + margin - black)


def _filled(picture: NDArray[Any]) -> Values | None:
    """Gaps get the picture's median, so that they are neither bright nor dark spots. None if it is all gaps."""
    with np.errstate(invalid="ignore"):
        values = picture.astype(np.float64)
    known = np.abs(values) < _NO_DATA
    if not known.all():
        if not known.any():
            return None
        values[~known] = np.median(values[known])
    return values


def _patch_range(values: Values) -> tuple[float, float]:
    """The least and greatest values that a whole patch of 2x2 pixels reaches."""
    square = np.ones((2, 2), np.uint8)
    low, high = cv2.dilate(values, square), cv2.erode(values, square)
    inner = np.s_[min(1, values.shape[0] - 1) :, min(1, values.shape[1] - 1) :]
    return float(low[inner].min()), float(max(high[inner].max(), low[inner].min()))
