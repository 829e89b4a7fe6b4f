import math

import pytest

from foveate.core import Follow, Loop
from foveate.sensor import open_sensor
from foveate.sensor.chips import chip_on_source
from foveate.sensor.scenes.beacon import Beacon
from foveate.tracker import Pilot
from support.spots import SpotVideo, events, held, orbit


@pytest.mark.parametrize("method", ["centroid", "brightest"])
@pytest.mark.parametrize("chip", ["jpl-foveal+lag=1", "jpl-foveal+lag=4", "multires+lag=2", "multires+lag=4"])
def test_a_quick_dot_is_held_under_lag_and_found_again(chip, method):
    video = SpotVideo(lambda n: [None if 40 <= n < 45 else (*orbit(n, 4.0, reach=50), 4, 150)], frames=90)
    with chip_on_source(chip, video) as sensor:
        steps = list(Loop(sensor, Pilot(Follow(None, method))))
    boxes, (lost, found) = held(steps), events(steps)
    assert lost == ("lost", 40)
    assert found[1] <= 45 + 4 * (1 + sensor.limits.lag)
    assert set(boxes) == {*range(2 + sensor.limits.lag, 40), *range(found[1], 91)}
    for frame, box in boxes.items():
        assert math.dist(sensor.limits.to_source(box).centre, orbit(frame, 4.0, reach=50)) < 0.6


def test_the_shaking_beacon_is_held_under_lag():
    with open_sensor("demo:beacon", chip="jpl-foveal+lag=4") as sensor:
        steps = list(Loop(sensor, Pilot(Follow(None, "centroid")), frames=9000))
    truth, boxes = Beacon().truth, held(steps)
    assert [kind for kind, _ in events(steps)] == ["lost", "found"]
    assert max(math.dist(box.centre, truth(steps[n - 1].time)[1].centre) for n, box in boxes.items()) < 0.1


def test_brightest_moves_to_a_brighter_dot_once_and_for_all_under_lag():
    video = SpotVideo(lambda n: [(40.0 + n, 40.0, 4, 100), (150.0 - n, 110.0, 4, 170) if n > 15 else None], frames=50)
    with chip_on_source("jpl-foveal+lag=3", video) as sensor:
        steps = list(Loop(sensor, Pilot(Follow(None, "brightest"))))
    on_second = [sensor.limits.to_source(box).y > 75 for box in held(steps).values()]
    assert not events(steps)
    assert on_second == sorted(on_second)
    assert 20 < sum(on_second) < 35
