"""Changing a piece of work, and taking changes back."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .....core.box import Box
from .....core.settings import Method
from ....measure.work import Segment, Track, Work

MOST_UNDONE = 200


class Editor:
    """Any thread may read `work`; one changes it."""

    def __init__(self, work: Work, method: Method, changed: Callable[[], None]) -> None:
        self.work = work
        self._method = method
        self._changed = changed
        self._selected: int | None = None
        self._past: deque[Work] = deque(maxlen=MOST_UNDONE)
        self._future: list[Work] = []
        self._gesture: object = None
        self._saved = work, work.samples
        self.select(next(iter(work.tracks), None))

    @property
    def method(self) -> Method:
        return next((track.method for track in self.work.tracks.values()), self._method)

    @property
    def selected(self) -> Track | None:
        return None if self._selected is None else self.work.tracks.get(self._selected)

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    @property
    def unsaved(self) -> bool:
        work = self.work
        return bool(work.tracks or work.ruler or work.origin) and (work, work.samples) != self._saved

    def note_saved(self, work: Work, samples: int) -> None:
        self._saved = work, samples

    def select(self, id: int | None) -> None:
        self._selected = id

    def add(self, frame: int, box: Box, *, clicked: bool = False) -> None:
        id = max(self.work.tracks, default=0) + 1
        self._put(Track(id, self.method, (Segment(frame, box, clicked=clicked),)))
        self._selected = id

    def correct(self, frame: int, box: Box, *, clicked: bool = False, gesture: object = None) -> None:
        """Put the selected target in `box`."""
        if track := self.selected:
            self._put(track.marked(frame, box, clicked=clicked), gesture)

    def unmark(self, frame: int) -> None:
        if (track := self.selected) and len(track.segments) > 1 and track.mark_at(frame):
            self._put(track.unmarked(frame))

    def end(self, frame: int) -> None:
        if (track := self.selected) and track.first <= frame < track.last:
            self._put(track.ended(frame))

    def remove(self) -> None:
        if track := self.selected:
            self._change(self.work.without_track(track.id))

    def choose_method(self, method: Method) -> None:
        """Every target is tracked again from its marks."""
        if method != self.method:
            self._method = method
            self.adjust(tracks={id: track.by(method) for id, track in self.work.tracks.items()})

    def adjust(self, gesture: object = None, **values: Any) -> None:
        """Change these fields of the work."""
        self._change(replace(self.work, **values), gesture)

    def undo(self, *, redo: bool = False) -> None:
        source, other = (self._future, self._past) if redo else (self._past, self._future)
        if source:
            before, self.work, self._gesture = self.work, source.pop(), None
            other.append(before)
            touched = [id for id, track in self.work.tracks.items() if before.tracks.get(id) is not track]
            self.select(touched[0] if touched and self._selected not in touched else self._selected)
            self._changed()

    def _put(self, track: Track, gesture: object = None) -> None:
        self._change(self.work.with_track(track), gesture)

    def _change(self, work: Work, gesture: object = None) -> None:
        """Changes in a row with the same `gesture`, as when a key repeats, are undone together."""
        if work == self.work:
            return
        if gesture is None or gesture != self._gesture:
            self._past.append(self.work)
        self.work, self._gesture = work, gesture
        self._future.clear()
        self._changed()
