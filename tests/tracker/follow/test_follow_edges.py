"""Awkward boxes, sensors and readouts."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from foveate.core import Box, Follow, InputError, Limits, Loop, Plan, Readout
from foveate.sensor.frame import Frame
from foveate.sensor.roi_sampler import sample
from foveate.tracker import Pilot
from foveate.tracker.follow import CorrelationFollower
from support.arrays import sampler
from support.chase import Chase, events, follow, pattern

WORLD = pattern(0, 256, 200)


def play(follower, limits, pictures, keep=lambda number: True):
    """Run on a sensor with these limits, which hands over no tiles in the frames that `keep` refuses."""
    plan, results = follower.start(limits), []
    for number, picture in enumerate(pictures, 1):
        limits.check(plan)
        plan = plan if keep(number) else Plan()
        frame = Frame.from_array(picture, number / 30)
        tiles = tuple(sample(frame, window, limits.full_scale, window.colour) for window in plan.windows)
        results.append(follower.step(Readout(number, frame.time, plan, tiles)))
        plan = results[-1].plan
    return results


@settings(max_examples=80)
@given(
    st.tuples(st.integers(1, 200), st.integers(1, 200)),
    st.tuples(st.floats(0, 0.99), st.floats(0, 0.99), st.floats(0.001, 2), st.floats(0.001, 2)),
    st.sampled_from([(1,), (1, 2, 4, 8), tuple(range(1, 33))]),
    st.sampled_from([1, 3, None]),
    st.booleans(),
)
def test_any_box_on_any_sensor_gives_legal_plans_and_boxes_in_the_field(size, shares, depths, most, colour):
    width, height = size
    limits = Limits(width, height, depths=depths, max_windows=most, colour=colour, aligned=(1, 2), exclusive=(2, 3))
    box = Box(*shares).scaled(width, height)
    seen = WORLD[:height, :width]
    pictures = [seen, WORLD[1 : height + 1, 2 : width + 2], *[np.zeros_like(seen)] * 3, *[seen[::-1].copy()] * 4, seen]
    results = play(CorrelationFollower(box), limits, pictures)
    assert results[0].targets[0].box == pytest.approx(limits.clip(box))
    for result in results:
        (target,) = result.targets
        assert 0 <= target.confidence <= 1
        assert all(map(math.isfinite, target.box))
        assert target.box.intersection(limits.field).area == pytest.approx(target.box.area)
        assert target.box.area > 0


def test_a_sensor_without_deep_super_pixels_still_follows_a_large_target():
    pictures = [np.roll(WORLD, 3 * shift, 1) for shift in range(10)]
    results = play(CorrelationFollower(Box(60, 80, 90, 90)), Limits(256, 256, depths=(1,)), pictures)
    assert results[-1].targets[0].box.iou(Box(87, 80, 90, 90)) > 0.9


def test_a_box_of_two_pixels_keeps_its_size_and_follows_its_dot():
    pictures = [np.full((64, 64), 30, np.uint8) for _ in range(15)]
    for shift, picture in enumerate(pictures):
        picture[30:32, 20 + shift : 22 + shift] = 220
    (target,) = play(CorrelationFollower(Box(20, 30, 2, 2)), Limits(64, 64), pictures)[-1].targets
    assert target.held
    assert target.box == pytest.approx(Box(34, 30, 2, 2), abs=0.5)


@pytest.mark.parametrize("noise", [0, 1, 4])
def test_a_featureless_patch_is_not_reported_as_a_target(noise):
    pictures = np.random.default_rng(0).normal(120, noise, (40, 120, 160)).astype(np.uint8)
    steps = list(Loop(sampler(*pictures), Pilot(Follow(Box(60, 40, 30, 30)))))
    assert [event.type for event in events(steps)] == ["lost"]
    assert sum(step.targets[0].held for step in steps) <= 2


@pytest.mark.parametrize("unread", [{1, 2}, {4, 5}])
def test_frames_without_tiles_are_frames_without_the_target(unread):
    box = Box(100, 100, 40, 40)
    results = play(CorrelationFollower(box), Limits(256, 256), [WORLD] * 8, lambda number: number not in unread)
    assert {number for number, result in enumerate(results, 1) if not result.targets[0].held} == unread
    assert [event.type for result in results for event in result.events] == ["lost", "found"]
    assert results[-1].targets[0].box.iou(box) > 0.9


def test_starting_again_forgets_everything():
    follower, limits = CorrelationFollower(Box(100, 100, 40, 40)), Limits(256, 256, colour=True)
    pictures = [np.roll(WORLD, 2 * shift, 0) for shift in range(8)] + [WORLD[::-1].copy()] * 5
    assert play(follower, limits, pictures) == play(follower, limits, pictures)


def test_a_thousand_frames_a_second_are_followed():
    scene = Chase(lambda time: Box(100 + 600 * time, 100, 30, 30), fps=1000, seconds=0.1)
    last = follow(scene)[-1]
    assert last.targets[0].box.iou(scene.path(last.time)) > 0.85


def test_a_box_outside_the_frame_is_refused():
    with pytest.raises(InputError, match="outside"):
        CorrelationFollower(Box(300, 10, 20, 20)).start(Limits(256, 256))
