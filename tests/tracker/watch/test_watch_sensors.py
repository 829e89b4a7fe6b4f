"""The watcher on the demo, on chips and on odd fields."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from foveate.core import Limits, Loop, Pin, Readout, Tile, Unpin, Window
from foveate.sensor import open_sensor
from foveate.sensor.chips import chip_names, chip_on_source
from foveate.sensor.roi_sampler import RoiSampler
from foveate.sensor.scenes.yard import Yard
from foveate.tracker import Pilot
from foveate.tracker.watch import Watcher
from support.arrays import sampler
from support.stage import BLUE, DARK, Stage, crossing, events, holder


@pytest.mark.parametrize(
    ("chip", "seed", "frames"), [("jpl-foveal", 0, 3000), ("jpl-foveal", 1, 1400), ("roi", 2, 1400)]
)
def test_the_demo_raises_one_alert_for_each_visitor(chip, seed, frames):
    with open_sensor("demo:intruder", chip=chip, seed=seed) as sensor:
        steps = list(Loop(sensor, Watcher(), frames=frames))
    yard, arrivals, announced = Yard(seed=seed), {}, []
    for step in steps[::5]:
        for visitor in yard.truth(step.time):
            arrivals.setdefault(visitor, step.time)
    for alert in events(steps, "intruder"):
        visitor, box = max(yard.truth(alert.time).items(), key=lambda item: item[1].iou(alert.box))
        assert box.iou(alert.box) > 0.3
        assert alert.time - arrivals[visitor] < 1.5
        announced.append(visitor)
    assert [alert.track for alert in events(steps, "intruder")] == list(range(1, len(arrivals) + 1))
    assert sorted(announced) == sorted(arrivals)
    assert len(events(steps, "left")) == len(arrivals) >= 3


@pytest.mark.parametrize("name", chip_names())
def test_every_chip_finds_a_visitor(name):
    with chip_on_source(name, Stage((crossing(start=1, coat=DARK),), seconds=3.5)) as chip:
        assert [event.type for event in events(Loop(chip, Watcher()))] == ["intruder"]


def test_two_windows_are_shared_among_three_targets():
    actors = (
        crossing(0.5, y=0.72, coat=DARK),
        crossing(1.5, y=0.72, coat=DARK),
        crossing(0.5, y=0.3, leftward=True, coat=DARK),
    )
    with chip_on_source("jpl-foveal", Stage(actors, seconds=4)) as chip:
        steps = list(Loop(chip, Watcher()))
    ids = {alert.track for alert in events(steps)}
    assert len(ids) == 3
    assert {window.tag for step in steps[-3:] for window in step.readout.plan.windows[1:]} == ids


def test_it_carries_on_when_the_user_pins_every_window_for_a_while():
    with chip_on_source("jpl-foveal", Stage((crossing(start=2, coat=DARK),), seconds=4)) as chip:
        loop, steps = Loop(chip, Pilot(*(Pin(id, Window(50 * id, 3, 9, 9)) for id in range(3)))), []
        for step in loop:
            steps.append(step)
            if step.frame == 8:
                loop.send(Unpin(0))
    assert [event.type for event in events(steps)] == ["intruder"]


def test_at_a_kilohertz():
    stage = Stage((crossing(start=0.1, seconds=2, coat=BLUE),), seconds=0.9, fps=1000, size=(128, 96))
    steps = list(Loop(RoiSampler(stage), Watcher()))
    (alert,) = events(steps)
    assert holder(steps[-1], stage.truth(steps[-1].time)[0]) == alert.track


@pytest.mark.parametrize(("ground", "figure"), [(0, 255), (128, 30), (255, 0), (20000, 60000)])
def test_a_plain_square_on_a_featureless_ground(ground, figure):
    frames = np.full((40, 120, 160), ground, np.uint8 if figure < 256 else np.uint16)
    for index in range(10, 40):
        frames[index, 50:74, 3 * index - 20 : 3 * index + 4] = figure
    assert [event.type for event in events(Loop(sampler(*frames), Watcher()))] == ["intruder"]


@settings(max_examples=40)
@given(
    size=st.tuples(st.integers(1, 300), st.integers(1, 200)) | st.tuples(st.integers(1, 9), st.integers(1, 9)),
    depths=st.sampled_from([(1,), (1, 2, 4, 8), (1, 3), (1, 32), tuple(range(1, 33))]),
    most=st.sampled_from([None, 1, 2, 3]),
    colour=st.booleans(),
)
def test_any_field_gets_legal_plans_and_boxes_within_it(size, depths, most, colour):
    limits = Limits(*size, depths=depths, max_windows=most, colour=colour, aligned=(1,), exclusive=(2, 3))
    rng = np.random.default_rng(0)
    scene = rng.uniform(80, 160, size[::-1]).astype(np.float32)
    watcher = Watcher()
    plan = watcher.start(limits)
    for frame in range(1, 20):
        limits.check(plan)
        picture = np.roll(scene, frame % 3 * (frame > 12), 1)
        picture[size[1] // 4 :, size[0] * (frame - 6) // 12 : size[0] * max(frame - 3, 0) // 12] = 0
        if frame == 9 and len(plan.windows) > 1:  # as a pin would
            plan = limits.fit(replace(plan, windows=(plan.windows[0], replace(plan.windows[1], x=1, y=1, depth=3))))
        tiles = []
        for window in plan.windows:
            part = picture[window.y : window.y + window.height, window.x : window.x + window.width]
            grey = part.reshape(window.rows, window.depth, window.cols, window.depth).mean((1, 3))
            grey.flags.writeable = False
            tiles.append(Tile(window, grey, np.zeros((2, *grey.shape), np.float32) if window.colour else None))
        result = watcher.step(Readout(frame, frame / 10, plan, tuple(tiles)))
        plan = result.plan
        for target in result.targets:
            assert target.box.intersection(limits.field).area == pytest.approx(target.box.area)
            assert target.box.area > 0
