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

from ...core.errors import InputError
from ...core.loop import Step
from ...core.protocols import Picture
from ...core.result import Event, Label
from ...core.settings import AlertSettings
from ...sensor import OpenSensor
from ..outputs import event_record
from . import pictures
from .courier import Courier
from .mqtt import Mqtt
from .pictures import View
from .program import Program
from .visitors import Visitor, Visitors, starts_afresh
from .webhook import Webhook

log = logging.getLogger(__name__)
Notice = dict[str, Any]

PICTURE_BACKLOG = 64  # each waiting job keeps a whole frame in memory
PICTURES_CLOSE_S = 30.0


@dataclass(slots=True)
class _Saved:
    """A visit's files, and the view that its latest snapshot shows. Only the darkroom's thread touches them."""

    arrival: View
    snapshot: Path
    close_up: Path


class Dispatcher:
    """A Sink that only takes notes on the loop; all rendering, writing and sending is on other threads.

    It can `tell` of a source that is not open yet, and takes steps after `look_through`. With `labels`, notices say
    which kinds of visitor are there.
    """

    def __init__(self, settings: AlertSettings, source: str, *, labels: bool = False) -> None:
        self._settings, self._source, self._labels = settings, source, labels
        self.looking = False
        self._present: dict[int, Visitor] = {}
        self._saved: dict[str, _Saved] = {}
        self._problems: list[str] = []
        receivers: list[Program | Webhook] = []
        if settings.command:
            receivers.append(Program(settings.command, settings.timeout_s))
        if settings.webhook:
            receivers.append(Webhook(settings.webhook, settings.timeout_s))
        self._folder = made_folder(Path(settings.folder)) if settings.folder else None
        self._mqtt = Mqtt(settings.mqtt, settings.timeout_s, labels=labels) if settings.mqtt else None
        self._couriers = [
            (Courier(receiver.name, receiver.deliver, retries=settings.retries), receiver is self._mqtt)
            for receiver in (*receivers, self._mqtt)
            if receiver is not None
        ]
        self._darkroom: Courier[Callable[[], None]] = Courier(
            "the alerts folder", lambda job: job(), backlog=PICTURE_BACKLOG
        )

    def look_through(self, sensor: OpenSensor, picture: Callable[[], Picture | None]) -> None:
        self._sensor, self._source = sensor, sensor.info.name
        self._visitors = Visitors(sensor, picture if self._folder else None)
        self._present, self.looking = self._visitors.present, True

    def tell(self, event: Event) -> None:
        """Send an event that has no place in the picture."""
        self._post(dict, self._notice(event, event_record(event)))

    def write(self, step: Step) -> None:
        if "blind" in self._problems and starts_afresh(step):  # the watcher that would have said so is gone
            self.tell(Event("restored", step.frame, step.time))
        if step.events or self._present:
            for event, visitor in self._visitors.take(step):
                notice = self._notice(event, event_record(event, self._sensor.limits, self._sensor.origin))
                if visitor is None:
                    self._post(dict, notice)
                else:
                    self._post(self._picture_job(event, visitor), notice | {"visit": visitor.id})

    def close(self) -> None:
        for visitor in self._present.values():
            self._post(partial(self._save_best, visitor), None)
        self._present.clear()
        self._darkroom.close(PICTURES_CLOSE_S)
        deadline = monotonic() + 2 * self._settings.timeout_s
        for courier, _ in self._couriers:
            courier.close(deadline - monotonic())
        if self._mqtt is not None:
            self._mqtt.close()

    def _notice(self, event: Event, record: Notice) -> Notice:
        if event.type in ("blind", "offline") and event.type not in self._problems:
            self._problems.append(event.type)
        elif event.type == "restored":
            del self._problems[-1:]
        notice = new_notice(record, self._source)
        notice |= {"visitors": len(self._present), "problem": self._problems[-1] if self._problems else None}
        if self._labels:
            notice["labels"] = sorted({each.label for each in self._present.values() if each.label})
        return notice

    def _picture_job(self, event: Event, visitor: Visitor) -> Callable[[], Notice]:
        if event.type == "intruder":
            stem = f"{datetime.now():%Y-%m-%d_%H-%M-%S}_frame{event.frame}_track{event.track}"
            return partial(self._save_arrival, visitor, self._visitors.view(event.box), event.label, stem)
        if event.type == "labelled":
            return partial(self._save_label, visitor, event.label)
        return partial(self._save_best, visitor) if event.type == "left" else dict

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

        if self._mqtt is not None and notice is not None:
            self._mqtt.set_states(notice)  # past every queue, where a late or dropped notice would leave them wrong
        if not self._darkroom.post(save_and_send) and notice is not None:
            self._send(notice)

    def _send(self, notice: Notice) -> None:
        for courier, wants_all in self._couriers:
            if wants_all or notice["type"] in self._settings.events:
                courier.post(notice)

    def _save_arrival(self, visitor: Visitor, view: View | None, label: Label | None, stem: str) -> Notice:
        if self._folder is None or view is None:
            return {}
        rgb, box = view.render()
        self._folder.mkdir(parents=True, exist_ok=True)  # it may have been tidied away overnight
        snapshot = pictures.save_new(pictures.snapshot(rgb, box, label), self._folder, f"{stem}_snapshot")
        if earlier := self._saved.get(visitor.id):
            close_up = earlier.close_up
        else:  # a first close-up is there at once, in case the visit outlasts the program
            close_up = pictures.save_new(pictures.close_up(rgb, box), self._folder, f"{stem}_close-up")
        self._saved[visitor.id] = _Saved(view, snapshot, close_up)
        return {"snapshot": str(snapshot), "close_up": str(close_up)}

    def _save_label(self, visitor: Visitor, label: Label | None) -> Notice:
        if (saved := self._saved.get(visitor.id)) is None:
            return {}
        pictures.save_over(pictures.snapshot(*saved.arrival.render(), label), saved.snapshot)
        return {"snapshot": str(saved.snapshot), "close_up": str(saved.close_up)}

    def _save_best(self, visitor: Visitor) -> Notice:
        saved = self._saved.pop(visitor.id, None)
        if saved is None or visitor.best is None:
            return {}
        pictures.save_over(pictures.close_up(*visitor.best.render()), saved.close_up)
        return {"close_up": str(saved.close_up)}


def new_notice(record: Notice, source: str) -> Notice:
    """An event's record, with a name for it and where and when it happened."""
    at = datetime.now().astimezone().isoformat(timespec="milliseconds")
    return record | {"id": uuid.uuid4().hex, "source": source, "at": at}


def made_folder(folder: Path) -> Path:
    try:
        folder.expanduser().mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError, RuntimeError) as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else getattr(error, "strerror", error)
        raise InputError(f"Cannot keep alerts in {folder}: {str(reason).rstrip('.')}.") from None
    return folder.expanduser().resolve()
