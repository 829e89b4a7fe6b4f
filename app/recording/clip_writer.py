"""Writing a recording's context video, by copying packets or encoding pictures."""

import os
from io import FileIO
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ...core.protocols import Picture
from ...core.recording import Session
from .context import Label, continuation_path
from .mp4 import Mp4Copier, Mp4Writer
from .recent_packets import weight_of
from .spool import Spool

if TYPE_CHECKING:
    from ...sensor.packets import Packet

_BACKLOG_BYTES = 64_000_000
_PICTURE_BYTES = _BACKLOG_BYTES // 16  # each keeps a whole frame in memory


class Shot(NamedTuple):
    """A picture to be encoded, and its source time."""

    picture: Picture
    time: float


class Copy(NamedTuple):
    """A packet, and the seconds to add to its times to make them source times."""

    packet: "Packet"
    shift: float


class ClipSpool(Spool[Shot | Copy]):
    """An MP4 track has one size and one set of codec parameters, so where these change a further file begins."""

    def __init__(self, path: Path, file: FileIO, session: Session) -> None:
        self._session = session
        self._video: Mp4Writer | Mp4Copier | None = None
        self._start = 0.0
        super().__init__(path, file, batch=1, capacity=_BACKLOG_BYTES)

    def add(self, item: Shot | Copy, *, lead_in: bool) -> None:
        """A `lead_in` was in memory already, so it does not fill the queue."""
        self.put(item, 1 if lead_in else _PICTURE_BYTES if isinstance(item, Shot) else weight_of(item.packet))

    def _begin(self) -> None:
        """The video starts with its first picture, whose time it has to state."""

    def _write(self, items: list[Shot | Copy]) -> None:
        for item in items:
            if isinstance(item, Shot):
                self._encode(item)
            else:
                self._copy(*item)

    def _finish(self) -> None:
        if self._video is not None:
            self._video.close()

    def _tidy(self) -> None:
        if self._video is None:
            self.path.unlink(missing_ok=True)

    def _encode(self, shot: Shot) -> None:
        session, video = self._session, self._video
        if not isinstance(video, Mp4Writer):
            width, height = session.source_size
            size = max(round(width * session.pixel_aspect), 1), height
            path, comment = self._next_file(shot.time)
            video = self._video = Mp4Writer(path, size, session.fps or 30, growing=True, comment=comment)
        video.add(shot.picture.rgb(), shot.time - self._start)

    def _copy(self, packet: "Packet", shift: float) -> None:
        video = self._video
        if not isinstance(video, Mp4Copier) or not video.goes_on_with(packet, self._start - shift):
            path, comment = self._next_file(packet.decode_time + shift)
            video = self._video = Mp4Copier(path, packet.coding, comment)
        video.add(packet, self._start - shift)

    def _next_file(self, start: float) -> tuple[Path, str]:
        """Its path and its comment."""
        path, self._start = self.path, start
        if self._video is not None:
            self._video.close()
            paths = (continuation_path(self.path, number) for number in count(2))
            path = next(path for path in paths if not os.path.lexists(path))
            path.touch(exist_ok=False)
        return path, Label(self._session.id, start, self._session.visit_name).comment()
