"""Seeded accuracy. The bars sit a little under what is measured, so that a regression shows."""

import math

import numpy as np
import pytest

from foveate.core import Box
from support.chase import Chase, events, follow, overlaps


def wander(time, width=40, height=40):
    return Box.around(160 + 80 * math.sin(1.3 * time), 120 + 50 * math.sin(2.1 * time), width, height)


def jolt(time):
    """The camera is knocked to a new place three times a second."""
    return tuple(np.random.default_rng(int(time * 3)).uniform(-18, 18, 2)) if time > 0.5 else (0.0, 0.0)


SCENES = {
    "wandering": {"path": wander},
    "panning": {"path": wander, "pan": lambda time: (-120 * time, 30 * time)},
    "jolted": {"path": lambda time: Box(140 + jolt(time)[0], 100 + jolt(time)[1], 40, 40), "pan": jolt},
    "approaching": {"path": lambda time: Box.around(160, 120, 24 * 1.6**time, 30 * 1.6**time)},
    "receding": {"path": lambda time: Box.around(160, 120, 100 / 1.6**time, 90 / 1.6**time)},
    "turning": {"path": lambda time: wander(time, 32 * 1.25**time, 56 / 1.2**time)},
    "small and fast": {"path": lambda time: wander(2 * time, 16, 16), "seconds": 2},
    "ten frames a second": {"path": wander, "fps": 10, "seconds": 5},
    "grey": {"path": wander, "develop": lambda picture: picture[..., 1]},
    "dim, in 16 bits": {"path": wander, "develop": lambda picture: picture[..., 1].astype(np.uint16) * 4},
}


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", SCENES)
def test_the_box_stays_on_the_target(name, seed):
    scene = Chase(**SCENES[name], seed=seed)
    steps = follow(scene)
    overlap = overlaps(scene, steps)
    assert not events(steps)
    assert overlap.mean() > 0.85
    assert overlap.min() > 0.7


@pytest.mark.parametrize(("world_share", "bar"), [(1, 0.5), (0, 1.0)], ids=["with the world", "against it"])
def test_position_is_finer_than_a_pixel_though_super_pixels_are_coarser(world_share, bar):
    scene = Chase(lambda time: Box(100 + 7 * time, 90 + 4 * time, 48, 48), seconds=2)
    scene.pan = lambda time: (7 * time * world_share, 4 * time * world_share)
    steps = follow(scene)
    misses = [math.dist(step.targets[0].box.centre, scene.path(step.time).centre) for step in steps]
    assert {step.next_plan.windows[0].depth for step in steps} == {2}
    assert np.mean(misses) < bar


def test_super_pixels_deepen_as_the_target_grows_so_that_the_cost_does_not():
    scene = Chase(lambda time: Box.around(320, 240, 24 * 2**time, 24 * 2**time), size=(640, 480), seconds=2.2)
    steps = follow(scene)
    depths = [step.next_plan.windows[0].depth for step in steps]
    assert depths[0] == 1
    assert depths[-1] >= 4
    assert np.mean([step.readout.samples for step in steps]) < 0.05 * 640 * 480
    assert overlaps(scene, steps)[-1] > 0.75


def test_the_window_is_wider_for_a_fast_target_and_is_placed_ahead_of_it():
    def last_step(speed):
        return follow(Chase(lambda time: Box(60 + speed * time, 110, 24, 24), seconds=0.6))[-1]

    slow, fast = last_step(0), last_step(300)
    window = fast.next_plan.windows[0]
    assert window.width > slow.next_plan.windows[0].width + 8
    assert window.box.centre[0] - fast.targets[0].box.centre[0] == pytest.approx(10, abs=2)


@pytest.mark.parametrize("sides", [0.75, 1.5])
def test_a_target_that_leaps_after_standing_still_is_not_lost(sides):
    scene = Chase(lambda time: Box(60 + (time > 0.7) * sides * 36, 100, 36, 36), seconds=1, seed=2)
    assert overlaps(scene, follow(scene)).min() > 0.7


def test_a_target_is_held_along_the_border_and_into_a_corner():
    scene = Chase(lambda time: Box(max(120 - 70 * time, 0), 0, 40, 40), seconds=2.5)
    assert overlaps(scene, follow(scene)).min() > 0.7


def test_colour_finds_a_target_that_grey_does_not_show():
    def without_grey(picture):
        luma = picture @ np.array([0.299, 0.587, 0.114], np.float32)
        return (picture - luma[..., None] + 128).clip(0, 255).round().astype(np.uint8)

    scene = Chase(wander, seconds=1.5, develop=without_grey)
    assert overlaps(scene, follow(scene)).mean() > 0.7
