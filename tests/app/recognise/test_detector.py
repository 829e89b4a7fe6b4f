"""Tiles in and findings out, through generated YOLO detectors and a network that only takes notes."""

import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foveate.app.recognise import Detector, load_detector, pixel_aspect_of
from foveate.app.recognise.detector import rgb_of
from foveate.core import Box, InputError, Window
from foveate.core.commands import Finding
from foveate.sensor.frame import Frame
from foveate.sensor.roi_sampler import sample
from foveate.sensor.source import SourceInfo
from support.detectors import flat_tile, write_yolo

PERSON, CAR, TRUCK, DOG, CHAIR = 0, 2, 7, 16, 56
WIDE = Window(100, 50, 128, 64, 2)  # lies in rows 16 to 48 of the detectors' input, at a quarter of its size


class Witness:
    """Reports an animal that overhangs the picture's top left corner."""

    def detect(self, rgb):
        self.shape = rgb.shape[:2]
        return np.array([[0, 0, 0.9]], np.float32), np.array([[0, 0, 1, 1]], np.float32)


@pytest.mark.parametrize("layout, objectness", [("v8", 1.0), ("v5", 0.5)])
def test_both_layouts_give_labels_in_the_sensors_pixels(tmp_path, layout, objectness):
    candidates = [
        (16, 32, 8, 16, {PERSON: 0.9}),
        (17, 32, 8, 16, {PERSON: 0.8}),  # a duplicate
        (48, 40, 16, 8, {CAR: 0.4, TRUCK: 0.4}),
        (32, 20, 8, 8, {CHAIR: 0.99}),
        (32, 44, 8, 8, {DOG: 0.25}),
        (32, 5, 8, 8, {DOG: 0.9}),  # in the padding
    ]
    detector = load_detector(write_yolo(tmp_path / "my détector.onnx", candidates, layout=layout))
    assert detector.find(flat_tile(WIDE), 255) == (
        Finding("person", Box(148, 82, 32, 64), 0.9 * objectness),
        Finding("vehicle", Box(260, 130, 64, 32), 0.8 * objectness),
    )
    assert detector.find(flat_tile(level=0), 255) == ()


@pytest.mark.parametrize("layout", ["v8", "v5"])
@pytest.mark.parametrize("names", [{0: "parcel", 1: "Deer"}, ["parcel", "Deer"]])
def test_a_detector_of_any_input_size_names_its_own_classes(tmp_path, layout, names):
    candidates = [(112, 112, 56, 56, {1: 0.9}), (30, 30, 20, 20, {0: 0.9})]
    path = write_yolo(tmp_path / "a.onnx", candidates, layout=layout, classes=2, side=None, names=names)
    (found,) = load_detector(path).find(flat_tile(), 255)
    assert (found.label, found.box) == ("animal", Box(24, 24, 16, 16))


def test_a_detector_is_given_red_first(tmp_path):
    detector = load_detector(write_yolo(tmp_path / "a.onnx", [(32, 32, 8, 8, {PERSON: 0.9})]))
    frames = (Frame.from_array(np.full((64, 64, 3), colour, np.uint8), 0) for colour in ((255, 0, 0), (0, 0, 255)))
    assert [len(detector.find(sample(frame, Window(0, 0, 64, 64), 255, True), 255)) for frame in frames] == [1, 0]


@pytest.mark.parametrize(
    "make, sentence",
    [
        (lambda path: None, "does not exist"),
        (lambda path: path.mkdir(), "holds no model.safetensors"),
        (lambda path: path.touch(), "not an ONNX detector"),
        (lambda path: path.write_text("PK not a model"), "not an ONNX detector"),
        (lambda path: path.write_bytes(write_yolo(path, []).read_bytes()[:999]), "not an ONNX detector"),
        (lambda path: write_yolo(path, [], classes=3), "neither YOLOv5's layout"),
        (lambda path: write_yolo(path, [], classes=1, layout="v5", names=["person"], end2end=True), "end-to-end"),
        (lambda path: write_yolo(path, [], classes=1, names=["parcel"]), "None of the model's classes"),
    ],
)
def test_a_bad_model_gets_one_sentence(tmp_path, capfd, make, sentence):
    make(tmp_path / "model.onnx")
    with pytest.raises(InputError, match=sentence):
        load_detector(tmp_path / "model.onnx")
    assert capfd.readouterr().err == ""


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "onnx", None)
    with pytest.raises(InputError, match=r"\.\[recognise\]"):
        load_detector()


@given(st.integers(60, 450), st.integers(60, 450), st.integers(1, 8), st.integers(1, 2), st.sampled_from([1, 2]))
def test_any_tile_keeps_its_shape_within_the_budget(cols, rows, depth, kernel_rows, pixel_aspect):
    window, network = Window(10, 20, cols, rows, depth, kernel_rows=depth * kernel_rows), Witness()
    (found,) = Detector(network).find(flat_tile(window), 255, pixel_aspect)
    height, width = network.shape
    assert width / height == pytest.approx(window.width * pixel_aspect / window.height, rel=0.02)
    assert width * height == pytest.approx(np.clip(cols * rows, 224 * 224, 320 * 240), rel=0.02)
    assert found.box == Box(10, 20, window.width / 2, window.height / 2)


@pytest.mark.parametrize("full_scale", [1.0, 255.0, 65535.0])
def test_colours_come_back_as_they_were(full_scale):
    picture = np.random.default_rng(0).integers(0, 256, (16, 16, 3), np.uint8)
    tile = sample(Frame.from_array(picture, 0), Window(0, 0, 16, 16), full_scale, True)
    assert np.abs(rgb_of(tile, full_scale) * 255 - picture).max() < 3


@pytest.mark.parametrize("level, shown", [(0, 0), (5, 40), (50, 178.5), (200, 200)])
def test_only_dim_tiles_are_brightened(level, shown):
    assert rgb_of(flat_tile(level=level), 255) * 255 == pytest.approx(shown)


@pytest.mark.parametrize("size, stated, aspect", [((960, 1080), 1, 2), ((1080, 1920), 1, 1), ((720, 576), 1.42, 1.42)])
def test_half_width_streams_are_known_by_their_size(size, stated, aspect):
    assert pixel_aspect_of(SourceInfo("camera", *size, pixel_aspect=stated)) == aspect
