import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foveate.sensor.scenes.beacon import SIDE, SKY, Beacon

seeds, times = st.integers(0, 2**32 - 1), st.floats(0, 1e6)


@given(seeds, times)
def test_the_truth_is_the_centroid_of_the_light_and_the_spot_is_whole(seed, time):
    beacon = Beacon(seed)
    light, truth = beacon.light(0, 0, SIDE, SIDE, time).astype(float) - np.float32(SKY), beacon.truth(time)
    assert light.any() == bool(truth)
    if truth:
        centres = np.arange(SIDE) + 0.5
        centroid = light.sum(0) @ centres / light.sum(), light.sum(1) @ centres / light.sum()
        assert centroid == pytest.approx(truth[1].centre, abs=1e-3)


@given(seeds, times, *[st.integers(0, 127)] * 2, *[st.integers(1, 128)] * 2)
def test_a_window_is_a_crop_of_the_field(seed, time, x, y, width, height):
    whole = Beacon(seed).light(0, 0, SIDE, SIDE, time)
    assert np.allclose(Beacon(seed).light(x, y, width, height, time), whole[y : y + height, x : x + width], atol=1e-6)


@given(seeds)
def test_the_first_half_second_holds_a_whole_dropout(seed):
    beacon = Beacon(seed)
    shining = np.array([bool(beacon.truth(time)) for time in np.arange(0, 0.5, 0.01)])
    assert shining[0]
    assert np.count_nonzero(shining[1:] != shining[:-1]) == 2
