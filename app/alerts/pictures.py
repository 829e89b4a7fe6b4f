"""The snapshot and the close-up of a visit."""

import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from ...core.box import Box
from ...core.protocols import Picture
from ...core.result import Target

Image = NDArray[np.uint8]

MARGIN = 0.2  # of the box's longer side, kept around a close-up
BOX_COLOUR = (255, 64, 48)
JPEG_QUALITY = 92
CUT_OFF_WORTH = 0.3  # a view that touches the frame's edge probably lacks part of the visitor


class View(NamedTuple):
    """A visitor in a picture that is not rendered yet. `box` is in the pixels of a sensor of `size`."""

    picture: Picture
    box: Box
    size: tuple[int, int]

    def render(self) -> tuple[Image, Box]:
        """The picture, and the box in its pixels: a main stream's picture is larger than the source's."""
        rgb = self.picture.rgb()
        return rgb, self.box.scaled(rgb.shape[1] / self.size[0], rgb.shape[0] / self.size[1])


def snapshot(rgb: Image, box: Box, label: str | None = None) -> Image:
    """A copy of the picture with `box` drawn just outside the visitor, and `label` above it."""
    picture = rgb.copy()
    line = max(round(min(rgb.shape[:2]) / 300), 1)
    corners = (round(box.x) - line, round(box.y) - line), (round(box.right) + line, round(box.bottom) + line)
    cv2.rectangle(picture, *corners, (0, 0, 0), line + 2)
    cv2.rectangle(picture, *corners, BOX_COLOUR, line)
    if label:
        _caption(picture, label, corners[0], line)
    return picture


def _caption(picture: Image, text: str, corner: tuple[int, int], line: int) -> None:
    font, scale, pad = cv2.FONT_HERSHEY_SIMPLEX, 0.45 * line, 2 * line
    (width, height), descent = cv2.getTextSize(text, font, scale, line)
    width, tall = width + 2 * pad, height + descent + 2 * pad
    left, top = max(min(corner[0], picture.shape[1] - width), 0), max(corner[1] - tall, 0)
    cv2.rectangle(picture, (left, top), (left + width, top + tall), BOX_COLOUR, cv2.FILLED)
    cv2.putText(picture, text, (left + pad, top + pad + height), font, scale, (255, 255, 255), line, cv2.LINE_AA)


def close_up(rgb: Image, box: Box) -> Image:
    """The part of the picture in and around `box`, at full resolution; never empty."""
    margin = MARGIN * max(box.width, box.height)
    height, width = rgb.shape[:2]
    left = min(max(math.floor(box.x - margin), 0), width - 1)
    top = min(max(math.floor(box.y - margin), 0), height - 1)
    right, bottom = max(math.ceil(box.right + margin), left + 1), max(math.ceil(box.bottom + margin), top + 1)
    return rgb[top:bottom, left:right].copy()


def worth(target: Target, targets: Sequence[Target], field: Box) -> float:
    """How good a close-up this view would give: large, certain, whole and clear of other targets."""
    box = target.box
    hidden = sum(box.intersection(other.box).area for other in targets if other is not target and other.held)
    whole = box.x >= 1 and box.y >= 1 and box.right <= field.width - 1 and box.bottom <= field.height - 1
    return max(box.area - hidden, 0) * target.confidence * (1 if whole else CUT_OFF_WORTH)


def save_new(rgb: Image, folder: Path, stem: str) -> Path:
    """Save as a JPEG named `stem`, or `stem-2` and so on where that is taken."""
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    while True:
        path = folder / f"{next(names)}.jpg"
        try:
            with path.open("xb") as file:
                file.write(jpeg(rgb))
        except FileExistsError:
            continue
        return path


def save_over(rgb: Image, path: Path) -> None:
    """Replace a picture that `save_new` made, so that it is whole at every moment."""
    save_new(rgb, path.parent, f".{path.stem}").replace(path)


def jpeg(rgb: Image) -> bytes:
    bgr = cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR)
    return cv2.imencode(".jpg", bgr, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[1].tobytes()
