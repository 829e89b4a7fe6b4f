import json
import zlib
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from mcap.reader import NonSeekingReader, make_reader
from mcap.writer import CompressionType
from mcap.writer import Writer as StockWriter

from foveate.core import Box, Command, InputError, Limits, Target
from foveate.core.recording import Gap, Recording, chunks, index, is_recording
from foveate.sensor.chips import chip_names
from foveate.sensor.opening import open_sensor
from support import recordings as made
from support.recordings import essence

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.fixture
def path(tmp_path):
    made.write(tmp_path / "all.mcap", made.every_kind_of_item())
    return tmp_path / "all.mcap"


def assert_holds_every_kind_of_item(path):
    items = made.every_kind_of_item()
    steps = [item for item in items if not isinstance(item, Gap)]
    with Recording(path) as recording:
        assert list(map(essence, recording.steps())) == list(map(essence, steps))
        assert [entry.wall_time for entry in recording.entries()] == pytest.approx(
            [1.7e9 + s.time for s in steps], abs=1e-5
        )
        assert recording.events == tuple(event for step in steps for event in step.events)
        assert recording.gaps == [item for item in items if isinstance(item, Gap)]
        assert replace(recording.session, release="", platform="") == made.SESSION
        assert (recording.frames, recording.first_frame, recording.last_frame) == (18, 1, 25)
        assert not recording.cut and not recording.damaged
        for frame in (1, 10, 11, 20, 25):
            assert essence(recording.step_at(frame)) == essence(made.step_at(frame))


def test_every_field_comes_back(path):
    assert_holds_every_kind_of_item(path)


def test_version_1_still_opens():
    assert_holds_every_kind_of_item(FIXTURES / "recording-v1-fields.mcap")


def test_labels_and_the_later_commands_come_back(tmp_path):
    steps = made.labelled_steps()
    made.write(tmp_path / "a.mcap", steps, session=made.LABELLED_SESSION)
    for path in (tmp_path / "a.mcap", FIXTURES / "recording-v1-labels.mcap"):
        with Recording(path) as recording:
            assert list(map(essence, recording.steps())) == list(map(essence, steps))
            assert recording.events == steps[1].events
            assert replace(recording.session, release="", platform="") == made.LABELLED_SESSION


def test_every_kind_of_command_is_in_a_fixture():
    steps = [*made.steps(1, 10), *made.labelled_steps()]
    assert {type(command) for step in steps for command in step.commands} == set(get_args(Command))


@pytest.mark.parametrize("compression", [CompressionType.ZSTD, CompressionType.NONE])
@pytest.mark.parametrize("chunk_size", [1, 3000, 1 << 20])
def test_a_copy_made_with_the_stock_library_opens(path, tmp_path, chunk_size, compression):
    copy = made.rewrite(path, tmp_path / "copy.mcap", chunk_size=chunk_size, compression=compression)
    assert_holds_every_kind_of_item(copy)


@pytest.mark.parametrize("reader", [make_reader, NonSeekingReader])
def test_the_stock_reader_finds_targets_and_events(path, reader):
    with path.open("rb") as file:
        found = list(reader(file, validate_crcs=True).iter_messages(["/targets", "/events"]))
    records = [(channel.topic, json.loads(message.data)) for _, channel, message in found]
    assert [r["frame"] for topic, r in records if topic == "/events" and r["type"] == "intruder"] == [4, 24]
    first = next(record for topic, record in records if topic == "/targets")
    assert first["targets"] == [{"id": 3, "box": [1 + 1 / 3, 10.1, 12, 10], "confidence": 0.1, "state": "tracked"}]
    for (schema, _, _), (_, record) in zip(found, records, strict=True):
        described = json.loads(schema.data)
        assert set(described["required"]) <= record.keys() <= described["properties"].keys()


def test_the_schemas_are_plain_enough_for_robotics_viewers(path):
    with path.open("rb") as file:
        schemas = {each.name: json.loads(each.data) for each in make_reader(file).get_summary().schemas.values()}
    assert schemas.keys() == {"foveate.Frame", "foveate.Targets", "foveate.Event", "foveate.Gap"}
    for schema in schemas.values():
        made.assert_plain(schema)
    box = schemas["foveate.Targets"]["properties"]["targets"]["items"]["properties"]["box"]
    assert box == {"type": "array", "items": {"type": "number"}, "minItems": 4, "maxItems": 4}


def test_the_summary_is_right(path):
    with path.open("rb") as file:
        reader = make_reader(file)
        totals = reader.get_summary().statistics
        assert totals.message_count == len(list(reader.iter_messages())) == sum(totals.channel_message_counts.values())
        assert totals.chunk_count == 3
    data = path.read_bytes()
    summary_start = int.from_bytes(data[-28:-20], "little")
    assert zlib.crc32(data[summary_start:-12]) == int.from_bytes(data[-12:-8], "little")


def edited_session(edit):
    def apply(metadata):
        session = json.loads(metadata["session"])
        edit(session)
        text = json.dumps(session)
        return metadata | {"session": text, "crc32": str(zlib.crc32(text.encode()))}

    return apply


def test_fields_and_commands_of_a_later_release_are_ignored(path, tmp_path):
    def add_everywhere(value):
        for child in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
            add_everywhere(child)
        if isinstance(value, dict):
            value["later"] = [1]
            value.get("commands", []).append({"kind": "zoom", "by": 2})

    later = made.rewrite(
        path,
        tmp_path / "later.mcap",
        alter=lambda _, record: add_everywhere(record),
        metadata=edited_session(add_everywhere),
    )
    assert_holds_every_kind_of_item(later)


@pytest.mark.parametrize("chip", chip_names())
def test_every_chips_limits_come_back(tmp_path, chip):
    with open_sensor("demo:beacon", chip=chip) as sensor:
        made.write(tmp_path / "a.mcap", [], session=replace(made.SESSION, limits=sensor.limits))
    with Recording(tmp_path / "a.mcap") as recording:
        assert recording.limits == sensor.limits


def test_numpy_numbers_and_nan_are_written_as_valid_json(tmp_path):
    step = made.step_at(1)
    step.targets = (Target(np.int64(2), Box(np.float32(0.1), np.float64(0.2), np.inf, 3), float("nan")),)
    made.write(tmp_path / "a.mcap", [step])
    with Recording(tmp_path / "a.mcap") as recording, (tmp_path / "a.mcap").open("rb") as file:
        (target,) = recording.step_at(1).targets
        json.loads(next(make_reader(file).iter_messages("/targets"))[2].data, parse_constant=pytest.fail)
    assert (target.id, target.box) == (2, step.targets[0].box) and np.isnan(target.confidence)


def test_seeking_lands_exactly_with_a_bounded_index(tmp_path, monkeypatch):
    monkeypatch.setattr(index, "MOST_LANDMARKS", 4)
    made.write(tmp_path / "a.mcap", made.steps(101, 300), chunk=7)
    with Recording(tmp_path / "a.mcap") as recording:
        assert len(recording._landmarks) <= 4
        for frame in np.random.default_rng(0).permutation(range(101, 301)).tolist():
            time = (frame - 1) / 25
            assert essence(recording.step_at(frame)) == essence(made.step_at(frame))
            assert recording.frame_at(round(time, 6)) == recording.frame_at(time + 0.039) == frame
        assert [step.frame for step in recording.steps(135, 150)] == list(range(135, 151))
        assert (recording.frame_at(0), recording.frame_at(1e6)) == (101, 300)
        assert (recording.step_at(1).frame, recording.step_at(999).frame) == (101, 300)


def test_a_seek_unpacks_one_chunk(tmp_path, monkeypatch):
    made.write(tmp_path / "a.mcap", made.steps(1, 200))
    unpacked, messages = [], chunks.ChunkFile.messages
    monkeypatch.setattr(chunks.ChunkFile, "messages", lambda file, at: unpacked.append(at) or messages(file, at))
    with Recording(tmp_path / "a.mcap") as recording:
        assert recording.step_at(157).frame == 157
    assert len(unpacked) == 1


def test_a_frame_in_a_gap_gives_a_neighbour(path):
    with Recording(path) as recording:
        assert recording.step_at(15).frame == recording.frame_at(14 / 25) == 12
        assert recording.problems() == [
            "all.mcap has a gap, where the disk could not keep up: it lacks frames 13 to 19."
        ]


def test_a_newer_version_is_refused(path, tmp_path):
    with pytest.raises(InputError, match="format 2, which needs a newer Foveate"):
        Recording(made.rewrite(path, tmp_path / "b.mcap", metadata=lambda old: {"version": "2"}))


def test_sizes_past_the_limits_are_refused(path, tmp_path, monkeypatch):
    huge = edited_session(lambda session: session["sensor"].update(width=10**9))
    with pytest.raises(InputError, match="'width' is past the limit of 16,384"):
        Recording(made.rewrite(path, tmp_path / "b.mcap", metadata=huge))
    with pytest.raises(ValueError, match="past the limits"):
        made.write(tmp_path / "c.mcap", [], session=replace(made.SESSION, limits=Limits(20000, 10)))
    monkeypatch.setattr(chunks, "MAX_CHUNK_BYTES", 1000)
    with Recording(path) as recording, pytest.raises(InputError, match="chunk past the limit"):
        recording.step_at(1)


@pytest.mark.parametrize("options", [{}, {"use_chunking": False}, {"compression": CompressionType.LZ4}])
def test_a_foreign_mcap_is_refused(tmp_path, options):
    with (tmp_path / "robot.mcap").open("wb") as file:
        writer = StockWriter(file, **options)
        writer.start("ros2")
        writer.add_message(writer.register_channel("/frames", "json", 0), 0, b"{}", 0)
        writer.finish()
    assert is_recording(tmp_path / "robot.mcap")
    with pytest.raises(InputError, match="not a Foveate recording"):
        Recording(tmp_path / "robot.mcap")


@pytest.mark.parametrize(("content", "cause"), [(b"", "empty"), (b"hello" * 9, "not an MCAP file"), (None, "No such")])
def test_other_files_are_refused(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "a.bin").write_bytes(content)
    assert not is_recording(tmp_path / "a.bin") and not is_recording(tmp_path)
    with pytest.raises(InputError, match=cause):
        Recording(tmp_path / "a.bin")
