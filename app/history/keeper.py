"""Keeping each alert: a recording and a clip, and beside them its note and pictures."""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ...core.loop import Step
from ...core.result import Event
from ...core.settings import HistorySettings
from ...sensor import OpenSensor
from ...tracker import Pilot
from ..alerts import pictures
from ..alerts.courier import Courier
from ..alerts.pictures import View
from ..alerts.visitors import Visitor, Visitors, picture_of
from ..recording.visits import VisitRecorder, VisitRules
from .folders import remember, write_whole
from .visit import Note, alert_file

if TYPE_CHECKING:
    from ..recording.main_stream import MainStream

log = logging.getLogger(__name__)

BACKLOG = 64  # each waiting job keeps a whole frame in memory
CLOSE_S = 30.0
_DAY_S, _MEGABYTE = 86_400, 1_000_000


def rules_of(settings: HistorySettings) -> VisitRules:
    oldest_s = (settings.keep_days or math.inf) * _DAY_S
    return VisitRules(settings.before_s, settings.after_s, settings.keep_mb * _MEGABYTE, oldest_s)


@dataclass(slots=True)
class _Kept:
    """An alert whose visitor is still there. `file` gives the path of each of its files."""

    file: Callable[[str], Path]
    note: Note
    arrival: View | None


class Keeper:
    """A Sink that keeps visits in `folder`, and makes the folder known to the history."""

    def __init__(
        self,
        folder: Path,
        sensor: OpenSensor,
        pilot: Pilot,
        rules: VisitRules,
        *,
        main_stream: "MainStream | None" = None,
    ) -> None:
        self._recorder = VisitRecorder(folder, sensor, pilot, rules, main_stream=main_stream)
        self._folder, self._camera = folder, sensor.info.name
        self._visitors = Visitors(sensor, partial(picture_of, sensor, main_stream))
        self._kept: dict[Visitor, list[_Kept]] = {}
        self._part: Path | None = None
        self._alerts_in_part = 0
        self._darkroom: Courier[Callable[[], None]] = Courier("the history", self._do, backlog=BACKLOG)
        with suppress(OSError):  # a service may have no home; the window can be shown the folder
            remember(folder)

    def write(self, step: Step) -> None:
        self._recorder.write(step)
        if step.events or self._kept:
            for event, visitor in self._visitors.take(step):
                if visitor is None:
                    continue
                if event.type == "intruder":
                    self._begin(event, visitor)
                elif event.type == "labelled":
                    self._relabel(visitor)
                elif event.type == "left":
                    self._end(visitor)

    def close(self) -> None:
        for visitor in list(self._kept):
            self._end(visitor)
        self._darkroom.close(CLOSE_S)
        self._recorder.close()

    def _begin(self, event: Event, visitor: Visitor) -> None:
        part = self._recorder.path
        if part is None:
            return
        self._alerts_in_part = self._alerts_in_part + 1 if part == self._part else 1
        self._part = part
        note = Note(
            at=datetime.now().astimezone(),
            camera=self._camera,
            frame=event.frame,
            time=event.time,
            track=event.track,
            label=event.label,
            zone=event.zone,
        )
        kept = _Kept(partial(alert_file, part, self._alerts_in_part), note, self._visitors.view(event.box))
        self._kept.setdefault(visitor, []).append(kept)
        self._darkroom.post(partial(_save, kept.file, note, kept.arrival, kept.arrival))

    def _relabel(self, visitor: Visitor) -> None:
        for kept in self._kept.get(visitor, ()):
            kept.note = kept.note.model_copy(update={"label": visitor.label})
            self._darkroom.post(partial(_revise, kept.file, kept.note, kept.arrival, None))

    def _end(self, visitor: Visitor) -> None:
        for kept in self._kept.pop(visitor, ()):
            note = kept.note.model_copy(update={"duration_s": round(max(visitor.seen - kept.note.time, 0.0), 3)})
            self._darkroom.post(partial(_revise, kept.file, note, None, visitor.best))

    def _do(self, job: Callable[[], None]) -> None:
        try:
            job()
        except OSError as error:
            log.warning("Cannot keep an alert in %s: %s.", self._folder, error.strerror)


def _save(file: Callable[[str], Path], note: Note, snapshot: View | None, close_up: View | None) -> None:
    """The note comes last, so that whoever sees it finds the pictures."""
    try:
        if snapshot is not None:
            write_whole(file(".snapshot.jpg"), pictures.jpeg(pictures.snapshot(*snapshot.render(), note.label)))
        if close_up is not None:
            write_whole(file(".close-up.jpg"), pictures.jpeg(pictures.close_up(*close_up.render())))
    finally:
        note.save(file(".json"))


def _revise(file: Callable[[str], Path], note: Note, snapshot: View | None, close_up: View | None) -> None:
    if file(".json").exists():  # or it has been deleted meanwhile, and must stay so
        _save(file, note, snapshot, close_up)
