"""What a recording holds besides steps."""

import platform
import time
import uuid
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

from ..commands import Command
from ..limits import Limits
from ..loop import Step


def this_release() -> str:
    from importlib.metadata import version

    return version("foveate")


def this_platform() -> str:
    """What, besides the release, can change the last bits of a tracker's arithmetic."""
    from importlib.metadata import version

    libraries = (f"{name} {version(name)}" for name in ("numpy", "numba"))
    return ", ".join((f"{platform.system()} {platform.machine()}", *libraries))


@dataclass(frozen=True, slots=True)
class Session:
    """A recording's sensor and source, and the `orders` in force when it began, `started` Unix seconds.

    `release` and `platform` are filled in by the writer. `visit_name` marks a recording of the alerts-only
    mode, which may delete it for as long as the file has that name. `tracker` is a checksum of the trackers' code,
    and `fresh` says that the tracker had seen no frame before the recording's first.
    """

    limits: Limits
    source_name: str
    source_size: tuple[int, int]
    _: KW_ONLY
    orders: tuple[Command, ...] = ()
    fps: float | None = None
    live: bool = False
    pixel_aspect: float = 1.0
    visit_name: str = ""
    tracker: str = ""
    fresh: bool = False
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    started: float = field(default_factory=time.time)
    release: str = ""
    platform: str = ""


class Entry(NamedTuple):
    """A step, and the Unix time at which it was taken."""

    step: Step
    wall_time: float


class Gap(NamedTuple):
    """Frames `first` to `last` are not in the recording: the disk was too slow, or they are `damaged`.

    `orders` are the commands in force after an undamaged gap.
    """

    first: int
    last: int
    orders: tuple[Command, ...] = ()
    damaged: bool = False

    @property
    def frames(self) -> str:
        return f"frame {self.first}" if self.first == self.last else f"frames {self.first} to {self.last}"
