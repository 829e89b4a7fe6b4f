"""When a confirmed target becomes an alert: zones, dwell, arming and cool-down."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from ...core.limits import Limits
from ...core.readout import Readout
from ...core.result import Event, EventType, Label, Target
from ...core.settings import Polygon, WatchSettings
from .grid import Bytes, Floats, Grid

STEP_OUT_S = 0.5  # a visitor who is outside the zones for no longer than this keeps the dwell time earned
LABEL_S = 0.6  # an alert waits this long for its label
BODY = (0.97, 0.5)  # heights down a box that are tried against a zone: the feet and the middle


@dataclass(slots=True)
class _Stay:
    since: float
    until: float
    waiting: bool = False


def _contour(points: Polygon) -> Floats:
    return np.array(points, np.float32)


def masked_cells(settings: WatchSettings, limits: Limits, grid: Grid) -> Bytes:
    """1 in each survey cell whose centre is under a mask."""
    cells = np.zeros((grid.rows, grid.cols), np.uint8)
    side, bits = grid.depth, 8
    for mask in settings.masks:
        corners = _contour(mask.points) * (limits.width / side, limits.height / side) - 0.5
        cv2.fillPoly(cells, [np.round(corners * 2**bits).astype(np.int32)], 1, shift=bits)
    return cells


class Rules:
    """Announces each target at most once, and says when an announced one has left.

    `alert_on` applies only while `labelling`.
    """

    def __init__(self, settings: WatchSettings, limits: Limits) -> None:
        self._limits = limits
        self._armed = True
        self.labelling = False
        self._armed_at: float | None = None
        self._alerted_at, self._time = -math.inf, 0.0
        self._stays: dict[int, _Stay] = {}
        self._announced: dict[int, Event] = {}
        self.configure(settings)

    def configure(self, settings: WatchSettings) -> None:
        self._settings = settings
        self._zones = [(zone, _contour(zone.points)) for zone in settings.zones]

    def arm(self, armed: bool) -> None:
        if armed != self._armed:
            self._armed, self._armed_at = armed, None

    def announce(self, targets: Sequence[Target], readout: Readout) -> list[Event]:
        """The `intruder` and `labelled` events due. An alert that is held back is raised once it is allowed."""
        time, settings = readout.time, self._settings
        if self._armed_at is None:
            self._armed_at = time
        live = self._armed and time - self._armed_at >= settings.arming_delay_s
        events = []
        for target in targets:
            alert, stay = self._announced.get(target.id), self._stays.get(target.id)
            if alert is not None:
                if target.label not in (None, alert.label):
                    self._announced[target.id] = _event("labelled", target, alert.zone, readout)
                    events.append(self._announced[target.id])
                continue
            # Someone who has gone while the alert waited for a label is still announced.
            if not (target.held or (stay is not None and stay.waiting)):
                continue
            label = (target.label or "other") if self.labelling else None
            zone = self._zone_of(target, label)
            if (self._zones and zone is None) or not self._sized(target):
                continue
            if stay is None or (self._zones and time - stay.until > STEP_OUT_S + time - self._time):
                stay = self._stays[target.id] = _Stay(time, time)
            stay.until = time
            due = live and time - stay.since >= settings.dwell_s and time - self._alerted_at >= settings.cooldown_s
            patient = target.held and 2 * time - self._time - stay.since < LABEL_S
            stay.waiting = due and self.labelling and target.label is None and patient
            if due and not stay.waiting and (self._zones or _allows(settings.alert_on, label)):
                self._alerted_at = time
                self._announced[target.id] = _event("intruder", replace(target, label=label), zone, readout)
                events.append(self._announced[target.id])
        self._time = time
        return events

    def dismiss(self, target: Target, readout: Readout) -> list[Event]:
        """Forget a target; the `left` event, if it was announced."""
        self._stays.pop(target.id, None)
        alert = self._announced.pop(target.id, None)
        return [] if alert is None else [_event("left", replace(target, label=alert.label), alert.zone, readout)]

    def _sized(self, target: Target) -> bool:
        size = min(max(target.box.width, target.box.height) / self._limits.height, 1)
        return self._settings.min_size <= size <= self._settings.max_size

    def _zone_of(self, target: Target, label: Label | None) -> str | None:
        """The first zone that holds a target and alerts on its label."""
        box, limits = target.box, self._limits
        for share in BODY:
            point = box.centre[0] / limits.width, (box.y + share * box.height) / limits.height
            for zone, contour in self._zones:
                wanted = _allows(zone.alert_on or self._settings.alert_on, label)
                if wanted and cv2.pointPolygonTest(contour, point, False) >= 0:
                    return zone.name
        return None


def _allows(labels: Sequence[Label], label: Label | None) -> bool:
    return not labels or label is None or label in labels


def _event(kind: EventType, target: Target, zone: str | None, readout: Readout) -> Event:
    return Event(kind, readout.frame, readout.time, track=target.id, box=target.box, zone=zone, label=target.label)
