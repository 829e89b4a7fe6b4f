"""Built graphs, kept in the user's cache folder. A file's name ends in its checksum, so damage shows."""

import logging
import os
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import platformdirs

log = logging.getLogger(__name__)
ABANDONED_S = 3600


def cache_folder() -> Path:
    return platformdirs.user_cache_path("foveate", appauthor=False) / "models"


def cached(name: str) -> Path | None:
    """The graph that was built under this name, if it is whole."""
    for path in cache_folder().glob(f"{name}-*.onnx"):
        with suppress(OSError):
            if path.stem == f"{name}-{_checksum(path)}":
                return path
            path.unlink()
    return None


@contextmanager
def built(name: str, write: Callable[[BinaryIO], None]) -> Iterator[Path]:
    """Where the cache cannot be written, the file lasts only as long as the `with` block."""
    folder = cache_folder()
    try:
        path = _store(folder, name, write)
    except OSError as error:
        log.warning(
            "The recognition model is built at every start, since %s cannot hold it: %s.", folder, error.strerror
        )
        with tempfile.TemporaryDirectory() as scratch:
            yield _store(Path(scratch), name, write)
    else:
        yield path


def _store(folder: Path, name: str, write: Callable[[BinaryIO], None]) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for left in folder.glob("*.part"):
        with suppress(OSError):
            if time.time() - left.stat().st_mtime > ABANDONED_S:
                left.unlink()
    handle, part_name = tempfile.mkstemp(".part", name, folder)
    part = Path(part_name)
    try:
        with os.fdopen(handle, "wb") as out:
            write(out)
        return part.replace(folder / f"{name}-{_checksum(part)}.onnx")
    finally:
        part.unlink(missing_ok=True)


def _checksum(path: Path) -> str:
    total = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            total = zlib.crc32(block, total)
    return f"{total:08x}"
