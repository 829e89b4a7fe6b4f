"""The largest frame that a source may have."""

from ...core.errors import InputError

MAX_SIDE = 8192  # pixels: holds every kind of 8K either way up, and keeps a 16-bit colour frame to 400 MB


class TooLarge(InputError):
    """A frame is past the limit."""


def check_size(name: object, width: int, height: int) -> None:
    if max(width, height) > MAX_SIDE:
        raise TooLarge(f"{name} is too large: {width}x{height} pixels, where the limit is {MAX_SIDE} a side.")
