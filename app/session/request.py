"""What the user asked to open."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ...core.commands import Follow, Watch
from ...core.redact import redact
from ...core.settings import SensorSettings, is_path

if TYPE_CHECKING:
    from ...sensor import OpenSensor

DEMO = "demo:intruder"
SPOT_DEMO = "demo:beacon"
_MCAP_MAGIC = b"\x89MCAP"


@dataclass(frozen=True)
class Request:
    """A source or a recording, the arguments of `open_sensor`, and the camera's `main_stream`."""

    source: str
    chip: str | None = None
    fps: float | None = None
    size: tuple[int, int] | None = None
    seed: int = 0
    channel: int | None = None
    start: int | str | None = None
    end: int | str | None = None
    override_clock: bool = False
    insecure: bool = False
    wait: bool = False
    main_stream: str | None = None

    def under(self, settings: SensorSettings) -> "Request":
        """With whatever was not asked for taken from `settings`."""
        names = "chip", "channel", "insecure", "wait", "main_stream"
        return replace(self, **{name: getattr(self, name) or getattr(settings, name) for name in names})

    def open(self, on_wait: Callable[[bool], None] | None = None) -> "OpenSensor":
        from ...sensor import open_sensor

        arguments = {name: value for name, value in vars(self).items() if name != "main_stream"}
        return open_sensor(**arguments, on_wait=on_wait)

    @property
    def is_demo(self) -> bool:
        return self.source.startswith("demo:")

    @property
    def task(self) -> Watch | Follow:
        """What to begin with: the one source that is known to show a spot is followed, and the rest are watched."""
        return Follow(None, "centroid") if self.source == SPOT_DEMO else Watch()

    @property
    def is_camera(self) -> bool:
        return self.source.isdecimal()

    @property
    def is_path(self) -> bool:
        return is_path(self.source)

    @property
    def is_recording(self) -> bool:
        if not self.is_path:
            return False
        # Not core.recording's test: importing that loads or compiles kernels, which would freeze the window.
        path = Path(self.source)
        try:
            if not path.is_file():  # reading from a pipe would take its first bytes away
                return False
            with path.open("rb") as file:
                return path.suffix.lower() == ".mcap" or file.read(len(_MCAP_MAGIC)) == _MCAP_MAGIC
        except (OSError, ValueError):
            return False

    @property
    def title(self) -> str:
        """A short name that holds no password."""
        if self.is_camera:
            return f"camera {self.source}"
        if self.source == "-":
            return "standard input"
        return redact((Path(self.source).name or self.source) if self.is_path else self.source)
