import math
from collections import deque
from dataclasses import replace

import pytest

from foveate.core import Box
from foveate.sensor.roi_sampler import RoiSampler
from support.chase import Chase, events, follow, overlaps


class Lagging(RoiSampler):
    def __init__(self, source, lag, **rules):
        super().__init__(source)
        self.limits = replace(self.limits, lag=lag, **rules)
        self._plans = deque(maxlen=1 + lag)

    def read(self, plan):
        self._plans.append(plan)
        return super().read(self._plans[0])


def circling(time):
    """Ever faster, up to its own width in a frame."""
    return Box.around(160 + 80 * math.cos(2.5 * time**2), 120 + 80 * math.sin(2.5 * time**2), 20, 20)


@pytest.mark.parametrize("lag", [2, 4])
def test_a_quick_target_is_held_under_lag(lag):
    scene = Chase(circling, seconds=1.5)
    assert overlaps(scene, follow(scene, sensor=Lagging(scene, lag))).mean() > 0.85


@pytest.mark.parametrize("rules", [{}, {"max_windows": 1}, {"resize_s": 0.1}])
def test_a_target_that_comes_back_elsewhere_is_found_under_lag(rules):
    scene = Chase(
        lambda time: Box(40 + 30 * time, 50, 32, 32) if time < 1 else Box(230 - 30 * time, 150, 32, 32),
        hidden=lambda time: 0.7 < time < 1,
    )
    steps = follow(scene, sensor=Lagging(scene, 4, **rules))
    assert [event.type for event in events(steps)] == ["lost", "found"]
    assert overlaps(scene, steps)[-20:].min() > 0.6
