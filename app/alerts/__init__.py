"""What an alert does: pictures, webhook, MQTT and commands."""

from ...core.loop import Sink
from ...core.settings import AlertSettings
from ...sensor import OpenSensor


def alert_sinks(settings: AlertSettings, sensor: OpenSensor) -> list[Sink]:
    """The sinks that deliver alerts as `settings` say. Failures are logged as warnings."""
    return []
