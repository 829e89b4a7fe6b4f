"""No alert for a nuisance, and one prompt alert for a person during it."""

import av
import cv2
import numpy as np
import pytest

from foveate.core import Loop
from foveate.sensor import open_sensor
from foveate.tracker import Pilot
from support import nuisances
from support.stage import Stage, Walker, crossing, events, holder, watch

KINDS = pytest.mark.parametrize("kind", nuisances.EFFECTS + nuisances.SCENERY, ids=lambda kind: kind.__name__)
OTHER_FORMS = (nuisances.lamp, nuisances.rain, nuisances.clock, nuisances.shake)  # an odd seed changes their nature


@KINDS
def test_a_nuisance_raises_nothing(kind):
    assert events(watch(Stage(seconds=7, **nuisances.staged(kind)))) == []


@pytest.mark.parametrize("kind", OTHER_FORMS, ids=lambda kind: kind.__name__)
def test_its_other_form_raises_nothing(kind):
    assert events(watch(Stage(seconds=7, **nuisances.staged(kind, seed=1)))) == []


@KINDS
def test_a_person_during_a_nuisance_alerts_once_and_is_held(kind):
    stage = Stage((crossing(start=2, seconds=5),), **nuisances.staged(kind))
    steps = watch(stage)
    alert, left = events(steps)
    assert (alert.type, left.type, left.track) == ("intruder", "left", alert.track)
    assert 2 < alert.time < 3.5
    assert left.time > 6.5
    holders = [holder(step, stage.truth(step.time)[0], 0.4) for step in steps if 3.5 <= step.time <= 6.5]
    assert holders.count(alert.track) >= 0.9 * len(holders)


OPENINGS = {
    "black": lambda picture, time: picture * (time > 0.25),
    "exposure rising": lambda picture, time: picture * float(np.interp(time, (0.3, 1.5), (0, 1))),
    "exposure falling": lambda picture, time: picture * float(np.interp(time, (0.2, 2), (6, 1))),
    "no key frame": lambda picture, time: np.full_like(picture, 128) if time < 0.5 else picture,
    "dawn": lambda picture, time: picture * float(np.interp(time, (3.5, 7), (0, 0.2))),
}


@pytest.mark.parametrize("opening", OPENINGS)
def test_a_picture_that_shows_nothing_at_first_is_not_kept_as_the_background(opening):
    start, rng = 7.5 if opening == "dawn" else 3, np.random.default_rng(0)
    clutter = cv2.resize(rng.uniform(20, 230, (40, 54, 1)).astype(np.float32).repeat(3, 2), (160, 120))
    effects = OPENINGS[opening], lambda picture, time: picture + rng.normal(0, 2, picture.shape).astype(np.float32)
    visitor = crossing(start=start, height=0.5, y=0.9)
    stage = Stage((visitor,), effects, (lambda picture, time: clutter.copy(),), seconds=start + 3, size=(160, 120))
    (alert,) = events(watch(stage))
    assert start < alert.time < start + 1.2


@pytest.mark.parametrize("leftward", [False, True])
def test_a_plain_coat_that_runs_past_is_not_remembered_as_light(leftward):
    runner = crossing(start=3, seconds=1.2, height=0.45, y=0.9, leftward=leftward)
    stage = Stage((runner,), scenery=(lambda picture, time: picture * 0.2 + 90,), seconds=5, size=(384, 288))
    steps = watch(stage)
    assert len(events(steps, "intruder")) == 1
    held = [(target.box, stage.truth(step.time).get(0)) for step in steps for target in step.targets if target.held]
    assert all(box.iou(truth) > 0.2 for box, truth in held if truth)


def test_a_target_is_not_left_holding_the_edge_of_a_lamp():
    visitor = Walker(((0.5, -0.05, 0.7), (2.5, 0.5, 0.7), (6, 0.5, 0.7), (8.5, 1.05, 0.7)))
    steps = watch(Stage((visitor,), (nuisances.lamp(seed=1),), seconds=11))
    assert events(steps, "intruder") and not any(target.held for target in steps[-1].targets)


@pytest.mark.parametrize("first", range(0, 70, 14))
def test_someone_who_steps_close_in_front_of_trees_alerts_at_five_frames_a_second(first, footage, tmp_path):
    with av.open(footage / "alerts" / "waving_trees.mp4") as clip:
        frames = [frame.to_ndarray(format="bgr24") for frame in clip.decode(video=0)]
    for index, frame in enumerate(frames[first::2]):
        cv2.imwrite(str(tmp_path / f"{index}.png"), cv2.flip(frame, 1))
    with open_sensor(str(tmp_path), fps=5) as sensor:
        (alert,) = events(list(Loop(sensor, Pilot())), "intruder")
    assert 24.2 < alert.time + first / 10 < 25.9


def test_a_long_hard_shake_does_not_wear_out_the_background():
    steps = watch(Stage((crossing(start=12),), (nuisances.shake(2.5),), seconds=15))
    assert [(event.type, event.time > 12) for event in events(steps)] == [("intruder", True)]


@pytest.mark.parametrize("kind", [nuisances.infrared, nuisances.lamp], ids=lambda kind: kind.__name__)
def test_someone_who_stands_through_a_sudden_change_is_one_visitor(kind):
    visitor = Walker(((0.5, -0.05, 0.7), (2.5, 0.45, 0.7), (6, 0.45, 0.7), (8.5, 1.05, 0.7)))
    steps = watch(Stage((visitor,), (kind(seed=1),), seconds=11))
    assert [event.type for event in events(steps)] == ["intruder", "left"]


@pytest.mark.parametrize("level", [4, 90, 236], ids=["hand", "tape", "torch"])
def test_a_covered_or_dazzled_lens_is_blind_and_then_restored(level):
    steps = watch(Stage((crossing(start=5.5, seconds=4),), (nuisances.covered(1, 4, level),), seconds=7))
    blind, restored, alert = events(steps)
    assert (blind.type, restored.type, alert.type) == ("blind", "restored", "intruder")
    assert 1 < blind.time < 2.5
    assert 4 <= restored.time < 5


def test_a_brief_cover_is_not_blindness_and_the_visitor_is_not_announced_again():
    steps = watch(Stage((crossing(start=1, seconds=5),), (nuisances.covered(3, 3.6, 4),), seconds=5.5))
    assert [event.type for event in events(steps)] == ["intruder"]


def test_a_visitor_who_covers_the_lens_has_left():
    steps = watch(Stage((crossing(start=1),), (nuisances.covered(3, 9, 4),), seconds=5))
    assert [event.type for event in events(steps)] == ["intruder", "blind", "left"]


def test_a_camera_turned_to_a_new_view_learns_it():
    def turned(picture, time):
        return picture[::-1, ::-1].copy() if time > 1.5 else picture

    steps = watch(Stage((crossing(start=3),), scenery=(turned,), seconds=5))
    assert [(event.type, event.time > 3) for event in events(steps)] == [("intruder", True)]


def test_a_visitor_is_not_announced_again_when_only_the_resolution_changes():
    def coarser(picture, time):
        small = cv2.resize(picture, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        return cv2.resize(small, picture.shape[1::-1]) if time >= 3 else picture

    steps = watch(Stage((crossing(start=1),), (coarser,), seconds=5, breaks=(31,)))
    assert [event.type for event in events(steps)] == ["intruder"]
    assert [target.id for target in steps[-1].targets if target.held] == [1]


def test_a_discontinuity_is_relearned_without_an_alert():
    def half_changed(picture, time):
        if time >= 2:
            picture[:, :100] = picture[::-1, :100]
        return picture

    steps = watch(Stage(scenery=(half_changed,), seconds=4, breaks=(21,)))
    assert not any(step.targets or step.events for step in steps)
