"""From a stream's packets to frames, keeping the packets and the decoder's word on damage."""

import math
from dataclasses import replace
from time import monotonic
from typing import Any

import av

from ..frame import Frame
from ..packets import COPIED_CODECS, Backlog, Coding, Packet, PacketClock
from .bitstream import FrameCounter
from .clock import Timing
from .ffmpeg import container_kind, has_stamps
from .planes import Orientation, frame_of

MAX_DAMAGE_PACKETS = 750  # a stream with no key frames mends itself bit by bit; 30 s at 25 frames a second


class Damage:
    """Whether pictures hold guesses: from a loss until a whole key frame, since each is built on the last."""

    def __init__(self, *, flags_come_early: bool) -> None:
        # In MPEG-TS the flag lands on the packet before the broken one, and H.265's decoder notices nothing.
        self._flags_come_early = flags_come_early
        self._next_is_suspect = self._mending = False
        self._left = 0
        self.seen = False

    @property
    def lasts(self) -> bool:
        return self._left > 0

    def note_loss(self) -> None:
        self.seen, self._mending, self._left = True, False, MAX_DAMAGE_PACKETS

    def note_packet(self, packet: "av.Packet[Any]") -> None:
        corrupt = packet.is_corrupt
        if corrupt or self._next_is_suspect:
            self.note_loss()
        elif self._left:
            self._left -= 1
            self._mending |= packet.is_keyframe
        self._next_is_suspect = corrupt and self._flags_come_early

    def is_in(self, picture: av.VideoFrame) -> bool:
        """Call it for each picture in turn."""
        if picture.is_corrupt:
            mending = self._mending and not picture.key_frame  # a reordered picture from before the key frame
            self.note_loss()
            self._mending = mending
        elif self._mending and picture.key_frame:
            self._mending, self._left = False, 0
        return self.lasts


class PacketTap:
    """Wraps a stream's packets for sinks, from its first key frame on. Their times are still the sender's."""

    def __init__(self, stream: av.VideoStream) -> None:
        self._stream = stream
        self.copies = stream.codec_context.codec.canonical_name in COPIED_CODECS
        self._tick = float(stream.time_base or 0) if has_stamps(stream.container) else math.nan
        self._knows_order = has_stamps(stream.container) and container_kind(stream.container) != "avi"
        self.coding: Coding | None = None

    def wrap(self, packet: "av.Packet[Any]") -> Packet | None:
        """None if it cannot be copied."""
        if not self.copies:
            return None
        reordered = self._stream.codec_context.has_b_frames
        if reordered and not self._knows_order:
            self.copies = False
            return None
        first = self.coding is None
        if self.coding is None:
            if not packet.is_keyframe:
                return None
            self.coding = Coding(self._stream, packet)
        pts, dts = packet.pts if self._knows_order else packet.dts, packet.dts
        shown = math.nan if pts is None else pts * self._tick
        decoded = (math.nan if reordered else shown) if dts is None else dts * self._tick
        duration = (packet.duration or 0) * self._tick if self._tick > 0 else 0.0
        return Packet(packet, self.coding, shown, decoded, duration, packet.is_keyframe, monotonic(), first)


class Decoder:
    """Decodes one stream. Each frame that it makes carries the packets kept since the one before."""

    def __init__(self, stream: av.VideoStream, orientation: Orientation | None = None) -> None:
        self.damage = Damage(flags_come_early=container_kind(stream.container) in ("mpegts", "hls"))
        self.orientation = orientation
        self._codec = stream.codec_context
        extradata = self._codec.extradata or b""
        has_start_codes = self._codec.name == "h264" and not extradata.startswith(b"\1")
        self._counter = FrameCounter(extradata) if has_start_codes else None
        self._tap, self._kept = PacketTap(stream), Backlog()

    def keep(self, packet: "av.Packet[Any]") -> None:
        if wrapped := self._tap.wrap(packet):
            self._kept.add((wrapped,))

    def decode(self, packet: "av.Packet[Any] | None") -> list[tuple[av.VideoFrame, bool]]:
        """Pictures, each with whether it is damaged. None drains the decoder."""
        if packet is not None:
            if self._counter and self._counter.skips(bytes(packet)) and not packet.is_keyframe:
                self.damage.note_loss()
            self.damage.note_packet(packet)
        try:
            pictures = self._codec.decode(packet)
        except av.FFmpegError:
            self.damage.note_loss()
            return []
        return [(picture, self.damage.is_in(picture)) for picture in pictures]

    def frame(self, picture: av.VideoFrame, time: float, **fields: Any) -> Frame:
        self.orientation = self.orientation or Orientation.of(picture)
        if self._tap.coding:
            self._tap.coding.orientation = self.orientation
        return frame_of(picture, time, self.orientation, packets=self._kept.take(), **fields)


def with_placed_packets(
    frame: Frame, stamp: float, timing: Timing, stream: av.VideoStream, clock: PacketClock
) -> Frame:
    """A file's frame, whose own stamp was `stamp`, with its packets on its clock."""
    if timing.clocked and not math.isnan(stamp):
        clock.place(frame.packets, stamp, frame.time)
    elif stream.codec_context.has_b_frames and not timing.clocked:
        return replace(frame, packets=())  # nothing says when each is shown
    else:
        clock.space(frame.packets, frame.time, 1 / timing.fps)
    return frame
