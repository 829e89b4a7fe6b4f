"""Whole commands on each kind of file. `make test-lowest` runs them to show that the oldest libraries will do."""

import json
import subprocess
import sys

import av
import cv2
import numpy as np
import pytest
import tifffile

from support.clips import write_image, write_video


def yard(visit):
    """45 frames. On a `visit`, a dark figure walks in from the left after two seconds."""
    random = np.random.default_rng(1)
    ground = cv2.resize(random.integers(140, 200, (24, 32), np.uint8), (320, 240))
    figure = cv2.resize(random.integers(0, 80, (10, 4), np.uint8), (20, 50))
    images = [ground.copy() for _ in range(45)]
    for step, image in enumerate(images[20:] if visit else ()):
        image[100:150, 6 * step : 6 * step + 20] = figure
    return images


def test_a_recorders_export_is_watched_recorded_and_replayed(tmp_path, cli):
    (folder := tmp_path / "export").mkdir()
    for name, visit in (("001", False), ("002", True)):
        write_video(folder / f"{name}.mp4", yard(visit))
        write_image(folder / f"{name}.jpg", yard(False)[0])
    events, recording, film = (tmp_path / name for name in ("events.jsonl", "run.mcap", "run-film.mp4"))
    options = "--events", events, "--record", recording, "--record-visits", tmp_path / "visits"
    assert cli("watch", folder, *options)[0] == 0
    (alert,) = (event for event in map(json.loads, events.read_text().splitlines()) if event["type"] == "intruder")
    assert alert["file"] == "002.mp4" and alert["file_time"] == pytest.approx(alert["time"] - 4.5)
    assert cli("replay", recording, "--verify")[0] == cli("replay", recording, "--video", film, "--to", 5)[0] == 0
    for video in (film, next((tmp_path / "visits").rglob("*.mp4"))):
        with av.open(str(video)) as container:
            assert len(list(container.decode(video=0))) >= 5


@pytest.mark.parametrize(("gain", "offset", "kind"), [(3, 1, "f4"), (-2500, 0, "i2")])
def test_a_spot_is_followed_through_part_of_a_stack(gain, offset, kind, tmp_path, cli):
    rows, columns = np.mgrid[:48, :64]
    spots = np.stack([np.exp(-((rows - 24) ** 2 + (columns - 20 - step) ** 2) / 12) for step in range(20)])
    spots += np.random.default_rng(0).normal(0, 0.01, spots.shape)
    stack, tracks = tmp_path / "a.tif", tmp_path / "tracks.txt"
    tifffile.imwrite(stack, (spots * gain + offset).astype(kind), compression="lzw")
    assert cli("follow", stack, "--method", "centroid", "--box", "18,18,13,13", "--from", 5, "--mot", tracks)[0] == 0
    frames, _, left, _, width = np.loadtxt(tracks, delimiter=",", usecols=range(5)).T
    assert frames.tolist() == list(range(5, 21))
    np.testing.assert_allclose(left + width / 2, frames + 19.5, atol=0.2)


def test_the_window_shows_a_video(tmp_path, monkeypatch):
    for name in ("HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME"):
        monkeypatch.setenv(name, str(tmp_path))
    code = """
from foveate.app.cli import main
from foveate.app.gui.views.main_window import MainWindow
tick = MainWindow.tick
def tick_and_close(self):
    tick(self)
    if self.canvas.paints > 5 and self.isVisible():
        print("painted")
        self.close()
MainWindow.tick = tick_and_close
main()
"""
    line = [sys.executable, "-c", code, write_video(tmp_path / "a.mp4", yard(True))]
    done = subprocess.run(line, capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stdout) == (0, "painted\n") and "Traceback" not in done.stderr
