"""The one way to run: a source, a pilot, a recogniser and sinks, from Settings. Nothing here imports Qt."""

from .request import DEMO, SPOT_DEMO, Request
from .session import Session, Task

__all__ = ["DEMO", "SPOT_DEMO", "Request", "Session", "Task"]
