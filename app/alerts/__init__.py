"""What an alert does: pictures, webhook, MQTT and commands."""

from typing import TYPE_CHECKING

from ...core.settings import AlertSettings

if TYPE_CHECKING:
    from .dispatch import Dispatcher


def dispatcher_for(settings: AlertSettings, source: str, *, labels: bool = False) -> "Dispatcher | None":
    """What delivers alerts as `settings` say, if they name anywhere. Failures of delivery are logged as warnings."""
    if not (settings.folder or settings.webhook or settings.command or settings.mqtt):
        return None
    from .dispatch import Dispatcher  # most runs need none of what it imports

    return Dispatcher(settings, source, labels=labels)
