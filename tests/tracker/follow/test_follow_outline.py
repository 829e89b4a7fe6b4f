"""The segmenter, and what it does for a target that changes shape."""

import cv2
import numpy as np
import pytest

from foveate.core import Box, Window
from foveate.sensor.frame import Frame
from foveate.sensor.roi_sampler import sample
from foveate.tracker.follow.convolution import LANES, convolve
from foveate.tracker.follow.segmenter import Segmenter
from support.chase import Chase, events, follow, overlaps, pattern


@pytest.mark.parametrize(("size", "stride"), [(3, 1), (3, 2), (1, 1)])
def test_a_layer_is_a_plain_convolution_and_leaves_the_border_alone(size, stride):
    rng, side, edge = np.random.default_rng(0), 12 // stride, 1 - size // 2
    picture = np.pad(rng.standard_normal((12, 12, 5), np.float32), [(1, 1), (1, 1), (0, 0)])
    weights, bias = rng.standard_normal((size, size, 5, 32), np.float32), rng.standard_normal(32, np.float32)
    out = np.zeros((side + 2, side + 2, 32), np.float32)
    grouped = weights.reshape(size, -1, 2, LANES).transpose(2, 0, 1, 3).copy()
    convolve(picture, grouped, bias.reshape(2, LANES), 0.0, out)
    expected = bias + sum(
        picture[edge + row :: stride, edge + col :: stride][:side, :side] @ weights[row, col]
        for row, col in np.ndindex(size, size)
    )
    assert out == pytest.approx(np.pad(expected.clip(0), [(1, 1), (1, 1), (0, 0)]), abs=1e-4)


def car_at(centre, angle, seed):
    """A red car from above, on dull ground, and its bounds."""
    picture = (pattern(seed, 240, 150) // 3 + 70).astype(np.uint8)
    body = cv2.boxPoints((centre, (56, 20), angle))
    cv2.fillPoly(picture, [np.int32(body * 16)], (190, 40, 35), cv2.LINE_AA, 4)
    cv2.fillPoly(picture, [np.int32(cv2.boxPoints((centre, (14, 14), angle)) * 16)], (25, 25, 40), cv2.LINE_AA, 4)
    return picture, Box(*(body.min(0) + 0.5).tolist(), *np.ptp(body, axis=0).tolist())


def tile_of(picture):
    return sample(Frame.from_array(picture, 0.0), Window(0, 0, 120, 120, 2), 255.0, True)


@pytest.mark.parametrize("seed", range(3))
def test_an_outline_mends_a_poor_box_and_is_absent_from_bare_ground(seed):
    picture, box = car_at((120, 120), 0, seed)
    segmenter = Segmenter(tile_of(picture), box, 255.0)
    picture, turned = car_at((124, 117), 35, seed)
    outline = segmenter.outline(tile_of(picture), box, 0.0)
    assert box.iou(turned) < 0.5
    assert outline.fitted(9).iou(turned) > 0.7
    assert outline.presence > 0 > segmenter.presence(tile_of(picture), box._replace(x=30, y=30))


class Turning(Chase):
    def picture(self, time):
        return car_at((90 + 20 * time, 120), 45 * time, self.seed)[0]


@pytest.mark.parametrize("seed", range(3))
def test_the_box_keeps_to_a_car_that_turns_a_corner(seed):
    scene = Turning(lambda time: car_at((90 + 20 * time, 120), 45 * time, seed)[1], 2.0, seed, (240, 240))
    steps = follow(scene)
    overlap = overlaps(scene, steps)
    assert not events(steps)
    assert overlap.mean() > 0.7
    assert overlap[-1] > 0.55  # a box of the first shape would have 0.22
