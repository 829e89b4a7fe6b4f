"""A moment's pictures as Qt images, each converted once however many views draw it."""

from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QIcon, QImage, QImageReader, QPainter, QPixmap

from ....core.readout import Tile
from ...recording.painting import tile_rgb
from ..model.alerts import CLOSE_UP_PX
from ..model.feed import Moment
from ..model.pictures import Image, scene_rgb
from . import theme


def qimage(rgb: Image) -> QImage:
    """A copy in the format that Qt paints fastest."""
    height, width = rgb.shape[:2]
    image = QImage(width, height, QImage.Format.Format_RGB32)
    bits = image.bits()
    assert bits is not None
    bits.setsize(image.sizeInBytes())
    cv2.cvtColor(rgb, cv2.COLOR_RGB2BGRA, np.frombuffer(bits, np.uint8).reshape(height, width, 4))  # type: ignore[call-overload]
    return image


def square_icon(image: QImage) -> QIcon:
    """A close-up for a list, centred on a dark square."""
    square = QPixmap(CLOSE_UP_PX, CLOSE_UP_PX)
    square.fill(theme.colour("stage"))
    with QPainter(square) as painter:
        painter.drawImage((CLOSE_UP_PX - image.width()) // 2, (CLOSE_UP_PX - image.height()) // 2, image)
    icon = QIcon(square)
    icon.addPixmap(square, QIcon.Mode.Selected)
    return icon


def thumbnail(path: Path | None) -> QIcon:
    """A picture file as `square_icon`; an empty square if it cannot be read."""
    try:
        return _thumbnail(str(path), path.stat().st_mtime_ns) if path else _thumbnail("", 0)
    except OSError:
        return _thumbnail("", 0)


@lru_cache(maxsize=256)
def _thumbnail(name: str, _changed_ns: int) -> QIcon:
    reader = QImageReader(name)
    reader.setScaledSize(reader.size().scaled(CLOSE_UP_PX, CLOSE_UP_PX, Qt.AspectRatioMode.KeepAspectRatio))
    return square_icon(reader.read())


class Images:
    def __init__(self) -> None:
        self._moment: Moment | None = None
        self._tiles: list[tuple[Tile, QImage]] | None = None
        self._scene: tuple[float, QImage] | None = None

    def tiles(self, moment: Moment) -> list[tuple[Tile, QImage]]:
        """One pixel for each super-pixel, in plan order."""
        self._turn_to(moment)
        if self._tiles is None:
            gain = 255 / moment.limits.full_scale
            self._tiles = [(tile, qimage(tile_rgb(tile, gain))) for tile in moment.step.readout.tiles]
        return self._tiles

    def scene(self, moment: Moment, width: float) -> QImage | None:
        """The whole picture, with enough detail to be drawn `width` device pixels wide."""
        self._turn_to(moment)
        if moment.picture is None:
            return None
        if self._scene is None or self._scene[0] != width:
            self._scene = width, qimage(scene_rgb(moment.picture, width))
        return self._scene[1]

    def _turn_to(self, moment: Moment) -> None:
        if moment is not self._moment:
            self._moment, self._tiles, self._scene = moment, None, None
