"""A recording played as a sensor."""

import logging
import os

from ..core.errors import EndOfSource, NoFrameYet
from ..core.readout import Readout
from ..core.recording import Recording
from ..core.window import Plan
from .source import OpenSensor, SourceInfo

log = logging.getLogger(__name__)


class Playback(OpenSensor):
    """Gives the recorded readouts in order. It has only the windows that were read at the time, so it gives
    those whatever `plan` asks for; a readout's own `plan` says what they are."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.recording = recording = Recording(path)
        self.limits = limits = recording.limits
        self.info = SourceInfo(
            recording.path.name,
            *recording.source_size,
            colour=limits.colour,
            bits=int(limits.full_scale).bit_length(),
            fps=recording.session.fps,
            frames=recording.frames,
            pixel_aspect=recording.session.pixel_aspect,
        )
        self._steps = recording.steps()

    def read(self, plan: Plan) -> Readout:
        self.limits.check(plan)
        step = next(self._steps, None)
        if step is None:
            raise EndOfSource
        if step.offline:
            raise NoFrameYet(offline=True)
        return step.readout

    def seek(self, frame: int) -> None:
        """Make `frame`, or the first one held after it, the next to be read."""
        self._steps = self.recording.steps(frame)

    def picture(self) -> None:
        """A recording holds readouts, not whole frames."""

    def close(self) -> None:
        for problem in self.recording.problems():  # only now, since damage shows when it is read
            log.warning("%s", problem)
        self.recording.close()
