"""Version 1 of the recording format: its names, limits and JSON messages. See docs/recording-format.md.

Released fields never change. A new field is optional, and readers ignore the fields that they do not know.
The docstrings here go into every recording, as the descriptions in its JSON schemas.
"""

from functools import cache
from typing import Annotated, Any, NotRequired

from pydantic import Field, TypeAdapter
from typing_extensions import TypedDict  # pydantic cannot read typing's before Python 3.12

VERSION = 1
PROFILE = "foveate"
SESSION_METADATA = "foveate.session"

SAMPLES, FRAMES, TARGETS, EVENTS, GAPS = range(1, 6)
TOPICS = {SAMPLES: "/samples", FRAMES: "/frames", TARGETS: "/targets", EVENTS: "/events", GAPS: "/gaps"}

# A reader refuses more than this, so that no file can ask for unbounded memory.
MAX_SIDE = 1 << 14
MAX_SAMPLES = 1 << 25
MAX_CHUNK_BYTES = 1 << 28
MAX_RECORD_BYTES = 1 << 22

Side = Annotated[int, Field(ge=1, le=MAX_SIDE)]
Count = Annotated[int, Field(ge=0, lt=1 << 63)]
Seconds = Annotated[float, Field(ge=0, lt=1e10)]
Positive = Annotated[float, Field(gt=0, lt=1e10)]
BoxRecord = tuple[float, float, float, float]


class WindowRecord(TypedDict):
    """cols x rows super-pixels from pixel (x, y), each depth pixels wide and kernel_rows (or depth) high."""

    x: int
    y: int
    cols: int
    rows: int
    depth: int
    colour: NotRequired[bool]
    role: NotRequired[str]
    tag: NotRequired[int]
    kernel_rows: NotRequired[int]


class PlanRecord(TypedDict):
    """One frame's windows. Each of groups lists pixels (row x width + column) that are read as one value."""

    windows: list[WindowRecord]
    exposure_s: NotRequired[float]
    groups: NotRequired[tuple[tuple[int, ...], ...]]


class FindingRecord(TypedDict):
    """One thing that a recogniser saw. box is in the sensor's pixels, and score is from 0 to 1."""

    label: str
    box: BoxRecord
    score: float


class CommandRecord(TypedDict):
    """A command, by kind: watch; follow (box, method); add_target and correct_target (id, box); drop_target (id);
    pin (id, window); unpin (id); configure (settings, as the watch table of a settings file); arm (armed);
    expose (seconds); recognise (ready); identified (frame, findings), which is a recogniser's answer."""

    kind: str
    box: NotRequired[BoxRecord | None]
    method: NotRequired[str]
    id: NotRequired[int]
    window: NotRequired[WindowRecord]
    settings: NotRequired[dict[str, Any]]
    armed: NotRequired[bool]
    seconds: NotRequired[float | None]
    ready: NotRequired[bool]
    frame: NotRequired[Count]
    findings: NotRequired[list[FindingRecord]]


class FrameRecord(TypedDict):
    """One turn of the loop: commands were obeyed, plan was read, and the tracker asked for next_plan.

    time is source seconds and wall_time Unix seconds. The frame's samples begin at first_sample in the last
    /samples message: each window's grey, then its Cb and Cr if its index is in chroma, then group_values values.
    An offline turn is no frame: it carries an event, and repeats the last frame's number and time.
    """

    frame: Count
    time: Seconds
    wall_time: Seconds
    plan: PlanRecord
    next_plan: PlanRecord
    first_sample: Count
    loop_s: float
    chroma: NotRequired[list[int]]
    group_values: NotRequired[Count]
    commands: NotRequired[list[CommandRecord]]
    dropped: NotRequired[Count]
    discontinuity: NotRequired[bool]
    damaged: NotRequired[bool]
    readout_s: NotRequired[float]
    offline: NotRequired[bool]


class TargetRecord(TypedDict):
    """box is left, top, width and height in the sensor's pixels. state is candidate, tracked, still or lost."""

    id: int
    box: BoxRecord
    confidence: float
    state: str
    label: NotRequired[str]


class TargetsRecord(TypedDict):
    """The targets as known at one frame. A frame without targets has no such message."""

    frame: Count
    time: Seconds
    targets: list[TargetRecord]


class EventRecord(TypedDict):
    """An event, with the frame and source time at which it was raised. box is in the sensor's pixels."""

    type: str
    frame: Count
    time: Seconds
    track: NotRequired[int]
    box: NotRequired[BoxRecord]
    zone: NotRequired[str]
    label: NotRequired[str]
    cause: NotRequired[str]


class GapRecord(TypedDict):
    """Frames first to last were tracked but not recorded. orders are the commands in force after them."""

    first: Count
    last: Count
    orders: list[CommandRecord]


class MarksRecord(TypedDict):
    """A copy of one chunk's events and gaps, kept in its signpost."""

    events: list[EventRecord]
    gaps: list[GapRecord]


class SensorRecord(TypedDict):
    """What every sensor states. Its other rules for windows stand beside these, under their own names."""

    name: str
    width: Side
    height: Side
    depths: Annotated[list[Side], Field(min_length=1)]
    full_scale: Positive
    source_size: tuple[Side, Side] | None


class SourceRecord(TypedDict):
    """Where the light came from. name holds no password."""

    name: str
    width: Side
    height: Side
    fps: Positive | None
    live: bool
    pixel_aspect: Annotated[float, Field(ge=1 / 16, le=16)]


class SessionRecord(TypedDict):
    """What holds for the whole recording. orders are the commands in force when it began."""

    id: str
    started: Seconds
    release: str
    platform: str
    source: SourceRecord
    sensor: dict[str, Any]
    orders: list[CommandRecord]
    visit_name: NotRequired[str]
    tracker: NotRequired[str]
    fresh: NotRequired[bool]


MESSAGES: dict[int, type] = {FRAMES: FrameRecord, TARGETS: TargetsRecord, EVENTS: EventRecord, GAPS: GapRecord}


@cache
def adapter(kind: type) -> TypeAdapter[Any]:
    """The checker of one kind of record, built when it is first needed."""
    return TypeAdapter(kind)
