"""Where visits are: the history's own folder, and the others that have been recorded into."""

import hashlib
import os
import uuid
from pathlib import Path

import platformdirs

from ...core.settings import HistorySettings


def data_folder() -> Path:
    return Path(os.environ.get("FOVEATE_DATA") or platformdirs.user_data_path("foveate", appauthor=False))


def own_folder(settings: HistorySettings) -> Path:
    if settings.folder is None:
        return data_folder() / "history"
    return Path(os.path.expanduser(settings.folder))  # noqa: PTH111  Path's raises for an unknown user


def index_path(folder: Path) -> Path:
    """Not in `folder` itself, which may belong to a service and be read-only."""
    return data_folder() / "folders" / f"{hashlib.sha256(os.fsencode(folder)).hexdigest()[:16]}.index"


def remember(folder: Path) -> None:
    """Add `folder` to the known ones. Each has a file of its own, so that two programs cannot undo each other."""
    folder = folder.resolve()
    entry = index_path(folder).with_suffix(".path")
    entry.parent.mkdir(parents=True, exist_ok=True)
    write_whole(entry, os.fsencode(folder))


def known_folders(settings: HistorySettings) -> list[Path]:
    """Some may be missing, as on a disk that is unplugged."""
    folders = [Path(os.path.realpath(own_folder(settings)))]
    for entry in sorted((data_folder() / "folders").glob("*.path")):
        try:
            folder = Path(os.fsdecode(entry.read_bytes()))
        except (OSError, ValueError):
            continue
        if index_path(folder).stem == entry.stem:  # or the entry is damaged
            folders.append(folder)
    return list(dict.fromkeys(folders))


def write_whole(path: Path, content: bytes) -> None:
    """A reader sees the old file or the new one, never a part."""
    draft = path.with_name(f".{uuid.uuid4().hex}.draft")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
