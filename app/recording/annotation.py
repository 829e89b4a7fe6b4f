"""Windows, targets and a caption, drawn on the pictures of an exported video."""

from datetime import datetime
from typing import Any

import cv2
import numpy as np

from ...core.box import Box
from ...core.recording import Entry, Recording
from ...core.result import Event
from .mp4 import Image

Colour = tuple[int, int, int]

SHORTEST_SIDE = 480  # pixels; a smaller picture is enlarged, so that the text can be read
LONGEST_SIDE = 3840  # the most that ordinary players decode
EVENT_SHOWN_S = 2.0
WINDOW_COLOUR, HELD_COLOUR, ALERT_COLOUR = (90, 170, 255), (80, 230, 120), (255, 80, 64)
UNSURE_COLOUR, TEXT_COLOUR = (250, 200, 70), (235, 235, 235)
_FONT = cv2.FONT_HERSHEY_SIMPLEX


class Annotator:
    """Makes pictures of `size`: the field in the proportions of the `scene` or the source, above a caption bar."""

    def __init__(self, recording: Recording, scene: tuple[int, int] | None = None) -> None:
        self._limits, self._live = recording.limits, recording.session.live
        width, height = scene or (recording.source_size[0] * recording.session.pixel_aspect, recording.source_size[1])
        zoom = min(np.ceil(SHORTEST_SIDE / min(width, height)), LONGEST_SIDE / max(width, height))
        self._width, self._height = (max(2 * round(side * zoom / 2), 2) for side in (width, height))
        self._text_height = max(min(self._width, self._height) // 40, 12)
        self._line = max(self._text_height // 12, 1)
        self.size = self._width, self._height + 2 * self._text_height
        self._alerted: set[int | None] = set()
        self._latest: Event | None = None

    def note(self, event: Event) -> None:
        """Take every event, in order, whether or not its frame is drawn."""
        self._latest = event
        if event.type == "intruder":
            self._alerted.add(event.track)
        elif event.type == "left":
            self._alerted.discard(event.track)

    def draw(self, background: Image, entry: Entry) -> Image:
        step = entry.step
        canvas = np.zeros((self.size[1], self.size[0], 3), np.uint8)
        picture = canvas[: self._height]
        resampling = cv2.INTER_AREA if background.shape[1] > self._width else cv2.INTER_NEAREST_EXACT
        picture[:] = cv2.resize(background, (self._width, self._height), interpolation=resampling)
        for window in step.readout.plan.windows:
            cv2.rectangle(picture, *self._corners(window.box), WINDOW_COLOUR, self._line)
        for target in step.targets:
            if target.state != "candidate":
                colour = ALERT_COLOUR if target.id in self._alerted else HELD_COLOUR
                label = _phrase(f"#{target.id}", target.label, None if target.state == "tracked" else target.state)
                self._mark(picture, target.box, label, colour if target.held else UNSURE_COLOUR)
        self._caption(canvas, entry)
        return canvas

    def _corners(self, box: Box) -> tuple[tuple[int, int], tuple[int, int]]:
        box = box.scaled(self._width / self._limits.width, self._height / self._limits.height)
        edges = np.nan_to_num([box.x, box.y, box.right - 1, box.bottom - 1]).clip(-LONGEST_SIDE, 2 * LONGEST_SIDE)
        left, top, right, bottom = (round(edge) for edge in edges)
        return (left, top), (right, bottom)

    def _mark(self, picture: Image, box: Box, label: str, colour: Colour) -> None:
        (left, top), corner = self._corners(box)
        cv2.rectangle(picture, (left, top), corner, colour, 2 * self._line)
        width, height = self._text_width(label) + 4, self._text_height + 4
        left, base = min(max(left, 0), self._width - width), max(top, height)
        cv2.rectangle(picture, (left, base - height), (left + width, base), colour, cv2.FILLED)
        self._write(picture, label, left + 2, base - 3, (0, 0, 0))

    def _caption(self, canvas: Image, entry: Entry) -> None:
        step, margin = entry.step, self._text_height // 2
        when = f"{datetime.fromtimestamp(entry.wall_time):%Y-%m-%d %H:%M:%S}" if self._live else f"{step.time:.3f} s"
        share = step.readout.samples / (self._limits.width * self._limits.height)
        self._write(canvas, f"frame {step.frame}   {when}   {share:.1%} sampled", margin, -margin, TEXT_COLOUR)
        event = self._latest
        if event is not None and step.time - event.time <= EVENT_SHOWN_S:
            track = None if event.track is None else f"#{event.track}"
            text = _phrase(event.type, track, event.label, event.cause, event.zone and f"in {event.zone}")
            corner = (self._text_width(text) + 2 * margin, self._text_height + 2 * margin)
            cv2.rectangle(canvas, (0, 0), corner, (0, 0, 0), cv2.FILLED)
            colour = ALERT_COLOUR if event.type == "intruder" else UNSURE_COLOUR
            self._write(canvas, text, margin, self._text_height + margin, colour)

    def _font(self) -> tuple[Any, float]:
        return _FONT, cv2.getFontScaleFromHeight(_FONT, self._text_height, self._line)

    def _text_width(self, text: str) -> int:
        return int(cv2.getTextSize(text, *self._font(), self._line)[0][0])

    def _write(self, canvas: Image, text: str, left: int, base: int, colour: Colour) -> None:
        """A negative `base` counts from the bottom."""
        cv2.putText(canvas, text, (left, base % canvas.shape[0]), *self._font(), colour, self._line, cv2.LINE_AA)


def _phrase(*words: str | None) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in " ".join(filter(None, words))[:100])
