"""A folder of images, one frame to a file."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import av

from ..frame import Frame
from .ffmpeg import DECODER_OPTIONS, check_refused_size
from .fits import FITS_MAGIC, FITS_SUFFIXES, Cube, open_cube, taken_at
from .planes import Orientation, frame_of
from .reel import Reading, Reel
from .size_limit import check_size
from .stills import Still, Unreadable, stills_reel
from .tiff import TIFF_MAGICS, Stack, open_stack

log = logging.getLogger(__name__)
IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".pgm", ".ppm", ".webp", *FITS_SUFFIXES)
# By content, since files are often misnamed. OpenCV's readers would print their complaints and check no size.
_DECODERS = {
    b"\x89PNG": "png",
    b"\xff\xd8": "mjpeg",
    b"BM": "bmp",
    b"RIFF": "webp",
    b"P2": "pgm",
    b"P5": "pgm",
    b"P3": "ppm",
    b"P6": "ppm",
}


@contextmanager
def images_reel(folder: Path, paths: list[Path], reading: Reading) -> Iterator[Reel]:
    warned = reading.quiet

    def first_of(path: Path, stack: Stack | Cube) -> Still:
        nonlocal warned
        if stack.count > 1 and not warned:
            warned = True
            log.warning("%s has several pictures; in a folder, only the first of each file is read.", path)
        elif isinstance(stack, Stack) and stack.notes and not warned:
            warned = True
            log.warning("%s %s.", path, stack.notes[0])
        if not stack.count:
            raise Unreadable(f"{path} is damaged.")
        return stack.read(0)

    def read(index: int) -> Still:
        path = paths[index]
        try:
            with path.open("rb") as file:
                start = file.read(len(FITS_MAGIC))
            if start.startswith(TIFF_MAGICS):
                with open_stack(path, reading, alone=True) as stack:
                    return first_of(path, stack)
            if start == FITS_MAGIC:
                with open_cube(path, reading) as cube:
                    return first_of(path, cube)
            reading.check_channel(folder)
            return decode_image(path.read_bytes(), path)
        except OSError as error:
            raise Unreadable(f"Cannot read {path}: {str(error.strerror).lower()}.") from None

    dated = reading.fps is None and all(path.suffix.lower() in FITS_SUFFIXES for path in paths)
    stamps = [taken_at(path, reading) for path in paths] if dated else []
    yield stills_reel(str(folder), len(paths), read, reading, stamps=stamps)


def decode_image(data: bytes, name: object) -> Frame:
    kind = next((kind for magic, kind in _DECODERS.items() if data.startswith(magic)), None)
    if kind is None:
        raise Unreadable(f"{name} is not an image.")

    def decode() -> av.VideoFrame | None:
        codec = av.CodecContext.create(kind, "r")
        assert isinstance(codec, av.VideoCodecContext)
        codec.options = dict(DECODER_OPTIONS)
        codec.thread_count = 1
        return next(iter(codec.decode(av.Packet(data)) or codec.decode(None)), None)

    try:
        decoded = decode()
    except av.FFmpegError:
        check_refused_size(name, decode)
        decoded = None
    if decoded is None:
        raise Unreadable(f"{name} is damaged.")
    check_size(name, decoded.width, decoded.height)
    return frame_of(decoded, 0.0, Orientation.of(decoded))
