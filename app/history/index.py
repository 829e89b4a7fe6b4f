"""One folder's visits. The files are the truth; the index only saves reading again those that have not changed."""

import json
import os
import re
import time
import zlib
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from .folders import index_path, write_whole
from .visit import Note, Visit, notes_in, read_note

INDEX_VERSION = 1
SETTLED_S = 2.0  # the coarsest tick of a file system's clock

_FILE = re.compile(r"(visit_[\d-]+_[\d-]+_(\d+)(?:_\d+)?)(?:\.mcap|\.alert([1-9]\d*)\.(json|star))")
Row = list[Any]  # an alert's number, its Unix time, and the rest of its note in the order of Visit's fields
Entry = list[Any]  # a file's time of change, its size, and its rows


class FolderIndex:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._entries: dict[str, Entry] | None = None
        self._visits: list[Visit] = []
        self._listed_as: int | None = None

    def visits(self) -> list[Visit]:
        """As the folder is now; none if it cannot be read."""
        try:
            changed = self.folder.stat().st_mtime_ns
            if changed != self._listed_as:
                settled = time.time() - changed / 1e9 > SETTLED_S
                self._visits = self._list()
                self._listed_as = changed if settled else None
        except (OSError, ValueError):
            self._visits, self._listed_as = [], None
        return self._visits

    def _list(self) -> list[Visit]:
        notes: dict[str, list[tuple[os.DirEntry[str], int]]] = {}
        recordings: dict[str, tuple[os.DirEntry[str], int]] = {}
        stars = set()
        with os.scandir(self.folder) as files:
            for file in files:
                if file.name.endswith((".json", ".mcap", ".star")) and (match := _FILE.fullmatch(file.name)):
                    name, frame, number, kind = match.groups()
                    if kind == "json":
                        notes.setdefault(name, []).append((file, int(number)))
                    elif kind == "star":
                        stars.add((name, int(number)))
                    else:
                        recordings[name] = file, int(frame)
        known = self._load() if self._entries is None else self._entries
        self._entries, visits = {}, []
        for name in notes.keys() | recordings.keys():
            noted = {number: self._rows(file, number, known) for file, number in notes.get(name, ())}
            rows = [row for some in noted.values() for row in some]
            if name in recordings and not (noted and all(noted.values())):
                # Where there are notes, an alert that has none was deleted.
                rows += (row for row in self._rows(*recordings[name], known) if not noted or noted.get(row[0]) == [])
            for number, at, *rest in rows:
                local = datetime.fromtimestamp(at).astimezone()
                visits.append(Visit(self.folder, name, number, (name, number) in stars, local, *rest))
        if self._entries != known:
            self._save()
        return visits

    def _rows(self, file: os.DirEntry[str], number: int, known: dict[str, Entry]) -> list[Row]:
        """`number` is the one in the file's name: a note's alert, or a recording's first frame."""
        try:
            status = file.stat()
        except OSError:
            return []
        entry = known.get(file.name)
        if entry is None or entry[0] != status.st_mtime_ns or entry[1] != status.st_size:
            entry = [status.st_mtime_ns, status.st_size, _read(Path(file), number) if file.is_file() else []]
        assert self._entries is not None
        self._entries[file.name] = entry
        rows: list[Row] = entry[2]
        return rows

    def _load(self) -> dict[str, Entry]:
        try:
            seal, _, body = index_path(self.folder).read_bytes().partition(b"\n")
        except OSError:
            return {}
        entries: dict[str, Entry] = json.loads(body) if seal == _seal(body) else {}
        return entries

    def _save(self) -> None:
        body, path = json.dumps(self._entries).encode(), index_path(self.folder)
        with suppress(OSError):  # without it the next start is only slower
            path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, _seal(body) + b"\n" + body)


def _seal(body: bytes) -> bytes:
    return f"foveate history index {INDEX_VERSION} {zlib.crc32(body):08x}".encode()


def _read(path: Path, number: int) -> list[Row]:
    if path.suffix == ".mcap":
        return [_row(place, note) for place, note in enumerate(notes_in(path, number), 1)]
    note = read_note(path)
    return [] if note is None else [_row(number, note)]


def _row(number: int, note: Note) -> Row:
    place = note.frame, note.time, note.track
    return [number, note.at.timestamp(), note.camera, *place, note.label, note.zone, note.duration_s]
