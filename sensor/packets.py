"""A source's own compressed video, for sinks that copy it instead of encoding."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from io import BytesIO
from typing import TYPE_CHECKING, Any

import av
from av.container import OutputContainer

from .frame import Frame

if TYPE_CHECKING:
    from .sources.planes import Orientation

COPIED_CODECS = ("h264", "hevc", "av1", "vp9", "mpeg4", "mpeg2video", "mjpeg")  # those that an MP4 can hold
MAX_HELD_BYTES = 64 << 20  # of packets that nobody has taken
TICK = Fraction(1, 90000)
LEAST_STEP_S = 1e-4


class Coding:
    """How the packets of one file or connection are coded. It stays valid once that is closed."""

    def __init__(self, stream: av.VideoStream, key_packet: "av.Packet[Any]") -> None:
        from .sources.bitstream import parameter_sets

        # A stream dies with its container, so its parameters are parked in one that is never written.
        self._holder = av.open(BytesIO(), "w", "mp4")
        self._template = self._holder.add_stream_from_template(stream, opaque=True)
        source = stream.codec_context
        self.codec: str = source.codec.canonical_name
        self._decoder = source.name
        self._aspect = stream.sample_aspect_ratio
        # A stream joined between key frames has not yet told FFmpeg these.
        self._extradata = source.extradata or b""
        if not self._extradata.startswith(b"\1"):  # with start codes, the same sets can be written in several ways
            self._extradata = parameter_sets(self.codec, self._extradata or bytes(key_packet)) or self._extradata
        self.width, self.height = source.width, source.height
        if not self.width:
            first = next(iter(self._decode([key_packet])), None)
            self.width, self.height = (first.width, first.height) if first else (0, 0)
        self.orientation: Orientation | None = None  # set by whoever decodes the stream

    def __eq__(self, other: object) -> bool:
        """Whether their packets can go into one stream."""
        return self is other or (isinstance(other, Coding) and self._essence() == other._essence())

    def __hash__(self) -> int:
        return hash((self.codec, self._extradata))

    def _essence(self) -> tuple[object, ...]:
        return self.codec, self._extradata, self.width, self.height, self._aspect or 1, self.orientation

    def add_to(self, output: OutputContainer) -> av.VideoStream:
        """A new stream of `output` that takes these packets."""
        stream = output.add_stream_from_template(self._template, opaque=True)
        stream.time_base = TICK
        codec = stream.codec_context
        codec.width, codec.height = self.width, self.height
        if self._extradata:
            codec.extradata = self._extradata
        if self._aspect:
            codec.sample_aspect_ratio = self._aspect
        return stream

    def _decode(self, packets: Iterable["av.Packet[Any]"]) -> Iterable[av.VideoFrame]:
        from .sources.ffmpeg import DECODER_OPTIONS

        codec = av.CodecContext.create(self._decoder, "r")
        assert isinstance(codec, av.VideoCodecContext)
        codec.options, codec.thread_count = dict(DECODER_OPTIONS), 1
        if self._extradata:
            codec.extradata = self._extradata
        for packet in (*packets, None):
            try:
                yield from codec.decode(packet)
            except av.FFmpegError:
                continue


@dataclass(slots=True, eq=False)
class Packet:
    """One coded picture. Sinks share it, so none may change it.

    `time` (of showing) and `decode_time` are seconds on the clock of the source's readouts; `decode_time` always
    rises. `arrival` is monotonic. `after_gap` says that it does not follow on from the packet before.
    """

    data: "av.Packet[Any]"
    coding: Coding
    time: float
    decode_time: float
    duration: float
    key: bool
    arrival: float
    after_gap: bool = False

    @property
    def size(self) -> int:
        return self.data.size

    def for_stream(self, stream: av.VideoStream, origin: float) -> "av.Packet[Any]":
        """A copy to mux into a stream from `Coding.add_to`, whose time 0 is `origin`."""
        copy = self._copy(origin)
        copy.stream = stream
        return copy

    def _copy(self, origin: float) -> "av.Packet[Any]":
        copy: av.Packet[Any] = av.Packet(self.size)
        copy.update(self.data)  # type: ignore[arg-type]
        copy.time_base, copy.is_keyframe = TICK, self.key
        copy.pts, copy.dts = (round((time - origin) * TICK.denominator) for time in (self.time, self.decode_time))
        copy.duration = round(self.duration * TICK.denominator)
        return copy


def pictures_of(packets: Sequence[Packet]) -> Iterator[Frame]:
    """Decode a run that starts with a key packet. Each frame has its packet's time; broken ones are left out."""
    from .sources.planes import Orientation, frame_of

    if not packets:
        return
    coding = packets[0].coding
    for picture in coding._decode(packet._copy(0.0) for packet in packets if packet.coding == coding):
        if not picture.is_corrupt:
            yield frame_of(picture, float((picture.pts or 0) * TICK), coding.orientation or Orientation.of(picture))


class PacketClock:
    """Moves packets from their sender's clock to the source's."""

    def __init__(self) -> None:
        self._last = -math.inf

    def place(self, packets: Iterable[Packet], stamp: float, time: float) -> None:
        """The sender's `stamp`, which may be NaN, is the source's `time`."""
        for packet in packets:
            shown, decoded = packet.time - stamp + time, packet.decode_time - stamp + time
            if math.isnan(shown):
                shown = time if math.isnan(decoded) else decoded
            if math.isnan(decoded):  # at the start of a reordered stream, whose later packets may be shown earlier
                decoded = shown - 0.01 if packet.after_gap else self._last
            self._last = packet.decode_time = max(decoded, self._last + LEAST_STEP_S)
            packet.time = max(shown, self._last)

    def space(self, packets: Iterable[Packet], time: float, period: float) -> None:
        """For packets whose stamps do not count: one each `period`, and none before `time`."""
        for packet in packets:
            self._last = packet.time = packet.decode_time = max(time, self._last + period)
            packet.duration = period


def shift(packets: Iterable[Packet], seconds: float) -> None:
    for packet in packets:
        packet.time += seconds
        packet.decode_time += seconds


class Backlog:
    """Packets that wait to be taken. When there are too many, the older half is lost."""

    def __init__(self) -> None:
        self._packets: list[Packet] = []
        self._bytes = 0

    def add(self, packets: Iterable[Packet]) -> None:
        for packet in packets:
            self._packets.append(packet)
            self._bytes += packet.size
        if self._bytes > MAX_HELD_BYTES:
            del self._packets[: len(self._packets) // 2]
            self._packets[0].after_gap = True
            self._bytes = sum(packet.size for packet in self._packets)

    def take(self) -> tuple[Packet, ...]:
        taken, self._packets, self._bytes = tuple(self._packets), [], 0
        return taken
