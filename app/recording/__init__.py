"""Recording a session, and making something of a recording. Nothing here imports Qt."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .context import ContextVideo, context_path, open_clip, open_context
    from .export import export_csv, export_video
    from .main_stream import MainStream
    from .painting import paint_readout
    from .recorder import Recorder, RecorderState

__all__ = [
    "ContextVideo",
    "MainStream",
    "Recorder",
    "RecorderState",
    "context_path",
    "export_csv",
    "export_video",
    "open_clip",
    "open_context",
    "paint_readout",
]

if not TYPE_CHECKING:  # or a misspelt name would pass for Any

    def __getattr__(name: str) -> Any:
        """Import on first use, so that the window can paint without waiting for the rest."""
        if name in __all__:
            for module in ("painting", "context", "main_stream", "recorder", "export"):
                if found := getattr(import_module(f".{module}", __name__), name, None):
                    return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
