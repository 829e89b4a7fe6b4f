"""What a source's name asks of an industrial camera: `genicam:192.168.1.5+free-running+Mono12`."""

import math
import re
from dataclasses import dataclass
from ipaddress import IPv4Address

from ...core.errors import InputError
from .device import MONO_BITS

PREFIX = "genicam:"
LONGEST_EXPOSURE_S = 10.0
_FORMATS = {name.lower(): name for name in MONO_BITS}
_OPTIONS = "+triggered, +free-running, +exposure=SECONDS and " + ", ".join(f"+{name}" for name in MONO_BITS)


@dataclass(frozen=True, slots=True)
class Request:
    """`where` is an address or an id. Whatever is None is left to the camera."""

    where: IPv4Address | str
    triggered: bool | None = None
    pixel_format: str | None = None
    exposure_s: float | None = None
    fps: float | None = None

    @property
    def name(self) -> str:
        return f"{PREFIX}{self.where}"


def parse(name: str, fps: float | None = None) -> Request:
    if fps is not None and not 0 < fps < math.inf:
        raise InputError(f"The frame rate must be a number above 0, not {fps}.")
    # An option begins with a letter, so neither the plus in 1e+1 nor that in a model called "GC+" begins one.
    where, *options = (part.strip() for part in re.split(r"\+(?=[A-Za-z])", name[len(PREFIX) :]))
    triggered = pixel_format = exposure_s = None
    for option in options:
        word = option.lower()
        if word in ("triggered", "free-running"):
            triggered = word == "triggered"
        elif word in _FORMATS:
            pixel_format = _FORMATS[word]
        elif word.startswith("exposure="):
            exposure_s = _seconds(word.partition("=")[2])
        else:
            raise InputError(f"An industrial camera has no option {option!r}; it takes {_OPTIONS}.")
    return Request(_place(where.removeprefix("//")), triggered, pixel_format, exposure_s, fps)


def _place(where: str) -> IPv4Address | str:
    if not where or not where.isprintable():
        raise InputError(f"Give a camera's address or id after {PREFIX}; `foveate cameras --genicam` lists them.")
    if not re.fullmatch(r"\d*\.[\d.]*([:/+].*)?", where):
        return where
    try:
        address = IPv4Address(where)
    except ValueError:
        raise InputError(f"{where!r} is not an address such as 192.168.1.5.") from None
    if address.is_multicast or address.is_unspecified or address.is_reserved:
        raise InputError(f"{address} is not the address of one camera.")
    return address


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds <= LONGEST_EXPOSURE_S:
        raise InputError(f"The exposure should be above 0 and at most {LONGEST_EXPOSURE_S:g} seconds, not {text!r}.")
    return seconds
