"""Grey levels and colours come through as stored."""

import time
from contextlib import closing
from types import SimpleNamespace

import av
import cv2
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

from foveate.core import Loop, Plan, Result, Window
from foveate.sensor.roi_sampler import RoiSampler
from foveate.sensor.sources import open_source, white_level
from foveate.sensor.sources.planes import Orientation, frame_of
from support.clips import read_all, write_image, write_video

WHOLE = Plan((Window(0, 0, 8, 6, 4),))


def noise(peak, shape=(24, 32)):
    return np.random.default_rng(peak).integers(0, peak + 1, shape, np.uint8 if peak < 256 else np.uint16)


def means(image):
    return image.reshape(6, 4, 8, 4).mean((1, 3))


def write(path, images):
    if path.suffix == ".tif":
        tifffile.imwrite(path, np.stack(images), photometric="minisblack" if images[0].ndim == 2 else "rgb")
    elif path.suffix == ".mkv":
        formats = {(1, 2): "gray", (2, 2): "gray16le", (1, 3): "bgr0", (2, 3): "rgb48le"}
        write_video(path, images, codec="ffv1", pixels=formats[images[0].itemsize, images[0].ndim])
    else:
        path.mkdir()
        for index, image in enumerate(images):
            write_image(path / f"{index}.png", image if image.ndim == 2 else image[..., ::-1])
    return str(path)


@pytest.fixture(params=["stack.tif", "video.mkv", "folder"])
def path(request, tmp_path):
    return tmp_path / request.param


@pytest.mark.parametrize("bits", [8, 10, 12, 16])
def test_grey_keeps_its_values_and_contrast(path, bits):
    image = noise(2**bits - 1)
    with RoiSampler(open_source(write(path, [image, image]))) as sensor:
        assert sensor.limits.full_scale == 2**bits - 1
        np.testing.assert_allclose(sensor.read(WHOLE).tiles[0].grey, means(image), rtol=1e-6)


@pytest.mark.parametrize("bits", [8, 12, 16])
def test_rgb_keeps_its_brightness_and_colours(path, bits):
    image = noise(2**bits - 1, (24, 32, 3))
    image[0, :3] = np.eye(3) * (2**bits - 1)
    with RoiSampler(open_source(write(path, [image, image]))) as sensor:
        assert sensor.info.bits == bits
        np.testing.assert_allclose(sensor.read(WHOLE).tiles[0].grey, means(image @ [0.299, 0.587, 0.114]), atol=1)
        np.testing.assert_allclose(sensor.picture().rgb(), image * (255 / (2**bits - 1)), atol=3)


def test_a_dark_start_does_not_set_white(path):
    images = [noise(300), noise(300), noise(4095), noise(300)]
    with RoiSampler(open_source(write(path, images))) as sensor:
        for image in images:
            np.testing.assert_allclose(sensor.read(WHOLE).tiles[0].grey, means(image), rtol=1e-6)


def test_a_bright_frame_that_the_survey_missed_is_scaled_not_clipped(path, monkeypatch, caplog):
    monkeypatch.setattr(white_level, "SURVEY_PIXELS", 1)
    images = [noise(1023), noise(65535), noise(1023)]
    with RoiSampler(open_source(write(path, images))) as sensor:
        readouts = [sensor.read(WHOLE) for _ in images]
    assert [readout.discontinuity for readout in readouts] == [False, True, False]
    for image, readout in zip(images[1:], readouts[1:], strict=True):
        np.testing.assert_allclose(readout.tiles[0].grey, means(image) * 1023 / 65535, rtol=1e-5)
    assert "grows to 16 bits" in caplog.text


@given(st.integers(0, 300))
def test_the_survey_order_holds_each_index_once(count):
    assert sorted(white_level.spread(count)) == list(range(count))


@pytest.mark.parametrize("pixels", ["gray", "gray12le", "yuv420p", "yuvj422p", "yuv444p10le", "yuva420p"])
def test_planar_formats_are_not_copied(pixels):
    decoded = av.VideoFrame(33, 17, pixels)
    frame = frame_of(decoded, 0.0, Orientation(turns=1))
    for plane, stored in zip((frame.luma, *(frame.chroma or ())), decoded.planes, strict=False):
        assert plane.ctypes.data == stored.buffer_ptr


def test_frames_stay_intact_while_later_ones_are_decoded(tmp_path):
    images = [noise(peak) for peak in range(200, 240)]
    frames = read_all(open_source(write(tmp_path / "video.mkv", images)))
    np.testing.assert_array_equal([frame.luma for frame in frames], images)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_photos_are_turned_as_their_exif_says(tmp_path, orientation):
    plain = cv2.imencode(".jpg", np.kron(noise(255, (3, 4)), np.ones((8, 8), np.uint8)))[1].tobytes()
    exif = b"Exif\0\0MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0" + bytes([orientation]) + bytes(6)
    photo = plain[:2] + b"\xff\xe1\0" + bytes([len(exif) + 2]) + exif + plain[2:]
    (tmp_path / "1.jpg").write_bytes(photo)
    with closing(open_source(str(tmp_path))) as source:
        upright = cv2.imdecode(np.frombuffer(photo, np.uint8), cv2.IMREAD_GRAYSCALE)
        np.testing.assert_allclose(source.next_frame().rgb()[..., 0], upright, atol=2)


@pytest.mark.parametrize(("tag", "red", "blue"), [(1, 0.2126, 0.0722), (9, 0.2627, 0.0593), (6, 0.299, 0.114)])
def test_video_is_coloured_by_the_matrix_that_it_is_tagged_with(tag, red, blue):
    colour = np.array([40, 200, 40])
    luma = colour @ [red, 1 - red - blue, blue]
    codes = 16 + luma * 219 / 255, *(128 + (40 - luma) / (1 - weight) * 112 / 255 for weight in (blue, red))
    decoded = av.VideoFrame.from_ndarray(np.stack([np.full((8, 8), round(code), "u1") for code in codes]), "yuv444p")
    decoded.colorspace = tag
    np.testing.assert_allclose(frame_of(decoded, 0.0, Orientation()).rgb()[4, 4], colour, atol=2)


def test_our_own_colour_conversion_is_not_counted_as_waiting(path, monkeypatch):
    name, convert = write(path, [noise(255, (24, 32, 3))] * 4), cv2.cvtColor
    with RoiSampler(open_source(name)) as sensor:
        monkeypatch.setattr(cv2, "cvtColor", lambda *given: time.sleep(0.05) or convert(*given))
        steps = list(Loop(sensor, SimpleNamespace(start=lambda _: WHOLE, step=lambda _: Result((), (), WHOLE))))
    assert min(step.loop_s for step in steps[1:]) >= 0.05
