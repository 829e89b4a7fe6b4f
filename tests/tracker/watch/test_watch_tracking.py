"""Identities, boxes and the end of a visit."""

import numpy as np
import pytest

from foveate.core import WatchSettings
from foveate.tracker.watch.association import MOST_CANDIDATES
from foveate.tracker.watch.visits import MOST_TARGETS
from support.nuisances import post
from support.stage import BLUE, DARK, Caller, Car, Stage, Walker, crossing, events, holder, watch


def holders(stage, steps, actor, times):
    """The ids that hold an actor at these times."""
    return {holder(steps[round(time * stage.fps)], stage.truth(time)[actor]) for time in times}


def alerts(steps):
    return events(steps, "intruder")


def test_a_change_is_verified_on_the_next_frame_and_then_tracked_finely():
    steps = watch(Stage((crossing(start=1, seconds=3),), seconds=6, size=(640, 480)))
    assert all(step.next_plan.windows[0].role == "survey" for step in steps)
    noticed = next(index for index, step in enumerate(steps) if step.targets)
    survey, verify = steps[noticed + 1].readout.plan.windows[:2]
    (alert,) = alerts(steps)
    track = steps[alert.frame].readout.plan.windows[1]
    assert (verify.role, track.role, track.tag) == ("verify", "track", alert.track)
    assert survey.depth > max(verify.depth, track.depth)
    assert track.box.intersection(alert.box).area > 0.8 * alert.box.area
    assert {window.role for window in steps[-1].next_plan.windows} == {"survey"}


def test_a_larger_target_gets_a_deeper_window():
    def depth(height):
        steps = watch(Stage((crossing(start=0.5, y=0.95, height=height),), seconds=3, size=(512, 384)))
        return steps[-1].next_plan.windows[1].depth

    assert depth(0.8) > depth(0.2)


@pytest.mark.parametrize("coat", [BLUE, (150, 40, 40)], ids=["unlike", "alike"])
def test_identities_survive_a_crossing(coat):
    stage = Stage((crossing(start=1), crossing(start=1, y=0.72, leftward=True, coat=coat)), seconds=6)
    steps = watch(stage)
    assert len(alerts(steps)) == 2
    first, second = (holders(stage, steps, actor, (2.5, 3, 4, 5)) for actor in (0, 1))
    assert len(first) == len(second) == 1
    assert first | second == {alert.track for alert in alerts(steps)}


def test_identities_survive_a_meeting_from_which_each_turns_back():
    one = Walker(((1, -0.05, 0.7), (3.5, 0.49, 0.7), (5, 0.49, 0.7), (7.5, -0.05, 0.7)))
    two = Walker(((1, 1.05, 0.72), (3.5, 0.51, 0.72), (5, 0.51, 0.72), (7.5, 1.05, 0.72)), coat=BLUE)
    stage = Stage((one, two), seconds=7)
    steps = watch(stage)
    assert len(alerts(steps)) == 2
    assert holders(stage, steps, 0, (2.5, 6.5)) | holders(stage, steps, 1, (2.5, 6.5)) == {
        alert.track for alert in alerts(steps)
    }
    assert len(holders(stage, steps, 0, (2.5, 6.5))) == 1


def test_two_who_come_in_abreast_are_two():
    stage = Stage((crossing(start=1), crossing(start=1.35, coat=BLUE)), seconds=5)
    steps = watch(stage)
    assert holders(stage, steps, 0, (4,)) | holders(stage, steps, 1, (4,)) == {alert.track for alert in alerts(steps)}
    assert len(alerts(steps)) == 2


@pytest.mark.parametrize(
    "actor",
    [crossing(start=1, seconds=6), Car(((1, -0.2, 0.7), (7, 1.2, 0.7))), crossing(start=1, seconds=6, y=1, height=0.9)],
    ids=["walker", "car", "close-up"],
)
def test_identity_survives_a_post(actor):
    stage = Stage((actor,), (post,), seconds=6.5)
    steps = watch(stage)
    (alert,) = alerts(steps)
    assert holders(stage, steps, 0, (2.5, 6)) == {alert.track}


def test_the_box_fits_the_person_and_not_the_shadow():
    stage = Stage((crossing(start=1, shadow=0.45),), seconds=5)
    steps = watch(stage)
    (alert,) = alerts(steps)
    assert {holder(step, stage.truth(step.time)[0], 0.6) for step in steps[25:]} == {alert.track}


def test_someone_who_stands_still_stays_tracked_and_is_announced_once():
    stage = Stage((Walker(((1, -0.05, 0.7), (3, 0.4, 0.7), (48, 0.4, 0.7), (51, 1.05, 0.7))),), seconds=50, fps=5)
    steps = watch(stage)
    (alert,) = events(steps)
    assert holders(stage, steps, 0, range(3, 50)) == {alert.track}
    assert [target.state for target in steps[200].targets] == ["still"]


@pytest.mark.parametrize("wait", [0.01, 4])
def test_someone_in_the_first_frame_leaves_no_ghost(wait):
    stage = Stage((Walker(((0, 0.5, 0.6), (wait, 0.5, 0.6), (wait + 3, 1.05, 0.6)), coat=DARK),), seconds=wait + 5.5)
    steps = watch(stage)
    alert, left = events(steps)
    assert alert.time < wait + 1.5
    assert left.type == "left"
    assert steps[-1].targets == ()


def test_someone_near_who_leaves_a_place_held_since_the_first_frame_is_not_taken_for_two():
    sitter = Walker(((0, 0.5, 0.9), (5, 0.5, 0.9), (8, 1.2, 0.9)), height=0.6)
    assert len(events(watch(Stage((sitter,), seconds=9, size=(384, 288))), "intruder")) == 1


@pytest.mark.parametrize(("start", "due_m"), [(4, 10), (0, 5)], ids=["arrives", "in the first frame"])
@pytest.mark.parametrize("speed", [0.7, 1.4])
def test_someone_who_walks_straight_at_the_camera_alerts_once(start, due_m, speed):
    metres = np.linspace(14, 3, 30)
    route = tuple((start + (14 - away) / speed, 0.5, Caller.horizon + 1.8 / away) for away in metres)
    (alert,) = events(watch(Stage((Caller(route),), seconds=route[-1][0], size=(384, 288))), "intruder")
    assert 14 - speed * (alert.time - start) > due_m


def test_a_parked_car_gives_back_its_window_and_alerts_again_when_it_drives_off():
    car = Car(((1, -0.2, 0.7), (3, 0.5, 0.7), (9, 0.5, 0.7), (11, 1.2, 0.7)))
    steps = watch(Stage((car,), seconds=14), WatchSettings(park_s=3))
    arrived, parked, started, gone = events(steps)
    assert [event.type for event in (arrived, parked, started, gone)] == ["intruder", "left"] * 2
    assert 5.5 < parked.time < 6.6
    assert not any(window.role == "track" for step in steps[70:90] for window in step.next_plan.windows)
    assert steps[-1].targets == ()


def test_an_object_put_down_raises_no_alert_and_stops_holding_a_window():
    carrier = crossing(start=1, seconds=4)
    parcel = Car(((3, 0.5, 0.7), (99, 0.5, 0.7)), height=0.08, aspect=1.2)
    steps = watch(Stage((carrier, parcel), seconds=8))
    assert [event.type for event in events(steps)] == ["intruder", "left"]
    assert steps[-1].targets == ()


@pytest.mark.parametrize(("size", "fps"), [((128, 96), 10), ((512, 384), 10), ((256, 192), 5), ((256, 192), 30)])
def test_resolution_and_rate_do_not_change_the_alerts(size, fps):
    actors = crossing(start=1, seconds=4), crossing(start=2, seconds=4, y=0.6, leftward=True, coat=BLUE)
    usual, other = (alerts(watch(Stage(actors, seconds=5, **form))) for form in ({}, {"size": size, "fps": fps}))
    assert len(usual) == len(other) == 2
    assert [alert.time for alert in other] == pytest.approx([alert.time for alert in usual], abs=0.45)


def test_past_the_limit_on_targets_the_rest_wait_and_the_reading_is_bounded():
    movers = tuple(
        Walker(((1, x, y), (5, x + 0.2, y)), height=0.11, coat=DARK)
        for x in np.linspace(0.03, 0.77, 9)
        for y in np.linspace(0.18, 0.98, 5)
    )
    steps = watch(Stage(movers, seconds=5, size=(384, 288)))
    assert max(sum(target.held for target in step.targets) for step in steps) == MOST_TARGETS < len(movers)
    assert max(len(step.targets) for step in steps) <= MOST_TARGETS + MOST_CANDIDATES
    assert max(step.readout.samples for step in steps[1:]) < 0.17 * 384 * 288


def test_the_same_readouts_give_the_same_results():
    one, two = (watch(Stage((crossing(start=0.5, seconds=3),), seconds=3)) for _ in range(2))
    assert one[-1].targets
    assert [(step.targets, step.next_plan) for step in one] == [(step.targets, step.next_plan) for step in two]


def test_a_box_that_begins_on_a_head_grows_to_the_whole_body():
    def wall(picture, time):
        picture[100:, :90] = 120
        return picture

    stage = Stage((crossing(start=1, y=0.85, height=0.5),), (wall,), seconds=5)
    steps = watch(stage)
    (alert,) = alerts(steps)
    assert holders(stage, steps, 0, (4, 4.5)) == {alert.track}


def test_what_a_visitor_leaves_does_not_swallow_the_next_visit():
    chair = Car(((1, -0.1, 0.8), (3.5, 0.45, 0.8), (99, 0.45, 0.8)), height=0.14, aspect=1)
    mover = Walker(((1, -0.05, 0.8), (3.5, 0.5, 0.8), (6, 1.1, 0.8)), height=0.4)
    steps = watch(Stage((chair, mover, crossing(start=10, seconds=4, y=0.82, height=0.4)), seconds=14))
    assert [alert.time > 10 for alert in alerts(steps)] == [False, True]
    assert not any(target.held for target in steps[95].targets)


@pytest.mark.parametrize("fps", [1, 2])
def test_a_walker_alerts_at_a_low_rate(fps):
    (alert,) = alerts(watch(Stage((crossing(start=4, seconds=8, height=0.3),), seconds=14, fps=fps)))
    assert alert.time < 8.5


def test_a_faint_slow_figure_in_a_clean_picture_alerts():
    faint = Walker(((2, 0.4, 0.7), (12, 0.5, 0.75)), coat=(140, 140, 138), trousers=(135, 135, 135))
    assert len(alerts(watch(Stage((faint,), seconds=10)))) == 1
