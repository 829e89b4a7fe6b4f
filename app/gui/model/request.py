"""What the user asked to open."""

from dataclasses import dataclass
from pathlib import Path

from ....core.commands import Follow, Watch
from ....core.redact import redact

DEMO = "demo:intruder"
SPOT_DEMO = "demo:beacon"
_MCAP_MAGIC = b"\x89MCAP"


@dataclass(frozen=True)
class Request:
    """A source or a recording, and the arguments of `open_sensor`. A `chip` of None leaves it to the settings."""

    source: str
    chip: str | None = None
    fps: float | None = None
    size: tuple[int, int] | None = None
    seed: int = 0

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
        return not (self.is_demo or self.is_camera or "://" in self.source)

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
        return redact((Path(self.source).name or self.source) if self.is_path else self.source)
