import json
import os
import signal
import subprocess
import sys
import time

import av
import cv2
import numpy as np
import pytest

from foveate.core import Box
from foveate.sensor.scenes.yard import Yard

FOVEATE = [sys.executable, "-c", "from foveate.app.cli import main; main()"]
REPORTS = ("--mot", "mot.txt", "--events", "events.jsonl", "--stats", "stats.json")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    """Five seconds of the yard, lossless and grey, twice as wide as it is high."""
    path, yard = tmp_path_factory.mktemp("clip") / "yard.mkv", Yard()
    with av.open(str(path), "w") as file:
        stream = file.add_stream("ffv1", 10, width=512, height=256, pix_fmt="gray")
        for index in range(50):
            file.mux(stream.encode(av.VideoFrame.from_ndarray(picture(yard, index / 10), "gray")))
        file.mux(stream.encode())
    return path


def picture(yard, time):
    return cv2.cvtColor(yard.rgb(time), cv2.COLOR_RGB2GRAY).repeat(2, 1)


def reports(folder):
    return (
        [row.split(",") for row in (folder / "mot.txt").read_text().splitlines()],
        [json.loads(line) for line in (folder / "events.jsonl").read_text().splitlines()],
        json.loads((folder / "stats.json").read_text()),
    )


@pytest.mark.parametrize("chip", ["roi", "jpl-foveal"])
def test_watch_reports_in_the_sources_pixels(cli, clip, tmp_path, chip):
    status, out, error = cli("watch", clip, "--chip", chip, "--alerts", "alerts", *REPORTS)
    rows, events, stats = reports(tmp_path)
    assert (status, out) == (0, "")
    assert "50 frames (5.0 s), 1 alert" in error
    assert [event["type"] for event in events] == ["intruder"]
    assert events[0]["time"] == pytest.approx((events[0]["frame"] - 1) / 10)
    assert rows[-1][:2] == ["50", str(events[0]["track"])] and rows[-1][7:] == ["-1"] * 3
    assert Box(*map(float, rows[-1][2:6])).iou(Yard().truth(4.9)[1].scaled(2, 1)) > 0.4
    assert 0 < stats.pop("samples_read") < 0.2 * stats["source_pixels"] and stats.pop("loop_s") > 0
    assert stats == {
        "frames": 50,
        "dropped": 0,
        "width": 512,
        "height": 256,
        "duration_s": 5.0,
        "source_pixels": 50 * 512 * 256,
    }
    assert cv2.imread(str(next((tmp_path / "alerts").glob("*snapshot.jpg")))).shape == (256, 512, 3)


def test_follow_clips_a_box_that_is_partly_outside(cli, clip, tmp_path):
    assert cli("follow", clip, "--box=-10,20.5,110,40", "--frames", 3, "-q", *REPORTS) == (0, "", "")
    rows, events, _ = reports(tmp_path)
    assert [float(value) for value in rows[0][:6]] == [1, 1, 0, 20.5, 100, 40]
    assert (len(rows), events) == (3, [])


def test_sample_writes_block_means(cli, clip):
    expected = picture(Yard(), 0)[5:26, 3:31].reshape(3, 7, 4, 7).mean((1, 3))
    for name in ("means.npy", "means.npy", "means.png"):
        assert cli("sample", clip, "--window", "3,5,4,3,7", "--out", name)[0] == 0
    assert np.load("means.npy").dtype == np.float32
    np.testing.assert_allclose(np.load("means.npy"), expected, rtol=1e-6)
    np.testing.assert_allclose(cv2.imread("means.png", cv2.IMREAD_UNCHANGED), expected, atol=0.5)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("watch missing.mp4", "missing.mp4"),
        ("watch demo:nothing", "demo:intruder"),
        ("watch demo:intruder --frames 0", "--frames"),
        ("watch demo:intruder --fps nan", "above 0"),
        ("watch demo:intruder --chip nothing", "nothing"),
        ("watch demo:intruder --config missing.toml", "missing.toml"),
        ("watch demo:intruder --stats no/such/folder.json", "does not exist"),
        ("watch demo:intruder --stats mot.txt", "two outputs"),
        ("follow demo:intruder", "--box"),
        ("follow demo:intruder --box 1,2,3", "X,Y,W,H"),
        ("follow demo:intruder --box 1,2,nan,4", "X,Y,W,H"),
        ("follow demo:intruder --box 1,2,0,4", "empty"),
        ("follow demo:intruder --box 300,2,5,4", "outside the 256x256 frame"),
    ],
)
def test_bad_input_gets_one_sentence_and_writes_nothing(cli, tmp_path, line, cause):
    status, out, error = cli(*line.split(), "--mot", "mot.txt")
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert cause in error
    assert list(tmp_path.iterdir()) == []


def test_sample_through_a_chip_is_in_the_sources_grey_levels(cli):
    for chip in ("roi", "jpl-foveal"):
        assert cli("sample", "demo:intruder", "--chip", chip, "--window", "0,0,8,8,32", "--out", f"{chip}.npy")[0] == 0
    np.testing.assert_allclose(np.load("jpl-foveal.npy"), np.load("roi.npy"), rtol=0.2)


def test_sample_names_the_broken_rule(cli):
    status, _, error = cli("sample", "demo:intruder", "--window", "3,0,4,4,4", "--out", "a.npy")
    assert status == 2 and "alignment" in error


def test_only_an_earlier_report_is_replaced_unasked(cli, clip, tmp_path):
    assert [cli("watch", clip, *REPORTS)[0] for _ in range(2)] == [0, 0]
    notes = tmp_path / "notes.txt"
    notes.write_text("precious")
    status, _, error = cli("watch", clip, "--mot", notes)
    assert status == 2 and "--overwrite" in error and notes.read_text() == "precious"
    assert cli("watch", clip, "--mot", notes, "--overwrite")[0] == 0
    assert notes.read_text() == (tmp_path / "mot.txt").read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_ends_one_report_but_not_the_run(cli, clip, tmp_path, caplog):
    status, _, error = cli("watch", clip, "--events", "/dev/full", "--stats", "stats.json")
    assert status == 1 and "/dev/full is incomplete: No space left" in error
    assert caplog.text.count("tracking goes on") == 1
    assert json.loads((tmp_path / "stats.json").read_text())["frames"] == 50


def test_an_output_is_never_the_input_even_by_another_name(cli, clip):
    before = clip.read_bytes()
    os.link(clip, "alias.txt")
    status, _, error = cli("watch", clip, "--mot", "alias.txt", "--overwrite")
    assert status == 2 and "is an input" in error and clip.read_bytes() == before


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals to another process")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_complete_outputs(tmp_path, number):
    events = tmp_path / "events.jsonl"
    with subprocess.Popen([*FOVEATE, "watch", "demo:intruder", *REPORTS], stderr=subprocess.PIPE, text=True) as process:
        deadline = time.monotonic() + 240
        while process.poll() is None and time.monotonic() < deadline and not (events.exists() and events.read_text()):
            time.sleep(0.02)
        process.send_signal(number)
        error = process.communicate(timeout=60)[1]
    rows, raised, stats = reports(tmp_path)
    assert process.returncode == 0 and "Traceback" not in error
    assert raised[0]["frame"] <= int(rows[-1][0]) <= stats["frames"] and len(rows[-1]) == 10


def test_the_user_is_told_once_while_compiling():
    script = (
        "from foveate.app.compile_notice import on_first_compile; from foveate.core.jit import kernel\n"
        "on_first_compile(print); kernel()(lambda x: x)(1); kernel()(lambda x: -x)(1)"
    )
    told = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert told.count("Compiling") == 1


def test_help_lists_every_command(cli):
    status, out, _ = cli("--help")
    assert status == 0
    assert all(f"  {name} " in out for name in ("watch", "follow", "sample", "replay", "chips", "cameras"))
