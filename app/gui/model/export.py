"""An export from a recording, on a thread of its own."""

from pathlib import Path
from typing import Any, Literal

from .feed import explain
from .job import Job
from .notices import Notices

Kind = Literal["scene", "sensor", "tracks"]


class ExportJob(Job):
    """Starts at once, and posts how it ended. It replaces `path`, so ask first. Cancelling leaves no file."""

    def __init__(self, recording: Path, path: Path, kind: Kind, frames: tuple[int, int], notices: Notices) -> None:
        super().__init__("export", lambda: self._run(recording, path, kind, frames, notices))

    def _run(self, source: Path, path: Path, kind: Kind, frames: tuple[int, int], notices: Notices) -> None:
        from ....core.recording import Recording
        from ...recording import export_csv, export_video

        options: dict[str, Any] = {"first": frames[0], "last": frames[1], "overwrite": True}
        options |= {"progress": self._progress, "cancelled": self._cancelled.is_set}
        try:
            with Recording(source) as recording:
                if kind == "tracks":
                    written = export_csv(recording, path, **options)
                else:
                    written = export_video(recording, path, view=kind, **options)
        except Exception as error:
            notices.post("error", explain(error))
        else:
            if written:
                notices.post("saved", f"Exported {path}", path)

    def _progress(self, share: float) -> None:
        self.done = share
