from hypothesis import given, settings
from hypothesis import strategies as st

from foveate.core import Limits, Plan, Window
from foveate.sensor.genicam.regions import Axis, RegionPlanner

STEPS = st.sampled_from([1, 2, 3, 4, 8, 12, 16, 32])
PLACES, COUNTS = st.integers(0, 100).map(lambda n: 4 * n) | st.integers(0, 400), st.integers(1, 30)
WINDOWS = st.lists(st.builds(Window, PLACES, PLACES, COUNTS, COUNTS, STEPS), max_size=2)
FIELD = {1: (Axis(640, 16, 16, 4), Axis(480, 2, 2, 2))}


@st.composite
def axes(draw):
    least, step, offset_step, full = draw(st.integers(1, 40)), draw(STEPS), draw(STEPS), draw(st.integers(160, 400))
    return {
        binning: Axis(full // binning - (full // binning - least) % step, least, step, offset_step)
        for binning in (1, 2, 4)
    }


@settings(max_examples=40)
@given(axes(), axes(), st.data())
def test_every_region_is_legal_and_holds_its_plan(across, down, data):
    rules = {binning: (across[binning], down[binning]) for binning in across}
    limits, planner = Limits(across[1].extent, down[1].extent), RegionPlanner(rules, 0.1)
    for _ in range(4):
        windows = limits.fit(Plan(tuple(data.draw(WINDOWS)))).windows
        x, y, width, height, binning = planner.region_for(windows, data.draw(st.sampled_from([0.0, 1.0])))
        for axis, offset, size in zip(rules[binning], (x, y), (width, height), strict=True):
            assert 0 <= offset <= axis.extent - size <= axis.extent - axis.min_size
            assert offset % axis.offset_step == (size - axis.min_size) % axis.size_step == 0
        for window in windows:
            assert window.x % binning == window.y % binning == window.depth % binning == 0
            assert x * binning <= window.x <= (x + width) * binning - window.width
            assert y * binning <= window.y <= (y + height) * binning - window.height


def test_a_region_shrinks_once_its_spare_pixels_have_cost_two_stops_and_grows_at_once():
    planner = RegionPlanner(FIELD, 0.05)
    widths = [planner.region_for([Window(10 * n, 50, 30 + n % 5, 30)], 0.01).width for n in range(30)]
    assert widths == [640] * 10 + [48] * 20
    assert planner.region_for([Window(0, 0, 60, 30)], 0.01).width == 80


def test_a_plan_that_keeps_surveying_causes_no_stops():
    planner, plans = RegionPlanner(FIELD, 0.05), [[Window(5, 5, 9, 9)]] * 8 + [[Window(0, 0, 160, 120, 4)]]
    assert {planner.region_for(windows, 0.01).width for windows in plans * 5} == {640}
