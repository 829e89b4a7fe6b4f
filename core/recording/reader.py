"""A recording, opened for playing and seeking."""

import os
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from operator import attrgetter
from pathlib import Path
from typing import Literal, Self

from mcap.records import Metadata

from ..errors import InputError
from ..loop import Step
from .assembly import Assembler
from .chunks import Break, Chunk, ChunkFile
from .container import MAGIC
from .index import Index, session_in
from .schema import SESSION_METADATA
from .session import Entry, Gap, Session

# Reports round times to a microsecond, and such a time has to find its own frame.
_TIME_SLACK_S = 6e-7


class Recording:
    """An open recording, whole or not. Any thread may use it; close it, or use it in a `with` block.

    `frames` counts the frames held, from `first_frame` at `first_time` to `last_frame` at `last_time` (all 0
    if there are none). `events` lists every event. `source_name` and `source_size` (width, height) describe
    the source and `limits` the sensor, in whose pixels all boxes are; `session` has the rest.

    `cut` says that the file was never finished. Damage inside a chunk comes to light when that chunk is
    read, so `damaged`, `gaps` and `problems()` can change during playback.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._file = ChunkFile(self.path)
        try:
            index = Index(self._file)
        except BaseException:
            self._file.close()
            raise
        self.session = index.session
        self.limits = index.session.limits
        self.source_name = index.session.source_name
        self.source_size = index.session.source_size
        self.frames, self.first_frame, self.last_frame, self.first_time, self.last_time = index.span
        self.events = tuple(index.events)
        self.cut = index.cut
        self.damaged = index.damaged
        self._gaps = {gap.first: gap for gap in index.gaps}
        self._landmarks = index.landmarks
        self._last_read: tuple[int, list[Entry]] = (-1, [])

    @property
    def gaps(self) -> list[Gap]:
        """The stretches of frames that are known to be missing, in order."""
        return sorted(self._gaps.copy().values(), key=attrgetter("first"))

    def problems(self) -> list[str]:
        """A sentence for each thing that is known to be wrong with the file."""
        name, gaps = self.path.name, self.gaps
        sentences = []
        if slow := [gap for gap in gaps if not gap.damaged]:
            sentences.append(f"{name} has a gap, where the disk could not keep up: it lacks {_listed(slow)}.")
        if lost := [gap for gap in gaps if gap.damaged]:
            sentences.append(f"{name} is damaged: {_listed(lost)} cannot be read.")
        elif self.damaged:
            sentences.append(f"{name} is damaged: a part of it was skipped.")
        if self.cut:
            end = f"after frame {self.last_frame} ({self.last_time:.2f} s)" if self.frames else "before its first frame"
            sentences.append(f"{name} was cut short {end}.")
        return sentences

    def step_at(self, frame: int) -> Step:
        """That frame's step. A frame that is not held gives a neighbour that is, so look at the step's number."""
        return self._nearest("frame", frame)

    def frame_at(self, time: float) -> int:
        """The frame on show at `time` source seconds: the last one at or before it, or else the next one held."""
        return self._nearest("time", time + _TIME_SLACK_S).frame

    def steps(self, first: int | None = None, last: int | None = None) -> Iterator[Step]:
        """The steps from frame `first` to frame `last`, both included, with any offline ones among them."""
        return (entry.step for entry in self.entries(first, last))

    def entries(self, first: int | None = None, last: int | None = None) -> Iterator[Entry]:
        """As `steps`, each with its wall-clock time."""
        start = len(MAGIC) if first is None else self._start("frame", first)
        for entry in self._entries_from(start):
            if last is not None and entry.step.frame > last:
                return
            if first is None or entry.step.frame >= first:
                yield entry

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _nearest(self, key: Literal["frame", "time"], wanted: float) -> Step:
        limit = wanted
        while True:
            best, start = None, self._start(key, limit)
            for step, _ in self._entries_from(start):
                if not step.offline:
                    value = getattr(step, key)
                    if value >= wanted:
                        return step if value == wanted else best or step
                    best = step
            if best is not None:
                return best
            # Everything from there on is damaged.
            earlier = [landmark for landmark in self._landmarks if landmark.start < start]
            if not earlier:
                raise InputError(f"{self.path} holds no frames that can be read.")
            limit = getattr(earlier[-1], key)

    def _start(self, key: Literal["frame", "time"], wanted: float) -> int:
        """Where the last chunk starts whose first frame is not after `wanted`."""
        place = bisect_right(self._landmarks, wanted, key=attrgetter(key))
        if not place:
            return len(MAGIC)
        start = self._landmarks[place - 1].start
        for chunk in self._file.walk(start):
            if not isinstance(chunk, Chunk):
                continue
            if chunk.span is None:
                break
            if chunk.span.frames:
                if (chunk.span.first_frame if key == "frame" else chunk.span.first_time) > wanted:
                    break
                start = chunk.start
        return start

    def _entries_from(self, start: int) -> Iterator[Entry]:
        assembler = Assembler()
        for chunk in self._file.walk(start):
            if isinstance(chunk, Break):
                assembler = Assembler()
            elif isinstance(chunk, Chunk):
                at, entries = self._last_read
                if at != chunk.at:
                    try:
                        entries = assembler.feed(self._file.messages(chunk))
                    except InputError:
                        raise
                    except ValueError:
                        self._note_damage(chunk)
                        assembler, entries = Assembler(), []
                    if chunk.span is not None:  # only such a chunk is sure to stand alone
                        self._last_read = chunk.at, entries
                yield from entries

    def _note_damage(self, chunk: Chunk) -> None:
        self.damaged = True
        if chunk.span is not None and chunk.span.frames:
            self._gaps[chunk.span.first_frame] = Gap(chunk.span.first_frame, chunk.span.last_frame, damaged=True)


def _listed(gaps: list[Gap], most: int = 5) -> str:
    more = f" and {len(gaps) - most} more stretches" if len(gaps) > most else ""
    return ", ".join(gap.frames for gap in gaps[:most]) + more


def is_recording(path: str | os.PathLike[str]) -> bool:
    """Whether `path` is a file to open with Recording, which then explains any refusal, rather than a source."""
    try:
        if not Path(path).is_file():
            return False
        with Path(path).open("rb") as file:
            return file.read(len(MAGIC)) == MAGIC or Path(path).suffix.lower() == ".mcap"
    except (OSError, ValueError):
        return False


def peek_session(path: Path) -> Session | None:
    """The session at the start of a file, without reading the rest; None if there is none to be read."""
    try:
        with closing(ChunkFile(path)) as file:
            for item in islice(file.walk(), 2):
                if isinstance(item, Metadata) and item.name == SESSION_METADATA:
                    return session_in(item.metadata, str(path))
    except InputError:
        pass
    return None
