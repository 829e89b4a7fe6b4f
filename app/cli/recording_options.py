"""The options of `watch` and `follow` that record the session."""

from dataclasses import dataclass

from ...core.loop import Sink
from ...sensor import OpenSensor
from ...tracker import Pilot
from ..safe_paths import Output
from .options import together

recording_options = together()


@dataclass(frozen=True)
class RecordingOptions:
    """The values of `recording_options`, a field for each."""

    def outputs(self) -> list[Output]:
        return []

    def sinks(self, sensor: OpenSensor, pilot: Pilot, *, overwrite: bool) -> list[Sink]:
        return []
