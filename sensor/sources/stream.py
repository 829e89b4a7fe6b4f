"""URLs and pipes: live streams, and videos that merely arrive slowly."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile
from time import monotonic

import av
from av.container import InputContainer

from ...core.errors import InputError
from ...core.redact import redact
from ..frame import Frame
from .ffmpeg import claimed_fps, container_kind, open_container, pixel_aspect, stamp_reader, video_stream
from .packet_gate import PacketGate
from .planes import Orientation, frame_of
from .reel import Reel
from .threaded import Patience, ThreadedSource
from .video import NoFrames, video_reel

SCHEMES = ("rtsp", "rtsps", "http", "https", "rtmp", "rtmps", "srt", "tcp", "udp")
_PROTOCOLS = ",".join((*SCHEMES, "rtp", "srtp", "tls", "crypto", "httpproxy"))  # no file: a server must not name ours
_OPTIONS = {
    "rtsp_flags": "prefer_tcp",  # lost UDP packets smear the picture, which looks like motion
    "allowed_media_types": "video",
    # The first frame tells all that is needed; FFmpeg would study up to five seconds of the stream first.
    "analyzeduration": "500000",
    "fpsprobesize": "0",
}


def open_url(url: str, fps: float | None, patience: Patience) -> ThreadedSource:
    scheme, _, rest = url.partition("://")
    scheme = scheme.lower()
    url = f"{scheme}://{''.join('%20' if letter.isspace() else letter for letter in rest.strip())}"
    name = redact(url)
    if scheme not in SCHEMES:
        raise InputError(f"Cannot open {name}: a URL must start with one of {', '.join(SCHEMES)}.")

    @contextmanager
    def connect() -> Iterator[Reel]:
        with _explaining(name), ExitStack() as stack:
            container = stack.enter_context(_open(url, patience))
            if not (scheme.startswith("http") and _has_an_end(container)):
                yield _live_reel(container, name, patience)
                return
            try:
                reel = video_reel(container, name, fps)
            except NoFrames:
                if container_kind(container) != "mov":
                    raise
                # Its index is at the end, and the server cannot seek back to the frames.
                reel = video_reel(stack.enter_context(_downloaded(url, patience)), name, fps)
            yield reel

    return ThreadedSource(name, connect, patience)


def open_pipe(path: Path, fps: float | None, patience: Patience) -> ThreadedSource:
    @contextmanager
    def connect() -> Iterator[Reel]:
        with _explaining(str(path)), open_container(f"file:{path.absolute()}", "file", _OPTIONS) as container:
            yield video_reel(container, str(path), fps)

    return ThreadedSource(path.name, connect, patience)


def _open(url: str, patience: Patience, kind: str | None = None) -> InputContainer:
    started = monotonic()
    try:
        return open_container(url, _PROTOCOLS, _OPTIONS, timeout=(patience.open_s, patience.read_s), kind=kind)
    except av.FFmpegError:
        if monotonic() - started >= patience.open_s:  # the RTSP reader reports a time-out as invalid data
            raise TimeoutError from None
        raise


@contextmanager
def _downloaded(url: str, patience: Patience) -> Iterator[InputContainer]:
    with TemporaryFile() as copy:
        with _open(url, patience, "data") as download:
            copy.writelines(bytes(packet) for packet in download.demux() if packet.size)
        copy.seek(0)
        with open_container(copy, "none", kind="mov") as container:
            yield container


def _has_an_end(container: InputContainer) -> bool:
    kind = container_kind(container)
    if kind == "mpjpeg":
        return False
    if kind in ("hls", "dash"):  # the size is only the playlist's
        return bool(container.duration)
    if (container.size or 0) > 0:
        return True
    if kind == "mov":  # a live MP4 comes in fragments, and states the duration of the first
        return any(stream.frames for stream in container.streams.video)
    return kind in ("matroska", "flv") and bool(container.duration)


@contextmanager
def _explaining(name: str) -> Iterator[None]:
    """PyAV's errors quote the URL, password and all, so none may escape, not even as a cause."""
    try:
        yield
        return
    except (av.ExitError, TimeoutError):
        cause = "it timed out"
    except (av.HTTPUnauthorizedError, av.HTTPForbiddenError):
        cause = "the server refused access; check the user name and password"
    except av.InvalidDataError:
        cause = "it does not send video"
    except av.EOFError:
        cause = "it closed the connection"
    except (av.FFmpegError, OSError) as error:
        cause = str(error.strerror)
        cause = "the host cannot be found or the connection broke" if cause == "Input/output error" else cause
    raise InputError(f"Cannot read {name}: {cause[:1].lower()}{cause[1:]}.") from None


def _live_reel(container: InputContainer, name: str, patience: Patience) -> Reel:
    stream = video_stream(container, name)
    frames = _live_frames(container, stream, name, patience)
    return Reel(frames, fps=claimed_fps(stream), pixel_aspect=pixel_aspect(stream), live=True)


def _live_frames(container: InputContainer, stream: av.VideoStream, name: str, patience: Patience) -> Iterator[Frame]:
    """Whole frames only: half a picture would look like something moving."""
    codec, stamp_of = stream.codec_context, stamp_reader(stream)
    orientation: Orientation | None = None
    dropped = 0
    asked = last_frame = monotonic()
    gate = PacketGate(asked, is_jpeg=codec.name == "mjpeg")
    for packet in container.demux():  # of every stream, or sound alone would keep a dead picture waiting for ever
        now = monotonic()
        if now - last_frame > patience.open_s + patience.read_s:
            raise InputError(f"{name} sends no frame that can be read.")
        if not packet.size or packet.stream_index != stream.index:
            continue
        pictures = []
        if gate.admits(packet, now, waited=now - asked):  # type: ignore[arg-type]
            try:
                pictures = codec.decode(packet)
            except av.FFmpegError:
                dropped += 1
        else:
            dropped += 1
        for picture in pictures:
            if picture.is_corrupt:
                dropped += 1
                continue
            orientation = orientation or Orientation.of(picture)
            yield replace(frame_of(picture, stamp_of(picture), orientation), dropped=dropped)
            dropped, last_frame = 0, now
        asked = monotonic()
