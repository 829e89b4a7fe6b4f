"""When a confirmed target becomes an alert: zones, dwell, arming and cool-down."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ...core.limits import Limits
from ...core.readout import Readout
from ...core.result import Event, Target
from ...core.settings import Polygon, WatchSettings
from .grid import Bytes, Floats, Grid

STEP_OUT_S = 0.5  # a visitor who is outside the zones for no longer than this keeps the dwell time earned
BODY = (0.97, 0.5)  # heights down a box that are tried against a zone: the feet and the middle


@dataclass(slots=True)
class _Stay:
    since: float
    until: float


def _contour(points: Polygon) -> Floats:
    return np.array(points, np.float32)


def masked_cells(settings: WatchSettings, limits: Limits, grid: Grid) -> Bytes:
    """1 in each survey cell whose centre is under a mask."""
    cells = np.zeros((grid.rows, grid.cols), np.uint8)
    side, bits = grid.dot * grid.split, 8
    for mask in settings.masks:
        corners = _contour(mask.points) * (limits.width / side, limits.height / side) - 0.5
        cv2.fillPoly(cells, [np.round(corners * 2**bits).astype(np.int32)], 1, shift=bits)
    return cells


class Rules:
    """Announces each target at most once, and says when an announced one has left."""

    def __init__(self, settings: WatchSettings, limits: Limits) -> None:
        self._limits = limits
        self._armed = True
        self._armed_at: float | None = None
        self._alerted_at, self._time = -math.inf, 0.0
        self._stays: dict[int, _Stay] = {}
        self._announced: dict[int, Event] = {}
        self.configure(settings)

    def configure(self, settings: WatchSettings) -> None:
        self._settings = settings
        self._zones = [(zone.name, _contour(zone.points)) for zone in settings.zones]

    def arm(self, armed: bool) -> None:
        if armed != self._armed:
            self._armed, self._armed_at = armed, None

    def announce(self, targets: Sequence[Target], readout: Readout) -> list[Event]:
        """The `intruder` events due. One that arming or the cool-down holds back is raised once they allow it."""
        time, settings = readout.time, self._settings
        if self._armed_at is None:
            self._armed_at = time
        live = self._armed and time - self._armed_at >= settings.arming_delay_s
        events = []
        for target in targets:
            if not target.held or target.id in self._announced:
                continue
            zone = self._zone_of(target)
            if (self._zones and zone is None) or not self._sized(target):
                continue
            stay = self._stays.get(target.id)
            if stay is None or (self._zones and time - stay.until > STEP_OUT_S + time - self._time):
                stay = self._stays[target.id] = _Stay(time, time)
            stay.until = time
            if live and time - stay.since >= settings.dwell_s and time - self._alerted_at >= settings.cooldown_s:
                event = Event("intruder", readout.frame, time, track=target.id, box=target.box, zone=zone)
                self._alerted_at, self._announced[target.id] = time, event
                events.append(event)
        self._time = time
        return events

    def dismiss(self, target: Target, readout: Readout) -> list[Event]:
        """Forget a target; the `left` event, if it was announced."""
        self._stays.pop(target.id, None)
        alert = self._announced.pop(target.id, None)
        if alert is None:
            return []
        return [Event("left", readout.frame, readout.time, track=target.id, box=target.box, zone=alert.zone)]

    def _sized(self, target: Target) -> bool:
        size = min(max(target.box.width, target.box.height) / self._limits.height, 1)
        return self._settings.min_size <= size <= self._settings.max_size

    def _zone_of(self, target: Target) -> str | None:
        box, limits = target.box, self._limits
        for share in BODY:
            point = box.centre[0] / limits.width, (box.y + share * box.height) / limits.height
            for name, contour in self._zones:
                if cv2.pointPolygonTest(contour, point, False) >= 0:
                    return name
        return None
