"""The visits that have been kept: `keeper` writes them, and `History` finds them again. Nothing here imports Qt."""

from .store import Choices, History
from .visit import Visit

__all__ = ["Choices", "History", "Visit"]
