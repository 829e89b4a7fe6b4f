"""Trying each receiver once, to see whether a real alert would reach it."""

import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from ...core.errors import FoveateError
from ...core.settings import AlertSettings
from .courier import Undelivered
from .dispatch import Notice, made_folder, new_notice
from .mqtt import Mqtt
from .program import Program
from .webhook import Webhook


class Outcome(NamedTuple):
    """What happened at one receiver (folder, webhook, command or mqtt), as a sentence that holds no secret."""

    receiver: str
    ok: bool
    message: str


def send_test(settings: AlertSettings) -> list[Outcome]:
    """Send an `intruder` notice marked as a test to every receiver that is set, and wait for them all.

    It has a real alert's type, so that whatever that sets off is tried too. It is not retried, and leaves no file
    and no retained message.
    """
    record = {"type": "intruder", "frame": 0, "time": 0.0, "track": 0, "box": [0.0, 0.0, 1.0, 1.0], "test": True}
    notice = new_notice(record, "test") | {"visitors": 1, "problem": None}
    chosen = [name for name in _TRIALS if getattr(settings, name)]
    with ThreadPoolExecutor() as pool:
        return list(pool.map(lambda name: _outcome(name, settings, notice), chosen))


def _outcome(receiver: str, settings: AlertSettings, notice: Notice) -> Outcome:
    try:
        return Outcome(receiver, True, _TRIALS[receiver](settings, notice))
    except FoveateError as error:
        return Outcome(receiver, False, str(error))
    except Exception as error:  # its text could quote a secret
        return Outcome(receiver, False, f"The test of the {receiver} failed with an unexpected {type(error).__name__}.")


def _deliver(receiver: Webhook | Program | Mqtt, notice: Notice) -> str:
    try:
        receiver.deliver(notice)
    except Undelivered as failure:
        raise FoveateError(f"The test did not reach {receiver.name}: {failure}.") from None
    return receiver.name[0].upper() + receiver.name[1:]


def _folder(settings: AlertSettings, _: Notice) -> str:
    folder = made_folder(Path(settings.folder or ""))
    try:
        with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
            file.write(b"test")
    except OSError as error:
        raise FoveateError(f"Cannot keep alerts in {folder}: {error.strerror}.") from None
    return f"Pictures can be saved in {folder}."


def _webhook(settings: AlertSettings, notice: Notice) -> str:
    name = _deliver(Webhook(settings.webhook or "", settings.timeout_s), notice)
    if "/api/webhook/" in (settings.webhook or ""):
        return f"{name} took the test, but Home Assistant takes a mistyped id too: see that the automation ran."
    return f"{name} took the test."


def _command(settings: AlertSettings, notice: Notice) -> str:
    return f"{_deliver(Program(settings.command, settings.timeout_s), notice)} ran, and ended with status 0."


def _mqtt(settings: AlertSettings, notice: Notice) -> str:
    assert settings.mqtt is not None
    with closing(Mqtt(settings.mqtt, settings.timeout_s, trial=True)) as broker:
        return f"{_deliver(broker, notice)} took the test, on {settings.mqtt.topic}/event."


_TRIALS: dict[str, Callable[[AlertSettings, Notice], str]] = {
    "folder": _folder,
    "webhook": _webhook,
    "command": _command,
    "mqtt": _mqtt,
}
