"""Knowing that the target is gone, and finding it again."""

import numpy as np
import pytest

from foveate.core import Box, Pin, Window
from foveate.sensor.chips import chip_on_source
from support.chase import Chase, events, follow, overlaps


def vanishing(seed=0, **options):
    """The target is gone from 1 s to 1.5 s, and comes back on the other side of the picture."""

    def path(time):
        return Box(40 + 20 * time, 50, 36, 36) if time < 1 else Box(230, 180 - 10 * time, 36, 36)

    return Chase(path, seconds=3, seed=seed, hidden=lambda time: 1 <= time < 1.5, **options)


@pytest.mark.parametrize("seed", range(4))
def test_a_vanished_target_is_lost_at_once_and_found_elsewhere(seed):
    scene = vanishing(seed)
    steps = follow(scene)
    lost, found = events(steps)
    assert (lost.type, lost.track, lost.time) == ("lost", 1, 1.0)
    assert lost.box.iou(scene.path(0.99)) > 0.7
    assert (found.type, found.track) == ("found", 1)
    assert 1.5 < found.time < 2.2
    assert found.box.iou(scene.path(found.time)) > 0.7
    assert all(step.targets[0].held != (lost.time <= step.time < found.time) for step in steps)
    assert overlaps(scene, steps)[-1] > 0.8


def test_the_search_is_wide_and_coarse_and_its_candidates_are_verified_finely():
    steps = follow(vanishing())
    windows = {window.role: window for step in steps for window in step.readout.plan.windows}
    assert windows["search"].depth > 2 * windows["track"].depth
    assert windows["search"].box.area > 2 * windows["track"].box.area
    assert windows["verify"].depth == windows["track"].depth
    (finding,) = (step for step in steps if step.events and step.events[0].type == "found")
    assert finding.readout.plan.windows[0].role == "verify"


@pytest.mark.parametrize("seed", range(4))
def test_a_target_that_passes_behind_something_is_not_confused_with_it(seed):
    scene = Chase(lambda time: Box(20 + 80 * time, 100, 36, 36), seed=seed, cover=lambda time: Box(130, 60, 70, 120))
    steps = follow(scene)
    overlap = overlaps(scene, steps)
    assert [event.type for event in events(steps)] == ["lost", "found"]
    assert not any(step.targets[0].held for step in steps if 1.45 < step.time < 1.8)
    assert min(step.targets[0].confidence for step in steps if step.targets[0].held) < 0.6
    assert overlap[-10:].min() > 0.7


@pytest.mark.parametrize("seed", range(3))
def test_nothing_is_reported_however_long_the_target_stays_away(seed):
    scene = Chase(lambda time: Box(100, 100, 36, 36), seconds=5, seed=seed, hidden=lambda time: time >= 0.5)
    scene.pan = lambda time: (60 * time, 0)
    assert [event.type for event in events(follow(scene))] == ["lost"]


def test_a_target_that_leaves_the_frame_is_lost_and_found_when_it_returns():
    scene = Chase(lambda time: Box(380 - 150 * abs(time - 1.3), 100, 36, 36), seconds=2.8)
    steps = follow(scene)
    assert [event.type for event in events(steps)] == ["lost", "found"]
    assert not any(step.targets[0].held for step in steps if scene.path(step.time).x > 325)
    assert overlaps(scene, steps)[-1] > 0.7


def test_a_field_too_large_for_one_search_window_is_swept():
    def path(time):
        return Box(20, 20, 16, 16) if time < 0.5 else Box(590, 430, 16, 16)

    scene = Chase(path, size=(640, 480), fps=20, seconds=4.5)
    assert overlaps(scene, follow(scene))[-1] > 0.7


def test_it_loses_and_finds_in_grey_within_the_three_windows_of_the_foveal_chip():
    scene = vanishing()
    chip = chip_on_source("jpl-foveal", scene)
    steps = follow(scene, sensor=chip)
    assert [event.type for event in events(steps)] == ["lost", "found"]
    assert all(tile.chroma is None for step in steps for tile in step.readout.tiles)
    overlap = overlaps(scene, steps, chip.limits)
    assert np.concatenate([overlap[:30], overlap[-15:]]).min() > 0.75


def test_search_and_verification_take_turns_when_pins_leave_one_window():
    scene = vanishing()
    chip = chip_on_source("jpl-foveal", scene)
    steps = follow(scene, Pin(1, Window(0, 0, 4, 4)), Pin(2, Window(16, 0, 4, 4)), sensor=chip)
    assert [event.type for event in events(steps)] == ["lost", "found"]
    assert overlaps(scene, steps, chip.limits)[-1] > 0.75
