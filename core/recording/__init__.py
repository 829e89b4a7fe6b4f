"""The recording format: sessions in MCAP files. See docs/recording-format.md."""

from .reader import Recording, is_recording
from .session import Entry, Gap, Session

__all__ = ["Entry", "Gap", "Recording", "Session", "is_recording"]
