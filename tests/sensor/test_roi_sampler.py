import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from foveate.core import EndOfSource, IllegalPlan, InputError, Plan, Window
from foveate.sensor.block_mean import block_means
from foveate.sensor.frame import Frame
from support.arrays import sampler


def plain_mean(image, window):
    cut = image[window.y : window.y + window.height, window.x : window.x + window.width]
    return cut.reshape(window.rows, window.depth, window.cols, window.depth).mean((1, 3))


@st.composite
def frames_and_windows(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    bits = draw(st.sampled_from([8, 10, 16]))
    rows, columns = draw(st.integers(1, 150)), draw(st.integers(1, 150))
    across, down = draw(st.sampled_from([(0, 0), (1, 0), (1, 1), (2, 0), (2, 2), (0, 1)]))

    def padded_plane(rows, columns):
        return rng.integers(0, 1 << bits, (rows, columns + 5), np.uint8 if bits == 8 else np.uint16)[:, :columns]

    frame = Frame(
        padded_plane(rows, columns),
        0.0,
        chroma=tuple(padded_plane(-(-rows >> down), -(-columns >> across)) for _ in range(2)),
        chroma_shift=(across, down),
        bits=bits,
        turns=draw(st.integers(0, 3)),
    )
    width, height = frame.size
    depth = draw(st.integers(1, min(32, width, height)))
    cols, rows = draw(st.integers(1, width // depth)), draw(st.integers(1, height // depth))
    x, y = draw(st.integers(0, width - cols * depth)), draw(st.integers(0, height - rows * depth))
    return frame, Window(x, y, cols, rows, depth, colour=True)


@settings(max_examples=400)
@given(frames_and_windows())
def test_super_pixels_equal_a_plain_numpy_mean(case):
    frame, window = case
    (tile,) = sampler(frame).read(Plan((window,))).tiles
    assert tile.grey.dtype == np.float32 and tile.grey.flags.c_contiguous
    np.testing.assert_allclose(tile.grey, plain_mean(np.rot90(frame.luma, frame.turns), window), rtol=1e-6)
    across, down = frame.chroma_shift
    for read, plane in zip(tile.chroma, frame.chroma, strict=True):
        whole = plane.repeat(1 << down, 0).repeat(1 << across, 1)[: frame.luma.shape[0], : frame.luma.shape[1]]
        expected = plain_mean(np.rot90(whole, frame.turns), window) - (1 << frame.bits - 1)
        np.testing.assert_allclose(read, expected, atol=2e-7 * (1 << frame.bits))


@pytest.mark.parametrize("word", [np.uint8, np.uint16])
@pytest.mark.parametrize("depth", range(1, 33))
def test_white_does_not_overflow(word, depth):
    white = np.iinfo(word).max
    (tile,) = sampler(np.full((64, 300), white, word)).read(Plan((Window(1, 0, 299 // depth, 2, depth),))).tiles
    np.testing.assert_allclose(tile.grey, white, rtol=1e-6)


@pytest.mark.parametrize("full_range", [True, False])
@pytest.mark.parametrize("cols", [31, 32, 33, 64, 97])
def test_depth_2_is_exact_on_either_side_of_a_whole_vector(cols, full_range):
    image = np.random.default_rng(cols).integers(0, 256, (9, 2 * cols + 1), np.uint8)
    image[:3], image[-2:] = 0, 255
    window = Window(1, 1, cols, 4, 2)
    (tile,) = sampler(Frame(image, 0.0, full_range=full_range)).read(Plan((window,))).tiles
    means = plain_mean(image, window)
    np.testing.assert_allclose(tile.grey, means if full_range else ((means - 16) * 255 / 219).clip(0, 255), atol=1e-4)


def test_video_range_is_stretched_from_black_to_white():
    frame = Frame(np.array([[0, 16, 89, 235, 255]], np.uint8), 0.0, full_range=False)
    (tile,) = sampler(frame).read(Plan((Window(0, 0, 5, 1),))).tiles
    np.testing.assert_allclose(tile.grey, [[0, 0, 85, 255, 255]], atol=1e-4)
    assert frame.rgb()[0, :, 0].tolist() == [0, 0, 85, 255, 255]


def test_every_window_can_change_on_every_frame():
    images = np.random.default_rng(1).integers(0, 256, (2, 40, 60), np.uint8)
    plans = Plan((Window(0, 0, 7, 5, 8), Window(3, 1, 4, 4))), Plan((Window(5, 7, 3, 2, 5),))
    sensor = sampler(*images)
    for number, (image, plan) in enumerate(zip(images, plans, strict=True), 1):
        readout = sensor.read(plan)
        assert (readout.frame, readout.samples) == (number, sum(w.cols * w.rows for w in plan.windows))
        for tile, window in zip(readout.tiles, plan.windows, strict=True):
            np.testing.assert_allclose(tile.grey, plain_mean(image, window), rtol=1e-6)
    with pytest.raises(EndOfSource):
        sensor.read(Plan())


def test_a_refused_plan_costs_no_frame():
    sensor = sampler(np.zeros((8, 8), np.uint8))
    with pytest.raises(IllegalPlan, match="bounds"):
        sensor.read(Plan((Window(1, 0, 2, 2, 4),)))
    assert sensor.read(Plan()).frame == 1


def test_the_kernel_is_never_handed_blocks_outside_the_plane():
    with pytest.raises(IndexError):
        block_means(Frame(np.zeros((8, 8), np.uint8), 0.0), 1, 0, 4, 255.0, np.empty((1, 2, 2), np.float32))


@pytest.mark.parametrize(("word", "bits"), [(np.uint8, 8), (np.uint16, 12), (np.uint16, 16)])
def test_an_rgb_array_comes_back_as_the_same_picture(word, bits):
    colours = np.random.default_rng(2).integers(0, 256, (6, 9, 3))
    frame = Frame.from_array(np.rint(colours * ((1 << bits) - 1) / 255).astype(word), 0.0, bits=bits)
    assert np.abs(frame.rgb() - colours).max() <= 3


def test_an_array_that_is_no_picture_is_refused():
    with pytest.raises(InputError, match="float64"):
        Frame.from_array(np.zeros((4, 4)), 0.0)
