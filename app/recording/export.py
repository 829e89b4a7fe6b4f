"""A recording's tracks as CSV, and its annotated pictures as an MP4 or for a robotics viewer."""

import csv
import os
import tempfile
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from ...core.errors import FoveateError, InputError
from ...core.loop import Step
from ...core.recording import Entry, Recording
from ..safe_paths import Output, check_outputs
from .annotation import Annotator
from .context import context_path, open_clip, video_files
from .mp4 import MOST_RATE, Image, Mp4Writer, Thinner
from .painting import paint_readout

View = Literal["scene", "sensor"]
Progress = Callable[[float], None]
Cancelled = Callable[[], bool]

CSV_COLUMNS = (
    "frame",
    "time",
    "wall_time",
    "track",
    "state",
    "left",
    "top",
    "width",
    "height",
    "confidence",
    "zone",
    "label",
)
SLOWEST, FASTEST = 1e-4, 1e4
_FORMULA_STARTS = ("=", "+", "-", "@")


class _Cancel(Exception):
    pass


@dataclass(frozen=True, slots=True)
class _Job:
    recording: Recording
    path: Path
    first: int | None
    last: int | None
    progress: Progress | None
    cancelled: Cancelled | None

    def entries(self) -> Iterator[Entry]:
        recording = self.recording
        first = max(self.first or 0, recording.first_frame)
        count = max(min(self.last or recording.last_frame, recording.last_frame) - first + 1, 1)
        for entry in recording.entries(self.first, self.last):
            if self.cancelled is not None and self.cancelled():
                raise _Cancel
            yield entry
            if self.progress is not None:
                self.progress(min(max((entry.step.frame - first + 1) / count, 0.0), 1.0))

    def pictures(self, view: View, speed: float) -> Generator[tuple[Step, Image | None], None, None]:
        """Every step, with its annotated picture unless that would make more than players show in a second."""
        recording, drawn = self.recording, False
        thinner = Thinner(0.98 * speed / MOST_RATE)  # rounding must not cost a 60 Hz source any frame
        with ExitStack() as stack:
            context = open_clip(context_path(recording.path), recording.session.id) if view == "scene" else None
            if context is not None:
                stack.callback(context.close)
            annotator = Annotator(recording, context.size if context else None)
            for event in recording.events:
                if event.frame < (self.first or 0):
                    annotator.note(event)
            for entry in self.entries():
                step = entry.step
                for event in step.events:
                    annotator.note(event)
                if step.offline or not thinner.takes(step.time):
                    yield step, None
                    continue
                scene = None if context is None else context.rgb_at(step.time)
                background = paint_readout(step.readout, recording.limits) if scene is None else scene
                drawn = True
                yield step, annotator.draw(background, entry)
        if not drawn:
            raise InputError(f"{recording.path} has no frames in that range, so there is nothing to show.")

    def run(self, write: Callable[[Path], None], overwrite: bool) -> bool:
        check_outputs([Output(self.path)], recording_files(self.recording.path), overwrite=overwrite)
        try:
            with draft_of(self.path) as draft:
                write(draft)
        except _Cancel:
            return False
        except OSError as error:
            raise FoveateError(f"Cannot write {self.path}: {error.strerror}.") from None
        return True


def recording_files(path: Path) -> list[Path]:
    """A recording and its context video: what no export may replace."""
    return [path, *filter(Path.exists, video_files(context_path(path)))]


def export_csv(
    recording: Recording,
    path: str | os.PathLike[str],
    *,
    first: int | None = None,
    last: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    cancelled: Cancelled | None = None,
) -> bool:
    """Write a row of CSV_COLUMNS for each held target in frames `first` to `last`, in the source's pixels.

    `progress` is given the share done, 0 to 1, after each frame. Once `cancelled` answers true, nothing is
    left behind and the result is False. Raises InputError for a bad path, and FoveateError if writing fails.
    """
    job = _Job(recording, Path(path), first, last, progress, cancelled)

    def write(draft: Path) -> None:
        zones = {
            event.track: event.zone
            for event in recording.events
            if event.type == "intruder" and event.frame < (first or 0)
        }
        with draft.open("w", encoding="utf-8", newline="") as file:
            rows = csv.writer(file)
            rows.writerow(CSV_COLUMNS)
            for step, wall_time in job.entries():
                zones.update((event.track, event.zone) for event in step.events if event.type == "intruder")
                clock = datetime.fromtimestamp(wall_time, UTC).isoformat(timespec="milliseconds")
                for target in step.targets:
                    if target.held:
                        numbers = (
                            f"{value:.3f}" for value in (*recording.limits.to_source(target.box), target.confidence)
                        )
                        words = (_as_text(word or "") for word in (zones.get(target.id), target.label))
                        rows.writerow(
                            (step.frame, f"{step.time:.6f}", clock, target.id, target.state, *numbers, *words)
                        )

    return job.run(write, overwrite)


def export_video(
    recording: Recording,
    path: str | os.PathLike[str],
    *,
    first: int | None = None,
    last: int | None = None,
    view: View = "scene",
    speed: float = 1.0,
    overwrite: bool = False,
    progress: Progress | None = None,
    cancelled: Cancelled | None = None,
) -> bool:
    """Write frames `first` to `last` as H.264, with windows, targets and events drawn. The rest is as `export_csv`.

    The "scene" `view` shows the context video where there is one, and otherwise what the sensor delivered.
    `speed` is source seconds to a second of video; frames beyond 60 a second of video are left out.
    """
    import av

    if not SLOWEST <= speed <= FASTEST:
        raise InputError(f"A video's speed must be between {SLOWEST:g} and {FASTEST:g}.")
    job = _Job(recording, Path(path), first, last, progress, cancelled)
    duration = recording.last_time - recording.first_time
    rate = (recording.last_frame - recording.first_frame) / duration * speed if duration > 0 else MOST_RATE

    def write(draft: Path) -> None:
        with ExitStack() as stack:
            video, start = None, 0.0
            for step, picture in stack.enter_context(closing(job.pictures(view, speed))):
                if picture is None:
                    continue
                if video is None:
                    video = Mp4Writer(draft, (picture.shape[1], picture.shape[0]), rate, growing=False)
                    stack.enter_context(closing(video))
                    start = step.time
                video.add(picture, (step.time - start) / speed)

    try:
        return job.run(write, overwrite)
    except av.FFmpegError as error:
        raise FoveateError(f"Cannot write {path}: {error.strerror}.") from None


def export_foxglove(
    recording: Recording,
    path: str | os.PathLike[str],
    *,
    first: int | None = None,
    last: int | None = None,
    view: View = "scene",
    overwrite: bool = False,
    progress: Progress | None = None,
    cancelled: Cancelled | None = None,
) -> bool:
    """Write the pictures of `export_video`, with targets and events, as an MCAP file for Foxglove or Lichtblick."""
    from .foxglove import FoxgloveWriter

    job = _Job(recording, Path(path), first, last, progress, cancelled)

    def write(draft: Path) -> None:
        with draft.open("wb") as file, closing(job.pictures(view, 1.0)) as pictures:
            writer = FoxgloveWriter(file)
            for step, picture in pictures:
                writer.add_results(step)
                if picture is not None:
                    writer.add_picture(step, picture)
            writer.finish()

    return job.run(write, overwrite)


def _as_text(cell: str) -> str:
    """Spreadsheets run a cell that starts like a formula, unless an apostrophe comes first."""
    return f"'{cell}" if cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r")) else cell


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """A file that becomes `path` if all goes well, so that a failed export neither leaves nor destroys anything."""
    if path.exists() and not path.is_file():
        yield path  # a device or pipe, such as /dev/stdout
        return
    target = path.resolve()
    with tempfile.TemporaryDirectory(prefix=".foveate-", dir=target.parent) as scratch:
        yield Path(scratch, "draft")
        Path(scratch, "draft").replace(target)
