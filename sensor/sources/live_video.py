"""Compressed video as it arrives."""

import logging
from collections.abc import Iterator
from time import monotonic
from typing import Any

import av
from av.container import InputContainer

from ...core.errors import InputError
from ..frame import Frame
from ..packets import Backlog, Packet, PacketClock
from .clock import LiveClock
from .decoding import Decoder, PacketTap
from .ffmpeg import claimed_fps, pixel_aspect, stamp_reader, video_stream
from .network import Address, explaining
from .packet_gate import PacketGate
from .reader import Patience, Reader, told_to_stop
from .reel import Reel

log = logging.getLogger(__name__)
KEY_FRAME_NOTICE_S = 3.0  # a longer wait for one is explained


class LiveVideo:
    """One connection's video."""

    def __init__(self, container: InputContainer, name: str, patience: Patience) -> None:
        self._container, self._name, self._patience = container, name, patience
        self.stream = video_stream(container, name)
        self._useful = monotonic()  # when there was last a reason to go on
        self._keyed = False
        self._keyless_since: float | None = None

    def reel(self) -> Reel:
        stream = self.stream
        fps, aspect = claimed_fps(stream), pixel_aspect(stream)
        return Reel(self._frames(), fps=fps, pixel_aspect=aspect, live=True, awaits_key=self._awaits_key)

    def packets(self) -> Iterator["av.Packet[Any]"]:
        """Call `was_useful` now and then, or this gives up."""
        told = False
        for packet in self._container.demux():  # of every stream, or sound alone would keep a dead picture waiting
            now = monotonic()
            if told_to_stop():
                return
            if now - self._useful > self._patience.open_s + self._patience.read_s:
                raise InputError(f"{self._name} sends no frame that can be read.")
            if not packet.size or packet.stream_index != self.stream.index:
                continue
            self._keyed |= packet.is_keyframe
            if not self._keyed:
                self._useful, self._keyless_since = now, self._keyless_since or now
                if not told and now - self._keyless_since > KEY_FRAME_NOTICE_S:
                    told = True
                    log.warning("%s is sending video; waiting for a key frame.", self._name)
            yield packet

    def was_useful(self) -> None:
        self._useful, self._keyed = monotonic(), True

    def _awaits_key(self) -> bool:
        recent = monotonic() - self._useful < self._patience.read_s
        return self._keyless_since is not None and recent

    def _frames(self) -> Iterator[Frame]:
        """A broken JPEG is dropped, since the next is whole. Other pictures stay damaged for long, and say so."""
        decoder, stamp_of = Decoder(self.stream), stamp_reader(self.stream)
        is_jpeg = self.stream.codec_context.name == "mjpeg"
        dropped, asked = 0, monotonic()
        gate = PacketGate(asked, is_jpeg=is_jpeg)
        for packet in self.packets():
            now = monotonic()
            decoder.keep(packet)
            admitted = gate.admits(packet, now, waited=now - asked)
            pictures = decoder.decode(packet) if admitted else []
            dropped += not admitted or (not pictures and decoder.damage.lasts)
            for picture, damaged in pictures:
                if damaged and is_jpeg:
                    dropped += 1
                    continue
                self.was_useful()
                yield decoder.frame(picture, stamp_of(picture), damaged=damaged, dropped=dropped)
                dropped = 0
            asked = monotonic()


class PacketStream(Reader):
    """A stream's packets, not decoded. Their times start near 0; `arrival` relates them to other streams'."""

    def __init__(self, address: Address) -> None:
        super().__init__(address.name, address.patience)
        self._address = address
        self._packets = Backlog()
        self._clock, self._packet_clock = LiveClock(), PacketClock()
        self._start(block=not address.patience.wait)

    @property
    def offline(self) -> bool:
        return self._offline or self._ended or monotonic() - self._arrival > self._patience.read_s

    def take(self) -> list[Packet]:
        """All that came since the last call. It never waits."""
        with self._changed:
            return list(self._packets.take())

    def _read_connection(self) -> None:
        with explaining(self.name), self._address.open_video() as container:
            video = LiveVideo(container, self.name, self._patience)
            tap = PacketTap(video.stream)
            if not tap.copies:
                raise InputError(f"{self.name} sends {video.stream.codec_context.name}, which cannot go into a clip.")
            for data in video.packets():
                packet = tap.wrap(data)
                with self._changed:
                    self._begun, self._offline, self._arrival = True, False, monotonic()
                    if packet:
                        video.was_useful()
                        time = self._clock.time_of(packet.decode_time, packet.arrival, packet.after_gap)
                        self._packet_clock.place([packet], packet.decode_time, time)
                        self._packets.add([packet])
                    self._changed.notify_all()
