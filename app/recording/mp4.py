"""Writing H.264 in MP4, in the form that ordinary players open."""

from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Image = NDArray[np.uint8]

TICKS_A_SECOND = 10_000
MOST_RATE = 60.0  # pictures a second that any player shows
_KEYFRAME_EVERY = 30  # pictures; a seek decodes at most this many
_BT601, _STUDIO_RANGE = 6, 1  # FFmpeg's numbers for what its converter makes; untagged, players guess


class Thinner:
    """Picks moments that are at least `spacing_s` apart."""

    def __init__(self, spacing_s: float) -> None:
        self._spacing_s = spacing_s
        self._next = 0.0

    def takes(self, time: float) -> bool:
        if time < self._next:
            return False
        self._next = time + self._spacing_s
        return True


class Mp4Writer:
    """Pictures at any times, scaled to `size` (made even, as H.264 needs). Failures are OSError or av.FFmpegError.

    A `growing` file is written in fragments of 0.4 s, each playable once it is on the disk. Otherwise the
    index goes to the front on closing, and more time is spent on a good picture.
    """

    def __init__(self, path: Path, size: tuple[int, int], rate: float, *, growing: bool, comment: str = "") -> None:
        import av

        options = {"movflags": "faststart"}
        encoding = {"preset": "veryfast", "crf": "20"}
        if growing:
            options = {"movflags": "empty_moov+default_base_moof", "frag_duration": "400000", "flush_packets": "1"}
            encoding = {"preset": "ultrafast", "tune": "zerolatency", "crf": "25"}  # half the CPU of the next preset
        self._container = av.open(f"file:{path}", "w", format="mp4", container_options=options)
        if comment:
            self._container.metadata["comment"] = comment
        nominal = Fraction(min(max(rate, 1), MOST_RATE)).limit_denominator(1001)
        self._stream = self._container.add_stream("libx264", nominal, options=encoding)
        self._stream.width, self._stream.height = (side + side % 2 for side in size)
        self._stream.pix_fmt = "yuv420p"
        codec = self._stream.codec_context
        self._stream.time_base = codec.time_base = Fraction(1, TICKS_A_SECOND)
        codec.gop_size, codec.max_b_frames, codec.thread_count = _KEYFRAME_EVERY, 0, 1
        codec.colorspace, codec.color_range = _BT601, _STUDIO_RANGE
        self._ticks = -1

    def add(self, rgb: Image, seconds: float) -> None:
        import av

        frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(rgb), format="rgb24")
        frame.pts = self._ticks = max(round(seconds * TICKS_A_SECOND), self._ticks + 1)
        frame.time_base = Fraction(1, TICKS_A_SECOND)
        self._container.mux(self._stream.encode(frame))

    def close(self) -> None:
        try:
            self._container.mux(self._stream.encode(None))
        finally:
            self._container.close()
