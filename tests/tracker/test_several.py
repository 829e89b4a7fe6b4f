import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from foveate.core import AddTarget, Box, CorrectTarget, DropTarget, Follow, InputError, Limits, Loop, Pin, Plan, Window
from foveate.sensor.chips import chip_on_source
from foveate.sensor.frame import Frame
from foveate.sensor.roi_sampler import RoiSampler, sample
from foveate.tracker import Pilot
from foveate.tracker.several.sharing import cut, share
from support.spots import SpotVideo

METHODS = ["correlation", "centroid", "brightest"]


def box_on(spot):
    return Box.around(*spot[:2], 3 * spot[2], 3 * spot[2])


def orders(video, method, limits=None):
    first, *rest = (limits.from_source(box_on(spot)) if limits else box_on(spot) for spot in video.spots(1))
    return Follow(first, method), *(AddTarget(id, box) for id, box in enumerate(rest, 2))


def run(video, method):
    return list(Loop(RoiSampler(video), Pilot(*orders(video, method))))


def misses(video, step, limits=None):
    """Pixels from each held target to its own spot."""
    spots = video.spots(step.frame)
    boxes = {each.id: limits.to_source(each.box) if limits else each.box for each in step.targets if each.held}
    return {id: math.dist(box.centre, spots[id - 1][:2]) if spots[id - 1] else math.inf for id, box in boxes.items()}


def events(steps):
    return [(event.type, event.track) for step in steps for event in step.events]


def corners(frame):
    return [(x + frame * 0.8, y + frame * 0.3, 4, 140) for x in (25, 130) for y in (25, 110)]


@pytest.mark.parametrize("method", METHODS)
def test_each_target_keeps_its_id_from_the_first_frame(method):
    video = SpotVideo(corners, frames=20)
    for step in run(video, method):
        assert list(misses(video, step)) == [1, 2, 3, 4]
        assert max(misses(video, step).values()) < 1


@pytest.mark.parametrize("method", METHODS)
def test_one_is_lost_and_found_without_taking_another(method):
    video = SpotVideo(lambda n: [(70, 70, 4, 140), None if 10 <= n < 25 else (100, 70, 4, 140)], frames=45)
    steps = run(video, method)
    assert events(steps) == [("lost", 2), ("found", 2)]
    assert all(miss < 1 for step in steps for miss in misses(video, step).values())


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("speed", "slope", "gap"), [(2, 0, 0), (1, 0, 3), (3, 0.6, 0), (5, 0, 1)])
def test_two_that_cross_come_out_as_they_went_in(method, speed, slope, gap):
    def spots(frame):
        away = speed * (frame - 18)
        return [(100 + away, 75 + slope * away, 4, 90), (100 - away, 75 + gap + slope * away, 4, 90)]

    video = SpotVideo(spots, frames=36)
    steps = run(video, method)
    assert list(misses(video, steps[-1])) == [1, 2]
    assert max(misses(video, steps[-1]).values()) < 1.5


@pytest.mark.parametrize("method", METHODS)
def test_paths_that_cross_at_any_angle_keep_their_ids(method):
    for turn, radius in ((1.0, 7), (1.4, 5), (1.9, 5), (2.4, 4.5)):
        headings = [(2 * math.cos(angle), 2 * math.sin(angle)) for angle in (0.4, 0.4 + turn)]
        paths = {n: [(100 + x * (n - 20), 75 + y * (n - 20), radius, 80) for x, y in headings] for n in range(41)}
        video = SpotVideo(paths.get)
        last = misses(video, run(video, method)[-1])
        assert len(last) == 2 and max(last.values()) < 3


@pytest.mark.parametrize("method", ["centroid", "brightest"])
def test_two_that_bounce_apart_are_not_exchanged(method):
    video = SpotVideo(lambda n: [(94 - 2 * abs(n - 18), 75, 4, 90), (106 + 2 * abs(n - 18), 75, 4, 90)], frames=36)
    last = run(video, method)[-1]
    assert len(misses(video, last)) == 2 and max(misses(video, last).values()) < 1


def test_a_glint_is_followed_together_with_the_pupil_that_it_lies_on():
    video = SpotVideo(lambda n: [(90 + n, 75, 25, -90), (82 + n, 72, 3, 200)], frames=12, background=120.0)
    assert all(len(miss := misses(video, step)) == 2 and max(miss.values()) < 1 for step in run(video, "centroid"))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("pins", [0, 2])
def test_four_targets_share_a_chips_three_windows(method, pins):
    video = SpotVideo(corners, frames=15)
    with chip_on_source("jpl-foveal", video, seed=0) as chip:
        pinned = [Pin(id, Window(240, 20 * id, 8, 8)) for id in range(pins)]
        for step in Loop(chip, Pilot(*orders(video, method, chip.limits), *pinned)):
            assert len(misses(video, step, chip.limits)) == 4
            assert max(misses(video, step, chip.limits).values()) < 1.5


def test_targets_are_held_on_a_chip_that_lags():
    video = SpotVideo(corners, frames=20)
    with chip_on_source("jpl-foveal+lag=2", video, seed=0) as chip:
        steps = list(Loop(chip, Pilot(*orders(video, "centroid", chip.limits))))
    assert not events(steps) and len(misses(video, steps[-1], chip.limits)) == 4
    assert all(miss < 1 for step in steps for miss in misses(video, step, chip.limits).values())


def test_targets_take_turns_on_a_chip_with_no_time_to_spare():
    class Hurried(RoiSampler):
        def read(self, plan):
            readout = super().read(plan)
            readout.readout_s = 1 / 30
            return readout

    video = SpotVideo(corners, frames=21)
    sensor = Hurried(video)
    sensor.limits = Limits(200, 150, max_windows=2)
    steps = list(Loop(sensor, Pilot(*orders(video, "centroid"))))
    assert not events(steps)
    assert all(miss < 0.3 for step in steps for miss in misses(video, step).values())
    assert all(sum(id in misses(video, step) for step in steps) >= 10 for id in (1, 2, 3, 4))
    assert max(step.readout.samples for step in steps[3:]) < 3000


@pytest.mark.parametrize("method", METHODS)
def test_targets_are_added_corrected_and_dropped_while_it_runs(method):
    video = SpotVideo(corners, frames=20)
    loop = Loop(RoiSampler(video), Pilot(Follow(box_on(corners(1)[0]), method)))
    script = {
        4: AddTarget(7, box_on(corners(5)[1])),
        8: CorrectTarget(7, box_on(corners(9)[3])),
        12: DropTarget(1),
        16: Follow(box_on(corners(17)[2]), method),
    }
    seen = {}
    for step in loop:
        places = [spot[:2] for spot in corners(step.frame)]
        seen[step.frame] = {
            target.id: index
            for target in step.targets
            for index, place in enumerate(places)
            if math.dist(place, target.box.centre) < 1
        }
        if step.frame in script:
            loop.send(script[step.frame])
    assert [seen[frame] for frame in (4, 5, 9, 13, 17)] == [{1: 0}, {1: 0, 7: 1}, {1: 0, 7: 3}, {7: 3}, {1: 2}]


def test_correcting_a_lost_target_finds_it():
    video = SpotVideo(lambda n: [(50, 50, 4, 140) if n < 5 else (150, 100, 10, -50)], frames=12)
    loop, steps = Loop(RoiSampler(video), Pilot(*orders(video, "centroid"))), []
    for step in loop:
        steps.append(step)
        if step.frame == 8:
            loop.send(CorrectTarget(1, box_on(video.spots(9)[0])))
    assert events(steps) == [("lost", 1), ("found", 1)] and steps[8].targets[0].held


BOX = Box(10, 10, 20, 20)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (AddTarget(1, BOX), "already a target 1"),
        (AddTarget(0, BOX), "id must be"),
        (AddTarget(2, Box(500, 0, 5, 5)), "outside"),
        (CorrectTarget(1, Box(0, 0, 0, 5)), "empty"),
        (CorrectTarget(2, BOX), "No target 2"),
        (DropTarget(2), "No target 2"),
    ],
)
def test_a_refused_command_changes_no_target(command, words):
    pilot = Pilot(Follow(BOX, "centroid"))
    plan, before = pilot.start(Limits(200, 150)), pilot.orders()
    with pytest.raises(InputError, match=words):
        pilot.obey(command)
    assert pilot.orders() == before and Pilot(*before).start(Limits(200, 150)) == plan


def test_orders_carry_every_target():
    limits, other = Limits(200, 150), Box(90, 90, 12, 12)
    pilot = Pilot(AddTarget(9, BOX), Follow(BOX, "centroid"), AddTarget(3, BOX), CorrectTarget(3, other))
    pilot.start(limits)
    plan = pilot.obey(DropTarget(1))
    assert pilot.orders()[:3] == (Follow(BOX, "centroid"), DropTarget(1), AddTarget(3, other))
    assert Pilot(*pilot.orders()).start(limits) == plan


def test_a_target_added_while_watching_starts_following():
    video = SpotVideo(corners, frames=3)
    steps = list(Loop(RoiSampler(video), Pilot(AddTarget(2, box_on(corners(1)[1])))))
    assert list(misses(video, steps[-1])) == [2]


CHIP = Limits(256, 256, depths=(1, 2, 4, 8), max_windows=3, aligned=(1,), exclusive=(2, 3))
PICTURE = Frame.from_array(np.random.default_rng(0).integers(0, 255, (256, 256), np.uint8), 0.0)
places, sides = st.integers(0, 250), st.integers(4, 90)
wishes = st.builds(CHIP.cover, st.builds(Box, places, places, sides, sides), st.sampled_from(CHIP.depths))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(wishes, min_size=1, max_size=7), st.integers(1, 3))
def test_shared_windows_are_legal_and_give_each_wish_its_own_samples(needed, room):
    windows = share(CHIP, room, needed, (), math.inf)
    CHIP.check(Plan(tuple(windows)))
    assert len(windows) <= room
    tiles = [sample(PICTURE, window, 255.0, False) for window in windows]
    for wish in needed:
        np.testing.assert_allclose(cut(tiles, wish).grey, sample(PICTURE, wish, 255.0, False).grey, atol=1e-3)
