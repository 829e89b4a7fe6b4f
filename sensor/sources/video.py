"""Videos that have an end: every frame that can be decoded, and a warning about the rest."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import av
from av.container import InputContainer

from ...core.errors import InputError
from ..frame import Frame
from ..packets import PacketClock
from .clock import Timing
from .decoding import Decoder, with_placed_packets
from .demuxing import Demuxer
from .ffmpeg import check_refused_size, claimed_fps, open_file, pixel_aspect, stamp_reader, video_stream
from .reel import DEFAULT_FPS, Reading, Reel
from .video_seeking import VideoTimeline
from .white_level import is_wide, survey

log = logging.getLogger(__name__)
STAMPS_TRIED = 3  # a clock that has not moved in this many frames is taken for none


class NoFrames(InputError):
    """The container opened, but nothing in it could be decoded."""


@contextmanager
def file_reel(path: Path, reading: Reading) -> Iterator[Reel]:
    def refusal() -> InputError:
        check_refused_size(path, lambda: open_file(path).close())
        with path.open("rb") as file:
            is_mp4 = file.read(8)[4:] == b"ftyp"
        cause = "is damaged or was cut off before its index" if is_mp4 else "is not a video that can be read"
        return InputError(f"{path} {cause}.")

    try:
        container = open_file(path)
    except av.FFmpegError:
        raise refusal() from None
    with container:
        if not container.streams:
            raise refusal()
        try:
            video = Video(container, str(path), reading)
        except NoFrames:
            check_refused_size(path, lambda: open_file(path).close())
            raise
        reel = video.reel()
        first = next(reel.frames)
        bits = 8
        if is_wide(first):
            with open_file(path) as again:
                bits = survey(Video(again, str(path), Reading(quiet=True)).reel().frames)
        timeline = VideoTimeline(path, video.timing, video.decoder.orientation, threads=reading.browsing)
        with closing(timeline):
            yield replace(reel, frames=chain(iter([first]), reel.frames), bits=bits, timeline=timeline)


class Video:
    """The video in `container`, from its start. It has at least one frame."""

    def __init__(self, container: InputContainer, name: str, reading: Reading) -> None:
        self._container, self._name, self._warned = container, name, reading.quiet
        self._stream = stream = video_stream(container, name)
        self.decoder = Decoder(stream)
        pictures = self._decoded()
        start = list(islice(pictures, STAMPS_TRIED))
        if not start:
            raise NoFrames(f"{name} holds no frame that can be read.")
        self._pictures = chain(iter(start), pictures)
        self._stamp_of = stamp_reader(stream)
        stamps = [self._stamp_of(picture) for picture, _ in start]
        clocked = not reading.override_clock and (stamps[-1] > stamps[0] or stamps[len(stamps) // 2] > stamps[0])
        if clocked and reading.fps is not None and not reading.quiet:
            log.warning("%s has its own clock, so the frame rate given is not used; --override-clock uses it.", name)
        self.timing = Timing((None if clocked else reading.fps) or claimed_fps(stream) or DEFAULT_FPS, clocked)

    def reel(self) -> Reel:
        stream, seconds = self._stream, (self._container.duration or 0) / av.time_base
        count = stream.frames or round(seconds * (claimed_fps(stream) or self.timing.fps))
        return Reel(
            self._frames(), fps=self.timing.fps, count=count if count > 0 else None, pixel_aspect=pixel_aspect(stream)
        )

    def _frames(self) -> Iterator[Frame]:
        time_of, packet_clock = self.timing.clock(), PacketClock()
        for number, (picture, damaged) in enumerate(self._pictures, 1):
            stamp = self._stamp_of(picture)
            frame = self.decoder.frame(picture, time_of(stamp), damaged=damaged, number=number)
            yield with_placed_packets(frame, stamp, self.timing, self._stream, packet_clock)

    def _decoded(self) -> Iterator[tuple[av.VideoFrame, bool]]:
        decoder, count = self.decoder, 0
        packets = Demuxer(self._container, self._stream, decoder.damage.note_loss)
        for packet in chain(packets, [None]):
            if packet is not None:
                decoder.keep(packet)
            for picture in decoder.decode(packet):
                count += 1
                if decoder.damage.seen:
                    self._warn(f"is damaged or cut short near frame {count}; what can be read is used")
                yield picture
        if count and (decoder.damage.seen or packets.ended_early()):
            self._warn(f"is damaged or cut short; {count} frames could be read")

    def _warn(self, what: str) -> None:
        if not self._warned:
            self._warned = True
            log.warning("%s %s.", self._name, what)
