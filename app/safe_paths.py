"""Checks made before anything is written, so that no file is lost to a slip of the hand."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ..core.errors import InputError


@dataclass(frozen=True, slots=True)
class Output:
    """A file to be written. One that exists is kept, unless it starts like `earlier_run`.

    That pattern is for reports, which people regenerate under one name. Recordings and exports have none.
    """

    path: Path
    earlier_run: re.Pattern[bytes] | None = None


def check_outputs(outputs: Iterable[Output], inputs: Iterable[str | Path], *, overwrite: bool) -> None:
    """Raise InputError unless every output can be written without harm."""
    read = [Path(name) for name in inputs]
    written: list[Path] = []
    for output in outputs:
        path = output.path
        try:
            if path.exists() and not path.is_file() and not path.is_dir():
                continue  # a device or pipe, such as /dev/stdout
            if any(_is_part_of(path, source) for source in read):
                raise InputError(f"{path} is an input, so it cannot be an output too.")
            if any(_same(path, other) for other in written):
                raise InputError(f"{path} is named for two outputs.")
            _check_writable(output, overwrite)
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None
        written.append(path)


def _check_writable(output: Output, overwrite: bool) -> None:
    path = output.path
    if path.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: permission denied.")
    if path.exists() and not overwrite and not _is_earlier_run(output):
        raise InputError(f"{path} already exists; choose another name or add --overwrite.")


def _is_earlier_run(output: Output) -> bool:
    if output.earlier_run is None:
        return False
    with output.path.open("rb") as file:
        start = file.read(256)
    return not start or output.earlier_run.match(start) is not None


def _same(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except (OSError, ValueError):  # one is yet to be made, or is no path at all (a URL)
        return os.path.realpath(one) == os.path.realpath(other)


def _is_part_of(path: Path, source: Path) -> bool:
    """Whether `path` is the source, or a picture in a folder that is the source."""
    is_picture = path.suffix.lower() in (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".pgm", ".ppm", ".webp")
    return _same(path, source) or (is_picture and path.exists() and _same(path.parent, source))
