"""How things are named in the window."""

import math
from string import ascii_uppercase

from ....core.limits import Limits
from ....core.result import Event, Target
from ....core.window import Window
from ....sensor.opening import PLAIN_SAMPLER
from ....tracker.pilot import PINNED

_EVENTS = {"offline": "Source offline", "restored": "Picture restored"}
_BLIND = {None: "Camera blinded", "blank": "Camera blinded", "frozen": "Picture frozen", "moving": "Camera moving"}
_ON_A_TARGET = ("track", "verify", "search", "identify")


def window_name(window: Window) -> str:
    role = (window.role or "window").capitalize()
    if window.role == PINNED:
        # Letters, since the sensor's rules number its windows in another order.
        return f"{role} {ascii_uppercase[window.tag - 1] if 1 <= window.tag <= len(ascii_uppercase) else window.tag}"
    # A candidate's number is negative, and means nothing outside the tracker.
    return f"{role} #{window.tag}" if window.tag > 0 and window.role in _ON_A_TARGET else role


def window_label(window: Window) -> str:
    return f"{window_name(window)} · depth {window.depth}"


def target_name(target: Target) -> str:
    return f"#{target.id}" if target.id > 0 else "Candidate"


def target_label(target: Target, *, brief: bool) -> str:
    """A brief label is the id, and what was recognised."""
    words = [target_name(target), target.label]
    if not brief and target.id > 0:
        words += [target.state if target.state != "tracked" or not target.label else None]
        words += [f"{target.confidence:.0%}" if target.held else None]
    return " ".join(filter(None, words))


def event_name(event: Event) -> str:
    if event.type == "blind":
        return _BLIND[event.cause]
    if event.type == "labelled":
        return f"#{event.track} recognised as {event.label}"
    name = _EVENTS.get(event.type, event.type.capitalize())
    if event.type == "intruder" and event.label and event.label != "other":
        name = event.label.capitalize()
    return name if event.track is None else f"{name} #{event.track}"


def event_sentence(event: Event) -> str:
    return event_name(event) + ("" if event.zone is None else f" in {event.zone}")


def clock(seconds: float, decimals: int = 0) -> str:
    """Such as 1:05, 1:05.25 or 2:01:05."""
    minutes, rest = divmod(round(seconds, decimals) if decimals else math.floor(seconds), 60)
    hours, minutes = divmod(int(minutes), 60)
    start = f"{hours}:{minutes:02}" if hours else str(minutes)
    return f"{start}:{rest:0{3 + decimals if decimals else 2}.{decimals}f}"


def rate(hertz: float) -> str:
    return f"{hertz / 1000:.1f} kHz" if hertz >= 999.5 else f"{hertz:.{0 if hertz >= 9.95 else 1}f} Hz"


def milliseconds(seconds: float) -> str:
    return f"{float(f'{1000 * seconds:.3g}'):g} ms"


def speed_name(speed: float) -> str:
    return "Flat out" if math.isinf(speed) else f"{speed:g}\N{MULTIPLICATION SIGN}"


def size(width: int, height: int) -> str:
    return f"{width}\N{MULTIPLICATION SIGN}{height}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def abilities(limits: Limits) -> str:
    windows = "any number of windows" if limits.max_windows is None else count(limits.max_windows, "window")
    if limits.region is not None:
        windows = "one region a frame"
    first, last = limits.depths[0], limits.depths[-1]
    depths = f"depth {first}" if first == last else f"depths {first} to {last}"
    name = "No chip" if limits.name == PLAIN_SAMPLER else limits.name
    return f"{name}: {size(limits.width, limits.height)}, {windows}, {depths}"
