"""The real model."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from safetensors.numpy import save_file

from foveate.app.recognise import load_detector
from foveate.core import Box, InputError, Plan, Tile, Window
from foveate.sensor import open_sensor
from foveate.sensor.frame import Frame
from foveate.sensor.roi_sampler import sample
from foveate.sensor.scenes.yard import Yard
from support.detectors import flat_tile

TWO_VISITORS_S, NOBODY_S = 22, 14
WHOLE = Window(0, 0, 256, 256, colour=True)


def yard_tile(time, window=WHOLE, full_scale=255.0):
    return sample(Frame.from_array(Yard().rgb(time), time), window, full_scale, window.colour)


def seen(findings, truth, label="person"):
    return any(found.label == label and found.score > 0.8 and found.box.iou(truth) > 0.4 for found in findings)


@pytest.mark.parametrize(
    "window, full_scale",
    [(WHOLE, 255.0), (Window(60, 80, 160, 120), 4095.0)],
)
def test_drawn_visitors_are_found_in_the_sensors_pixels(detr, window, full_scale):
    findings = detr.find(yard_tile(TWO_VISITORS_S, window, full_scale), full_scale)
    assert [seen(findings, box) for box in Yard().truth(TWO_VISITORS_S).values()] == [True, True]


def test_an_empty_yard_holds_nobody(detr):
    assert not Yard().truth(NOBODY_S)
    assert all(found.score < 0.8 for found in detr.find(yard_tile(NOBODY_S), 255))


def test_a_dim_tile_is_seen_as_well(detr):
    tile = yard_tile(TWO_VISITORS_S)
    findings = detr.find(Tile(WHOLE, tile.grey / 30, tile.chroma / 30), 255)
    assert [seen(findings, box) for box in Yard().truth(TWO_VISITORS_S).values()] == [True, True]


def test_an_answer_does_not_depend_on_the_tiles_before_it(detr):
    first = detr.find(yard_tile(TWO_VISITORS_S), 255)
    for cols, rows in ((1, 1), (450, 2), (3, 450)):
        detr.find(flat_tile(Window(0, 0, cols, rows), 0), 255)
    assert first and detr.find(yard_tile(TWO_VISITORS_S), 255) == first


@pytest.mark.parametrize(
    "clip, depth, label, least", [("watch/TUD-Campus.mp4", 2, "person", 4), ("follow/tld_car.mp4", 1, "vehicle", 1)]
)
def test_real_footage(detr, footage, clip, depth, label, least):
    rows = np.loadtxt((footage / clip).with_suffix(".txt"), delimiter=",")
    truth = rows[rows[:, 0] == 1, 2:6] if clip.startswith("watch") else rows[:1]
    with open_sensor(str(footage / clip)) as sensor:
        window = Window(0, 0, sensor.limits.width // depth, sensor.limits.height // depth, depth, colour=True)
        findings = detr.find(sensor.read(Plan((window,))).tiles[0], 255)
    assert sum(seen(findings, Box(*box), label) for box in truth) >= least


def test_a_folder_with_the_model_names_its_own_classes(detr, weights, tmp_path, cache):
    (tmp_path / "model.safetensors").symlink_to(weights)
    (tmp_path / "config.json").write_text(json.dumps({"id2label": {"1": "Fox"}}))
    findings = load_detector(tmp_path).find(yard_tile(TWO_VISITORS_S), 255)
    next(cache.glob("*.onnx")).unlink()
    assert findings[0] == replace(detr.find(yard_tile(TWO_VISITORS_S), 255)[0], label="animal")


@pytest.mark.parametrize(
    "write", [lambda path: path.write_text("cut"), lambda path: save_file({"a": np.ones(3)}, path)]
)
def test_a_folder_with_other_weights_is_refused_and_leaves_nothing(tmp_path, cache, write):
    write(tmp_path / "model.safetensors")
    with pytest.raises(InputError, match="damaged, or is not DETR"):
        load_detector(tmp_path)
    assert not list(cache.iterdir())


def test_once_built_it_loads_without_the_hubs_client(detr, models):
    script = f"""
import pathlib, sys
from foveate.app.recognise import graph_cache, load_detector
graph_cache.cache_folder = lambda: pathlib.Path({str(models)!r})
load_detector()
print([name for name in ("huggingface_hub", "onnx", "torch") if name in sys.modules])
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
