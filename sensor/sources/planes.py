"""From FFmpeg's pixel formats to Frames, without a copy wherever the format is planar YUV or grey."""

import re
from dataclasses import dataclass, replace
from functools import cache
from time import perf_counter
from typing import Any

import av
import cv2
import numpy as np
from av.video.plane import VideoPlane
from av.video.reformatter import ColorRange

from ..frame import BT601, BT709, BT2020, Frame, Plane

_PLANAR = re.compile(r"(?:gray|yuv[aj]?(?P<sampling>4\d\d)p|(?P<rgb>gbra?p))(?P<bits>9|1[0246])?(?P<order>le|be)?")
# By the numbers of ITU-T H.273. Untagged video is taken for BT.601, as FFmpeg takes it.
_WEIGHTS = {1: BT709, 4: (0.30, 0.11), 7: (0.212, 0.087), 9: BT2020, 10: BT2020}
_CHROMA_SHIFTS = {"444": (0, 0), "440": (0, 1), "422": (1, 0), "420": (1, 1), "411": (2, 0), "410": (2, 2)}


@dataclass(frozen=True, slots=True)
class Orientation:
    """To be upright, a picture is first `flipped` top to bottom, then given `turns` as in Frame."""

    turns: int = 0
    flipped: bool = False

    @classmethod
    def of(cls, decoded: av.VideoFrame) -> "Orientation":
        matrix = decoded.side_data.get("DISPLAYMATRIX")
        if matrix is None:
            return cls()
        a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
        return cls(round(decoded.rotation / 90) % 4, a * d < b * c)


@dataclass(frozen=True, slots=True)
class _Layout:
    word: np.dtype[Any]
    bits: int
    chroma_shift: tuple[int, int] | None
    rgb: bool


def frame_of(decoded: av.VideoFrame, time: float, orientation: Orientation, **fields: Any) -> Frame:
    """`fields` are any others of Frame's."""
    started = perf_counter()
    name = decoded.format.name
    full_range = decoded.color_range == ColorRange.JPEG or name.startswith("yuvj")
    weights = _WEIGHTS.get(decoded.colorspace, BT601)
    layout = _layout(name)
    if layout is None:
        decoded = decoded.reformat(format=_nearest_planar(decoded.format))
        layout = _layout(decoded.format.name)
        assert layout is not None
    planes = [_view(plane, layout.word, orientation.flipped) for plane in decoded.planes[:3]]
    if layout.rgb:
        green, blue, red = planes
        frame = Frame.from_array(np.asarray(cv2.merge([red, green, blue])), time, bits=layout.bits)
        return replace(frame, turns=orientation.turns, convert_s=perf_counter() - started, **fields)
    fields.update(bits=layout.bits, turns=orientation.turns, convert_s=perf_counter() - started)
    if layout.chroma_shift is None:
        # Grey files hold measurements more often than broadcast video, and are often tagged limited by mistake.
        return Frame(planes[0], time, **fields)
    return Frame(
        planes[0],
        time,
        chroma=(planes[1], planes[2]),
        chroma_shift=layout.chroma_shift,
        full_range=full_range,
        weights=weights,
        **fields,
    )


@cache
def _layout(name: str) -> _Layout | None:
    match = _PLANAR.fullmatch(name)
    if match is None:
        return None
    word = np.dtype({None: "u1", "le": "<u2", "be": ">u2"}[match["order"]])
    return _Layout(word, int(match["bits"] or 8), _CHROMA_SHIFTS.get(match["sampling"]), bool(match["rgb"]))


def _nearest_planar(pixels: av.VideoFormat) -> str:
    bits = max(component.bits for component in pixels.components)
    deep = bits > 8 or "16" in pixels.name.partition("bayer")[2]
    if pixels.is_rgb or pixels.has_palette:
        return "gbrp16le" if deep else "gbrp"
    if len(pixels.components) < 3:
        return "gray16le" if deep else "gray"
    return f"yuv422p{bits if bits in (10, 12) else 16}le" if deep else "yuv422p"


def _view(plane: VideoPlane, word: np.dtype[Any], flipped: bool) -> Plane:
    stride = plane.line_size  # negative in a picture that is stored bottom up
    rows: Plane = np.ndarray((plane.height, plane.width), word, plane, 0, (abs(stride), word.itemsize))  # type: ignore[arg-type]
    if (stride < 0) != flipped:
        rows = rows[::-1].copy()
    return rows if word.isnative else rows.astype(np.uint16)
