"""Browsing the visits that were kept, and playing one's clip, while the camera goes on being watched."""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING

from ....core.settings import HistorySettings
from ...history import History, Visit
from .feed import Pacer, drain, explain
from .notices import Notices
from .pictures import Image, ReadyPicture, scene_rgb

if TYPE_CHECKING:
    from ...recording import ContextVideo

REFRESH_S = 1.0
LEAD_IN_S = 2.0  # a clip may hold several visitors, so playing starts just before this one's alert
CLIP_STEP_S = 1 / 30
CLIP_WIDTH = 900  # a clip at least twice this wide is halved


@dataclass(frozen=True)
class Filter:
    """None lets everything through."""

    day: date | None = None
    camera: str | None = None
    label: str | None = None
    zone: str | None = None
    starred: bool | None = None


class Browser:
    """Work on the disk is done on a thread. `revision` is 0 until the visits are read, and grows as they change."""

    def __init__(self, settings: HistorySettings) -> None:
        self.store = History(settings)
        self.notices = Notices()
        self.revision = 0
        self._jobs: SimpleQueue[Callable[[], object] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="foveate-history", daemon=True)
        self._jobs.put(lambda: None)
        self._thread.start()

    def select(self, wanted: Filter) -> list[Visit]:
        return self.store.select(**vars(wanted))

    def star(self, visit: Visit, on: bool) -> None:
        self._jobs.put(partial(self.store.star, visit, on))

    def delete(self, visit: Visit) -> None:
        self._jobs.put(partial(self.store.delete, visit))

    def add_folder(self, folder: Path) -> None:
        self._jobs.put(partial(self.store.add_folder, folder))

    def close(self) -> None:
        """What the user has asked for is done first."""
        self._jobs.put(None)
        self._thread.join()

    def _run(self) -> None:
        while True:
            try:
                job = self._jobs.get(timeout=REFRESH_S)
            except Empty:
                self.revision += bool(self._attempt(self.store.refresh))
                continue
            if job is None:
                return
            self._attempt(job)
            if self._jobs.empty():
                self._attempt(self.store.refresh)
                self.revision += 1

    def _attempt(self, job: Callable[[], object]) -> object:
        try:
            return job()
        except Exception as error:
            self.notices.post("error", explain(error))
            return None


class ClipPlayer:
    """Plays at once, and pauses at the end. Times are the source's. `problem` says why there is nothing to play."""

    def __init__(self, visit: Visit) -> None:
        self.visit = visit
        self.pacer = Pacer()
        self.image: Image | None = None
        self.start = self.end = self.time = visit.time
        self.problem = ""
        self._wanted: deque[float] = deque(maxlen=1)
        self._thread = threading.Thread(target=self._run, name="foveate-clip", daemon=True)
        self._thread.start()

    @property
    def at_end(self) -> bool:
        return self.time >= self.end

    def seek(self, time: float) -> None:
        self._wanted.append(time)
        self.pacer.wake()

    def close(self) -> None:
        """Waits, since Windows cannot delete a file that is open."""
        self.pacer.stop()
        self._thread.join()

    def _run(self) -> None:
        try:
            from ...recording import open_clip

            clip = open_clip(self.visit.clip) if self.visit.clip else None
            if clip is None:
                self.problem = "Its clip cannot be read." if self.visit.clip else "This visit has no clip."
                return
            with closing(clip):
                self._play(clip)
        except Exception as error:
            self.problem = explain(error)

    def _play(self, clip: "ContextVideo") -> None:
        self.start, self.end, time = clip.start, clip.end, self.visit.time - LEAD_IN_S
        shown = None
        while not self.pacer.stopped:
            time = min(max(time, self.start), self.end)
            rgb = clip.rgb_at(time)
            if rgb is not None and rgb is not shown:
                shown, self.image = rgb, scene_rgb(ReadyPicture(rgb), CLIP_WIDTH)
            self.time = time
            if self.at_end and not self._wanted:
                self.pacer.pause(True)
            due = self.pacer.wait(time)
            time = [time + CLIP_STEP_S * due, *drain(self._wanted)][-1]
