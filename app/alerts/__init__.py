"""What an alert does: pictures, webhook, MQTT and commands."""

from ...core.loop import Sink
from ...core.settings import AlertSettings
from ...sensor import OpenSensor


def alert_sinks(settings: AlertSettings, sensor: OpenSensor) -> list[Sink]:
    """The sinks that deliver alerts as `settings` say. Failures of delivery are logged as warnings."""
    if not (settings.folder or settings.webhook or settings.command or settings.mqtt):
        return []
    from .dispatch import Dispatcher  # most runs need none of what it imports

    return [Dispatcher(settings, sensor)]
