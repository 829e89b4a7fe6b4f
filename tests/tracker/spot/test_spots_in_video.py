import math

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from foveate.core import Box, Follow, Loop, Pin, Plan, Readout, Window
from foveate.sensor import open_sensor
from foveate.sensor.roi_sampler import RoiSampler
from foveate.tracker import Pilot
from support.spots import SpotVideo, errors, events, follow, held, orbit

either_method = pytest.mark.parametrize("method", ["centroid", "brightest"])


def first_box(video, looseness=1.0):
    x, y, radius, _ = video.spots(1)[0]
    return Box.around(x, y, 2 * radius * looseness, 2 * radius * looseness)


@pytest.mark.parametrize("looseness", [None, 0.7, 1.0, 4.0])
@pytest.mark.parametrize("radius", [1.5, 4, 12, 30])
@pytest.mark.parametrize("contrast", [100, -100])
def test_centroid_finds_polarity_and_size_and_is_right_to_a_small_fraction_of_a_pixel(contrast, radius, looseness):
    video = SpotVideo(lambda n: [(*orbit(n), radius, contrast)], background=128.0, frames=15)
    steps = follow(video, box=looseness and first_box(video, looseness))
    assert list(held(steps)) == list(range(1 if looseness else 2, 16))
    assert max(errors(video, steps)) < 0.15
    assert held(steps)[15].width == pytest.approx(2 * radius, rel=0.15)
    assert (steps[-1].next_plan.windows[0].depth > 1) == (radius > 8)


@pytest.mark.parametrize("boxed", [False, True])
@pytest.mark.parametrize("radius", [1.5, 4, 12, 30])
def test_brightest_reports_the_middle_of_the_object(radius, boxed):
    video = SpotVideo(lambda n: [(*orbit(n), radius, 250)], frames=15)
    steps = follow(video, "brightest", first_box(video) if boxed else None)
    assert len(held(steps)) >= 14
    assert max(errors(video, steps)) < 0.3


@either_method
@pytest.mark.parametrize(("background", "contrast", "noise"), [(5000.0, 40000, 300.0), (400.0, 300, 6.0)])
def test_sixteen_bits_whether_or_not_they_are_filled(method, background, contrast, noise):
    video = SpotVideo(lambda n: [(*orbit(n), 3, contrast)], bits=16, background=background, noise=noise, frames=15)
    steps = follow(video, method)
    assert len(held(steps)) == 14
    assert max(errors(video, steps)) < 0.15


@either_method
def test_a_fast_spot_that_bounces_is_held(method):
    video = SpotVideo(lambda n: [(20 + abs(14 * n % 560 - 280), 20 + abs(9 * n % 400 - 200), 3, 150)], size=(320, 240))
    steps = follow(video, method, first_box(video))
    assert len(held(steps)) >= 37
    assert max(errors(video, steps)) < 0.5


@either_method
def test_a_spot_that_goes_is_lost_and_is_found_where_it_returns(method):
    video = SpotVideo(lambda n: [(*orbit(n), 3, 120) if n < 10 else None if n < 20 else (20.2, 130.7, 3, 120)])
    steps = follow(video, method, first_box(video))
    assert events(steps) == [("lost", 10), ("found", 21)]
    assert list(held(steps)) == [*range(1, 10), *range(21, 41)]
    assert max(errors(video, steps)) < 0.15
    assert {window.role for step in steps for window in step.next_plan.windows} >= {"survey", "verify", "track"}


@either_method
def test_a_spot_that_leaves_the_field_is_lost_once_and_found_once(method):
    video = SpotVideo(lambda n: [(2.5 * abs(n - 20) - 20, 70, 4, 120)])
    steps = follow(video, method)
    assert [kind for kind, _ in events(steps)] == ["lost", "found"]
    assert not set(held(steps)) & set(range(15, 26))
    assert errors(video, steps)[-1] < 0.15


@either_method
@pytest.mark.parametrize(
    ("background", "noise"),
    [(0.0, 0.0), (255.0, 0.0), (0.0, 3.0), (120.0, 1.0), (120.0, 25.0), (np.linspace(20, 230, 200), 2.0)],
)
def test_an_empty_field_gives_no_target(method, background, noise):
    steps = follow(SpotVideo(lambda n: [], background=background, noise=noise, frames=60), method)
    assert not held(steps)
    assert not events(steps)


@either_method
def test_a_box_with_no_spot_in_it_is_reported_lost(method):
    steps = follow(SpotVideo(lambda n: [], noise=4.0, frames=20), method, Box(50, 50, 20, 20))
    assert events(steps) == [("lost", 1)]


@either_method
def test_hot_pixels_are_passed_over(method):
    hot = {(30, 20): 255, (150, 101): 255, (122, 96): 255}
    video = SpotVideo(lambda n: [(*orbit(n), 2.5, 70) if 15 < n < 35 else None], extra=hot, frames=50, background=20.0)
    steps = follow(video, method)
    assert len(held(steps)) >= 16
    assert max(errors(video, steps)) < 1


@either_method
def test_a_single_pixel_that_moves_is_no_fault(method):
    video = SpotVideo(lambda n: [(40.5 + n, 50.5, 0.0, 300)], frames=20)
    steps = follow(video, method)
    assert len(held(steps)) >= 15
    assert max(errors(video, steps)) < 0.2


@either_method
def test_a_dot_over_scenery(method):
    scenery = cv2.GaussianBlur(np.random.default_rng(1).normal(0, 1, (150, 200)), (0, 0), 3)
    video = SpotVideo(
        lambda n: [None if 20 <= n < 25 else (*orbit(n), 3, 130)], background=80 + 12 * scenery / scenery.std()
    )
    steps = follow(video, method)
    assert len(held(steps)) >= 32
    assert max(errors(video, steps)) < 0.6


def test_centroid_does_not_take_a_twin_for_a_spot_that_is_gone():
    video = SpotVideo(lambda n: [None if 10 <= n < 50 else (*orbit(n), 3, 100), (112 + n / 2, 80, 3, 100)], frames=60)
    steps = follow(video, box=first_box(video))
    assert [kind for kind, _ in events(steps)] == ["lost", "found"]
    assert max(errors(video, steps)) < 0.15


def test_a_faint_spot_that_nobody_chose_gives_way_to_a_clear_one():
    video = SpotVideo(lambda n: [(*orbit(n), 6, 120) if n > 15 else None, (30, 30, 2, -15) if n < 10 else None])
    assert errors(video, follow(video))[-22:] == pytest.approx([0] * 22, abs=0.15)


def test_centroid_passes_a_brighter_neighbour():
    video = SpotVideo(lambda n: [(60.0 + 2 * n, 70, 3, 70), (100, 78, 3, 180)])
    steps = follow(video, box=first_box(video))
    assert len(held(steps)) == 40
    assert max(errors(video, steps)) < 0.5


def test_a_glint_does_not_push_the_centroid():
    video = SpotVideo(lambda n: [(100, 75, 30, -50), (88, 70, 7, 200)], background=90.0, frames=5)
    assert max(errors(video, follow(video, box=first_box(video)))) < 0.15


def test_brightest_moves_to_a_brighter_object_unless_it_was_given_a_box():
    def spots(n):
        return [(50, 50, 4, 100), (150, 100, 4, 60 if n < 10 else 180)]

    free = held(follow(SpotVideo(spots), "brightest"))
    assert free[9].centre == pytest.approx((50, 50), abs=0.1)
    assert free[13].centre == pytest.approx((150, 100), abs=0.1)
    boxed = held(follow(SpotVideo(spots), "brightest", Box(45, 45, 10, 10)))
    assert boxed[40].centre == pytest.approx((50, 50), abs=0.1)


@either_method
def test_pins_and_missing_tiles_are_survived(method):
    video = SpotVideo(lambda n: [(*orbit(n), 3, 120)], frames=20)
    sensor, pilot = RoiSampler(video), Pilot(Follow(None, method), Pin(1, Window(0, 0, 20, 20)))
    plan, states = pilot.start(sensor.limits), []
    for frame in range(1, 21):
        readout = sensor.read(plan)
        result = pilot.step(Readout(frame, readout.time, Plan(), ()) if frame in (1, 8, 9) else readout)
        plan = result.plan
        states.append(any(target.held for target in result.targets))
    assert states[6:9] == [True, False, False]
    assert all(states[11:])


@settings(max_examples=60)
@given(st.sampled_from(["centroid", "brightest"]), st.integers(1, 40), st.integers(1, 40), st.data())
def test_any_field_and_any_box_give_legal_plans_and_finite_boxes(method, width, height, data):
    x, y = data.draw(st.floats(0, width - 0.5)), data.draw(st.floats(0, height - 0.5))
    box = data.draw(st.none() | st.builds(Box, st.just(x), st.just(y), st.floats(0.01, 60), st.floats(0.01, 60)))
    radius = data.draw(st.floats(0, 12))
    video = SpotVideo(lambda n: [None if n == 4 else (x + n, y, radius, 150)], size=(width, height), frames=8)
    steps = follow(video, method, box)
    assert len(steps) == 8
    assert all(math.isfinite(sum(box)) and box.area > 0 for box in held(steps).values())


def test_the_pupil_is_let_go_for_each_blink_and_held_between_them(footage):
    with open_sensor(footage / "spot" / "pupil.mp4") as sensor:
        steps = list(Loop(sensor, Pilot(Follow(Box(306, 222, 72, 72), "centroid"))))
    assert [kind for kind, _ in events(steps)] == ["lost", "found"] * 3
    assert len(held(steps)) > 220
    assert not set(held(steps)) & {22, 140, 210}
    assert all(math.dist(box.centre, (342, 258)) < 60 for box in held(steps).values())


def test_one_microsphere_is_held_without_a_jump(footage):
    with open_sensor(footage / "spot" / "microspheres.mov") as sensor:
        steps = list(Loop(sensor, Pilot(Follow(Box(507.5, 160.5, 8, 8), "centroid"))))
    centres = np.array([box.centre for box in held(steps).values()])
    assert len(centres) == 480
    assert np.hypot(*np.diff(centres, axis=0).T).max() < 3.5
