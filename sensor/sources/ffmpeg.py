"""Opening an input with PyAV, and finding the video in it."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO

import av
import av.logging
from av.container import Container, InputContainer

from ...core.errors import InputError
from .size_limit import MAX_SIDE, check_size

DECODER_OPTIONS = {"max_pixels": str(MAX_SIDE * MAX_SIDE)}  # FFmpeg then refuses before it allocates
MAX_GUESSED_FPS = 500  # when stamps tell it nothing, FFmpeg guesses the tick of the container's clock
_TEXT_CODECS = ("ansi", "bintext", "xbin", "idf")  # FFmpeg will draw a text file as a video


def open_container(
    url: str | IO[bytes],
    protocols: str,
    options: dict[str, str] | None = None,
    *,
    timeout: tuple[float, float] | None = None,
    kind: str | None = None,
) -> InputContainer:
    """Only `protocols` are used, even by a playlist. `timeout` is the seconds allowed to open and to read."""
    # Without pattern_type, an image with %d in its name would stand for a numbered series.
    settings = {**DECODER_OPTIONS, "protocol_whitelist": protocols, "pattern_type": "none", **(options or {})}
    return av.open(url, "r", kind, options=settings, timeout=timeout, metadata_errors="replace")


def open_file(path: Path, options: dict[str, str] | None = None) -> InputContainer:
    # The prefix keeps a name with a colon from being read as a protocol.
    return open_container(f"file:{path.absolute()}", "file", options)


def video_stream(container: InputContainer, name: str) -> av.VideoStream:
    """The first video that is not cover art, ready to decode."""
    videos = [each for each in container.streams.video if not each.disposition & av.stream.Disposition.attached_pic]
    if not videos:
        raise InputError(f"{name} has sound but no video." if container.streams.audio else f"{name} holds no video.")
    stream = videos[0]
    codec: av.VideoCodecContext | None = stream.codec_context
    if codec is None:
        raise InputError(f"{name} uses a video codec that FFmpeg cannot decode.")
    if codec.name in _TEXT_CODECS:
        raise InputError(f"{name} is not a video.")
    check_size(name, codec.width, codec.height)
    codec.options = dict(DECODER_OPTIONS)
    if codec.name == "h264":
        codec.thread_count = 1  # with slice threads, FFmpeg neither conceals nor reports damage
    return stream


def check_refused_size(name: object, attempt: Callable[[], object]) -> None:
    """Repeat a failed `attempt`, and raise TooLarge if size was the cause. FFmpeg says so only in its log."""
    level = av.logging.get_level()
    with av.logging.Capture(local=False) as lines, suppress(av.FFmpegError):
        av.logging.set_level(av.logging.ERROR)
        try:
            av.logging.log(av.logging.ERROR, "foveate", "probing")  # PyAV hides a line that repeats the last one
            attempt()
        finally:
            av.logging.set_level(level)
    for _, _, line in lines:
        if size := re.search(r"Picture size (\d+)x(\d+)", line):
            check_size(name, int(size[1]), int(size[2]))


def container_kind(container: Container) -> str:
    """FFmpeg's name for the family of formats, such as "mov" for MP4."""
    return container.format.name.split(",")[0]


def has_stamps(container: Container) -> bool:
    """False for bare streams and series of pictures, whose stamps FFmpeg makes up."""
    name = container_kind(container)
    bare = container.format.flags & av.format.Flags.no_timestamps.value  # type: ignore[operator]
    return not (bare or name in ("image2", "mpjpeg") or name.endswith("_pipe"))


def claimed_fps(stream: av.VideoStream) -> float | None:
    if not has_stamps(stream.container):
        rate = stream.codec_context.framerate if stream.codec_context.name != "mjpeg" else None
    elif stream.average_rate:
        rate = stream.average_rate
    else:
        rate = stream.guessed_rate if (stream.guessed_rate or 0) < MAX_GUESSED_FPS else None
    return float(rate) if rate else None


def pixel_aspect(stream: av.VideoStream) -> float:
    return float(stream.sample_aspect_ratio or 1)


def stamp_reader(stream: av.VideoStream) -> Callable[[av.VideoFrame], float]:
    """A function that gives a decoded frame's stamp in seconds, or NaN."""
    base = stream.time_base
    if base is None or not has_stamps(stream.container):
        return lambda _: math.nan
    numerator, denominator = base.numerator, base.denominator
    # AVI stores no presentation times, and those that FFmpeg infers are out of order around B-frames.
    by_decoding = container_kind(stream.container) == "avi"

    def stamp(decoded: av.VideoFrame) -> float:
        ticks = decoded.dts if by_decoding else decoded.pts
        return math.nan if ticks is None else ticks * numerator / denominator

    return stamp
