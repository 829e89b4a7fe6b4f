"""What a sensor hands to a tracker."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import NDArray

from .window import Plan, Window

Samples = NDArray[np.float32]


@dataclass(slots=True, eq=False)
class Tile:
    """One window's super-pixels. Recorders and displays share the arrays, so nobody may write to them.

    `grey` is C-contiguous (rows, cols), from 0 for black to the limits' `full_scale` for white. `chroma`
    is (2, rows, cols): Cb and Cr on the same scale, 0 for neutral. It is None unless the window asked
    for colour and the sensor has it.
    """

    window: Window
    grey: Samples
    chroma: Samples | None = None


@dataclass(slots=True, eq=False)
class Readout:
    """One frame as read: a tile for each window of `plan`, in order, and a value for each of its groups.

    `frame` counts from 1 and `time` is source seconds from the first frame, always increasing.
    `dropped` counts live frames skipped since the last readout. `discontinuity` says that the picture
    may have changed for reasons that are not in the scene (a reconnection, a new resolution). `damaged` says that
    the decoder had to guess part of it, as it does after a lost packet.
    `readout_s` is the time that an emulated chip needs to read this plan. `waited_s` is wall time spent
    decoding or waiting for the source; it is for the loop's accounts, and no tracker may use it.
    """

    frame: int
    time: float
    plan: Plan
    tiles: tuple[Tile, ...]
    _: KW_ONLY
    groups: Samples | None = None
    dropped: int = 0
    discontinuity: bool = False
    damaged: bool = False
    readout_s: float = 0.0
    waited_s: float = 0.0

    @property
    def samples(self) -> int:
        """How many super-pixel positions were read."""
        count = len(self.plan.groups)
        for tile in self.tiles:
            count += tile.grey.size
        return count
