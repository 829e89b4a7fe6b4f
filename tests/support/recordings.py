"""Made-up sessions that use every field of the format, and tools for tampering with recordings."""

import json
from dataclasses import replace
from io import FileIO

import numpy as np
from mcap.reader import make_reader
from mcap.writer import Writer as StockWriter

from foveate.core import (
    Arm,
    Box,
    Configure,
    Event,
    Expose,
    Follow,
    Limits,
    Loop,
    Mask,
    Pin,
    Plan,
    Readout,
    Result,
    Step,
    Target,
    Tile,
    Unpin,
    Watch,
    WatchSettings,
    Window,
    Zone,
)
from foveate.core.commands import AddTarget, CorrectTarget, DropTarget, Finding, Identified, Recognise
from foveate.core.recording import Entry, Gap, Session
from foveate.core.recording.writer import Writer
from foveate.sensor.frame import Frame
from foveate.sensor.source import OpenSensor, SourceInfo
from support.clips import read_card

LIMITS = Limits(
    64, 48, name="test", depths=(1, 2, 4, 8), max_windows=3, colour=True, aligned=(2,), source_size=(128, 96)
)
TRIANGLE = ((0.0, 0.0), (1.0, 0.25), (0.5, 1.0))
ZONE = '=cmd|"Tür, 門"\n'
COMMANDS = (
    Watch(),
    Follow(Box(1.5, 2.25, 10, 12), "centroid"),
    Follow(None, "brightest"),
    Pin(7, Window(8, 8, 4, 4, 2, colour=True)),
    Unpin(7),
    Configure(
        WatchSettings(sensitivity=0.7, zones=(Zone(name=ZONE, points=TRIANGLE),), masks=(Mask(points=TRIANGLE),))
    ),
    Arm(False),
    Expose(0.002),
    Expose(None),
)
SESSION = Session(LIMITS, "made up", (128, 96), orders=COMMANDS[:1], fps=25.0, id="made-up", started=1.7e9)


LABELLED_SESSION = replace(SESSION, orders=(Watch(), Recognise(True)), tracker="0badcafe", fresh=True)


def plan_at(frame):
    survey = Window(0, 0, 8, 6, 8, role="survey")
    fovea = Window(frame % 40, 10, 6, 5, 2, colour=frame % 2 == 0, role="track", tag=3)
    if frame % 5:
        return Plan((survey, fovea))
    return Plan((replace(survey, kernel_rows=4),), exposure_s=0.001, groups=((1, 2, 65), (300,)))


def step_at(frame):
    """A pure function of the frame's number, which the committed fixture depends on."""

    def samples(*shape):
        counts = (np.arange(np.prod(shape)) * 37 + frame * frame) % 877
        return (counts.astype(np.float32) * np.float32(255 / 219 / 4)).reshape(shape)

    plan, time = plan_at(frame), (frame - 1) / 25
    tiles = tuple(
        Tile(w, samples(w.rows, w.cols), samples(2, w.rows, w.cols) - 128 if w.colour else None) for w in plan.windows
    )
    readout = Readout(frame, time, plan, tiles, groups=samples(2) if plan.groups else None)
    readout.dropped, readout.discontinuity, readout.readout_s = frame % 3, frame % 7 == 0, frame % 2 / 3000
    box = Box(frame % 40 + 1 / 3, 10.1, 12.0, 10.0)
    targets = (Target(3, box, 0.1 * (frame % 10)), Target(4, box.scaled(0.5, 2), state="lost"))[: frame % 3]
    events = (Event("intruder", frame, time, track=3, box=box, zone=ZONE), Event("blind", frame, time))
    commands = COMMANDS if frame == 6 else ()
    return Step(
        readout, targets, events if frame % 20 == 4 else (), plan_at(frame + 1), commands=commands, loop_s=0.001
    )


def offline_after(frame):
    time = max(frame - 1, 0) / 25
    event = Event("offline", frame, time)
    return Step(Readout(frame, time, Plan(), ()), (), (event,), plan_at(frame + 1), offline=True)


def steps(first, last):
    return [step_at(frame) for frame in range(first, last + 1)]


def every_kind_of_item():
    return [offline_after(0), *steps(1, 10), offline_after(10), *steps(11, 12), Gap(13, 19, COMMANDS), *steps(20, 25)]


def labelled_steps():
    """The fields that were added to version 1 after its first release. A fixture depends on these too."""
    first, second = made = steps(1, 2)
    box = Box(1.5, 2.25, 10, 1 / 3)
    zone = Zone(name="drive", points=TRIANGLE, alert_on=("vehicle",))
    first.commands = (
        AddTarget(2, box),
        CorrectTarget(2, box.scaled(2, 2)),
        DropTarget(2),
        Configure(WatchSettings(alert_on=("person", "animal"), looks_per_s=1.5, zones=(zone,))),
        Recognise(True),
    )
    second.commands = (Identified(1, (Finding("person", box, 0.1), Finding("other", box, 1.0))), Identified(2, ()))
    second.readout.damaged = True
    second.targets = (Target(3, box, label="person"),)
    second.events = (
        Event("labelled", 2, second.time, track=3, box=box, label="person"),
        Event("blind", 2, second.time, cause="moving"),
    )
    return made


def write(path, items, *, chunk=10, session=SESSION, finish=True):
    """Returns the size of the file after its header and after each chunk."""
    items = [item if isinstance(item, Gap) else Entry(item, 1.7e9 + item.time) for item in items]
    with FileIO(path, "w") as file:
        writer = Writer(file, session)
        ends = [writer.size]
        for start in range(0, len(items), chunk):
            writer.write(items[start : start + chunk])
            ends.append(writer.size)
        if finish:
            writer.finish()
    return ends


def essence(step):
    """All that a recording must keep of a step, samples as their bits, in a form that compares."""

    def bits(array):
        return None if array is None else (array.shape, array.dtype, array.tobytes())

    readout = step.readout
    tiles = [(tile.window, bits(tile.grey), bits(tile.chroma)) for tile in readout.tiles]
    flags = readout.dropped, readout.discontinuity, readout.damaged, readout.readout_s, step.offline
    results = step.targets, step.events, step.next_plan
    return step.frame, step.time, readout.plan, tiles, bits(readout.groups), flags, results, step.commands


def rewrite(source, path, *, alter=None, metadata=None, **options):
    """Copy a recording with the stock library. `alter(topic, record)` edits JSON in place, or drops it by True."""
    with source.open("rb") as old, path.open("wb") as new:
        reader, writer = make_reader(old, validate_crcs=True), StockWriter(new, **options)
        writer.start()
        writer.register_channel("/someone/else", "json", 0)  # so that no channel keeps its number
        channels = {}
        for schema, channel, message in reader.iter_messages():
            if channel.id not in channels:
                schema_id = writer.register_schema(schema.name, schema.encoding, schema.data) if schema else 0
                channels[channel.id] = writer.register_channel(channel.topic, channel.message_encoding, schema_id)
            data = message.data
            if alter and schema:
                record = json.loads(data)
                if alter(channel.topic, record) is True:
                    continue
                data = json.dumps(record).encode()
            writer.add_message(channels[channel.id], message.log_time, data, message.publish_time)
        record = next(reader.iter_metadata())
        writer.add_metadata(record.name, metadata(record.metadata) if metadata else record.metadata)
        writer.finish()
    return path


def assert_plain(schema):
    """What Lichtblick asks of a JSON Schema: one type each, no references, and no arrays of arrays."""
    assert not schema.keys() & {"$ref", "$defs", "anyOf", "oneOf", "allOf", "prefixItems"}
    assert schema["type"] in ("object", "array", "string", "number", "integer", "boolean")
    if schema["type"] == "array":
        assert schema["items"]["type"] != "array"
        assert_plain(schema["items"])
    elif schema["type"] == "object":
        assert set(schema.get("required", ())) <= schema["properties"].keys()
        for field in schema["properties"].values():
            assert_plain(field)


class Camera(OpenSensor):
    """What a recorder needs of a sensor. Its picture is flat, and as bright as `level`."""

    def __init__(self, *, live=False):
        self.limits = LIMITS
        self.info = SourceInfo("rtsp://me:secret@127.0.0.1/door", 128, 96, fps=25.0, live=live)
        self.level = 0

    def read(self, plan):
        raise NotImplementedError

    def picture(self):
        return Frame(np.full((96, 128), self.level, np.uint8), 0.0)

    def close(self):
        pass


class _Announcer:
    def __init__(self, comes, goes):
        self._comes, self._goes, self._count = comes, goes, 0

    def start(self, limits):
        return Plan((Window(0, 0, 2, 2, 1),))

    def step(self, readout):
        self._count += 1
        box, kind = Box(1, 1, 9, 9), {self._comes: "intruder", self._goes: "left"}.get(self._count)
        events = (Event(kind, readout.frame, readout.time, track=1, box=box),) if kind else ()
        return Result((Target(1, box),) if self._comes <= self._count < self._goes else (), events, readout.plan)


def visited(sensor, comes, goes):
    """The steps of a real sensor, with a made-up visitor who `comes` and `goes` at those steps, from 1."""
    return iter(Loop(sensor, _Announcer(comes, goes)))


def number_on(rgb):
    """The number on a picture of the test card."""
    return read_card(Frame.from_array(rgb, 0.0))


class Orders:
    """What a recorder needs of a pilot."""

    fresh = False

    def __init__(self, *orders):
        self.now = orders or (Watch(),)

    def orders(self):
        return self.now
