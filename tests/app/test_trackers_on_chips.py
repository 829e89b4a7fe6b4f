"""Every tracker holds its target within every chip's rules; a chip would refuse a plan that broke one."""

import json
import math

import numpy as np
import pytest

from foveate.core import Box
from foveate.sensor.chips import chip_names
from foveate.sensor.scenes import open_scene


@pytest.mark.parametrize("chip", chip_names())
@pytest.mark.parametrize("method", ["centroid", "brightest", "correlation"])
def test_a_follower_holds_the_beacon(cli, tmp_path, chip, method):
    beacon, mot, stats = open_scene("demo:beacon"), tmp_path / "mot.txt", tmp_path / "stats.json"
    start = ["--box", ",".join(map(str, Box.around(*beacon.truth(0)[1].centre, 12, 12)))]
    task = ["--method", method, *(start if method == "correlation" else ())]
    status, _, error = cli(
        "follow", "demo:beacon", "--chip", chip, *task, "--frames", 6, "--mot", mot, "--stats", stats
    )
    assert status == 0, error
    frame, _, *box = np.loadtxt(mot, delimiter=",", ndmin=2)[-1, :6]
    last_time = json.loads(stats.read_text())["duration_s"] * 5 / 6
    assert frame == 6
    assert math.dist(Box(*box).centre, beacon.truth(last_time)[1].centre) < 4  # a pixel of the coarsest chips


@pytest.mark.parametrize("chip", chip_names())
def test_the_watcher_reports_the_first_visitor(cli, tmp_path, chip):
    yard, events = open_scene("demo:intruder"), tmp_path / "events.jsonl"
    arrival_s = next(time for time in np.arange(0, 60, 0.1) if yard.truth(time))
    frames = round((arrival_s + 2) / (1 / 30 if chip == "wta" else yard.exposure_s))
    status, _, error = cli("watch", "demo:intruder", "--chip", chip, "--frames", frames, "--events", events)
    assert status == 0, error
    (alert,) = (event for event in map(json.loads, events.read_text().splitlines()) if event["type"] == "intruder")
    assert any(box.iou(Box(*alert["box"])) > 0.1 for box in yard.truth(alert["time"]).values())
