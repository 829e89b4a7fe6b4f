"""SER, the video format of astronomy cameras. FFmpeg reads it too, but not its time stamps."""

import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from .reel import Reading, Reel
from .size_limit import check_size
from .stills import Unreadable, stills_reel

log = logging.getLogger(__name__)
SER_MAGIC = b"LUCAM-RECORDER"
HEADER_BYTES = 178
TICK_S = 1e-7
_RGB, _BGR = 100, 101
_BAYER = {
    8: cv2.COLOR_BayerRGGB2RGB,
    9: cv2.COLOR_BayerGRBG2RGB,
    10: cv2.COLOR_BayerGBRG2RGB,
    11: cv2.COLOR_BayerBGGR2RGB,
}


@contextmanager
def ser_reel(path: Path, reading: Reading) -> Iterator[Reel]:
    reading.check_channel(path)
    with path.open("rb") as file:
        header = file.read(HEADER_BYTES).ljust(HEADER_BYTES, b"\0")
        colour, order_flag, width, height, bits, stated = struct.unpack_from("<6i", header, 18)
        if min(width, height) < 1 or not 0 < bits <= 16:
            raise InputError(f"{path} is not a SER file that can be read.")
        check_size(path, width, height)
        shape = (height, width, 3) if colour in (_RGB, _BGR) else (height, width)
        size = int(np.prod(shape)) * (1 if bits <= 8 else 2)
        held = (path.stat().st_size - HEADER_BYTES) // size
        count = min(stated, held) if stated > 0 else held  # a capture that crashed never wrote its count
        if count < stated and not reading.quiet:
            log.warning("%s is damaged or cut short; what can be read is used.", path)
        file.seek(HEADER_BYTES + max(count, 0) * size)
        trailer = file.read(8 * count) if count == stated else b""
        ticks = np.frombuffer(trailer, "<i8", len(trailer) // 8)

        def stored(index: int, word: str) -> NDArray[Any]:
            file.seek(HEADER_BYTES + index * size)
            data = file.read(size)
            if len(data) < size:
                raise Unreadable(f"Frame {index + 1} of {path} cannot be read.")
            return np.frombuffer(data, word).reshape(shape).astype(word[1:])

        word = "|u1"
        if bits > 8 and count > 0:
            # Programs disagree on what the flag means. In the wrong order, noise is 256 times as rough.
            orders = (">u2", "<u2") if order_flag else ("<u2", ">u2")
            roughness = [np.abs(np.diff(stored(0, order).astype(np.int32), axis=1)).sum() for order in orders]
            word = orders[int(roughness[0] > 2 * roughness[1])]

        def read(index: int) -> NDArray[Any]:
            pixels = stored(index, word)
            if colour in _BAYER:
                return np.asarray(cv2.cvtColor(pixels, _BAYER[colour]))
            return pixels[..., ::-1] if colour == _BGR else pixels

        yield stills_reel(str(path), max(count, 0), read, reading, stamps=((ticks - ticks[:1]) * TICK_S).tolist())
