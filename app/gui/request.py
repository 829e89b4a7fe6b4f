"""What the user asked to open."""

from dataclasses import dataclass
from pathlib import Path

from ...core.redact import redact

DEMO = "demo:intruder"
SPOT_DEMO = "demo:beacon"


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
    def is_spot(self) -> bool:
        """Whether the source is known to show one spot, to be followed rather than watched."""
        return self.source == SPOT_DEMO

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
        from ...core.recording import is_recording  # not needed for `foveate --help`, nor for a demo

        return is_recording(self.source)

    @property
    def title(self) -> str:
        """A short name that holds no password."""
        if self.is_camera:
            return f"camera {self.source}"
        return redact((Path(self.source).name or self.source) if self.is_path else self.source)
