"""Between the program's objects and the format's records. The `*_of` functions take checked records."""

from collections.abc import Iterable
from typing import Any, cast, get_args

from ..box import Box
from ..commands import (
    AddTarget,
    Arm,
    Command,
    Configure,
    CorrectTarget,
    DropTarget,
    Expose,
    Finding,
    Follow,
    Identified,
    Pin,
    Recognise,
    Unpin,
    Watch,
)
from ..limits import Limits
from ..redact import redact
from ..result import Cause, Event, EventType, Label, Target, TargetState
from ..settings import Mask, Method, Section, WatchSettings, Zone
from ..window import Plan, Window
from .schema import (
    CommandRecord,
    EventRecord,
    FindingRecord,
    GapRecord,
    PlanRecord,
    SensorRecord,
    SessionRecord,
    TargetRecord,
    WindowRecord,
    adapter,
)
from .session import Gap, Session, this_platform, this_release


def window_record(window: Window) -> WindowRecord:
    record: WindowRecord = {
        "x": window.x,
        "y": window.y,
        "cols": window.cols,
        "rows": window.rows,
        "depth": window.depth,
    }
    if window.colour:
        record["colour"] = True
    if window.role:
        record["role"] = window.role
    if window.tag:
        record["tag"] = window.tag
    if window.kernel_rows is not None:
        record["kernel_rows"] = window.kernel_rows
    return record


def window_of(record: WindowRecord) -> Window:
    return Window(
        record["x"],
        record["y"],
        record["cols"],
        record["rows"],
        record["depth"],
        colour=record.get("colour", False),
        role=record.get("role", ""),
        tag=record.get("tag", 0),
        kernel_rows=record.get("kernel_rows"),
    )


def plan_record(plan: Plan) -> PlanRecord:
    record: PlanRecord = {"windows": [window_record(window) for window in plan.windows]}
    if plan.exposure_s is not None:
        record["exposure_s"] = plan.exposure_s
    if plan.groups:
        record["groups"] = plan.groups
    return record


def plan_of(record: PlanRecord) -> Plan:
    windows = tuple(map(window_of, record["windows"]))
    return Plan(windows, exposure_s=record.get("exposure_s"), groups=record.get("groups", ()))


def target_record(target: Target) -> TargetRecord:
    record: TargetRecord = {"id": target.id, "box": target.box, "confidence": target.confidence, "state": target.state}
    if target.label is not None:
        record["label"] = target.label
    return record


def target_of(record: TargetRecord) -> Target:
    state, label = cast(TargetState, record["state"]), cast(Label | None, record.get("label"))
    return Target(record["id"], Box(*record["box"]), record["confidence"], state, label)


def event_record(event: Event) -> EventRecord:
    record: EventRecord = {"type": event.type, "frame": event.frame, "time": event.time}
    if event.track is not None:
        record["track"] = event.track
    if event.box is not None:
        record["box"] = event.box
    if event.zone is not None:
        record["zone"] = event.zone
    if event.label is not None:
        record["label"] = event.label
    if event.cause is not None:
        record["cause"] = event.cause
    return record


def event_of(record: EventRecord) -> Event:
    return Event(
        cast(EventType, record["type"]),
        record["frame"],
        record["time"],
        track=record.get("track"),
        box=Box(*record["box"]) if "box" in record else None,
        zone=record.get("zone"),
        label=cast(Label | None, record.get("label")),
        cause=cast(Cause | None, record.get("cause")),
    )


def command_record(command: Command) -> CommandRecord:
    match command:
        case Watch():
            return {"kind": "watch"}
        case Follow():
            return {"kind": "follow", "box": command.box, "method": command.method}
        case AddTarget() | CorrectTarget():
            return {"kind": command.kind, "id": command.id, "box": command.box}
        case DropTarget():
            return {"kind": "drop_target", "id": command.id}
        case Pin():
            return {"kind": "pin", "id": command.id, "window": window_record(command.window)}
        case Unpin():
            return {"kind": "unpin", "id": command.id}
        case Configure():
            return {"kind": "configure", "settings": command.settings.model_dump(mode="json")}
        case Arm():
            return {"kind": "arm", "armed": command.armed}
        case Expose():
            return {"kind": "expose", "seconds": command.seconds}
        case Recognise():
            return {"kind": "recognise", "ready": command.ready}
        case Identified():
            return {"kind": "identified", "frame": command.frame, "findings": [*map(_finding_record, command.findings)]}


def _finding_record(finding: Finding) -> FindingRecord:
    return {"label": finding.label, "box": finding.box, "score": finding.score}


def _finding_of(record: FindingRecord) -> Finding:
    return Finding(cast(Label, record["label"]), Box(*record["box"]), record["score"])


def commands_of(records: Iterable[CommandRecord]) -> tuple[Command, ...]:
    """The commands that this release understands. Playing back needs none, so the others are left out."""
    commands = []
    for record in records:
        try:
            commands.append(_command_of(record))
        except (KeyError, TypeError, ValueError):
            continue
    return tuple(commands)


def _command_of(record: CommandRecord) -> Command:
    match record["kind"]:
        case "watch":
            return Watch()
        case "follow" if record["method"] in get_args(Method):
            box = record["box"]
            return Follow(None if box is None else Box(*box), cast(Method, record["method"]))
        case "add_target" if box := record["box"]:
            return AddTarget(record["id"], Box(*box))
        case "correct_target" if box := record["box"]:
            return CorrectTarget(record["id"], Box(*box))
        case "drop_target":
            return DropTarget(record["id"])
        case "pin":
            return Pin(record["id"], window_of(record["window"]))
        case "unpin":
            return Unpin(record["id"])
        case "configure":
            table = _known(WatchSettings, record["settings"])
            table["zones"] = [_known(Zone, zone) for zone in table.get("zones", ())]
            table["masks"] = [_known(Mask, mask) for mask in table.get("masks", ())]
            return Configure(WatchSettings.model_validate(table))
        case "arm":
            return Arm(record["armed"])
        case "expose":
            return Expose(record["seconds"])
        case "recognise":
            return Recognise(record["ready"])
        case "identified":
            return Identified(record["frame"], tuple(map(_finding_of, record["findings"])))
    raise KeyError(record["kind"])


def _known(section: type[Section], table: dict[str, Any]) -> dict[str, Any]:
    return {key: table[key] for key in section.model_fields if key in table}


def gap_record(gap: Gap) -> GapRecord:
    return {"first": gap.first, "last": gap.last, "orders": [command_record(order) for order in gap.orders]}


def gap_of(record: GapRecord) -> Gap:
    return Gap(record["first"], record["last"], commands_of(record["orders"]))


def session_record(session: Session) -> SessionRecord:
    width, height = session.source_size
    record: SessionRecord = {
        "id": session.id,
        "started": session.started,
        "release": session.release or this_release(),
        "platform": session.platform or this_platform(),
        "source": {
            # A file's name need not be valid text, which JSON has to be.
            "name": redact(session.source_name).encode(errors="replace").decode(),
            "width": width,
            "height": height,
            "fps": session.fps or None,
            "live": session.live,
            "pixel_aspect": session.pixel_aspect,
        },
        "sensor": adapter(Limits).dump_python(session.limits, mode="json"),
        "orders": [command_record(order) for order in session.orders],
    }
    if session.visit_name:
        record["visit_name"] = session.visit_name
    if session.tracker:
        record["tracker"] = session.tracker
    if session.fresh:
        record["fresh"] = True
    return record


def session_of(record: SessionRecord) -> Session:
    adapter(SensorRecord).validate_python(record["sensor"])
    source = record["source"]
    return Session(
        adapter(Limits).validate_python(record["sensor"]),
        source["name"],
        (source["width"], source["height"]),
        orders=commands_of(record["orders"]),
        fps=source["fps"],
        live=source["live"],
        pixel_aspect=source["pixel_aspect"],
        visit_name=record.get("visit_name", ""),
        tracker=record.get("tracker", ""),
        fresh=record.get("fresh", False),
        id=record["id"],
        started=record["started"],
        release=record["release"],
        platform=record["platform"],
    )
