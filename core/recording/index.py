"""One quick pass over a recording, which finds out what it holds and where."""

import zlib
from collections.abc import Iterable
from typing import NamedTuple

from mcap.records import Header, Metadata
from pydantic import ValidationError

from ..errors import InputError
from ..limits import Limits
from ..result import Event
from . import records
from .chunks import Break, Chunk, ChunkFile
from .container import MAGIC, RECORD, Span
from .schema import (
    EVENTS,
    FRAMES,
    GAPS,
    MAX_SIDE,
    MESSAGES,
    PROFILE,
    SAMPLES,
    SESSION_METADATA,
    VERSION,
    MarksRecord,
    SessionRecord,
    adapter,
)
from .session import Gap, Session

# With more, every other one is dropped, so memory is bounded; a seek then hops over a few more signposts.
MOST_LANDMARKS = 1024
# What stands in for the session of a file that was cut before it.
_UNKNOWN = Session(Limits(1, 1), "", (1, 1), id="", started=0.0)


class Landmark(NamedTuple):
    """Reading from the byte `start` gives this frame and all later ones."""

    frame: int
    time: float
    start: int


class Index:
    """InputError unless `file` is a recording that this release can read."""

    def __init__(self, file: ChunkFile) -> None:
        self.span = Span()
        self.events: list[Event] = []
        self.gaps: list[Gap] = []
        self.landmarks: list[Landmark] = []
        self.damaged = False
        self.cut = file.read(max(file.size - len(MAGIC), len(MAGIC)), len(MAGIC)) != MAGIC
        self._file = file
        self._session: Session | None = None
        self._stride, self._passed = 1, 0
        self._accounted_to: int | None = None
        if not file.size:
            raise InputError(f"{file.path} is empty.")
        if not MAGIC.startswith(file.read(0, len(MAGIC))):
            raise InputError(f"{file.path} is not a recording: it is not an MCAP file.")
        self._scan()
        if self._session is None and (self.damaged or self.span.frames or not self.cut):
            raise InputError(f"{file.path} cannot be read: the description of its session is damaged or missing.")
        self.session = self._session or _UNKNOWN

    def _scan(self) -> None:
        file = self._file
        ours = _starts_like_ours(file)
        for item in file.walk():
            if isinstance(item, Chunk):
                self._add_chunk(item)
            elif isinstance(item, Break):
                self.damaged |= not (item.final and self.cut)
            elif isinstance(item, Metadata) and item.name == SESSION_METADATA:
                self._add_session(item.metadata)
                ours = True
            ours |= file.names_our_topics
            if not ours and not isinstance(item, Header | Metadata):
                break
        if not ours:
            raise InputError(f"{file.path} is an MCAP file, but not a Foveate recording.")

    def _add_session(self, metadata: dict[str, str]) -> None:
        if self._session is None:
            self._session = session_in(metadata, str(self._file.path))
            self.damaged |= self._session is None

    def _add_chunk(self, chunk: Chunk) -> None:
        marks: MarksRecord = {"events": [], "gaps": []}
        try:
            if chunk.span is None:
                span, landmark = self._look_inside(chunk, marks)
            else:
                span, landmark = chunk.span, Landmark(chunk.span.first_frame, chunk.span.first_time, chunk.start)
                if chunk.marks:
                    marks = adapter(MarksRecord).validate_json(chunk.marks)
        except InputError:
            raise
        except ValueError:
            self.damaged = True
            return
        self.events += map(records.event_of, marks["events"])
        self._account_for(span, [records.gap_of(gap) for gap in marks["gaps"]])
        self.span = self.span.joined(span)
        if span.frames and landmark:
            if self._passed % self._stride == 0:
                self.landmarks.append(landmark)
            self._passed += 1
            if len(self.landmarks) > MOST_LANDMARKS:
                del self.landmarks[1::2]
                self._stride *= 2

    def _look_inside(self, chunk: Chunk, marks: MarksRecord) -> tuple[Span, Landmark | None]:
        """The slow way, for a chunk that has lost its signpost to damage or to another program."""
        span, landmark, has_samples = Span(), None, False
        for channel, data in self._file.messages(chunk):
            has_samples |= channel == SAMPLES
            if channel in (FRAMES, EVENTS, GAPS):
                record = adapter(MESSAGES[channel]).validate_json(bytes(data))
                if channel == EVENTS:
                    marks["events"].append(record)
                elif channel == GAPS:
                    marks["gaps"].append(record)
                elif not record.get("offline"):
                    span = span.including(record["frame"], record["time"])
                    if has_samples and landmark is None:
                        landmark = Landmark(record["frame"], record["time"], chunk.start)
        return span, landmark

    def _account_for(self, span: Span, gaps: list[Gap]) -> None:
        """Frames that are neither in a chunk nor in a marked gap were lost to damage."""
        stretches: Iterable[tuple[int, int]] = [(span.first_frame, span.last_frame)] if span.frames else []
        if gaps:
            stretches = sorted([*stretches, *((gap.first, gap.last) for gap in gaps)])
        for first, last in stretches:
            if self._accounted_to is not None and first > self._accounted_to + 1:
                self.gaps.append(Gap(self._accounted_to + 1, first - 1, damaged=True))
                self.damaged = True
            self._accounted_to = max(last, self._accounted_to or 0)
        self.gaps += gaps


def _starts_like_ours(file: ChunkFile) -> bool:
    """Whether the header names our profile, as far as the file goes."""
    profile = len(PROFILE).to_bytes(4, "little") + PROFILE.encode()
    return profile.startswith(file.read(len(MAGIC) + RECORD.size, len(profile)))


def session_in(metadata: dict[str, str], origin: str) -> Session | None:
    """The session in a metadata record, or None if that is damaged."""
    version, text = metadata.get("version", ""), metadata.get("session", "").encode()
    if version.isdecimal() and (len(version) > 9 or int(version) > VERSION):
        raise InputError(f"{origin} has recording format {version[:9]}, which needs a newer Foveate.")
    if version != str(VERSION) or metadata.get("crc32") != str(zlib.crc32(text)):
        return None
    try:
        return records.session_of(adapter(SessionRecord).validate_json(text))
    except ValidationError as error:
        fault = error.errors()[0]
    key = ".".join(map(str, fault["loc"])) or "session"
    reason = f"is past the limit of {MAX_SIDE:,} pixels" if fault["type"] == "less_than_equal" else "is not valid"
    raise InputError(f"{origin} cannot be read: its '{key}' {reason}.")
