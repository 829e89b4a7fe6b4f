"""The compiled parts against plain arithmetic."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foveate.core import Box, Tile, Window
from foveate.tracker.follow.correlation import correlate
from foveate.tracker.follow.features import DIRECTIONS, EDGE_CHANNELS, edge_histograms
from foveate.tracker.follow.fourier import POINTS, forward, inverse
from foveate.tracker.follow.maps import box_means, peak, summed
from foveate.tracker.follow.patches import cut_grey


def spectra(channels):
    pairs = channels.reshape(-1, 2 * POINTS).copy()
    forward(pairs, pairs)
    return pairs


def test_the_inverse_undoes_the_transform():
    channels = np.random.default_rng(0).standard_normal((4, POINTS), np.float32)
    pairs = spectra(channels)
    inverse(pairs, pairs)
    assert pairs.reshape(channels.shape) == pytest.approx(channels, abs=1e-5)


def test_paired_channels_correlate_as_separate_real_ones():
    one, two = np.random.default_rng(1).standard_normal((2, 6, POINTS), np.float32)
    answer = correlate(spectra(one), spectra(two))
    inverse(answer, answer)
    expected = np.fft.irfft(np.fft.rfft(one) * np.fft.rfft(two).conj()).sum(0)
    assert answer[0] == pytest.approx(np.concatenate([expected, np.zeros(POINTS)]), abs=1e-3)


@given(st.integers(1, 8), st.floats(70, 74), st.floats(60, 64), st.floats(1, 12))
def test_a_cut_of_a_ramp_is_the_same_at_every_depth(depth, x, y, side):
    def ramp(xs, ys):
        return (xs + 2 * ys[:, None]).astype(np.float32)

    centres = (np.arange(40) + 0.5) * depth
    tile = Tile(Window(60, 50, 40, 40, depth), ramp(60 + centres, 50 + centres))
    cut, steps = np.empty((5, 5), np.float32), (np.arange(5) + 0.5) * side / 5
    cut_grey(tile, Box(x, y, side, side), 1.0, cut)
    assert cut == pytest.approx(ramp(x + steps, y + steps), abs=1e-3)


@pytest.mark.parametrize("direction", range(DIRECTIONS))
def test_a_slope_votes_for_its_own_direction_with_and_without_polarity(direction):
    angle, (ys, xs) = 2 * np.pi * direction / DIRECTIONS, np.mgrid[:12, :12]
    image = (0.02 * (xs * np.cos(angle) + ys * np.sin(angle))).astype(np.float32)
    features = np.empty((EDGE_CHANNELS, 16), np.float32)
    edge_histograms(image[None], 3, features)
    falling, orientation = divmod(direction, DIRECTIONS // 2)
    assert np.flatnonzero(abs(features[:, 5]) > 0.3).tolist() == [orientation, DIRECTIONS // 2 + orientation]
    assert (features[orientation, 5] < 0) == falling


def test_box_means_are_means():
    values = np.random.default_rng(2).random((20, 24), np.float32)
    assert box_means(summed(values), 2, 3.0, 5.0)[4, 6] == pytest.approx(values[4:14, 10:16].mean(), rel=1e-4)


def test_the_gate_chooses_between_hills_without_moving_their_tops():
    ys, xs = np.mgrid[:32, :32] + 0.5
    near, far = (np.exp(-((xs - x) ** 2 + (ys - y) ** 2) / 4) for x, y in ((12.3, 15.8), (26.0, 8.4)))
    scores = (0.6 * near + far).astype(np.float32)
    assert peak(scores, 16, 16, 16, 16, 4, 0.0)[:2] == pytest.approx((26.0, 8.4), abs=0.05)
    assert peak(scores, 16, 16, 16, 16, 4, 0.9)[:2] == pytest.approx((12.3, 15.8), abs=0.05)
