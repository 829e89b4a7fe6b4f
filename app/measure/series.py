"""One target's whole track as arrays, for plots, trails and exports."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .calibration import Axes
from .work import BOX, CONFIDENCE, LOST, TIME, Rows, Track

_COLOURS = ("4fd6ba", "ffc152", "74b2ff", "ff8fd0", "b5e853", "c9a2ff", "ff9d5c", "f2f2f2")  # no red: that is "lost"


def colour_of(id: int) -> tuple[int, int, int]:
    """A target's colour, as RGB."""
    red, green, blue = bytes.fromhex(_COLOURS[(id - 1) % len(_COLOURS)])
    return red, green, blue


@dataclass(frozen=True, slots=True)
class Series:
    """An entry for each tracked frame. `boxes` is (n, 4), in source pixels. `joined` says that the step from the
    entry before was real motion: not a loss, a gap, or the jump to where the user corrected the target.
    """

    frames: NDArray[np.int64]
    times: Rows
    boxes: Rows
    confidences: Rows
    held: NDArray[np.bool_]
    joined: NDArray[np.bool_]

    @classmethod
    def of(cls, track: Track, fps: float | None) -> "Series":
        parts = list(track.tracked())
        rows = np.concatenate([rows for _, rows in parts])
        frames = np.concatenate([np.arange(segment.first, segment.first + len(rows)) for segment, rows in parts])
        held = rows[:, CONFIDENCE] != LOST
        marked = np.isin(frames, [segment.first for segment in track.segments])
        joined = np.zeros(len(rows), bool)
        # From one mark to the next frame's is motion: that is tracking by hand.
        joined[1:] = held[1:] & held[:-1] & (np.diff(frames) == 1) & (marked[:-1] | ~marked[1:])
        times = rows[:, TIME] if fps is None else (frames - 1) / fps
        joined[1:] &= np.diff(times) > 0
        return cls(frames, times, rows[:, BOX], rows[:, CONFIDENCE], held, joined)

    @property
    def centres(self) -> Rows:
        return self.boxes[:, :2] + self.boxes[:, 2:] / 2

    def index_of(self, frame: int) -> int | None:
        index = int(np.searchsorted(self.frames, frame))
        return index if index < len(self.frames) and self.frames[index] == frame else None

    def losses(self) -> NDArray[np.intp]:
        """The index of the first entry of each stretch in which the target is lost."""
        return np.flatnonzero(~self.held & np.concatenate(([True], self.held[:-1]))[: len(self.held)])

    def runs(self) -> list[slice]:
        """The stretches in which the target is held without a break."""
        starts = np.flatnonzero(~self.joined).tolist()
        ends = [*starts[1:], len(self.joined)]
        return [slice(start, end) for start, end in zip(starts, ends, strict=False) if self.held[start]]

    def motion(self, axes: Axes) -> tuple[Rows, Rows, Rows]:
        """x, y and speed in the units of `axes`, as in the table; NaN where the table has none."""
        places = (self.centres - (axes.x, axes.y)) * (axes.across, axes.down)
        places[~self.held] = np.nan
        speed = np.full(len(places), np.nan)
        for run in self.runs():
            if (count := run.stop - run.start) > 1:
                velocity = np.gradient(places[run], self.times[run], axis=0, edge_order=2 if count > 2 else 1)
                speed[run] = np.hypot(*velocity.T)
        return places[:, 0], places[:, 1], speed
