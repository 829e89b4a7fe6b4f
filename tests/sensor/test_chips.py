"""The chips as sensors, and what is special to each."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foveate.core import EndOfSource, IllegalPlan, InputError, NoFrameYet, Plan, Window
from foveate.sensor.chips import chip_names, chip_on_scene, chip_on_source, groups, load_sheet
from foveate.sensor.chips.timing import Timer
from foveate.sensor.frame import Frame
from foveate.sensor.source import SourceInfo
from support.chip_figures import IMAGAV_SETS, ROWS, rate
from support.light import NOISELESS, Painted, bench, shoot, whole

CCD = Timer(load_sheet("rare-ccd"))


def microseconds(name, *windows, **plan):
    return pytest.approx(1e6 / rate(name, *windows, **plan))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row.chip} {row.figure}")
def test_published_figures_are_reproduced(row):
    assert row.accepted[0] <= row.measure() <= row.accepted[1]


def test_there_are_six_chips():
    assert chip_names() == ("autoscale", "imagav", "jpl-foveal", "multires", "rare-ccd", "wta")


@pytest.mark.parametrize("name", chip_names())
@pytest.mark.parametrize("exposure_s", [None, 0.02])
def test_white_is_near_full_scale_whatever_the_plan(name, exposure_s):
    chip, _ = bench(name, 1.0, exposure_s=exposure_s)
    levels = [np.median(shoot(chip, window)) for window in (Window(3, 3, 9, 9), whole(chip, 4), whole(chip, 8))]
    assert 0.88 < min(levels) / chip.limits.full_scale < 0.98
    assert max(levels) / min(levels) < 1.025


def test_only_the_windows_are_rendered():
    chip, scene = bench("jpl-foveal", 0.5)
    assert chip.picture() is None
    chip.read(Plan((Window(8, 3, 4, 2, 8), Window(101, 7, 9, 9))))
    assert scene.rendered == [(8, 3, 32, 16), (101, 7, 9, 9)]
    assert chip.limits.source_size is None


def test_a_frame_lasts_the_longer_of_readout_and_exposure_and_a_refused_plan_takes_no_time():
    chip, _ = bench("jpl-foveal", 0.5)
    small = (Window(0, 0, 9, 9),)
    with pytest.raises(IllegalPlan):
        chip.read(Plan(small * 4))
    readouts = [chip.read(Plan(small, exposure_s=time)) for time in (None, 1e-6, 0.5, None)]
    assert [readout.frame for readout in readouts] == [1, 2, 3, 4]
    assert [readout.time for readout in readouts] == pytest.approx([0, 0.02, 0.0200356, 0.5200356])
    assert [readout.readout_s for readout in readouts] == pytest.approx([35.6e-6] * 4)
    assert chip.picture().time == readouts[-1].time


@pytest.mark.parametrize("name", chip_names())
def test_time_passes_even_if_nothing_is_read(name):
    assert 0 < rate(name) < np.inf


@pytest.mark.parametrize("name", ["imagav", "multires", "rare-ccd"])
def test_a_scene_of_another_size_is_stretched_onto_the_field(name):
    scene = Painted(lambda x, y, time: 0.5 * np.exp(-((x - 70.3) ** 2 + (y - 200.6) ** 2) / 50), (256, 256))
    chip = chip_on_scene(name + NOISELESS + "+offset=0+bits=16", scene)
    field, limits = shoot(chip), chip.limits
    rows, cols = np.indices(field.shape) + 0.5
    centre = np.average(cols, weights=field) * 256 / limits.width, np.average(rows, weights=field) * 256 / limits.height
    assert limits.source_size == (256, 256)
    assert centre == pytest.approx((70.3, 200.6), abs=0.02)
    assert field.mean() / 65535 == pytest.approx(0.9 * scene.light(0, 0, 256, 256, 0).mean(), rel=0.01)
    x, y = limits.width // 4 + 1, limits.height * 3 // 4 + 1
    np.testing.assert_allclose(shoot(chip, Window(x, y, 13, 11)), field[y : y + 11, x : x + 13], atol=1)


class Scripted:
    """A source that gives these frames and raises these exceptions."""

    def __init__(self, *script, size):
        self.info = SourceInfo("scripted", *size, fps=25)
        self.script = iter([*script, EndOfSource()])
        self.closed = False

    def next_frame(self):
        step = next(self.script)
        if isinstance(step, Exception):
            raise step
        return step

    def close(self):
        self.closed = True


def test_a_source_keeps_its_clock_and_its_news():
    luma = np.full((48, 80), 235, np.uint8)
    last = Frame(luma, 7.5, full_range=False, dropped=3, discontinuity=True)
    source = Scripted(Frame(luma, 0.0), NoFrameYet(), last, size=(80, 48))
    plan = Plan((Window(0, 0, 4, 4, 32),))
    with chip_on_source("jpl-foveal", source) as chip:
        chip.read(plan)
        with pytest.raises(NoFrameYet):
            chip.read(plan)
        readout = chip.read(plan)
        with pytest.raises(EndOfSource):
            chip.read(plan)
        assert chip.picture() is last
    assert (readout.frame, readout.time, readout.dropped, readout.discontinuity) == (2, 7.5, 3, True)
    assert readout.waited_s > 0
    assert readout.tiles[0].grey.mean() / chip.limits.full_scale == pytest.approx(0.907, abs=0.005)
    assert chip.limits.source_size == (80, 48)
    assert source.closed


@pytest.mark.parametrize("turns", range(4))
def test_a_sources_frame_is_turned_upright_and_averaged_down(turns):
    upright = np.random.default_rng(0).integers(0, 1024, (192, 128), np.uint16)
    frame = Frame(np.ascontiguousarray(np.rot90(upright, -turns)), 0.0, bits=10, turns=turns)
    chip = chip_on_source("imagav+bits=16+offset=0" + NOISELESS, Scripted(frame, size=(128, 192)))
    expected = upright.reshape(64, 3, 64, 2).mean(axis=(1, 3)) / 1023 * 0.9 * 65535
    np.testing.assert_allclose(shoot(chip), expected, atol=1)


def test_jpl_ports_work_side_by_side_and_windows_2_and_3_in_turn():
    small, large = Window(0, 0, 9, 9), Window(100, 100, 10, 10, 4)  # 30.6 and 80 microseconds
    assert microseconds("jpl-foveal", large, small) == 5 + 80
    assert microseconds("jpl-foveal", small, large) == 5 + 80
    assert microseconds("jpl-foveal", large, small, large) == 5 + 30.6 + 80
    assert microseconds("jpl-foveal+ports=[]", large, small, large) == 5 + 80 + 30.6 + 80


def test_multires_is_faster_with_every_larger_kernel():
    kernels = [(1, 1), (2, 1), (2, 2), (3, 3), (5, 3), (7, 7), (128, 128)]
    rates = [rate("multires", Window(0, 0, 128 // n, 128 // m, n, kernel_rows=m)) for n, m in kernels]
    assert all(slower < faster for slower, faster in pairwise(rates))


@pytest.mark.parametrize(("address", "mask", "lines"), IMAGAV_SETS)
def test_imagav_sets_of_table_2_take_one_code(address, mask, lines):
    assert groups.codes_for(frozenset(lines)) == ((address, mask),)


@given(st.frozensets(st.integers(0, 63), min_size=1))
def test_imagav_accumulation_selects_any_lines(lines):
    assert groups.select(*groups.codes_for(lines)) == tuple(sorted(lines))


def test_imagav_codes_are_read_as_the_paper_writes_them():
    assert groups.select(groups.parse_code("d0.1001")) == (9, 41)
    for wrong in (lambda: groups.parse_code("0x1"), lambda: groups.select((64, 0)), lambda: groups.group([0], [64])):
        with pytest.raises(InputError):
            wrong()


@pytest.mark.parametrize(
    ("pixels", "clocks"),
    [(groups.group([2, 3], [0, 1]), 1), (groups.group([1, 2], [0, 1]), 2), ((0, 65, 130), 3), (tuple(range(64)), 1)],
)
def test_imagav_can_be_charged_for_method_b(pixels, clocks):
    assert microseconds("imagav", groups=(pixels,)) == 0.2
    assert microseconds("imagav+accumulation", groups=(pixels,)) == 0.2 * clocks


def test_imagav_charges_a_window_as_it_would_its_groups():
    blocks = tuple(groups.group(range(y, y + 3), range(x, x + 3)) for y in (1, 4) for x in (2, 5, 8))
    assert microseconds("imagav+accumulation", Window(2, 1, 3, 2, 3)) == 1e6 / rate(
        "imagav+accumulation", groups=blocks
    )


def test_imagav_exposes_and_then_reads():
    assert microseconds("imagav", Window(0, 0, 64, 64), exposure_s=0.0014) == 1400 + 4096 / 5


def test_imagav_foveated_layout_tiles_the_field_and_is_sharp_at_the_fovea():
    layout = groups.foveated(20, 41)
    assert sorted(pixel for group in layout for pixel in group) == list(range(4096))
    assert {len(group) for group in layout} == {1, 4, 16, 64}
    assert not any(groups.extra_clocks(group, 64) for group in layout)
    chip, _ = bench("imagav", lambda x, y, time: 1.0 * ((x == 20.5) & (y == 41.5)))
    readout = chip.read(Plan(groups=layout))
    assert layout[readout.groups.argmax()] == (41 * 64 + 20,)
    assert readout.samples == len(layout) < 400


@pytest.mark.parametrize(("capacitor", "gain"), [("1", 64), ("16", 4), ("63", 64 / 63), ("none", 64 / 63)])
def test_imagav_feedback_capacitor_divides_the_summed_charge(capacitor, gain):
    chip, _ = bench(f"imagav+feedback_capacitor={capacitor}+offset=0+bits=16" + NOISELESS, 0.01)
    assert shoot(chip, whole(chip, 8)).mean() == pytest.approx(0.01 * 0.9 * 65535 * gain, rel=0.002)


@given(st.integers(0, 400), st.integers(0, 400), st.integers(1, 100), st.integers(1, 100))
def test_ccd_follows_its_fit(x, y, w, h):
    fit_us = 100 + 1.25 * (y + h) + h * (x + w) / 20
    assert CCD.readout_s(Plan((Window(x, y, w, h),))) * 1e6 == pytest.approx(fit_us)


def test_ccd_reads_shared_rows_once_as_far_as_the_rightmost_window():
    left, right, below = Window(0, 10, 20, 10), Window(180, 15, 20, 10), Window(0, 100, 40, 2)
    assert microseconds("rare-ccd", below, right, left) == 100 + 1.25 * 102 + (5 * 20 + 10 * 200 + 2 * 40) / 20
    assert microseconds("rare-ccd", *[left] * 50) == 100 + 1.25 * 20 + 10 * 20 / 20


def test_ccd_line_skip_saves_the_pixel_time_of_the_lines_that_it_skips():
    window = Window(0, 0, 100, 25, 1, kernel_rows=4)
    assert microseconds("rare-ccd", window) == 100 + 125 + 25 * 5
    assert microseconds("rare-ccd+combine=average", window) == 100 + 125 + 100 * 5


@pytest.mark.parametrize(
    ("changes", "exposure_s", "period_us"),
    [
        ("", 1e-4, 725),
        ("", 1e-3, 1100),
        ("", 1.00001e-3, 1100.05),  # time tags count a 20 MHz clock
        ("+free-running", 4e-4, 900),
        ("+free-running+dwell_s=0.002", 1e-4, 2100),
        ("+free-running+dwell_s=0.0003", 1e-4, 1000),  # the readout takes three dwells
    ],
)
def test_ccd_single_shot_and_free_running_frames(changes, exposure_s, period_us):
    assert microseconds("rare-ccd" + changes, Window(0, 0, 100, 100), exposure_s=exposure_s) == period_us


def test_ccd_integrates_no_longer_than_it_dwells():
    chip, _ = bench("rare-ccd+free-running+dwell_s=0.01+offset=0", 0.5)
    short, equal, long = (shoot(chip, Window(0, 0, 50, 50), exposure_s=time).mean() for time in (0.005, 0.01, 0.04))
    assert (equal / short, long / equal) == pytest.approx((2, 1), rel=0.01)


def test_ccd_with_an_open_shutter_integrates_for_as_long_as_it_reads():
    chip, _ = bench("rare-ccd+shutter=open+offset=0", 0.5)
    near, far = (shoot(chip, Window(place, place, 100, 100), exposure_s=1e-6).mean() for place in (0, 400))
    assert far / near == pytest.approx(3125 / 625, rel=0.02)


def test_ccd_gain_and_offset():
    plain, raised = (
        shoot(bench("rare-ccd" + changes, 0.1)[0], Window(0, 0, 50, 50)) for changes in ("", "+gain=4+offset=9")
    )
    assert raised.mean() - 9 == pytest.approx(4 * (plain.mean() - 64), rel=0.01)


def test_autoscale_stays_linear_under_a_lamp_that_saturates_a_plain_pixel():
    def lamp(x, y, time):
        return x / 64

    light = (np.arange(64) + 0.5) / 64
    scaled, plain = (
        shoot(bench(name, lamp)[0]).mean(axis=0) - 12 for name in ("autoscale", "autoscale+exponent_bits=0")
    )
    np.testing.assert_allclose(scaled, light * 0.9 * 8188, atol=12)
    np.testing.assert_allclose(plain[:16], scaled[:16], atol=4)
    assert np.ptp(plain[20:]) < 2


@pytest.mark.parametrize(("light", "scale"), [(0.2, 1), (0.4, 2), (0.8, 4)])
def test_autoscale_resets_only_the_pixels_that_need_it(light, scale):
    chip, _ = bench("autoscale+offset=0", light)
    assert np.gcd.reduce(shoot(chip).astype(int).ravel()) == scale


def test_autoscale_comparisons_barely_slow_the_frame():
    field = Window(0, 0, 64, 64)
    assert 0.95 < rate("autoscale", field) / rate("autoscale+exponent_bits=0", field) < 1


@pytest.mark.parametrize(("hot", "alarm"), [(3, False), (4, True)])
def test_wta_disables_three_bad_pixels_and_no_more(hot, alarm):
    chip, _ = bench(f"wta+hot_pixels={hot}", 0.2)
    frame = shoot(chip)
    assert [frame[row, col] for col, row in chip.bad_pixels] == [0, 0, 0]
    assert (chip.winner is not None) == alarm


@pytest.mark.parametrize("background", [0.0, 0.6])
def test_wta_reports_the_upper_left_of_a_lasers_spot_and_then_no_object(background):
    chip, scene = bench("wta", lambda x, y, time: np.where((abs(x - 32) < 2) & (abs(y - 42) < 2), 5.0, background))
    chip.read(Plan())
    assert chip.winner[:2] == (30, 40)
    scene.paint = background
    chip.read(Plan())
    assert chip.winner is None


@pytest.mark.parametrize("lag", [1, 3])
def test_a_chip_with_a_lag_reads_each_plan_that_many_frames_late(lag):
    chip, scene = bench(f"jpl-foveal+lag={lag}", 0.5)
    plans = [Plan((Window(x, 0, 4, 4),)) for x in range(7)]
    expected = [plans[0]] * lag + plans[:-lag]
    assert [chip.read(plan).plan for plan in plans] == expected
    assert [x for x, *_ in scene.rendered] == [plan.windows[0].x for plan in expected]
    with pytest.raises(IllegalPlan, match="bounds"):
        chip.read(Plan((Window(255, 0, 4, 4),)))


@pytest.mark.parametrize("name", ["jpl-foveal", "wta"])
def test_a_chip_passes_on_a_sources_frame_numbers_and_damage(name):
    grey = np.zeros((8, 8), np.uint8)
    frames = iter([Frame(grey, 4.0, number=101), Frame(grey, 4.1, damaged=True), Frame(grey, 9.0, number=226)])
    source = SimpleNamespace(info=SourceInfo("part", 8, 8), next_frame=frames.__next__)
    chip = chip_on_source(name, source)
    readouts = [chip.read(Plan((Window(0, 0, 4, 4),))) for _ in range(3)]
    assert [(readout.frame, readout.damaged) for readout in readouts] == [(101, False), (102, True), (226, False)]
