import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from foveate.app.recording import Recorder
from foveate.core import (
    AddTarget,
    Arm,
    Box,
    Configure,
    CorrectTarget,
    DropTarget,
    EndOfSource,
    Expose,
    Follow,
    Loop,
    NoFrameYet,
    Pin,
    Plan,
    Unpin,
    Watch,
    WatchSettings,
    Window,
)
from foveate.core.commands import Finding, Identified, Recognise
from foveate.core.recording import Gap, Recording
from foveate.sensor import open_sensor
from foveate.sensor.playback import Playback
from foveate.tracker import Pilot
from support import recordings as made
from support.arrays import sampler
from support.clips import cards, write_video

FIXTURES = Path(__file__).parents[2] / "fixtures"
SPOT = Follow(None, "centroid")
STEERING = {
    10: [Pin(1, Window(0, 0, 8, 8, 2)), Configure(WatchSettings(sensitivity=0.8))],
    15: [Expose(0.0005), Arm(False)],
    30: [Watch()],
    35: [Unpin(1)],
    40: [SPOT],
    45: [AddTarget(2, Box(5, 5, 9, 9))],
    48: [CorrectTarget(2, Box(20, 5, 9, 9))],
    52: [DropTarget(2)],
}


def steered(path, start_after=0):
    """Sixty frames of the beacon with every kind of command."""
    with open_sensor("demo:beacon") as sensor:
        pilot = Pilot(SPOT)
        loop = Loop(sensor, pilot, frames=60)
        sink = None if start_after else Recorder(path, sensor, pilot)
        for step in loop:
            if sink:
                sink.write(step)
            elif step.frame == start_after:
                sink = Recorder(path, sensor, pilot)
            for command in STEERING.get(step.frame, ()):
                loop.send(command)
        sink.close()
    return path


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    return steered(tmp_path_factory.mktemp("replay") / "steered.mcap")


def reports(folder, name):
    return [part for kind in ("mot", "events", "stats") for part in (f"--{kind}", folder / f"{name}.{kind}")]


@pytest.mark.parametrize(
    "run",
    [
        ("watch", "demo:intruder", "--frames", 200),
        ("follow", "demo:intruder", "--chip", "roi", "--box", "60.5,40,30,50", "--frames", 15),
        ("follow", "demo:intruder", "--chip", "roi", "--box", "60,40,30,50", "--box", "9,9,30,30", "--frames", 15),
        ("follow", "demo:beacon", "--method", "brightest", "--frames", 100),
        ("follow", "demo:beacon", "--method", "centroid", "--chip", "jpl-foveal+lag=3", "--frames", 100),
    ],
)
def test_a_replay_gives_the_same_reports_and_verifies(cli, tmp_path, run):
    assert cli(*run, "--record", tmp_path / "a.mcap", *reports(tmp_path, "live"))[0] == 0
    status, _, said = cli("replay", tmp_path / "a.mcap", "--verify", *reports(tmp_path, "again"))
    assert status == 0 and f"all {run[-1]} frames are the same" in said
    assert (tmp_path / "live.mot").stat().st_size
    for kind in ("mot", "events"):
        assert (tmp_path / f"again.{kind}").read_bytes() == (tmp_path / f"live.{kind}").read_bytes()
    live, again = (json.loads((tmp_path / f"{name}.stats").read_text()) for name in ("live", "again"))
    assert again == pytest.approx(live, abs=1e-4)


def test_the_version_1_demo_opens_whole_and_replays_byte_for_byte(cli, tmp_path, caplog):
    assert cli("replay", FIXTURES / "recording-v1-demo.mcap", *reports(tmp_path, "a"))[0] == 0 and not caplog.text
    for kind in ("mot", "events"):
        expected = (FIXTURES / f"recording-v1-demo.{kind}").read_bytes().replace(b"\r\n", b"\n")
        assert expected and (tmp_path / f"a.{kind}").read_bytes() == expected


def test_a_run_that_began_part_way_through_a_file_verifies(cli, tmp_path):
    source = write_video(tmp_path / "a.mp4", cards(30))
    assert cli("watch", source, "--from", 12, "--record", tmp_path / "a.mcap")[0] == 0
    status, _, said = cli("replay", tmp_path / "a.mcap", "--verify")
    assert status == 0 and "all 19 frames are the same" in said


def test_a_recording_with_recognition_verifies_without_a_recogniser(cli, tmp_path):
    with open_sensor("demo:intruder", chip="roi") as sensor:
        pilot = Pilot(Recognise(True))
        loop = Loop(sensor, pilot, frames=600)
        sink = Recorder(tmp_path / "a.mcap", sensor, pilot)
        for step in loop:
            sink.write(step)
            if any(window.role == "identify" for window in step.readout.plan.windows):
                loop.send(Identified(step.frame, tuple(Finding("animal", each.box, 0.95) for each in step.targets)))
            if any(event.label == "animal" for event in step.events):
                loop.stop()
        sink.close()
    assert cli("replay", sink.path, "--verify", "--events", tmp_path / "events")[0] == 0
    assert '"label": "animal"' in (tmp_path / "events").read_text()

    def unanswered(topic, record):
        record.pop("commands", None)

    assert cli("replay", made.rewrite(sink.path, tmp_path / "b.mcap", alter=unanswered), "--verify")[0] == 1


def test_commands_are_verified_too(cli, session):
    assert cli("replay", session, "--verify", "-q") == (0, "", "")


def nudge_target(record):
    record["targets"][0]["box"][0] += 1e-9


@pytest.mark.parametrize(
    ("topic", "frame", "edit", "words"),
    [
        ("/targets", 7, nudge_target, "targets[0].box.x was recorded as"),
        ("/targets", 7, lambda _: True, "has 0 targets"),
        ("/frames", 8, lambda record: record["plan"]["windows"][0].update(role="x"), "plan.windows[0].role"),
        ("/frames", 60, lambda record: record["next_plan"].update(exposure_s=1.0), "next plan.exposure_s"),
        ("/frames", 11, lambda record: record.update(commands=[]), "plan.windows"),
        ("/frames", 9, lambda _: True, "frame 10 stands in its place"),
    ],
)
def test_verify_names_the_first_altered_frame(cli, session, tmp_path, topic, frame, edit, words):
    def alter(name, record):
        return name == topic and record["frame"] == frame and edit(record)

    altered = made.rewrite(session, tmp_path / "altered.mcap", alter=alter)
    status, _, said = cli("replay", altered, "--verify")
    assert status == 1 and f"Frame {frame} differs" in said and words in said
    assert cli("replay", altered)[0] == 0


def test_verify_says_when_the_tracker_has_changed(cli, session, tmp_path):
    with Recording(session) as recording:
        steps = list(recording.steps(1, 8))
    steps[5].targets = ()
    for tracker, changed in ((recording.session.tracker, False), ("", True), ("0badcafe", True)):
        made.write(tmp_path / "a.mcap", steps, session=replace(recording.session, tracker=tracker))
        status, _, said = cli("replay", tmp_path / "a.mcap", "--verify")
        assert status == 1 and "Frame 6 differs" in said and ("The tracker has changed" in said) == changed


def test_verify_notices_altered_samples(cli, session, tmp_path):
    with Recording(session) as recording:
        steps = list(recording.steps())
    tile = steps[5].readout.tiles[0]
    tile.grey = np.roll(tile.grey, 1)
    made.write(tmp_path / "a.mcap", steps, session=recording.session)
    status, _, said = cli("replay", tmp_path / "a.mcap", "--verify")
    assert status == 1 and "Frame 6 differs" in said


def test_a_recording_from_mid_session_is_verified_from_the_next_fresh_start(cli, tmp_path):
    status, _, said = cli("replay", steered(tmp_path / "a.mcap", start_after=12), "--verify")
    assert status == 2
    assert "18 frames, from frame 13, cannot be verified" in said and "30 frames were confirmed" in said


def test_verify_resumes_after_a_gap_but_fails_on_damage(cli, session, tmp_path):
    with Recording(session) as recording:
        steps = list(recording.steps())
    gap = Gap(10, 20, (SPOT, *STEERING[10], *STEERING[15]))
    made.write(tmp_path / "gap.mcap", [*steps[:9], gap, *steps[20:]], session=recording.session)
    status, _, said = cli("replay", tmp_path / "gap.mcap", "--verify")
    assert status == 2 and "10 frames, from frame 21" in said and "has a gap" in said and "39 frames were" in said

    ends = made.write(tmp_path / "a.mcap", steps, session=recording.session)
    data = bytearray((tmp_path / "a.mcap").read_bytes())
    data[ends[1] + 300] ^= 1
    (tmp_path / "a.mcap").write_bytes(data)
    status, _, said = cli("replay", tmp_path / "a.mcap", "--verify")
    assert status == 1 and "cannot be verified from frame 11, because it is damaged" in said
    assert cli("replay", tmp_path / "a.mcap")[0] == 0


def test_an_outage_is_replayed_and_verified(cli, tmp_path):
    image = np.zeros((48, 64), np.uint8)
    with sampler(image, NoFrameYet(offline=True), image) as sensor:
        pilot = Pilot()
        loop = Loop(sensor, pilot)
        sink = Recorder(tmp_path / "a.mcap", sensor, pilot)
        for step in loop:
            sink.write(step)
        sink.close()
    assert cli("replay", sink.path, "--verify", "--events", tmp_path / "events")[0] == 0
    types = [json.loads(line)["type"] for line in (tmp_path / "events").read_text().splitlines()]
    assert types == ["offline", "restored"]
    with Playback(sink.path) as sensor:
        assert [step.offline for step in Loop(sensor, Pilot())] == [False, True, False]


def test_a_recording_is_a_sensor(session):
    with Playback(session) as sensor, Recording(session) as recording:
        again = [step.targets for step in Loop(sensor, Pilot(SPOT), frames=10)]
        assert again == [step.targets for step in recording.steps(1, 10)] and any(again)
        sensor.seek(60)
        assert sensor.read(Plan()).frame == 60
        with pytest.raises(EndOfSource):
            sensor.read(Plan())


def test_a_range_is_given_in_frames_or_seconds(cli, tmp_path):
    made.write(tmp_path / "a.mcap", made.steps(1, 50))
    outputs = "--mot", tmp_path / "mot", "--csv", tmp_path / "csv", "--video", tmp_path / "a.mp4"
    assert cli("replay", tmp_path / "a.mcap", "--from", "0.36s", "--to", 13, *outputs)[0] == 0
    assert [row.split(",")[0] for row in (tmp_path / "mot").read_text().splitlines()] == ["10", "11", "13"]
    assert "\n10,0.360000," in (tmp_path / "csv").read_text("utf-8") and (tmp_path / "a.mp4").stat().st_size


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("replay a.mcap --from 51", "holds frames 5 to 50"),
        ("replay a.mcap --from 9s", "after the end"),
        ("replay a.mcap --to 4", "before the beginning"),
        ("replay a.mcap --from 9 --to 8", "after --to"),
        ("replay a.mcap --from nans", "neither a frame"),
        ("replay a.mcap --from 9 --verify", "cannot be given with --from"),
        ("replay a.mcap --video b.mp4 --speed 1e-9", "speed must be"),
        ("replay a.mcap --mot a.mcap --overwrite", "is an input"),
        ("replay a.mcap --video a.context.mp4 --overwrite", "is an input"),
        ("replay a.mcap --mot b --csv b", "two outputs"),
        ("replay missing.mcap --mot b", "No such file"),
        ("replay .", "not a file"),
        ("watch demo:intruder --record a.mcap", "already exists"),
        ("watch demo:intruder --record a --record-video", "a.context.mp4 already exists"),
        ("watch a.context.mp4 --record a --record-video --overwrite", "is an input"),
        ("watch demo:intruder --record-video", "needs --record"),
        ("watch demo:intruder --keep-days 3", "needs --record-visits"),
        ("watch demo:intruder --record-visits b --before -1", "not a number"),
        ("follow demo:beacon --method centroid --record-visits b --record c", "Only `watch`"),
    ],
)
def test_bad_requests_are_refused_and_change_nothing(cli, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    made.write(tmp_path / "a.mcap", made.steps(5, 50))
    (tmp_path / "a.context.mp4").write_text("precious")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, _, said = cli(*arguments.split())
    assert status == 2 and words in said
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("size", [3, 200, 8000])
def test_a_cut_recording_replays_with_status_0(cli, session, tmp_path, caplog, size):
    (tmp_path / "a.mcap").write_bytes(session.read_bytes()[:size])
    assert cli("replay", tmp_path / "a.mcap", *reports(tmp_path, "a"))[0] == 0
    assert "was cut short" in caplog.text
