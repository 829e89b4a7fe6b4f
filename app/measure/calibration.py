"""From the source's pixels to the user's units."""

import math
import re
from dataclasses import dataclass

from ...core.errors import InputError

PIXELS = "px"
NAMELESS = "unit"
SMALLEST, LARGEST = 1e-15, 1e15
SLOWEST_RATE, FASTEST_RATE = 1e-6, 1e6  # frames a second; the table gives times to the microsecond
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_UNIT = r"[^\W\d_]{1,16}"  # letters only, so that a spreadsheet never takes a unit for a formula
_SCALE = re.compile(rf"({_NUMBER})\s*({_UNIT})?\s*(?:/\s*(?=\S)({_NUMBER})?\s*(?:px|pixels?)?)?")


@dataclass(frozen=True, slots=True)
class Calibration:
    """`scale` is the length of a pixel's upright side in `unit`; None keeps pixels.

    `origin` is in source pixels. Without one it is the picture's top left corner or, with `y_up`, its bottom left.
    """

    scale: float | None = None
    unit: str = NAMELESS
    origin: tuple[float, float] | None = None
    y_up: bool = False

    def __post_init__(self) -> None:
        if self.scale is not None and not SMALLEST <= self.scale <= LARGEST:
            raise InputError(f"A pixel's length must be between {SMALLEST:g} and {LARGEST:g}.")
        if not re.fullmatch(_UNIT, self.unit):
            raise InputError("A unit must be a short word of letters only, such as m or mm.")
        if self.origin is not None and not all(abs(value) < LARGEST for value in self.origin):
            raise InputError("The origin needs two finite numbers.")

    def axes(self, height: int, pixel_aspect: float = 1.0) -> "Axes":
        """For a picture of this height, whose pixels are `pixel_aspect` times as wide as they are tall."""
        x, y = self.origin or (0.0, height if self.y_up else 0.0)
        across, down = (1.0, 1.0) if self.scale is None else (self.scale * pixel_aspect, self.scale)
        return Axes(x, y, across, -down if self.y_up else down, PIXELS if self.scale is None else self.unit)


@dataclass(frozen=True, slots=True)
class Axes:
    """The origin in source pixels, and the units gained by a step of one pixel to the right and one down."""

    x: float
    y: float
    across: float
    down: float
    unit: str

    @property
    def decimals(self) -> int:
        """Enough for a thousandth of a pixel."""
        return max(3 - math.floor(math.log10(abs(self.down))), 0)

    def place(self, x: float, y: float) -> complex:
        """A point in source pixels, as x + iy in units."""
        return complex((x - self.x) * self.across, (y - self.y) * self.down)


def parse_scale(text: str) -> tuple[float, str]:
    """A pixel's length and its unit, from "0.35um", "0.35 um/px" or "1m/412px"."""
    match = _SCALE.fullmatch(text.strip())
    if match is None or match[2] in (PIXELS, "pixel", "pixels") or not float(match[3] or 1):
        raise InputError(f"{text!r} is not a scale: give a pixel's length, as in 0.35um, or a ratio, as in 1m/412px.")
    scale, unit = float(match[1]) / float(match[3] or 1), match[2] or NAMELESS
    Calibration(scale, unit)
    return scale, unit


def parse_length(text: str) -> tuple[float, str | None]:
    """A length and its unit, if it has one, from such as "1.5 m" or "1,5 m"."""
    decimal_comma = not re.search(r"[1-9]\d*,\d{3}(?!\d)", text)  # 1,500 could mean either
    match = re.fullmatch(rf"({_NUMBER})\s*({_UNIT})?", (text.replace(",", ".") if decimal_comma else text).strip())
    if match is None or not SMALLEST <= float(match[1]) <= LARGEST:
        raise InputError(f"{text!r} is not a length: give a number above 0 and a unit, as in 1.5 m.")
    return float(match[1]), match[2]


def parse_rate(text: str) -> float:
    """Frames a second, from such as "240" or "29,97 fps"."""
    try:
        rate, unit = parse_length(text)
    except InputError:
        rate, unit = 0.0, None
    if not SLOWEST_RATE <= rate <= FASTEST_RATE or (unit or "fps").lower() not in ("fps", "hz"):
        raise InputError(f"{text!r} is not a frame rate: give a number of frames a second, such as 240.")
    return rate
