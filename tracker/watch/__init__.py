"""Finding and tracking visitors on a fixed camera."""

from .watcher import Watcher

__all__ = ["Watcher"]
