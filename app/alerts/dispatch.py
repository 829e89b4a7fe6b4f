"""From the loop's events to notices: pictures first, so that a notice can name them, then every receiver."""

import logging
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from time import monotonic
from typing import Any

from ...core.box import Box
from ...core.errors import InputError
from ...core.loop import Step
from ...core.protocols import Picture
from ...core.result import Event
from ...core.settings import AlertSettings
from ...sensor import OpenSensor
from ..outputs import event_record
from . import pictures
from .courier import Courier
from .mqtt import Mqtt
from .program import Program
from .webhook import Webhook

log = logging.getLogger(__name__)
Notice = dict[str, Any]

FORGET_S = 30.0  # a visit whose track is gone this long without a `left` event is over
PICTURE_BACKLOG = 64  # each waiting job keeps a whole frame in memory
PICTURES_CLOSE_S = 30.0


@dataclass(slots=True)
class _Visit:
    """An announced track, and its best view so far."""

    seen: float
    picture: Picture | None
    box: Box
    worth: float = 0.0
    close_up: Path | None = None


class Dispatcher:
    """A Sink that only takes notes on the loop; all rendering, writing and sending is on other threads."""

    def __init__(self, settings: AlertSettings, sensor: OpenSensor) -> None:
        self._settings = settings
        self._sensor = sensor
        self._visits: dict[int, _Visit] = {}
        self._problems: list[str] = []
        receivers: list[Program | Webhook] = []
        if settings.command:
            receivers.append(Program(settings.command, settings.timeout_s))
        if settings.webhook:
            receivers.append(Webhook(settings.webhook, settings.timeout_s))
        self._folder = _made(Path(settings.folder)) if settings.folder else None
        self._mqtt = Mqtt(settings.mqtt, settings.timeout_s) if settings.mqtt else None
        self._couriers = [
            (Courier(receiver.name, receiver.deliver, retries=settings.retries), receiver is self._mqtt)
            for receiver in (*receivers, self._mqtt)
            if receiver is not None
        ]
        self._darkroom: Courier[Callable[[], None]] = Courier(
            "the alerts folder", lambda job: job(), backlog=PICTURE_BACKLOG
        )

    def write(self, step: Step) -> None:
        for event in step.events:
            self._take(event)
        if not self._visits:
            return
        limits = self._sensor.limits
        for target in step.targets:
            if (visit := self._visits.get(target.id)) is not None:
                visit.seen = step.time
                if self._folder and target.held:
                    worth = pictures.worth(target, step.targets, limits.field)
                    if worth > visit.worth:
                        visit.worth, visit.picture = worth, self._sensor.picture()
                        visit.box = limits.to_source(target.box)
        for track in [track for track, visit in self._visits.items() if step.time - visit.seen > FORGET_S]:
            self._take(Event("left", step.frame, step.time, track=track))

    def close(self) -> None:
        for visit in self._visits.values():
            self._post(partial(self._save_best, visit), None)
        self._visits.clear()
        self._darkroom.close(PICTURES_CLOSE_S)
        deadline = monotonic() + 2 * self._settings.timeout_s
        for courier, _ in self._couriers:
            courier.close(deadline - monotonic())
        if self._mqtt is not None:
            self._mqtt.close()

    def _take(self, event: Event) -> None:
        job: Callable[[], Notice] = dict
        now = datetime.now().astimezone()
        if event.type == "intruder" and event.track is not None and event.box is not None:
            picture = self._sensor.picture() if self._folder else None
            box = self._sensor.limits.to_source(event.box)
            visit = self._visits.setdefault(event.track, _Visit(event.time, picture, box))
            stem = f"{now:%Y-%m-%d_%H-%M-%S}_frame{event.frame}_track{event.track}"
            job = partial(self._save_arrival, visit, picture, box, stem)
        elif event.type == "left":
            if event.track is None or event.track not in self._visits:
                return  # nobody was told that this one had come
            job = partial(self._save_best, self._visits.pop(event.track))
        elif event.type in ("blind", "offline"):
            self._problems.append(event.type)
        elif event.type == "restored":
            del self._problems[-1:]
        notice = event_record(event, self._sensor.limits) | {
            "id": uuid.uuid4().hex,
            "source": self._sensor.info.name,
            "at": now.isoformat(timespec="milliseconds"),
            "visitors": len(self._visits),
            "problem": self._problems[-1] if self._problems else None,
        }
        self._post(job, notice)

    def _post(self, save: Callable[[], Notice], notice: Notice | None) -> None:
        def save_and_send() -> None:
            paths: Notice = {}
            try:
                paths = save()
            except OSError as error:
                log.warning("Cannot save an alert's picture in %s: %s.", self._folder, error.strerror)
            finally:
                if notice is not None:
                    self._send(notice | paths)

        if not self._darkroom.post(save_and_send) and notice is not None:
            self._send(notice)

    def _send(self, notice: Notice) -> None:
        for courier, wants_all in self._couriers:
            if wants_all or notice["type"] in self._settings.events:
                courier.post(notice)

    def _save_arrival(self, visit: _Visit, picture: Picture | None, box: Box, stem: str) -> Notice:
        if self._folder is None or picture is None:
            return {}
        rgb = picture.rgb()
        self._folder.mkdir(parents=True, exist_ok=True)  # it may have been tidied away overnight
        snapshot = pictures.save_new(pictures.snapshot(rgb, box), self._folder, f"{stem}_snapshot")
        # A first close-up is there at once, in case the visit outlasts the program.
        visit.close_up = visit.close_up or pictures.save_new(
            pictures.close_up(rgb, box), self._folder, f"{stem}_close-up"
        )
        return {"snapshot": str(snapshot), "close_up": str(visit.close_up)}

    def _save_best(self, visit: _Visit) -> Notice:
        if visit.close_up is None or visit.picture is None:
            return {}
        pictures.save_over(pictures.close_up(visit.picture.rgb(), visit.box), visit.close_up)
        return {"close_up": str(visit.close_up)}


def _made(folder: Path) -> Path:
    try:
        folder.expanduser().mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else getattr(error, "strerror", error)
        raise InputError(f"Cannot keep alerts in {folder}: {reason}.") from None
    return folder.expanduser().resolve()
