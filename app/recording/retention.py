"""Deleting visits. A recording or clip is touched only if it says itself that it was kept under its present name."""

import glob
import logging
import re
import stat
import time
from collections.abc import Container
from pathlib import Path

from ...core.recording.reader import peek_session
from .context import label_of

log = logging.getLogger(__name__)

# The history's files beside a visit are known by their names alone.
_NAME = re.compile(
    r"(?P<visit>visit_[\d_-]+)\."
    r"(?:mcap|context(?:\.\d+)?\.mp4|alert\d+\.(?P<note>json|snapshot\.jpg|close-up\.jpg|star))"
)


class Retention:
    """Keeps `folder` within `most_bytes` and `oldest_s`. The newest visit is never deleted for its size.

    A starred visit is neither counted nor deleted.
    """

    def __init__(self, folder: Path, most_bytes: float, oldest_s: float) -> None:
        self._folder, self._most_bytes, self._oldest_s = folder, most_bytes, oldest_s
        # Opening every clip at every sweep would be slow, so an unchanged file is opened once.
        self._verdicts: dict[tuple[str, int, int, int], bool] = {}

    def sweep(self, spared: Container[str]) -> None:
        """Delete what is past the limits, except the visits named in `spared`."""
        try:
            visits = self._own_files()
        except OSError as error:
            log.warning("Cannot look for old visits in %s: %s.", self._folder, error.strerror)
            return
        visits = {name: files for name, files in visits.items() if all(path.suffix != ".star" for path, _, _ in files)}
        total = sum(size for files in visits.values() for _, size, _ in files)
        # A name says when its visit began. File times would not do: clips can finish encoding out of turn.
        oldest_first = sorted(visits)
        for name in oldest_first:
            too_old = time.time() - max(changed for _, _, changed in visits[name]) > self._oldest_s
            too_much = total > self._most_bytes and name != oldest_first[-1]
            if (too_old or too_much) and name not in spared:
                for path, size, _ in visits[name]:
                    try:
                        path.unlink(missing_ok=True)
                        total -= size
                    except OSError as error:
                        log.warning("Cannot delete the old visit %s: %s.", path, error.strerror)

    def _own_files(self) -> dict[str, list[tuple[Path, int, float]]]:
        """Each visit's files, with their sizes and the times of their last change."""
        visits: dict[str, list[tuple[Path, int, float]]] = {}
        known, self._verdicts = self._verdicts, {}
        for path in self._folder.iterdir():
            if (match := _NAME.fullmatch(path.name)) is None:
                continue
            try:
                status = path.lstat()
            except FileNotFoundError:
                continue
            if stat.S_ISREG(status.st_mode):
                key = (path.name, status.st_ino, status.st_size, status.st_mtime_ns)
                self._verdicts[key] = known[key] if key in known else _belongs(path, match)
                if self._verdicts[key]:
                    visits.setdefault(match["visit"], []).append((path, status.st_size, status.st_mtime))
        return visits


def delete_visit(recording: Path) -> None:
    """Delete a visit's recording, clips and pictures, starred or not. Raises OSError."""
    for path in recording.parent.glob(f"{glob.escape(recording.stem)}.*"):
        if (match := _NAME.fullmatch(path.name)) and path.is_file() and _belongs(path, match):
            path.unlink(missing_ok=True)


def _belongs(path: Path, name: re.Match[str]) -> bool:
    return name["note"] is not None or kept_as(path) == name["visit"]


def kept_as(path: Path) -> str | None:
    """The visit's name that a recording or clip holds; None if it is neither."""
    claim = peek_session(path) if path.suffix == ".mcap" else label_of(path)
    return None if claim is None else claim.visit_name
