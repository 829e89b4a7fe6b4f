"""Finding, starring and deleting the visits of every known folder."""

import threading
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ...core.errors import FoveateError, InputError
from ...core.settings import HistorySettings
from .folders import known_folders, own_folder, remember
from .index import FolderIndex
from .visit import Visit

_OWN_FILES = (".snapshot.jpg", ".close-up.jpg", ".star", ".json")


class Choices(NamedTuple):
    """The values that there are to filter by: days newest first, and the rest in order."""

    days: list[date]
    cameras: list[str]
    labels: list[str]
    zones: list[str]


class History:
    """`visits` has the newest first, as of the last `refresh`. It is replaced whenever it changes, never edited.

    `folder` is where a live camera's visits go. Any thread may use a History.
    """

    def __init__(self, settings: HistorySettings) -> None:
        self.visits: list[Visit] = []
        self.folder = own_folder(settings)
        self._settings = settings
        self._indexes: dict[Path, FolderIndex] = {}
        self._lock = threading.Lock()

    def refresh(self) -> bool:
        """Look at the disk, and say whether anything has changed. It costs little if no folder has."""
        with self._lock:
            folders = known_folders(self._settings)
            self._indexes = {folder: self._indexes.get(folder) or FolderIndex(folder) for folder in folders}
            visits = [visit for index in self._indexes.values() for visit in index.visits()]
            visits.sort(key=lambda visit: (visit.at.timestamp(), visit.name, visit.number), reverse=True)
            if visits == self.visits:
                return False
            self.visits = visits
            return True

    def select(
        self,
        *,
        day: date | None = None,
        camera: str | None = None,
        label: str | None = None,
        zone: str | None = None,
        starred: bool | None = None,
    ) -> list[Visit]:
        """The visits that have every value given."""
        visits = self.visits
        for key, wanted in {"day": day, "camera": camera, "label": label, "zone": zone, "starred": starred}.items():
            if wanted is not None:
                visits = [visit for visit in visits if getattr(visit, key) == wanted]
        return visits

    def choices(self) -> Choices:
        visits = self.visits
        names = (sorted({getattr(visit, key) for visit in visits} - {None}) for key in ("camera", "label", "zone"))
        return Choices(sorted({visit.day for visit in visits}, reverse=True), *names)

    def star(self, visit: Visit, starred: bool) -> None:
        """The size and age limits spare a starred visit."""
        with self._lock:
            try:
                if starred:
                    visit.file(".star").touch()
                else:
                    visit.file(".star").unlink(missing_ok=True)
            except OSError as error:
                raise FoveateError(f"Cannot change a star in {visit.folder}: {error.strerror}.") from None
            self.visits = [replace(each, starred=starred) if _same(each, visit) else each for each in self.visits]

    def delete(self, visit: Visit) -> None:
        """Remove a visit's files. A recording and clip that it shares go with the last visit in them."""
        from ..recording.retention import delete_visit

        with self._lock:
            index = self._indexes.get(visit.folder) or FolderIndex(visit.folder)
            others = [each for each in index.visits() if each.name == visit.name and each.number != visit.number]
            try:
                for other in others:
                    if not other.file(".json").exists():  # with no notes, all that the recording holds is listed
                        other.note().save(other.file(".json"))
                if not others:
                    delete_visit(visit.folder / f"{visit.name}.mcap")
                for suffix in _OWN_FILES:
                    visit.file(suffix).unlink(missing_ok=True)
            except OSError as error:
                raise FoveateError(f"Cannot delete a visit in {visit.folder}: {error.strerror}.") from None
            self.visits = [each for each in self.visits if not _same(each, visit)]

    def add_folder(self, folder: Path) -> None:
        """From the next `refresh` on, show the visits that another user or an earlier release recorded there."""
        try:
            next(folder.iterdir(), None)
            remember(folder)
        except OSError as error:
            raise InputError(f"Cannot add {folder} to the history: {error.strerror}.") from None


def _same(one: Visit, other: Visit) -> bool:
    return one.name == other.name and one.number == other.number and one.folder == other.folder
