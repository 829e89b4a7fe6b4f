"""Recording a running session, off the loop."""

import logging
import os
import time
from collections.abc import Sequence
from contextlib import ExitStack
from io import FileIO
from pathlib import Path
from typing import NamedTuple

from ...core.commands import Command
from ...core.errors import InputError
from ...core.loop import Step
from ...core.recording import Entry, Gap, Session
from ...core.recording.writer import CHUNK_FRAMES, CHUNK_SAMPLES, Writer
from ...sensor import OpenSensor
from ...tracker import Pilot
from ..safe_paths import Output, check_outputs
from .clip_writer import ClipSpool
from .context import context_path
from .footage import Filming, Footage
from .main_stream import MainStream
from .spool import Spool
from .verify import this_tracker

log = logging.getLogger(__name__)

# The queue, in chunks. A live source gets up to 128 MB, or a minute at 30 Hz, to ride out a stalled disk.
# A file can wait instead, and the less that is queued, the less a crash loses; it gets as much only while
# the compiler is at work, so that it keeps playing.
LIVE_BACKLOG_CHUNKS = 32
FILE_BACKLOG_CHUNKS = 3


class RecorderState(NamedTuple):
    """What is on the disk so far. `gaps` counts stretches that a live source lost to a slow disk.

    `failure` is a sentence, once the recording or its video has stopped for good. While it is `preparing`, which
    takes some seconds the first time after installing, steps wait in memory for the compiler.
    """

    frames: int
    bytes: int
    gaps: int
    failure: str | None
    preparing: bool = False


class Moment(NamedTuple):
    """A step that was kept in memory, with the orders in force at it."""

    entry: Entry
    orders: tuple[Command, ...]


class _StepSpool(Spool[Entry | Gap]):
    def __init__(self, path: Path, file: FileIO, session: Session) -> None:
        self.frames = self.size = 0
        self._session = session
        self.preparing = True
        super().__init__(path, file, batch=CHUNK_SAMPLES, capacity=LIVE_BACKLOG_CHUNKS * CHUNK_SAMPLES)

    def _begin(self) -> None:
        try:
            self._writer = Writer(self._file, self._session)
            if not self._session.live:
                self.allow((FILE_BACKLOG_CHUNKS - LIVE_BACKLOG_CHUNKS) * CHUNK_SAMPLES)
        finally:
            self.preparing = False

    def _write(self, items: list[Entry | Gap]) -> None:
        self._writer.write(items)
        self.frames += sum(isinstance(item, Entry) and not item.step.offline for item in items)
        self.size = self._writer.size

    def _finish(self) -> None:
        self._writer.finish()
        self.size = self._writer.size


class Recorder:
    """A Sink that records every step it is given to `path`, and with `video` the whole picture beside it.

    Make it on the loop's thread, before the first step or between two. InputError means that a file exists
    (and no `overwrite`) or cannot be made; that neither file is the source is for the caller to check, with
    `check_outputs(Recorder.outputs(path, video), ...)`. Later failures, such as a full disk, never raise: they
    are logged, and shown by `state`.

    `write` waits for the disk unless the source is live, in which case it leaves a marked gap. `close` waits
    until the files are finished; `end` does not. The video is taken from `main_stream` while that works.

    `lead_in`, `footage` (which the caller advances) and `visit_name` are for the alerts-only mode.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        sensor: OpenSensor,
        pilot: Pilot,
        *,
        overwrite: bool = False,
        video: bool = False,
        main_stream: MainStream | None = None,
        lead_in: Sequence[Moment] = (),
        footage: Footage | None = None,
        visit_name: str = "",
    ) -> None:
        self.path = Path(path)
        self._pilot, self._live = pilot, sensor.info.live
        info = sensor.info
        session = Session(
            sensor.limits,
            info.name,
            (info.width, info.height),
            orders=lead_in[0].orders if lead_in else pilot.orders(),
            fps=info.fps,
            live=info.live,
            pixel_aspect=info.pixel_aspect,
            visit_name=visit_name,
            tracker=this_tracker(),
            fresh=not lead_in and pilot.fresh,
            started=lead_in[0].entry.wall_time if lead_in else time.time(),
        )
        outputs = self.outputs(self.path, video)
        check_outputs(outputs, (), overwrite=overwrite)
        files = _created([output.path for output in outputs], overwrite)
        self._steps = _StepSpool(self.path, files[0], session)
        self._spools: list[_StepSpool | ClipSpool] = [self._steps]
        self._films: list[Footage | Filming] = []
        if video:
            clip = ClipSpool(outputs[1].path, files[1], session)
            self._spools.append(clip)
            if footage is None:
                footage = Footage(sensor, main_stream)
                self._films.append(footage)
            self._films.append(Filming(footage, clip, lead_in[0].entry.step.time if lead_in else None))
        self._missed: Gap | None = None
        self._gaps = 0
        self._ended = False
        for entry, _ in lead_in:
            self._steps.allow(_weight_of(entry.step))
            self._steps.put(entry, _weight_of(entry.step))

    @staticmethod
    def outputs(path: Path, video: bool) -> list[Output]:
        """The files that a Recorder would write."""
        return [Output(path), Output(context_path(path))] if video and path.name else [Output(path)]

    @property
    def state(self) -> RecorderState:
        """Any thread may look."""
        failure = next((spool.failure for spool in self._spools if spool.failure), None)
        return RecorderState(self._steps.frames, self._steps.size, self._gaps, failure, self._steps.preparing)

    @property
    def finished(self) -> bool:
        """Whether nothing more will be written, so that `close` would not wait."""
        return all(spool.finished for spool in self._spools)

    def write(self, step: Step) -> None:
        steps = self._steps
        if self._ended or steps.failure is not None:
            return
        for film in self._films:
            film.advance(step)
        if not self._live:
            steps.wait_for_room()
        elif self._must_miss(step):
            return
        steps.put(Entry(step, time.time()), _weight_of(step))

    def end(self) -> None:
        """Take no more steps, and finish the files in the background."""
        if not self._ended:
            self._ended = True
            self._mark_gap()
            for spool in self._spools:
                spool.end()

    def close(self) -> None:
        self.end()
        for spool in self._spools:
            spool.join()

    def _must_miss(self, step: Step) -> bool:
        # Steps with events or commands matter most, so they may overfill the queue. A gap lasts until it is
        # half empty, or a slow disk would cut the recording into single frames.
        most = 1.5 if step.events or step.commands else 0.5 if self._missed else 1.0
        if step.offline or self._steps.load < most:
            self._mark_gap()
            return False
        if self._missed is None:
            self._gaps += 1
            if self._gaps == 1:
                log.warning("The disk cannot keep up, so %s has a gap from frame %d.", self.path, step.frame)
        self._missed = Gap(self._missed.first if self._missed else step.frame, step.frame, self._pilot.orders())
        return True

    def _mark_gap(self) -> None:
        if self._missed is not None:
            self._steps.put(self._missed, 1)
            self._missed = None


def values_in(step: Step) -> int:
    """The float32 values that a step holds, colour included."""
    count = len(step.readout.plan.groups)
    for tile in step.readout.tiles:
        count += tile.grey.size if tile.chroma is None else 3 * tile.grey.size
    return count


def _weight_of(step: Step) -> int:
    """A step's share of a chunk."""
    return max(values_in(step), CHUNK_SAMPLES // CHUNK_FRAMES)


def _created(paths: Sequence[Path], overwrite: bool) -> list[FileIO]:
    files = []
    with ExitStack() as on_failure:
        for path in paths:
            is_new = not path.exists()
            try:
                file = FileIO(path, "w" if overwrite or not (is_new or path.is_file()) else "x")
            except OSError as error:
                raise InputError(f"Cannot write {path}: {error.strerror}.") from None
            if is_new:
                on_failure.callback(path.unlink)
            files.append(on_failure.enter_context(file))
        on_failure.pop_all()
    return files
