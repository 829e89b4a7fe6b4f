"""Numbered pictures played at a steady rate: what TIFF stacks and folders share."""

import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from ...core.errors import InputError
from ..frame import Frame
from .reel import Reel
from .size_limit import TooLarge
from .white_level import spread, survey

log = logging.getLogger(__name__)
MAX_WARNINGS = 5  # about single pictures; the rest are only counted


class Unreadable(InputError):
    """One picture cannot be read."""


def stills_reel(name: str, count: int, read: Callable[[int], Frame | None], fps: float) -> Reel:
    """`read` takes an index below `count`; it returns None for a picture that is not part of the series."""

    def readable() -> Iterator[Frame]:
        for index in spread(count):
            with suppress(Unreadable, TooLarge):
                if frame := read(index):
                    yield frame

    def frames() -> Iterator[Frame]:
        place, lost = 0, 0
        problems: list[str] = []
        for index in range(count):
            try:
                frame = read(index)
            except (Unreadable, TooLarge) as error:
                if not place and isinstance(error, TooLarge):
                    raise
                lost += 1
                problems += [str(error)] if lost <= MAX_WARNINGS else []
                place += bool(place)  # a lost picture keeps its place in time
            else:
                if frame is not None:
                    yield replace(frame, time=place / fps)
                    place += 1
            while place and problems:  # if nothing can be read, one error says so instead
                log.warning("%s It is skipped.", problems.pop(0))
        if place and lost > MAX_WARNINGS:
            log.warning("%d pictures of %s were skipped in all.", lost, name)

    return Reel(frames(), fps=fps, count=count, bits=survey(readable()))
