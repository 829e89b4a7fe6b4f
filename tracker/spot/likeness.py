"""Whether a spot is the one that is being followed."""

import math
from typing import NamedTuple

from ...core.readout import Tile
from .spot import CLEAR, LEAST_NOISE, Peak, Spot, noise_of, peaks_in

LEARNING_S = 0.3  # the look follows a change of focus or light, but not a blink or a fade-out
LEARNING_RATES = (0.01, 0.25)  # a frame: the least and the most, whatever the frame rate
LOOKALIKE = 0.3  # of the prominence expected of the target: anything weaker is not worth a look
FAINTEST = 0.15  # of its contrast: the least prominence at which the target is noticed in a close look
BACKGROUND_LEAP = 0.5  # of the contrast
CONTRAST_LEAP = 1.25  # a factor
SURVEY_SIGMAS = 4.0  # a peak in a survey must stand this far above its noise


class Tolerance(NamedTuple):
    """The factors by which contrast may have fallen and each radius may have changed, and the least significance."""

    contrast: float
    size: float
    significance: float


TO_KEEP = Tolerance(3.0, 1.7, 4.0)
TO_REGAIN = Tolerance(2.0, 1.4, 7.0)
AT_LAST = Tolerance(3.0, 1.6, CLEAR)


def resembles(spot: Spot, look: Spot, depth: int, tolerance: Tolerance) -> bool:
    contrast, size, significance = tolerance
    slack = depth / 2  # radii are not known to better than this
    if look.rx < depth:
        contrast *= 2  # a point of light may fall on one sample, or be shared by four
    return (
        spot.significance >= significance
        and look.contrast < spot.contrast * contrast
        and (look.rx - slack) / size < spot.rx < (look.rx + slack) * size
        and (look.ry - slack) / size < spot.ry < (look.ry + slack) * size
    )


def has_same_background(spot: Spot, look: Spot) -> bool:
    return abs(spot.background - look.background) < BACKGROUND_LEAP * look.contrast


def is_replaced(spot: Spot, look: Spot) -> bool:
    """Whether contrast and background have both leapt since the last frame, as when a lid closes over a pupil."""
    if has_same_background(spot, look):
        return False
    return not look.contrast / CONTRAST_LEAP < spot.contrast < look.contrast * CONTRAST_LEAP


def learn(look: Spot, spot: Spot, interval_s: float) -> None:
    """Move `look` to `spot`, and make it a little more like it."""
    least, most = LEARNING_RATES
    rate = interval_s / LEARNING_S
    rate = least if rate < least else most if rate > most else rate
    look.x, look.y = spot.x, spot.y
    look.rx += rate * (spot.rx - look.rx)
    look.ry += rate * (spot.ry - look.ry)
    look.contrast += rate * (spot.contrast - look.contrast)
    look.background = spot.background


def lookalikes(survey: Tile, look: Spot) -> list[Peak]:
    """The peaks of a survey that are strong enough to be the spot."""
    radius, depth = look.radius, survey.window.depth
    # At worst a small spot lies on a corner, and its light is shared by four samples.
    expected = look.contrast * min(math.pi * radius**2 / (2 * depth) ** 2, 1.0)
    noise = noise_of(survey.grey) / max(radius / depth, 1.0)
    return peaks_in(survey, radius, look.polarity, max(LOOKALIKE * expected, SURVEY_SIGMAS * noise, LEAST_NOISE))
