import numpy as np
import pytest

from foveate.sensor.scenes.yard import Yard


def test_the_seed_alone_decides_the_scene():
    first = Yard(3)
    first.rgb(20.0)
    assert np.array_equal(first.rgb(5.0), Yard(3).rgb(5.0))
    assert not np.array_equal(first.rgb(5.0), Yard(4).rgb(5.0))


def test_truth_bounds_the_figure_that_is_drawn():
    yard = Yard()
    for time in (3.0, 7.0, 10.5):
        (box,) = yard.truth(time).values()
        changed = np.abs(yard.rgb(time).astype(int) - yard.rgb(0.0)).max(2) > 50  # more than a shadow
        rows, columns = np.nonzero(changed[86:210])
        drawn = columns.min(), rows.min() + 86, columns.max() + 1, rows.max() + 87
        assert drawn == pytest.approx((box.x, box.y, box.right, box.bottom), abs=2)


@pytest.mark.parametrize("seed", range(5))
def test_visitors_come_stop_cross_and_leave(seed):
    yard = Yard(seed)
    story = [yard.truth(time) for time in np.arange(0, 30.1, 0.1)]
    assert story[0] == story[-1] == {}
    assert {id for truth in story for id in truth} == {1, 2, 3}
    assert any(1 in now and now == later for now, later in zip(story, story[20:], strict=False))
    assert any(truth[2].iou(truth[3]) > 0 for truth in story if len(truth) == 2)


def test_foliage_sways_and_the_house_stands_still():
    yard = Yard()
    moved = np.abs(yard.light(0, 0, 256, 256, 0.0) - yard.light(0, 0, 256, 256, 0.7))
    assert moved[:60, 185:].max() > 0.05
    assert moved[:56, :150].max() == 0
