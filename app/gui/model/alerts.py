"""The list of alerts. Each keeps its frame, so that it can be looked at again with no recording."""

from collections import deque
from dataclasses import dataclass, replace
from itertools import takewhile

import cv2
import numpy as np

from ....core.box import Box
from ....core.result import Event
from ...alerts.pictures import MARGIN, close_up, worth
from ...recording.painting import paint_readout
from . import wording
from .feed import Moment, Sighting
from .pictures import Image, PackedPicture

MOST_ALERTS = 100
MOST_BYTES = 200 << 20  # reached only with large pinned windows, whose samples are kept too
CLOSE_UP_PX = 112  # twice its size in the list, for high-density screens
SQUARE_SHARE = 0.85  # of a visitor's longer side; with the close-up's margin, the visitor just fills the square
IMPROVING_S = 3.0  # an alert comes while the visitor is still entering, so better views are taken for this long
BETTER = 1.4  # times the worth of the close-up in hand; each new one costs a whole picture


@dataclass(slots=True, eq=False)
class Alert:
    """`when` is the time of day, or the time into a file. `worth` rates the `close_up`."""

    event: Event
    when: str
    moment: Moment
    size_bytes: int
    close_up: Image
    worth: float = 0.0


class AlertLog:
    """`entries` has the newest first; `revision` grows with every change."""

    def __init__(self) -> None:
        self.entries: deque[Alert] = deque(maxlen=MOST_ALERTS)
        self.revision = 0

    def add(self, sighting: Sighting) -> None:
        event, moment = sighting.event, sighting.moment
        size = sum(tile.grey.nbytes * (1 if tile.chroma is None else 3) for tile in moment.step.readout.tiles)
        rgb = _best_picture(moment)
        if moment.picture is not None:
            packed = PackedPicture.of(rgb)
            moment, size = replace(moment, picture=packed), size + packed.jpeg.nbytes
        self.entries.appendleft(Alert(event, _when(sighting), moment, size, _thumbnail(rgb, event.box, moment)))
        while len(self.entries) > 1 and sum(entry.size_bytes for entry in self.entries) > MOST_BYTES:
            self.entries.pop()
        if sighting.later is not None:
            self._improve(self.entries[0], sighting.later)
        self.revision += 1

    def improve(self, moment: Moment) -> None:
        """Take better close-ups of the latest visitors from this frame, if it has any."""
        for alert in takewhile(lambda each: 0 <= moment.step.time - each.event.time <= IMPROVING_S, self.entries):
            self._improve(alert, moment)

    def relabel(self, sighting: Sighting) -> None:
        """Take in a `labelled` event."""
        event = sighting.event
        for alert in self.entries:
            if alert.event.track == event.track and alert.moment.run == sighting.moment.run:
                alert.event = replace(alert.event, label=event.label)
                self.revision += 1

    def clear(self) -> None:
        self.entries.clear()
        self.revision += 1

    def _improve(self, alert: Alert, moment: Moment) -> None:
        targets = moment.step.targets if moment.run == alert.moment.run else ()
        for target in targets:
            if target.id == alert.event.track and target.held:
                value = worth(target, targets, moment.limits.field)
                if value > BETTER * alert.worth:
                    alert.close_up, alert.worth = _thumbnail(_best_picture(moment), target.box, moment), value
                    self.revision += 1


def _when(sighting: Sighting) -> str:
    if sighting.clock is not None:
        return f"{sighting.clock:%H:%M:%S}"
    origin = sighting.origin
    return f"{wording.clock(origin.time, 1)} of {origin.file}" if origin else wording.clock(sighting.event.time, 1)


def _best_picture(moment: Moment) -> Image:
    return paint_readout(moment.step.readout, moment.limits) if moment.picture is None else moment.picture.rgb()


def _thumbnail(rgb: Image, box: Box | None, moment: Moment) -> Image:
    height, width = rgb.shape[:2]
    stretch = moment.aspect * height / width
    if box is not None:
        box = box.scaled(width / moment.limits.width, height / moment.limits.height)
        side = SQUARE_SHARE * max(box.width * stretch, box.height)
        reach = side * (0.5 + MARGIN)  # moved in from the picture's edges, so that the square is filled
        x = min(max(box.centre[0], reach / stretch), max(width - reach / stretch, width / 2))
        y = min(max(box.centre[1], reach), max(height - reach, height / 2))
        rgb = close_up(rgb, Box.around(x, y, side / stretch, side))
    true_width, true_height = rgb.shape[1] * stretch, rgb.shape[0]
    scale = CLOSE_UP_PX / max(true_width, true_height)
    size = max(round(true_width * scale), 1), max(round(true_height * scale), 1)
    return np.asarray(cv2.resize(rgb, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC), np.uint8)
