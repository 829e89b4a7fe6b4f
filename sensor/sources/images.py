"""A folder of images, one frame to a file."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import av

from ...core.errors import InputError
from ..frame import Frame
from .ffmpeg import DECODER_OPTIONS, check_refused_size
from .planes import Orientation, frame_of
from .reel import DEFAULT_FPS, Reel
from .size_limit import check_size
from .stills import Unreadable, stills_reel
from .tiff import TIFF_MAGICS, open_stack

log = logging.getLogger(__name__)
SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".pgm", ".ppm", ".webp")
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
def folder_reel(folder: Path, fps: float | None) -> Iterator[Reel]:
    paths = sorted(filter(_is_image, folder.iterdir()), key=lambda path: natural_key(path.name))
    if not paths:
        raise InputError(f"The folder {folder} holds no images ({', '.join(SUFFIXES)}).")
    stacks: set[Path] = set()

    def read(index: int) -> Frame | None:
        path = paths[index]
        try:
            with path.open("rb") as file:
                start = file.read(4)
            if not start.startswith(TIFF_MAGICS):
                return _decode(path, start)
            with open_stack(path) as stack:
                if stack.count > 1 and not stacks and stack.read(1):
                    stacks.add(path)
                    log.warning("%s has several pages; in a folder, only the first of each file is read.", path)
                return stack.read(0)
        except OSError as error:
            raise Unreadable(f"Cannot read {path}: {str(error.strerror).lower()}.") from None

    yield stills_reel(str(folder), len(paths), read, fps or DEFAULT_FPS)


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts 2 before 10, whatever the letter case."""
    parts = re.split(r"([0-9]+)", name.rpartition(".")[0].casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def _is_image(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES and not path.name.startswith(".") and path.is_file()


def _decode(path: Path, start: bytes) -> Frame:
    kind = next((kind for magic, kind in _DECODERS.items() if start.startswith(magic)), None)
    if kind is None:
        raise Unreadable(f"{path} is not an image.")

    def decode() -> av.VideoFrame | None:
        codec = av.CodecContext.create(kind, "r")
        assert isinstance(codec, av.VideoCodecContext)
        codec.options = dict(DECODER_OPTIONS)
        codec.thread_count = 1
        return next(iter(codec.decode(av.Packet(path.read_bytes())) or codec.decode(None)), None)

    try:
        decoded = decode()
    except av.FFmpegError:
        check_refused_size(path, decode)
        decoded = None
    if decoded is None:
        raise Unreadable(f"{path} is damaged.")
    check_size(path, decoded.width, decoded.height)
    return frame_of(decoded, 0.0, Orientation.of(decoded))
