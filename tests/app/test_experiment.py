import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest

from foveate.app.lab.experiment import POLICIES, Outcome, Scorer
from foveate.core import Box, Loop, Plan, Readout, Step, Target
from foveate.sensor.chips import chip_on_scene
from foveate.sensor.scenes.visitors import Visitor, Visitors
from foveate.tracker.spot.policy import ReadingPolicy

QUICK = ("experiment", "--scenes", 1, "--seconds", 0.1, "--exposure", 0.002)


def scene_of(*visitors):
    scene = Visitors(0, 1e-9)
    scene.visitors[:] = visitors
    scene._starts = np.array([visitor.start_s for visitor in visitors])
    return scene


def shape(value):
    if isinstance(value, dict):
        return {key: shape(item) for key, item in value.items()}
    return [shape(value[0])] if isinstance(value, list) else None


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_it_prints_writes_and_plots_the_same_figures_each_time(cli, folder):
    status, out, _ = cli(*QUICK)
    first = (folder / "experiment.json").read_text()
    assert status == 0
    assert "Simulated" in out
    assert all(name in out for name in POLICIES)
    assert (folder / "experiment.png").read_bytes().startswith(b"\x89PNG")
    released = json.loads((Path(__file__).parents[1] / "fixtures" / "experiment-v1.json").read_text())
    assert shape(json.loads(first)) == shape(released)
    assert cli(*QUICK)[0] == 0
    assert (folder / "experiment.json").read_text() == first


def test_without_matplotlib_it_says_so_and_gives_the_figures(cli, folder, monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    status, out, _ = cli(*QUICK)
    assert status == 0
    assert "pip install" in caplog.text
    assert "foveal" in out
    assert [path.name for path in folder.iterdir()] == ["experiment.json"]


def test_a_scene_too_short_for_any_target_has_no_figures(cli, folder):
    assert cli("experiment", "--scenes", 1, "--seconds", 1e-6)[0] == 0
    assert json.loads((folder / "experiment.json").read_text())["foveal_against"]["uniform-1"]["detections"] is None


@pytest.mark.parametrize(
    "arguments", [("--plot", "mine.png"), ("--stats", "mine.png"), ("--plot", "a.txt"), ("--seconds", "1e9")]
)
def test_bad_arguments_are_refused_and_nothing_is_lost(cli, folder, arguments):
    (folder / "mine.png").write_bytes(b"\x89PNG of a holiday")
    assert cli("experiment", *arguments)[0] == 2
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == {"mine.png": b"\x89PNG of a holiday"}


def test_the_scorer_charges_for_the_readout_and_counts_each_false_track_once():
    outcome = Outcome()
    scorer = Scorer(scene_of(Visitor(1, 0.01, 0.1, 1.0, 0.1, 0.0, 0.0, 100.0, 100.0)), 0, outcome)
    places = {1: (103, 100), 2: (105, 100), 3: (20, 20)}
    targets = tuple(Target(id, Box.around(*place, 1, 1)) for id, place in places.items())
    for frame, time in ((1, 0.02), (2, 0.03)):
        scorer.add(Step(Readout(frame, time, Plan(), (), readout_s=0.005), targets, (), Plan()))
    assert outcome.delays_s == pytest.approx([0.015])
    assert outcome.fates[0].error == pytest.approx(3)
    assert outcome.false_detections == 2


@pytest.mark.parametrize("sigma", [0.7, 4.0])
@pytest.mark.parametrize(("name", "pixels"), [("foveal", 0.2), ("uniform-1", 0.2), ("uniform-4", 2), ("uniform-8", 4)])
def test_every_policy_sees_one_plain_target_once_and_as_sharply_as_it_reads(name, pixels, sigma):
    scene = scene_of(Visitor(1, 0.0, 0.2, sigma, 0.1, 300.0, 1.0, 90.0, 70.0))
    with chip_on_scene("jpl-foveal", scene) as chip:
        steps = list(Loop(chip, ReadingPolicy(*POLICIES[name]), frames=20))
    for step in steps[2:]:
        (target,) = step.targets
        assert target.id == 1
        assert math.dist(target.box.centre, scene.truth(step.time)[1].centre) < pixels


@pytest.mark.parametrize("name", POLICIES)
def test_no_policy_detects_anything_in_an_empty_sky(name):
    with chip_on_scene("jpl-foveal", scene_of()) as chip:
        assert not any(step.targets for step in Loop(chip, ReadingPolicy(*POLICIES[name]), frames=60))
