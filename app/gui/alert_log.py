"""The list of alerts. Each keeps its frame, so that it can be looked at again with no recording."""

from collections import deque
from dataclasses import dataclass, replace

import cv2
import numpy as np

from ...core.result import Event
from ..alerts.pictures import close_up
from ..recording.painting import paint_readout
from . import wording
from .feed import Moment, Sighting
from .pictures import Image, PackedPicture

MOST_ALERTS = 100
MOST_BYTES = 200 << 20  # reached only with large pinned windows, whose samples are kept too
CLOSE_UP_PX = 112  # twice its size in the list, for high-density screens


@dataclass(frozen=True, slots=True, eq=False)
class Alert:
    """`when` is the time of day, or the time into a recording."""

    event: Event
    when: str
    moment: Moment
    close_up: Image
    size_bytes: int


class AlertLog:
    """`entries` has the newest first; `revision` grows with every change."""

    def __init__(self) -> None:
        self.entries: deque[Alert] = deque(maxlen=MOST_ALERTS)
        self.revision = 0

    def add(self, sighting: Sighting) -> None:
        event, moment = sighting.event, sighting.moment
        size = sum(tile.grey.nbytes * (1 if tile.chroma is None else 3) for tile in moment.step.readout.tiles)
        if moment.picture is None:
            rgb = paint_readout(moment.step.readout, moment.limits)
        else:
            rgb = moment.picture.rgb()
            packed = PackedPicture.of(rgb)
            moment, size = replace(moment, picture=packed), size + packed.jpeg.nbytes
        when = f"{sighting.clock:%H:%M:%S}" if sighting.clock else wording.clock(event.time, 1)
        self.entries.appendleft(Alert(event, when, moment, _thumbnail(rgb, event, moment), size))
        while len(self.entries) > 1 and sum(entry.size_bytes for entry in self.entries) > MOST_BYTES:
            self.entries.pop()
        self.revision += 1

    def clear(self) -> None:
        self.entries.clear()
        self.revision += 1


def _thumbnail(rgb: Image, event: Event, moment: Moment) -> Image:
    height, width = rgb.shape[:2]
    if event.box is not None:
        rgb = close_up(rgb, event.box.scaled(width / moment.limits.width, height / moment.limits.height))
    true_width, true_height = rgb.shape[1] * moment.aspect * height / width, rgb.shape[0]
    scale = CLOSE_UP_PX / max(true_width, true_height)
    size = max(round(true_width * scale), 1), max(round(true_height * scale), 1)
    return np.asarray(cv2.resize(rgb, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC), np.uint8)
