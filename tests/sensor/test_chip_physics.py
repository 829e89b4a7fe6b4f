"""What every chip shares, measured as on a test bench."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from foveate.core import Window
from foveate.sensor.chips import chip_names, load_sheet
from support.light import NOISELESS, bench, mean_and_variance, photon_transfer, shoot, whole
from support.plans import wishes

JPL = "jpl-foveal"


def electrons(chip, samples):
    return (samples - chip.sheet.output.offset) / chip.sheet.levels_per_electron


@pytest.mark.parametrize("name", [*chip_names(), "jpl-foveal+read_noise_e=25+gain=1.2"])
def test_photon_transfer_recovers_gain_and_read_noise(name):
    name += "+exponent_bits=0+white_photons=none+dark_e_per_s=0+hot_pixels=0"
    sheet = load_sheet(name)
    gain, noise_e = photon_transfer(name, top=0.9, pairs=32 if name.startswith("imagav") else 3)
    output_e = sheet.output.output_noise_e / sheet.output.charge_sharing
    assert gain == pytest.approx(sheet.levels_per_electron, rel=0.05)
    read_e = np.sqrt(noise_e**2 - 1 / (12 * gain**2))  # less the quantisation
    assert read_e == pytest.approx(np.hypot(sheet.pixel.read_noise_e, output_e), rel=0.05)


@pytest.mark.parametrize(("name", "light"), [(JPL, 0.5), (JPL + "+read_noise_e=60", 0.01), ("autoscale", 0.5)])
def test_noise_falls_with_the_root_of_the_pixels_averaged(name, light):
    chip, _ = bench(name + "+bits=16", light)
    noise = {
        depth: np.sqrt(mean_and_variance(chip, whole(chip, depth), depth**2 // 2 + 1)[1]) for depth in (1, 2, 4, 8)
    }
    assert [noise[1] / noise[depth] for depth in (2, 4, 8)] == pytest.approx([2, 4, 8], rel=0.06)


@pytest.mark.parametrize(("combine", "aliased"), [("average", False), ("skip", True)])
def test_skipping_aliases_bars_where_averaging_does_not(combine, aliased):
    # Bars of period 64/15 pixels, read every 4, fold to a false pattern of period 64.
    chip, _ = bench(f"{JPL}+combine={combine}", lambda x, y, time: 0.5 + 0.4 * np.cos(2 * np.pi * x * 15 / 64))
    line = shoot(chip, whole(chip, 4)).mean(axis=0)
    false_contrast = 2 * abs(np.fft.rfft(line)[4]) / line.sum()
    assert false_contrast > 0.75 if aliased else false_contrast < 0.07


@pytest.mark.parametrize("name", [*chip_names(), JPL + "+combine=skip", "autoscale+combine=line-skip"])
@settings(max_examples=15)
@given(data=st.data())
def test_without_noise_samples_are_plain_means(name, data):
    def paint(x, y, time):
        return (x * 0.37 + y * y * 0.11) % 1

    chip, scene = bench(name + NOISELESS + "+max_capacitor=none", paint)
    sheet, limits = chip.sheet, chip.limits
    plan = replace(limits.fit(data.draw(wishes(limits))), exposure_s=None)
    readout = chip.read(plan)
    levels = scene.light(0, 0, limits.width, limits.height, 0) * sheet.white_e * sheet.levels_per_electron
    levels += sheet.output.offset
    step = 1 << sheet.pixel.exponent_bits
    for window, tile in zip(plan.windows, readout.tiles, strict=True):
        blocks = levels[window.y : window.y + window.height, window.x : window.x + window.width]
        blocks = blocks.reshape(window.rows, window.row_depth, window.cols, window.depth)
        used = {"average": blocks, "line-skip": blocks[:, :1], "skip": blocks[:, :1, :, :1]}[sheet.output.combine]
        assert tile.grey.dtype == np.float32
        assert tile.grey.flags.c_contiguous
        np.testing.assert_allclose(tile.grey, used.mean(axis=(1, 3), dtype=float), atol=0.6 * step)
    for number, group in enumerate(plan.groups):
        assert readout.groups[number] == pytest.approx(levels.ravel()[list(group)].mean(), abs=0.6)


def test_few_photons_arrive_as_whole_poisson_counts():
    chip, _ = bench(JPL + NOISELESS + "+shot_noise=true+white_photons=10+full_well_e=16383", 1.0)
    counts = electrons(chip, shoot(chip))
    assert (counts.mean(), counts.var(), np.mean(counts == 0)) == pytest.approx((2.2, 2.2, np.exp(-2.2)), rel=0.03)


def test_a_sum_is_the_average_times_the_pixels():
    average, total = (bench(f"{JPL}+combine={combine}+offset=0", 0.05)[0] for combine in ("average", "sum"))
    assert shoot(total, whole(total, 4)).mean() / shoot(average, whole(average, 4)).mean() == pytest.approx(16, 0.01)


def test_exposure_sets_brightness_and_noise():
    chip, _ = bench(JPL + "+fixed_pattern=0", 0.4)
    short, usual, long = (electrons(chip, shoot(chip, exposure_s=time)) for time in (0.00125, None, 0.04))
    assert (usual.mean() / short.mean(), long.mean() / usual.mean()) == pytest.approx((16, 2), rel=0.01)
    assert short.std() / short.mean() == pytest.approx(4 * usual.std() / usual.mean(), rel=0.05)
    assert shoot(chip, exposure_s=3600.0).min() > 0.99 * chip.limits.full_scale


def test_signal_follows_quantum_efficiency():
    chips = [bench(f"{JPL}+quantum_efficiency={efficiency}", 0.4)[0] for efficiency in (0.1, 0.3)]
    low, high = (electrons(chip, shoot(chip)).mean() for chip in chips)
    assert high / low == pytest.approx(3, rel=0.01)


def test_dark_current_grows_with_time_and_brings_its_shot_noise():
    chip, _ = bench(JPL + "+fixed_pattern=0+read_noise_e=0", 0.0)
    dark = electrons(chip, shoot(chip, exposure_s=2.0))
    assert (dark.mean(), dark.var()) == pytest.approx((2808, 2808), rel=0.03)


def test_pixels_saturate_before_they_are_averaged():
    chip, _ = bench(JPL + "+gain=1", lambda x, y, time: 50.0 * ((x < 1) & (y < 1)))
    assert electrons(chip, shoot(chip, Window(0, 0, 1, 1, 2)))[0, 0] == pytest.approx(40000 / 4, rel=0.01)


def test_samples_are_whole_levels_within_the_range():
    chip, _ = bench(JPL + "+bits=3+offset=0", lambda x, y, time: x / 100 - 0.5)
    assert np.unique(shoot(chip)).tolist() == list(range(8))


def test_a_seed_fixes_the_die_and_its_noise():
    name = JPL + "+fixed_pattern=0.02+hot_pixels=5"
    one, twin, other = (bench(name, 0.2, seed=seed)[0] for seed in (1, 1, 2))
    first, again, foreign, second = shoot(one), shoot(twin), shoot(other), shoot(one)
    assert np.array_equal(first, again)
    assert not np.array_equal(first, second)
    assert np.corrcoef(first.ravel(), second.ravel())[0, 1] > 0.95
    assert abs(np.corrcoef(first.ravel(), foreign.ravel())[0, 1]) < 0.02
    part = shoot(one, Window(31, 77, 40, 20))
    assert np.corrcoef(part.ravel(), first[77:97, 31:71].ravel())[0, 1] > 0.95


def test_gain_pattern_grows_with_the_light():
    chip, scene = bench(JPL + NOISELESS + "+gain_pattern=0.02", 0.0)
    for scene.paint in (0.2, 0.8):
        signal = electrons(chip, shoot(chip))
        assert signal.std() / signal.mean() == pytest.approx(0.02, rel=0.03)


def test_hot_pixels_stay_put_and_fade_in_short_exposures():
    chip, _ = bench(JPL + "+hot_pixels=7", 0.0)
    first, second, short = (np.flatnonzero(shoot(chip, exposure_s=time) > 2000) for time in (0.02, 0.02, 1e-4))
    assert (len(first), len(short)) == (7, 0)
    assert np.array_equal(first, second)


def test_double_sampling_removes_reset_noise_and_its_pattern():
    on, off = (bench(f"{JPL}+cds={cds}+offset=2000+dark_e_per_s=0", 0.0)[0] for cds in ("true", "false"))
    noise_e = [np.sqrt(mean_and_variance(chip)[1]) / chip.sheet.levels_per_electron for chip in (on, off)]
    assert noise_e == pytest.approx([6.5, np.hypot(6.5, 40)], rel=0.03)
    assert shoot(off).std() > 9 * shoot(on).std()


def test_a_logarithmic_pixel_gives_each_decade_the_same_step():
    chip, scene = bench(JPL + "+response=logarithmic", 0.0)
    levels = [shoot(chip, Window(0, 0, 64, 64)).mean() for scene.paint in (0.2, 2.0, 20.0)]
    assert levels[2] < chip.limits.full_scale
    assert np.diff(levels) == pytest.approx([chip.limits.full_scale / 4] * 2, rel=0.02)


def moving_bar(x, y, time):
    return 0.8 * np.exp(-0.5 * (x - 40 - 2000 * time) ** 2)  # 2,000 pixels a second


def bar_profile(name, exposure_s):
    """Each row's centre and spread of the bar, in the second frame."""
    chip, _ = bench(name + NOISELESS + "+offset=0", moving_bar, exposure_s=exposure_s)
    shoot(chip)
    frame = shoot(chip)
    weights, x = frame / frame.sum(axis=1, keepdims=True), np.arange(256) + 0.5
    centres = weights @ x
    return centres, np.sqrt(weights @ x**2 - centres**2)


@pytest.mark.parametrize(("shutter", "skew"), [("snapshot", 0), ("rolling", 2000 / 139)])
def test_a_rolling_shutter_leans_a_moving_bar_by_its_travel_during_readout(shutter, skew):
    centres, _ = bar_profile(f"{JPL}+shutter={shutter}", 0.001)
    assert 256 * np.polyfit(np.arange(256), centres, 1)[0] == pytest.approx(skew, abs=0.2)
    assert centres.mean() == pytest.approx(40 + 2000 / 139, abs=0.1)


@pytest.mark.parametrize(("renders", "smear"), [(1, 0), (24, 20)])
def test_motion_blur_smears_a_bar_by_its_travel_during_exposure(renders, smear):
    centres, spreads = bar_profile(f"{JPL}+blur_renders={renders}", 0.01)
    assert spreads.mean() == pytest.approx(np.sqrt(1 + smear**2 / 12), rel=0.02)
    assert centres.mean() == pytest.approx(60, abs=0.05)
