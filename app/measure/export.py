"""A piece of work as a table or as an annotated video. A failed or cancelled export leaves nothing behind."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import av
import cv2
import numpy as np

from ...core.box import Box
from ...core.errors import FoveateError, InputError
from ...core.result import Target
from ...sensor.footage import Footage
from ...sensor.source import SourceInfo
from ..recording.annotation import LONGEST_SIDE, SHORTEST_SIDE, TEXT_COLOUR, Colour
from ..recording.export import draft_of
from ..recording.mp4 import MOST_RATE, Image, Mp4Writer
from .series import Series, colour_of
from .table import Table, ascii_unit
from .work import Work

Progress = Callable[[float], None]  # takes the share done, and may raise to cancel
TRAIL_FRAMES = 300
MOST_NAMED = 8  # with more targets than this, a label is only an id
_SUBPIXEL_BITS = 4
_FONT = cv2.FONT_HERSHEY_SIMPLEX


def export_table(work: Work, info: SourceInfo, path: Path, progress: Progress = lambda share: None) -> None:
    """The same table as `follow --csv` writes."""
    tracks = _series(work)
    frames = np.unique(np.concatenate([each.frames for each in tracks.values()])).tolist()
    with _writing(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        table = Table(file.write, work.calibration(info.pixel_aspect).axes(info.height, info.pixel_aspect))
        for done, frame in enumerate(frames):
            time, targets = 0.0, []
            for id, series in tracks.items():
                index = series.index_of(frame)
                if index is None or not series.joined[index]:
                    table.interrupt(id)
                if index is not None and series.held[index]:
                    time = float(series.times[index])
                    targets.append(Target(id, Box(*series.boxes[index].tolist()), float(series.confidences[index])))
            table.add(frame, time, targets)
            progress(done / len(frames))
        table.finish()


def export_video(work: Work, footage: Footage, path: Path, progress: Progress = lambda share: None) -> None:
    """Every frame from the first that was tracked to the last. What is faster than players show is slowed down."""
    painter = _Painter(work, footage.info)
    frames = np.concatenate([each.frames for each in painter.tracks.values()])
    first, last = int(frames.min()), int(frames.max())
    start = footage.time_of(first)
    seconds = footage.time_of(last) - start
    rate = (last - first) / seconds if seconds > 0 else MOST_RATE
    with _writing(path) as draft, closing(Mp4Writer(draft, painter.size, rate, growing=False)) as video:
        for frame in range(first, last + 1):
            picture = footage.picture(frame)
            drawn = painter.draw(picture.rgb(), frame, work.time(frame, picture.time))
            video.add(drawn, (picture.time - start) * max(rate / MOST_RATE, 1.0))
            progress((frame - first) / (last - first + 1))


def _series(work: Work) -> dict[int, Series]:
    tracks = {id: Series.of(track, work.fps) for id, track in work.tracks.items()}
    if not any(each.held.any() for each in tracks.values()):
        raise InputError("Nothing has been tracked yet, so there is nothing to export.")
    return tracks


@contextmanager
def _writing(path: Path) -> Iterator[Path]:
    try:
        with draft_of(path) as draft:
            yield draft
    except (OSError, av.FFmpegError) as error:
        raise FoveateError(f"Cannot write {path}: {error.strerror}.") from None


class _Painter:
    """Makes pictures of `size`, in the source's true proportions, with a caption bar below."""

    def __init__(self, work: Work, info: SourceInfo) -> None:
        self.tracks = _series(work)
        self._work = work
        width, height = info.width * info.pixel_aspect, info.height
        zoom = min(np.ceil(SHORTEST_SIDE / min(width, height)), LONGEST_SIDE / max(width, height))
        self._width, self._height = (max(2 * round(side * zoom / 2), 2) for side in (width, height))
        self._zoom = np.array([self._width / info.width, self._height / info.height])
        self._text = max(min(self._width, self._height) // 40, 12)
        self._line = max(self._text // 12, 1)
        self.size = self._width, self._height + 2 * self._text
        self._axes = work.calibration(info.pixel_aspect).axes(info.height, info.pixel_aspect)
        self._speeds = {id: series.motion(self._axes)[2] for id, series in self.tracks.items()}
        self._paths = {id: (self._fine(series.centres), series.runs()) for id, series in self.tracks.items()}

    def draw(self, rgb: Image, frame: int, time: float) -> Image:
        canvas = np.zeros((self.size[1], self.size[0], 3), np.uint8)
        picture = canvas[: self._height]
        resampling = cv2.INTER_AREA if rgb.shape[1] > self._width else cv2.INTER_LINEAR
        picture[:] = cv2.resize(rgb, (self._width, self._height), interpolation=resampling)
        if ruler := self._work.ruler:
            self._lines(picture, [self._fine(np.array([ruler.start, ruler.end]))], TEXT_COLOUR)
            self._label(picture, f"{ruler.length:g} {ascii_unit(ruler.unit)}", np.array(ruler.end), TEXT_COLOUR)
        if origin := self._work.origin:
            x, y = np.rint(np.array(origin) * self._zoom).astype(int).tolist()
            cv2.drawMarker(picture, (x, y), TEXT_COLOUR, cv2.MARKER_CROSS, 2 * self._text, self._line)
        for id, series in self.tracks.items():
            if (index := series.index_of(frame)) is not None:
                self._target(picture, id, series, index)
        margin = self._text // 2
        self._write(canvas, f"frame {frame}   {time:.3f} s", (margin, self.size[1] - margin), TEXT_COLOUR)
        return canvas

    def _target(self, picture: Image, id: int, series: Series, index: int) -> None:
        (points, runs), colour = self._paths[id], colour_of(id)
        trail = (points[max(run.start, index - TRAIL_FRAMES) : min(run.stop, index + 1)] for run in runs)
        self._lines(picture, [part for part in trail if len(part) > 1], colour)
        if series.held[index]:
            x, y, width, height = series.boxes[index]
            corners = [(x, y), (x + width, y), (x + width, y + height), (x, y + height), (x, y)]
            self._lines(picture, [self._fine(np.array(corners))], colour)
            speed = self._speeds[id][index]
            named = len(self.tracks) <= MOST_NAMED and np.isfinite(speed)
            decimals = max(self._axes.decimals - 2, 0)
            text = f"#{id} {speed:.{decimals}f} {ascii_unit(self._axes.unit)}/s" if named else f"#{id}"
            self._label(picture, text, np.array([x, y]), colour)

    def _fine(self, points: np.ndarray) -> np.ndarray:
        """Source pixels in OpenCV's fixed point, where a pixel's centre is a whole number."""
        scaled = (points * self._zoom - 0.5).clip(-LONGEST_SIDE, 2 * LONGEST_SIDE)
        return np.asarray(np.rint(scaled * 2**_SUBPIXEL_BITS), np.int32)

    def _lines(self, picture: Image, lines: list[np.ndarray], colour: Colour) -> None:
        for shade, width in (((0, 0, 0), self._line + 1), (colour, self._line)):
            cv2.polylines(picture, lines, False, shade, width, cv2.LINE_AA, _SUBPIXEL_BITS)

    def _label(self, picture: Image, text: str, above: np.ndarray, colour: Colour) -> None:
        scale = cv2.getFontScaleFromHeight(_FONT, self._text, self._line)
        width, height = cv2.getTextSize(text, _FONT, scale, self._line)[0][0] + 4, self._text + 4
        x, y = (above * self._zoom).tolist()
        left, base = int(max(min(x, self._width - width), 0)), int(min(max(y - 3, height), self._height))
        cv2.rectangle(picture, (left, base - height), (left + width, base), colour, cv2.FILLED)
        self._write(picture, text, (left + 2, base - 3), (0, 0, 0))

    def _write(self, canvas: Image, text: str, corner: tuple[int, int], colour: Colour) -> None:
        scale = cv2.getFontScaleFromHeight(_FONT, self._text, self._line)
        cv2.putText(canvas, text, corner, _FONT, scale, colour, self._line, cv2.LINE_AA)
