"""Recording a session, and making something of a recording. Nothing here imports Qt."""

from .context import ContextVideo, context_path, open_context
from .export import export_csv, export_video
from .painting import paint_readout
from .recorder import Recorder, RecorderState

__all__ = [
    "ContextVideo",
    "Recorder",
    "RecorderState",
    "context_path",
    "export_csv",
    "export_video",
    "open_context",
    "paint_readout",
]
