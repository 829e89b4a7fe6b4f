"""Video files, decoded by PyAV and sampled from the decoder's own planes."""

from pathlib import Path

import av
import numpy as np

from ...core.errors import EndOfSource, InputError
from ..frame import Frame, Plane
from ..source import SourceInfo


class VideoFile:
    def __init__(self, path: Path) -> None:
        try:
            self._container = av.open(f"file:{path}")
            stream = self._container.streams.video[0]
        except (av.FFmpegError, IndexError):
            raise InputError(f"{path} is not a video that can be read.") from None
        self._decoded = self._container.decode(stream)
        self._fps = float(stream.average_rate or 25)
        self._count = 0
        self.info = SourceInfo(
            path.name, stream.width, stream.height, colour=True, fps=self._fps, frames=stream.frames or None
        )

    def next_frame(self) -> Frame:
        decoded = next(self._decoded, None)
        if decoded is None:
            raise EndOfSource
        self._count += 1
        full_range = decoded.format.name == "yuvj420p"
        if not full_range:
            decoded = decoded.reformat(format="yuv420p")
        luma, blue, red = (_view(plane) for plane in decoded.planes)
        time = (self._count - 1) / self._fps
        return Frame(luma, time, chroma=(blue, red), chroma_shift=(1, 1), full_range=full_range)

    def close(self) -> None:
        self._container.close()


def _view(plane: av.video.plane.VideoPlane) -> Plane:
    return np.frombuffer(plane, np.uint8).reshape(plane.height, plane.line_size)[:, : plane.width]
