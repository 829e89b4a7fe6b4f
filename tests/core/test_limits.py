import json
import math
from dataclasses import asdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from foveate.core import IllegalPlan, Limits, Plan, Window
from foveate.sensor.chips import chip_names, load_sheet
from support.plans import wishes

LIMITS = {name: load_sheet(name).limits() for name in chip_names()} | {
    "roi": Limits(37, 23, depths=tuple(range(1, 24))),
    "crowded": Limits(40, 24, depths=(2, 3, 8), aligned=(1, 3), exclusive=(1, 2, 3, 4), kernel_shape="any"),
}
DOT = Window(0, 0, 1, 1)


@pytest.mark.parametrize("name", LIMITS)
@settings(max_examples=60)
@given(data=st.data())
def test_any_wish_becomes_a_legal_plan_that_keeps_its_first_window(name, data):
    limits = LIMITS[name]
    wish = data.draw(wishes(limits))
    plan = limits.fit(wish)
    limits.check(plan)
    assert limits.fit(plan) is plan
    tags = [window.tag for window in plan.windows]
    assert tags == sorted(tags)
    assert tags[:1] == [window.tag for window in wish.windows[:1]]


@pytest.mark.parametrize(
    ("name", "plan", "rule"),
    [
        ("jpl-foveal", Plan((DOT,) * 4), "window count"),
        ("jpl-foveal", Plan((Window(0, 0, 2, 2, 3),)), "depth"),
        ("jpl-foveal", Plan((Window(2, 0, 2, 2, 4),)), "alignment"),
        ("jpl-foveal", Plan((DOT, Window(0, 0, 9, 9), Window(8, 8, 9, 9))), "overlap"),
        ("jpl-foveal", Plan((Window(0, 250, 1, 7),)), "bounds"),
        ("jpl-foveal", Plan((Window(-1, 0, 1, 1),)), "bounds"),
        ("jpl-foveal", Plan((Window(0, 0, 0, 1),)), "size"),
        ("jpl-foveal", Plan((Window(0, 0, 1, 1, 4, kernel_rows=2),)), "kernel shape"),
        ("jpl-foveal", Plan(groups=((1, 2),)), "pixel groups"),
        ("jpl-foveal", Plan(exposure_s=math.nan), "exposure"),
        ("rare-ccd", Plan(exposure_s=1e300), "exposure"),
        ("multires", Plan((DOT, DOT)), "window count"),
        ("multires", Plan((Window(0, 0, 1, 1, 3, kernel_rows=4),)), "kernel shape"),
        ("multires", Plan((Window(0, 0, 1, 1, 3, kernel_rows=0),)), "depth"),
        ("imagav", Plan((Window(0, 0, 1, 1, 9),)), "depth"),
        ("imagav", Plan((Window(0, 0, 1, 9, 1, kernel_rows=8),)), "bounds"),
        ("imagav", Plan(groups=(tuple(range(65)),)), "group size"),
        ("imagav", Plan(groups=((),)), "group size"),
        ("imagav", Plan(groups=((4096,),)), "bounds"),
        ("imagav", Plan(groups=((5, 5),)), "pixel groups"),
    ],
)
def test_an_illegal_plan_is_refused_by_the_name_of_its_rule(name, plan, rule):
    with pytest.raises(IllegalPlan, match=f"'{rule}'"):
        LIMITS[name].check(plan)


@pytest.mark.parametrize("third", [Window(10, 3, 9, 9), Window(3, 10, 9, 9, 2)])
def test_the_patents_windows_2_and_3_share_rows_or_columns_and_lie_under_window_1(third):
    plan = Plan((Window(8, 3, 20, 20, 8), Window(1, 1, 9, 9), third))
    assert LIMITS["jpl-foveal"].fit(plan) is plan


def test_a_wish_moves_no_further_than_it_must():
    wish = Plan((Window(7, 5, 4, 4, 3), Window(100, 100, 9, 9), Window(107, 101, 9, 9)), exposure_s=0.5)
    legal = Plan((Window(8, 5, 3, 3, 4), Window(100, 100, 9, 9), Window(109, 101, 9, 9)), exposure_s=0.5)
    assert LIMITS["jpl-foveal"].fit(wish) == legal


def test_fitting_keeps_the_kernels_and_groups_that_a_chip_has():
    wish = Plan((Window(-4, 0, 5, 5, 5, kernel_rows=2),), groups=((7, -1, 7, 9), (5000,)))
    assert LIMITS["imagav"].fit(wish) == Plan((Window(0, 0, 5, 5, 5, kernel_rows=2),), groups=((7, 9),))
    assert LIMITS["jpl-foveal"].fit(wish) == Plan((Window(0, 0, 6, 2, 4),))


@pytest.mark.parametrize("name", LIMITS)
def test_limits_are_plain_data(name):
    stored = json.loads(json.dumps(asdict(LIMITS[name])))
    assert Limits(**{key: tuple(v) if isinstance(v, list) else v for key, v in stored.items()}) == LIMITS[name]
