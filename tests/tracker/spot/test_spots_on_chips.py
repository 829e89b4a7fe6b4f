import json
import math

import numpy as np
import pytest

from foveate.core import Follow, Loop, Pin, Window
from foveate.sensor import open_sensor
from foveate.sensor.chips import chip_names, chip_on_source
from foveate.sensor.scenes.beacon import Beacon
from foveate.tracker import Pilot
from support.spots import SpotVideo, events, held, orbit


@pytest.mark.parametrize("seed", [0, 1])
def test_the_beacon_is_held_in_nine_by_nine_to_a_tenth_of_a_pixel_and_found_after_a_dropout(seed):
    with open_sensor("demo:beacon", seed=seed) as sensor:
        steps = list(Loop(sensor, Pilot(Follow(None, "centroid")), frames=14_000))
    beacon, boxes = Beacon(seed), held(steps)
    truths = {step.frame: beacon.truth(step.time) for step in steps}
    assert steps[0].readout.plan.windows[0].role == "survey"
    assert [kind for kind, _ in events(steps)] == ["lost", "found"]
    assert all(truths[frame] for frame in boxes)
    assert sum(map(bool, truths.values())) - len(boxes) <= 3
    assert np.mean([math.dist(box.centre, truths[frame][1].centre) ** 2 for frame, box in boxes.items()]) < 0.03**2
    assert sum(step.readout.samples == 81 for step in steps) > 0.99 * len(steps)


@pytest.mark.parametrize("method", ["centroid", "brightest"])
@pytest.mark.parametrize("chip", chip_names())
def test_every_chip_holds_a_dot_and_finds_it_again(chip, method):
    video = SpotVideo(lambda n: [None if 10 <= n < 15 else (*orbit(n), 6, 150)], frames=25)
    with chip_on_source(chip, video) as sensor:
        steps = list(Loop(sensor, Pilot(Follow(None, method))))
    assert [kind for kind, _ in events(steps)] == ["lost", "found"]
    assert len(held(steps)) >= 17
    for frame, box in held(steps).items():
        assert math.dist(sensor.limits.to_source(box).centre, orbit(frame)) < 0.6


@pytest.mark.parametrize("method", ["centroid", "brightest"])
@pytest.mark.parametrize("chip", chip_names())
def test_no_chip_shows_a_spot_in_the_dark(chip, method):
    with chip_on_source(chip, SpotVideo(lambda n: [], background=0.0, noise=0.0, frames=20)) as sensor:
        assert not held(Loop(sensor, Pilot(Follow(None, method))))


@pytest.mark.parametrize("method", ["centroid", "brightest"])
def test_one_window_is_enough_when_two_are_pinned(method):
    video = SpotVideo(lambda n: [None if 10 <= n < 15 else (*orbit(n), 3, 150)], frames=25)
    pins = Pin(1, Window(0, 0, 8, 8)), Pin(2, Window(20, 20, 8, 8))
    with chip_on_source("jpl-foveal", video) as sensor:
        steps = list(Loop(sensor, Pilot(Follow(None, method), *pins)))
    assert [kind for kind, _ in events(steps)] == ["lost", "found"]


def test_the_command_line_follows_the_beacon(cli, tmp_path):
    mot, log = tmp_path / "tracks.txt", tmp_path / "events.jsonl"
    status, _, _ = cli(
        "follow", "demo:beacon", "--method", "centroid", "--frames", 12_000, "--mot", mot, "--events", log
    )
    assert status == 0
    assert [json.loads(line)["type"] for line in log.read_text().splitlines()] == ["lost", "found"]
    assert len(mot.read_text().splitlines()) > 11_800
