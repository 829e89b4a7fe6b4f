"""What the watcher does with a recogniser's answers. The recogniser here knows the stage's truth."""

from itertools import pairwise

import pytest

from foveate.core import Configure, Loop, WatchSettings, Zone
from foveate.core.commands import Finding, Identified, Recognise
from foveate.sensor.roi_sampler import RoiSampler
from foveate.tracker import Pilot
from support.stage import BLUE, Car, Stage, Walker, crossing, events, holder, watch

ALL = ((0, 0), (1, 0), (1, 1), (0, 1))
CAR = Car(((1, -0.2, 0.5), (5, 1.2, 0.5)))
STANDER = Walker(((0, 0.5, 0.8), (99, 0.5, 0.8)), height=0.4)


def truthful(actor, time):
    return "vehicle" if isinstance(actor, Car) else "person"


def run(stage, names=truthful, answers=True, fails_at=None, **settings):
    """Answers come two frames late. `names` gives an actor's label, or None if it is overlooked."""
    loop = Loop(RoiSampler(stage), Pilot(Configure(WatchSettings(**settings)), Recognise(True)))
    steps, due = [], {}
    for step in loop:
        steps.append(step)
        for window in step.readout.plan.windows:
            if window.role == "identify" and answers:
                seen = [(names(stage.actors[index], step.time), box) for index, box in stage.truth(step.time).items()]
                found = [Finding(name, box.intersection(window.box), 0.99) for name, box in seen if name]
                due[step.frame + 1] = Identified(step.frame, tuple(one for one in found if one.box.area))
        if step.frame in due:
            loop.send(due.pop(step.frame))
        if step.frame == fails_at:
            loop.send(Recognise(False))
    return steps


def labels(steps):
    return [alert.label for alert in events(steps, "intruder")]


def looks(steps):
    return [step.time for step in steps if any(window.role == "identify" for window in step.readout.plan.windows)]


def test_each_visit_is_labelled_to_its_end():
    steps = run(Stage((CAR, crossing(start=2, seconds=3, y=0.9)), seconds=7))
    assert labels(steps) == ["vehicle", "person"]
    assert sorted(event.label for event in events(steps, "left")) == ["person", "vehicle"]


def test_a_mover_that_is_not_recognised_alerts_as_other_and_is_relabelled_from_a_better_view():
    steps = run(Stage((crossing(start=1),), seconds=6), lambda actor, time: "animal" if time > 3 else None)
    assert [(event.type, event.label) for event in events(steps)] == [("intruder", "other"), ("labelled", "animal")]


@pytest.mark.parametrize("answers", [True, False], ids=["sees nothing", "never answers"])
def test_a_sure_alert_waits_at_most_a_second(answers):
    (plain,) = events(watch(Stage((crossing(start=1),), seconds=4)))
    (alert,) = events(run(Stage((crossing(start=1),), seconds=4), lambda *_: None, answers))
    assert alert.time - plain.time <= 1.001


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"alert_on": ("person",)}, ["person"]),
        ({"alert_on": ("person",), "zones": (Zone(name="drive", points=ALL, alert_on=("vehicle",)),)}, ["vehicle"]),
        ({"alert_on": ("animal",), "zones": (Zone(name="drive", points=ALL),)}, []),
    ],
)
def test_alert_on(settings, expected):
    assert labels(run(Stage((CAR, crossing(start=2, seconds=3, y=0.9)), seconds=6), **settings)) == expected


def test_when_the_recogniser_fails_movement_alerts_whatever_alert_on_says():
    steps = run(Stage((CAR,), seconds=5), fails_at=25, alert_on=("person",))
    assert [(alert.frame, alert.label) for alert in events(steps, "intruder")] == [(26, None)]


def test_someone_still_from_the_start_is_found_and_held_but_a_parked_car_is_not():
    stage = Stage((STANDER, Car(((0, 0.2, 0.4), (99, 0.2, 0.4)))), seconds=8)
    steps = run(stage)
    (alert,) = events(steps)
    assert (alert.label, alert.time < 1) == ("person", True)
    assert holder(steps[-1], stage.truth(7.9)[0]) == alert.track


def test_a_statue_alerts_only_once():
    steps = run(Stage((STANDER,), seconds=35, fps=5, size=(128, 96)), park_s=3)
    assert [event.type for event in events(steps)] == ["intruder", "left"]


def test_a_group_is_parted():
    pair = crossing(start=1, height=0.4, y=0.9), crossing(start=1.3, height=0.3, y=0.8, coat=BLUE)
    assert len(events(watch(Stage(pair, seconds=5)), "intruder")) == 1
    assert labels(run(Stage(pair, seconds=5))) == ["person", "person"]


def test_looks_keep_to_the_budget_and_an_empty_scene_gets_only_sweeps():
    crowd = tuple(crossing(start=1 + 0.4 * index, y=0.3 + 0.13 * index, height=0.12) for index in range(6))
    times = looks(run(Stage(crowd, seconds=7), looks_per_s=1))
    assert len(times) > 3 and all(later - earlier > 0.99 for earlier, later in pairwise(times))
    assert len(looks(run(Stage(seconds=20, fps=5, size=(128, 96))))) == 2
