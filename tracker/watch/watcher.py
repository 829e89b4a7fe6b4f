"""The survey, verify and track cycle."""

from dataclasses import dataclass

import cv2
import numpy as np

from ...core.box import Box
from ...core.limits import Limits
from ...core.readout import Readout, Samples
from ...core.result import Event, Result, Target
from ...core.settings import WatchSettings
from ...core.window import Plan


@dataclass(slots=True)
class _Track:
    id: int
    box: Box
    origin: Box
    seen: float
    announced: bool = False


class Watcher:
    """Finds, tracks and announces visitors on a fixed camera."""

    def __init__(self, settings: WatchSettings | None = None) -> None:
        self._settings = settings or WatchSettings()
        self._armed = True

    def configure(self, settings: WatchSettings) -> None:
        self._settings = settings

    def arm(self, armed: bool) -> None:
        self._armed = armed

    def start(self, limits: Limits) -> Plan:
        self._limits = limits
        self._depth = limits.nearest_depth(limits.height / 64)
        self._background: Samples | None = None
        self._tracks: list[_Track] = []
        self._count = 0
        return self._plan()

    def step(self, readout: Readout) -> Result:
        events, now = [], readout.time
        for tile in readout.tiles:
            if tile.window.role != "survey":
                continue
            if self._background is None or readout.discontinuity:
                self._background = tile.grey.copy()
            changed = np.abs(tile.grey - self._background) > 0.08 * self._limits.full_scale
            self._background += (tile.grey - self._background) * np.where(changed, 0.001, 0.02).astype(np.float32)
            mask = cv2.morphologyEx(changed.astype(np.uint8), cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))
            for *place, area in cv2.connectedComponentsWithStats(mask)[2][1:].tolist():
                if area >= 12:
                    self._match(Box(*place).scaled(self._depth, self._depth), now)
        for track in self._tracks:
            if self._armed and not track.announced and abs(track.box.x - track.origin.x) > 3 * self._depth:
                track.announced = True
                events.append(Event("intruder", readout.frame, now, track=track.id, box=track.box))
            if track.announced and now - track.seen > 1:
                events.append(Event("left", readout.frame, now, track=track.id, box=track.box))
        self._tracks = [track for track in self._tracks if now - track.seen <= 1]
        targets = tuple(Target(t.id, t.box, 1.0, "tracked" if t.announced else "candidate") for t in self._tracks)
        return Result(targets, tuple(events), self._plan())

    def _match(self, box: Box, now: float) -> None:
        track = max(self._tracks, key=lambda track: track.box.iou(box), default=None)
        if track is not None and track.box.iou(box):
            track.box, track.seen = box, now
        else:
            self._count += 1
            self._tracks.append(_Track(self._count, box, box, now))

    def _plan(self) -> Plan:
        limits = self._limits
        windows = [limits.cover(limits.field, self._depth, role="survey")]
        for track in self._tracks:
            role, share = ("track", 4) if track.announced else ("verify", 2)
            windows.append(limits.cover(track.box, limits.nearest_depth(self._depth / share), role=role, tag=track.id))
        return limits.fit(Plan(tuple(windows)))
