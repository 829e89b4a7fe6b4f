"""A moment's pictures as RGB arrays, (height, width, 3)."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.typing import NDArray

from ....core.protocols import Picture
from ....sensor.frame import Frame, Plane

Image = NDArray[np.uint8]


@dataclass(frozen=True, slots=True, eq=False)
class ReadyPicture:
    image: Image

    def rgb(self) -> Image:
        return self.image


@dataclass(frozen=True, slots=True, eq=False)
class PackedPicture:
    """A picture kept as JPEG. Channels come back in the order in which they went in, so none are swapped."""

    jpeg: NDArray[np.uint8]

    @classmethod
    def of(cls, rgb: Image) -> "PackedPicture":
        return cls(np.asarray(cv2.imencode(".jpg", rgb)[1], np.uint8))

    def rgb(self) -> Image:
        return np.asarray(cv2.imdecode(self.jpeg, cv2.IMREAD_COLOR), np.uint8)


def scene_rgb(picture: Picture, width: float) -> Image:
    """The picture, halved for as long as that leaves it `width` pixels wide.

    A frame's planes are halved before they are converted, which is most of the cost of showing large video.
    """
    while isinstance(picture, Frame) and picture.size[0] >= 2 * width and min(picture.size) >= 16:
        chroma = picture.chroma and (_halved(picture.chroma[0]), _halved(picture.chroma[1]))
        picture = replace(picture, luma=_halved(picture.luma), chroma=chroma)
    rgb = picture.rgb()
    while rgb.shape[1] >= 2 * width and min(rgb.shape[:2]) >= 16:
        rgb = _halved(rgb)
    return rgb


def _halved(plane: Plane) -> Plane:
    rows, columns = plane.shape[0] // 2, plane.shape[1] // 2
    return np.asarray(cv2.resize(plane[: 2 * rows, : 2 * columns], (columns, rows), interpolation=cv2.INTER_AREA))
