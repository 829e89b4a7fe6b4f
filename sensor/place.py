"""Places in a source."""

import math
from dataclasses import dataclass

from ..core.errors import InputError

TIME_SLACK_S = 1e-6  # a typed 0.3 must find the frame at 3 * 0.1


@dataclass(frozen=True, slots=True)
class Place:
    """A frame, counted from 1, or else the frame on show at `seconds`."""

    frame: int | None = None
    seconds: float = 0.0

    @classmethod
    def parse(cls, typed: "Place | int | str") -> "Place":
        """From a frame number, or from text such as "120" or "4.5s"."""
        text = str(typed)
        try:
            if isinstance(typed, Place):
                place = typed
            else:
                place = cls(seconds=float(text[:-1])) if text.endswith("s") else cls(int(text))
        except ValueError:
            place = cls(0)
        if not 0 <= place.seconds < math.inf or (place.frame is not None and place.frame < 1):
            raise InputError(f"{text!r} is neither a frame (such as 120) nor a time (such as 4.5s).")
        return place

    def is_before(self, frame: int, time: float) -> bool:
        """Whether the frame with this number and time comes after the place."""
        return time > self.seconds + TIME_SLACK_S if self.frame is None else frame > self.frame

    def is_after(self, frame: int, time: float) -> bool:
        return time < self.seconds - TIME_SLACK_S if self.frame is None else frame < self.frame


@dataclass(frozen=True, slots=True)
class Origin:
    """Where a frame of a folder of videos came from: the file's name, and its own frame and time."""

    file: str
    frame: int
    time: float
