"""URLs and pipes: live streams, snapshots, and videos that merely arrive slowly."""

import math
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile

import av
from av.container import InputContainer

from ...core.errors import InputError
from ..frame import Frame
from .bitstream import jpeg_has_end
from .ffmpeg import container_kind, open_container, open_file
from .images import decode_image
from .live_video import LiveVideo
from .network import STREAM_OPTIONS, Address, explaining
from .reader import WAIT_S, Patience, told_to_stop
from .reel import Reading, Reel
from .stills import Unreadable
from .threaded import ThreadedSource
from .video import NoFrames, Video

SNAPSHOT_FPS = 2.0  # about what cameras manage, and enough for an alert
_STILL_KINDS = ("image2", "jpeg_pipe", "png_pipe", "bmp_pipe", "webp_pipe")


def open_url(address: Address, reading: Reading) -> ThreadedSource:
    name, is_web = address.name, address.scheme.startswith("http")

    @contextmanager
    def connect() -> Iterator[Reel]:
        with explaining(name), ExitStack() as stack:
            container = stack.enter_context(address.open_video())
            if is_web and _is_one_picture(container):
                stack.close()
                rate = reading.fps or SNAPSHOT_FPS
                yield Reel(_snapshots(address, rate), fps=rate, live=True)
            elif is_web and _has_an_end(container):
                yield _video_reel(container, address, reading, stack)
            elif is_web and container_kind(container) in _STILL_KINDS:  # JPEGs end to end, of which one was read
                yield LiveVideo(stack.enter_context(address.open()), name, address.patience).reel()
            else:
                yield LiveVideo(container, name, address.patience).reel()

    source = ThreadedSource(name, connect, address.patience)
    if source.info.live and reading.override_clock:
        source.close()
        reading.check_plain(name)
    return source


def open_pipe(path: Path | None, reading: Reading, patience: Patience) -> ThreadedSource:
    """None is standard input."""
    name = "standard input" if path is None else str(path)

    @contextmanager
    def connect() -> Iterator[Reel]:
        with explaining(name):
            opened = open_file(path, STREAM_OPTIONS) if path else open_container("pipe:0", "pipe", STREAM_OPTIONS)
            with opened as container:
                try:
                    reel = Video(container, name, reading).reel()
                except NoFrames:
                    if container_kind(container) != "mov":
                        raise
                    raise InputError(f"The MP4 on {name} has its index at the end; give the file's name.") from None
                yield reel

    # Whatever feeds a pipe may take its time to begin, and a pipe cannot be opened twice.
    return ThreadedSource(path.name if path else name, connect, replace(patience, open_s=math.inf, wait=False))


def _video_reel(container: InputContainer, address: Address, reading: Reading, stack: ExitStack) -> Reel:
    try:
        return Video(container, address.name, reading).reel()
    except NoFrames:
        if container_kind(container) != "mov":
            raise
    # Its index is at the end, and the server cannot seek back to the frames.
    copy = stack.enter_context(TemporaryFile())  # noqa: SIM115
    copy.writelines(address.download())
    copy.seek(0)
    return Video(stack.enter_context(open_container(copy, "none", kind="mov")), address.name, reading).reel()


def _is_one_picture(container: InputContainer) -> bool:
    if container_kind(container) not in _STILL_KINDS:
        return False
    if (container.size or 0) > 0:
        return True
    pictures = (packet for packet in container.demux() if packet.size)
    return next(pictures, None) is not None and next(pictures, None) is None


def _snapshots(address: Address, fps: float) -> Iterator[Frame]:
    """Busy cameras miss a request now and then, so only several in a row are an outage."""
    due = answered = time.monotonic()
    jpegs_have_ends = False
    while not told_to_stop():
        if (left := due - time.monotonic()) > 0:
            time.sleep(min(left, WAIT_S))
            continue
        due = max(due + 1 / fps, time.monotonic())
        try:
            data = b"".join(address.download())
            if data.startswith(b"\xff\xd8"):
                if jpegs_have_ends and not jpeg_has_end(data):
                    raise Unreadable(f"{address.name} sends cut pictures.")
                jpegs_have_ends = jpeg_has_end(data)
            frame = decode_image(data, address.name)
        except (av.FFmpegError, TimeoutError, Unreadable):
            if time.monotonic() - answered > address.patience.read_s:
                raise
        else:
            answered = time.monotonic()
            yield replace(frame, time=math.nan)


def _has_an_end(container: InputContainer) -> bool:
    kind = container_kind(container)
    if kind == "mpjpeg" or kind in _STILL_KINDS:
        return False
    if kind in ("hls", "dash"):  # the size is only the playlist's
        return bool(container.duration)
    if (container.size or 0) > 0:
        return True
    if kind == "mov":  # a live MP4 comes in fragments, and states the duration of the first
        return any(stream.frames for stream in container.streams.video)
    return kind in ("matroska", "flv") and bool(container.duration)
