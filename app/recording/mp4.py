"""Writing MP4 files in the form that ordinary players open."""

from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from av.container import OutputContainer

    from ...sensor.packets import Coding, Packet

Image = NDArray[np.uint8]

TICKS_A_SECOND = 10_000
MOST_RATE = 60.0  # pictures a second that any player shows
_KEYFRAME_EVERY = 30  # pictures; a seek decodes at most this many
_LONGEST_PICTURE_S = 3600.0  # MP4 cannot state a duration of many hours, as an outage would need
_BT601, _STUDIO_RANGE = 6, 1  # FFmpeg's numbers for what its converter makes; untagged, players guess
# Fragments of 0.4 s, each playable once it is on the disk.
_GROWING = {"movflags": "empty_moov+default_base_moof", "frag_duration": "400000", "flush_packets": "1"}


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
    """Encodes pictures at any times as H.264, at `size` made even. Failures are OSError or av.FFmpegError.

    A `growing` file is written in fragments. Otherwise the index goes to the front on closing, and more time is
    spent on a good picture.
    """

    def __init__(self, path: Path, size: tuple[int, int], rate: float, *, growing: bool, comment: str = "") -> None:
        encoding = {"preset": "veryfast", "crf": "20"}
        if growing:
            encoding = {"preset": "ultrafast", "tune": "zerolatency", "crf": "25"}  # half the CPU of the next preset
        self._container = _created(path, _GROWING if growing else {"movflags": "faststart"}, comment)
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


class Mp4Copier:
    """Copies packets of one `coding`, from a key frame on, into a growing file. Failures are as Mp4Writer's."""

    def __init__(self, path: Path, coding: "Coding", comment: str) -> None:
        self._coding = coding
        self._container = _created(path, _GROWING, comment)
        self._stream = coding.add_to(self._container)
        if coding.codec == "hevc":
            self._stream.codec_context.codec_tag = "hvc1"  # Apple's players open no other
        self._decoded = 0.0

    def goes_on_with(self, packet: "Packet", origin: float) -> bool:
        """Whether `packet` can follow those that were added. `origin` is the time, on its clock, of the file's 0."""
        return packet.coding == self._coding and 0 < packet.decode_time - origin - self._decoded < _LONGEST_PICTURE_S

    def add(self, packet: "Packet", origin: float) -> None:
        self._decoded = packet.decode_time - origin
        self._container.mux(packet.for_stream(self._stream, origin))

    def close(self) -> None:
        self._container.close()


def _created(path: Path, options: dict[str, str], comment: str) -> "OutputContainer":
    import av

    container = av.open(f"file:{path}", "w", format="mp4", container_options=dict(options))
    if comment:
        container.metadata["comment"] = comment
    return container
