"""The recent past, for plots and trails. It is thinned on the worker's thread and bounded."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....core.limits import Limits
from ....core.loop import Step
from ....core.result import Target

SAMPLE_S = 0.05  # of the viewer's time, so that plots move alike at 10 frames a second and at 10,000
SAMPLES = 300
TRAIL_SAMPLES = 40
COLUMNS = ("time", "rate", "share", "x", "y", "confidence")


@dataclass(frozen=True, slots=True)
class Sample:
    """Means over a few frames: updates per second of source time, and samples as a share of the pixels (0 to 1)."""

    time: float
    rate_hz: float
    share: float
    targets: tuple[Target, ...]


class Meter:
    """Sums steps into samples."""

    def __init__(self, limits: Limits) -> None:
        self._pixels = limits.width * limits.height
        self._since: tuple[float, float] | None = None
        self._frames = self._samples = 0

    def add(self, step: Step, clock: float) -> Sample | None:
        """`clock` is the viewer's time in seconds."""
        readout = step.readout
        if self._since is None:
            self._since = clock, readout.time
            return None
        self._frames += 1
        self._samples += readout.samples
        if clock - self._since[0] < SAMPLE_S or readout.time <= self._since[1]:
            return None
        rate = self._frames / (readout.time - self._since[1])
        sample = Sample(readout.time, rate, self._samples / (self._frames * self._pixels), step.targets)
        self._since, self._frames, self._samples = (clock, readout.time), 0, 0
        return sample


class Trends:
    """`trails` are recent centres in sensor pixels, by id. The plots are of one target, `plotted`, while it lasts."""

    def __init__(self, limits: Limits) -> None:
        self.trails: dict[int, deque[tuple[float, float]]] = {}
        self.plotted: int | None = None
        self.extent = max(limits.source_size or (limits.width, limits.height))
        self._limits = limits
        self._rows: deque[tuple[float, ...]] = deque(maxlen=SAMPLES)

    def add(self, sample: Sample) -> None:
        present = {target.id for target in sample.targets}
        held = {target.id: target for target in sample.targets if target.held}
        self.trails = {id: trail for id, trail in self.trails.items() if id in present}
        for id, target in held.items():
            self.trails.setdefault(id, deque(maxlen=TRAIL_SAMPLES)).append(target.box.centre)
        x = y = confidence = math.nan
        if self.plotted in held:
            target = held[self.plotted]
            (x, y), confidence = self._limits.to_source(target.box).centre, target.confidence
        elif self.plotted not in present or held:
            self.plotted = min(held, default=None)  # this row's gap parts the two targets' curves
        self._rows.append((sample.time, sample.rate_hz, 100 * sample.share, x, y, 100 * confidence))

    def chosen(self, targets: tuple[Target, ...]) -> Target | None:
        """The held target that the plots are of, or will be."""
        held = (target for target in targets if target.held)
        return min(held, key=lambda target: (target.id != self.plotted, target.id), default=None)

    def columns(self) -> dict[str, NDArray[np.float64]]:
        """Each of COLUMNS: seconds, hertz, per cent, source pixels, per cent. NaN where no target was held."""
        table = np.array(self._rows, np.float64).reshape(-1, len(COLUMNS))
        return dict(zip(COLUMNS, table.T, strict=True))
