"""The flags and settings that choose what is read, and what the outputs then say."""

import csv
import json
import signal
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from foveate.app.cli.terminal import print_event
from foveate.app.outputs import event_record
from foveate.core import Event
from foveate.sensor.scenes.yard import Yard
from support.clips import write_video
from support.live import until
from support.stream_servers import Server, write_loop

FOVEATE = [sys.executable, "-c", "from foveate.app.cli import main; main()"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def spots(tmp_path):
    """At 25 frames a second, one spot goes right by 2 pixels a frame, and another goes down by 1."""
    rows, columns = np.mgrid[:120, :160] + 0.5

    def spot(x, y):
        return 200 * np.exp(-((columns - x) ** 2 + (rows - y) ** 2) / 18)

    frames = [(20 + spot(20 + 2 * index, 30) + spot(120, 60 + index)).astype(np.uint8) for index in range(30)]
    return write_video(tmp_path / "spots.mp4", frames, fps=25)


def table():
    return list(csv.DictReader(Path("out.csv").read_text().splitlines()))


def events():
    path = Path("events.jsonl")
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


@pytest.mark.parametrize("axes", ["--scale 1m/100px --origin 20,100 --y-up", "--config axes.toml"])
def test_several_boxes_in_an_excerpt_are_measured_in_the_users_units(cli, spots, axes):
    Path("axes.toml").write_text("[measure]\nscale = '0.01m'\norigin = [20, 100]\ny_up = true")
    line = "--method centroid --box 32,22,16,16 --box 112,62,16,16 --from 11 --to 20 --fps 100 --override-clock"
    for _ in range(2):  # its own earlier table is replaced
        assert cli("follow", spots, *line.split(), "--csv", "out.csv", *axes.split(), "-q") == (0, "", "")
    rows = table()
    assert [(int(row["frame"]), int(row["id"])) for row in rows] == [(n, id) for n in range(11, 21) for id in (1, 2)]
    measured = [[float(row[key]) for key in ("time", "x", "y", "vx", "vy")] for row in rows[10:12]]
    np.testing.assert_allclose(np.array(measured)[:, :3], [[0.15, 0.3, 0.7], [0.15, 1.0, 0.25]], atol=0.003)
    np.testing.assert_allclose(np.array(measured)[:, 3:], [[2, 0], [0, -1]], atol=0.15)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("watch SPOTS --alert-on person,cat", "'cat' is not one of person"),
        ("watch SPOTS --override-clock", "needs --fps"),
        ("watch SPOTS --from soon", "'soon'"),
        ("watch SPOTS --from 20 --to 10", "--from"),
        ("watch SPOTS --channel 0", "--channel"),
        ("watch SPOTS --scale 2mm", "needs --csv"),
        ("watch SPOTS --csv out.csv --scale long", "not a scale"),
        ("watch SPOTS --csv SPOTS --overwrite", "is an input"),
        ("watch SPOTS --main-stream rtsp://127.0.0.1:9/main --alerts new", "live source"),
        ("follow SPOTS --box 1,1,9,9 --box 900,1,9,9 --csv out.csv", "Target 2"),
    ],
)
def test_bad_input_gets_one_sentence_and_writes_nothing(cli, spots, tmp_path, line, cause):
    status, out, error = cli(*(spots if word == "SPOTS" else word for word in line.split()), "--mot", "mot.txt")
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert cause in error
    assert list(tmp_path.iterdir()) == [spots]


def test_an_event_in_a_folder_of_videos_names_its_file_and_its_own_time(cli, tmp_path):
    (tmp_path / "day").mkdir()
    yard = [cv2.cvtColor(Yard().rgb(index / 10), cv2.COLOR_RGB2GRAY) for index in range(50)]
    write_video(tmp_path / "day" / "9.mp4", yard[:1] * 10, fps=10)
    write_video(tmp_path / "day" / "10.mp4", yard, fps=10)
    status, _, error = cli("watch", "day", "--events", "events.jsonl", "--csv", "out.csv")
    (alert,) = (event for event in events() if event["type"] == "intruder")
    assert (status, alert["file"]) == (0, "10.mp4")
    assert alert["file_time"] == pytest.approx((alert["frame"] - 11) / 10)
    assert "s of '10.mp4'" in error and table()[-1]["label"] == ""


def test_labels_and_causes_are_written_and_put_in_words(capsys):
    labelled = event_record(Event("labelled", 9, 1.5, track=2, label="person", zone="porch"))
    blind = event_record(Event("blind", 9, 1.5, cause="moving"))
    assert (labelled["label"], blind["cause"]) == ("person", "moving")
    print_event(labelled)
    print_event(blind)
    first, second = capsys.readouterr().err.splitlines()
    assert first.endswith("labelled #2 person in 'porch'") and "camera is moving" in second and "Follow" in second


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGTERM to another process")
@pytest.mark.parametrize("comes_up", [True, False])
def test_wait_reports_a_camera_that_is_off_at_the_start(tmp_path, comes_up):
    script = "import os; print(os.environ['FOVEATE_TYPE'], file=open('told', 'a'))"
    Path("door.toml").write_text(f"[alerts]\ntimeout_s = 60\ncommand = {json.dumps([sys.executable, '-c', script])}")
    with Server("http", write_loop(tmp_path / "loop", "http", [Yard().rgb(0)], 25)) as server:
        server.kill()
        line = ["watch", server.url(login="me:s3cret"), "--wait", "--config", "door.toml", "--events", "events.jsonl"]
        with subprocess.Popen([*FOVEATE, *line], stderr=subprocess.PIPE, text=True) as process:
            try:
                until(lambda: events() or process.poll() is not None)
                if comes_up:
                    server.start()
                    until(lambda: events()[1:] or process.poll() is not None)
            finally:
                process.send_signal(signal.SIGTERM)
            error = process.communicate(timeout=60)[1]
    assert process.returncode == 0 and "s3cret" not in error, error
    expected = ["offline", "restored"] if comes_up else ["offline"]
    assert [event["type"] for event in events()] == Path("told").read_text().split() == expected


def test_recognise_labels_the_visit_in_events_and_the_table(cli, tmp_path):
    pytest.importorskip("onnx")
    from support.detectors import write_yolo

    write_yolo(tmp_path / "tiny.onnx", [(32, 32, 14, 26, {0: 1.0})])  # a person in the middle of every look
    Path("door.toml").write_text("[recognise]\nmodel = 'tiny.onnx'")
    line = "demo:intruder --chip roi --fps 10 --frames 60 --config door.toml --events events.jsonl --csv out.csv"
    assert cli("watch", *line.split())[0] == 0
    assert events() and not any("label" in event for event in events())
    assert cli("watch", *line.split(), "--recognise")[0] == 0
    labels = {event.get("label") for event in events()} - {None}
    assert labels and labels <= {row["label"] for row in table()}
