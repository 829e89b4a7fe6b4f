"""An export of the measurements, on a thread of its own."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from .....sensor.source import SourceInfo
from ....measure.work import Work
from ..feed import explain
from ..job import Job
from ..notices import Notices

if TYPE_CHECKING:
    from ....measure.saved import Video

Kind = Literal["table", "video"]
PATIENCE_S = 0.05  # between looks at whether tracking has caught up


class _Cancelled(Exception):
    pass


class Export(Job):
    """Starts once `settled` gives the work, and posts how it ended."""

    def __init__(
        self,
        kind: Kind,
        path: Path,
        video: "Video",
        info: SourceInfo,
        settled: Callable[[], Work | None],
        notices: Notices,
    ) -> None:
        self._info, self.path = info, path
        super().__init__("export", lambda: self._run(kind, video, settled, notices))

    def _run(self, kind: Kind, video: "Video", settled: Callable[[], Work | None], notices: Notices) -> None:
        try:
            from .....sensor.footage import open_footage
            from ....measure.export import export_table, export_video

            while (work := settled()) is None:
                self._cancelled.wait(PATIENCE_S)
                self._progress(0.0)
            if kind == "table":
                export_table(work, self._info, self.path, self._progress)
            else:
                with open_footage(video.path, fps=video.fps, channel=video.channel) as footage:
                    export_video(work, footage, self.path, self._progress)
        except _Cancelled:
            return
        except Exception as error:
            notices.post("error", explain(error))
        else:
            notices.post("saved", f"Exported {self.path}", self.path)

    def _progress(self, share: float) -> None:
        self.done = share
        if self._cancelled.is_set():
            raise _Cancelled
