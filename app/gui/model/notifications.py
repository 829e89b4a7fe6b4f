"""Where alerts go, as text that the user edits, and the test of it."""

import os
import shlex
import subprocess
import threading
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ....core.errors import InputError
from ....core.settings import AlertSettings, MqttSettings
from ....core.settings_file import validated

if TYPE_CHECKING:
    from ...alerts.trial import Outcome


@dataclass(frozen=True)
class Form:
    """An empty field switches its receiver off. `mqtt` holds the keys of MqttSettings that the dialog shows."""

    folder: str
    webhook: str
    command: str
    mqtt: dict[str, Any]

    @classmethod
    def of(cls, alerts: AlertSettings) -> "Form":
        broker = alerts.mqtt or MqttSettings.model_construct(host="")
        return cls(alerts.folder or "", alerts.webhook or "", _joined(alerts.command), dict(broker))

    def settings(self, base: AlertSettings) -> AlertSettings:
        """`base` with these fields; InputError names a field that is wrong."""
        broker = {key: None if value == "" and key != "topic" else value for key, value in self.mqtt.items()}
        changes = {
            "folder": self.folder.strip() or None,
            "webhook": self.webhook.strip() or None,
            "command": base.command if self.command == _joined(base.command) else _split(self.command),
            "mqtt": dict(base.mqtt or {}) | broker if broker["host"] else None,
        }
        return validated(AlertSettings, dict(base) | changes, "That cannot be used")


class Trial:
    """A test alert on its way. `outcomes` is None until every receiver has answered or timed out."""

    def __init__(self, alerts: AlertSettings) -> None:
        self.outcomes: list[Outcome] | None = None
        threading.Thread(target=self._run, args=(alerts,), name="foveate-trial", daemon=True).start()

    def _run(self, alerts: AlertSettings) -> None:
        from ...alerts.trial import send_test

        self.outcomes = send_test(alerts)


def _joined(arguments: tuple[str, ...]) -> str:
    return subprocess.list2cmdline(arguments) if os.name == "nt" else shlex.join(arguments)


def _split(line: str) -> tuple[str, ...]:
    """Quotes group words, and nothing is expanded. On Windows a backslash is part of a path."""
    try:
        return tuple(shlex.split(line.replace("\\", "\\\\") if os.name == "nt" else line))
    except ValueError:
        raise InputError("The command has a quote that is not closed, or ends in a backslash.") from None
