"""The papers' figures beside the same measurements made on the emulated chips.

Rates come from time stamps and the rest from samples, not from the data sheets.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from foveate.core import Plan, Window
from foveate.sensor.chips import groups
from support.light import NOISELESS, bench, mean_and_variance, photon_transfer, shoot, whole

# Table 2 of the IMAGAV paper: address, mask, and the lines that it lists.
IMAGAV_SETS = (
    (0b000001, 0b111110, range(1, 64, 2)),
    (0b000000, 0b111110, range(0, 64, 2)),
    (0b000000, 0b111111, range(64)),
    (0b000000, 0b000011, (0, 1, 2, 3)),
    (0b000000, 0b111100, range(0, 61, 4)),
    (0b000011, 0b111100, range(3, 64, 4)),
    (0b000010, 0b111101, sorted([*range(2, 64, 4), *range(3, 64, 4)])),  # its formula, 4n + m, is misprinted
    (0b001001, 0b100000, (9, 41)),
)


class Row(NamedTuple):
    """`basis` is "follows" if the result follows from published terms, "fitted" if a term was tuned to it."""

    chip: str
    figure: str
    published: str
    measure: Callable[[], float]
    shown: str
    accepted: tuple[float, float]
    basis: str


def near(value, share):
    return value * (1 - share), value * (1 + share)


def rate(name, *windows, **plan):
    """Frames a second on the chip's clock, in light so bright that the exposure does not count."""
    chip, _ = bench(name, 0.5, exposure_s=None)
    chip.read(Plan(windows, **plan))
    return 1 / chip.read(Plan()).time


def dynamic_range_db(name):
    chip, scene = bench(name, 0.0)
    black, variance = mean_and_variance(chip, pairs=4)
    scene.paint = 100.0
    return 20 * math.log10((np.median(shoot(chip)) - black) / math.sqrt(variance))


def jpl_noise_e():
    return photon_transfer("jpl-foveal", exposure_s=1e-4)[1]  # too short for dark current


def jpl_efficiency():
    chip, scene = bench("jpl-foveal", 0.0)
    black = shoot(chip).mean()
    scene.paint = 0.5
    electrons = (shoot(chip).mean() - black) / photon_transfer("jpl-foveal")[0]
    return electrons / (0.5 * chip.sheet.exposure.white_photons)


def fixed_pattern(name):
    chip, _ = bench(name, 0.01)
    stack = np.mean([shoot(chip, Window(0, 0, 64, 64)) for _ in range(32)], axis=0)
    return stack.std() / ((1 << chip.sheet.output.bits) - 1)


def multires_sharing():
    chip, _ = bench("multires+gain=1+offset=0", 100.0)
    return shoot(chip, whole(chip, 3)).mean() / chip.limits.full_scale


def multires_error_db():
    """The worst super-pixel of any of these kernels, noise included, against the ideal mean."""
    chip, _ = bench("multires+offset=0", 0.8)
    ideal = shoot(bench("multires+offset=0" + NOISELESS, 0.8)[0]).mean()
    return 20 * math.log10(max(np.abs(shoot(chip, whole(chip, depth)) / ideal - 1).max() for depth in (2, 3, 4, 8)))


def imagav_group_rate(side):
    return rate("imagav", groups=(groups.group(range(side), range(side)),))


def imagav_sets_met():
    return sum(groups.select((address, mask)) == tuple(lines) for address, mask, lines in IMAGAV_SETS)


def imagav_binning_gain():
    """Signal to noise of 2x2 binning over that of 2x2 averaging, in dim light."""

    def signal_to_noise(name):
        chip, scene = bench(name, 0.0)
        black = shoot(chip, whole(chip, 2)).mean()
        scene.paint = 0.02
        mean, variance = mean_and_variance(chip, whole(chip, 2), pairs=8)
        return (mean - black) / math.sqrt(variance)

    return signal_to_noise("imagav+binning") / signal_to_noise("imagav")


def autoscale_extra_bits():
    def light_that_saturates(name):
        chip, _ = bench(name, lambda x, y, time: (x + 64 * y - 32) / 4096 * 1.2)
        return np.count_nonzero(shoot(chip) < 0.99 * chip.limits.full_scale)

    return math.log2(light_that_saturates("autoscale") / light_that_saturates("autoscale+exponent_bits=0"))


def autoscale_worked_example():
    """The step between the levels of pixels that were reset three times."""
    chip, _ = bench("autoscale+exponent_bits=3+offset=0", 1.6)
    return np.gcd.reduce(shoot(chip).astype(int).ravel())


def wta_sees(chip, scene, background_v, *pixels_v):
    """The column that wins when row 20 holds these voltages from column 10 on, and has the given mean."""
    volts = np.full((64, 64), background_v)
    volts[20] = (64 * background_v - sum(pixels_v)) / (64 - len(pixels_v))
    volts[20, 10 : 10 + len(pixels_v)] = pixels_v
    scene.paint = lambda x, y, time: volts[y.astype(int), x.astype(int)] / (0.9 * 3.3)
    chip.read(Plan())
    return chip.winner and chip.winner.col


def wta_epsilon_mv(background_v):
    chip, scene = bench("wta+offset=0" + NOISELESS, 0.0)
    return next(mv for mv in range(0, 2000, 5) if wta_sees(chip, scene, background_v, background_v + mv / 1000))


def wta_resolution_mv():
    chip, scene = bench("wta+offset=0" + NOISELESS, 0.0)
    return next(mv for mv in range(200) if wta_sees(chip, scene, 0.5, 2.5, 2.5 + mv / 1000) == 11)


def wta_false_alarms():
    alarms = 0
    for level in (0.0, 0.3, 0.9, 1.1):
        chip, _ = bench("wta", level)
        for _ in range(50):
            chip.read(Plan())
            alarms += chip.winner is not None
    return alarms


def _ccd_rows():
    for window, theory, measured in (
        (Window(0, 0, 10, 10), 8.5, 6.4),
        (Window(0, 0, 100, 100), 1.4, 1.1),
        (Window(400, 400, 10, 10), 1.2, 1.1),
    ):
        for name, khz in (("rare-ccd", theory), ("rare-ccd+measured", measured)):
            figure = f"{window.cols}x{window.rows} at ({window.x}, {window.y})"
            yield Row(
                name, figure, f"{khz} kHz", lambda n=name, w=window: rate(n, w), HZ, near(khz * 1000, 0.02), "fitted"
            )


HZ, DB, MV, JPL = "{:,.0f} Hz", "{:.1f} dB", "{:.0f} mV", "jpl-foveal"
# fmt: off
ROWS = (
    Row(JPL, "10x10 at depth 4", "10 kHz reached", lambda: rate(JPL, Window(0, 0, 10, 10, 4)), HZ,
        near(11765, 1e-4), "fitted"),
    Row(JPL, "whole field", "over 100 Hz", lambda: rate(JPL, Window(0, 0, 256, 256)), HZ, near(139, 0.005), "fitted"),
    Row(JPL, "one pixel", "100 kHz", lambda: rate(JPL, Window(0, 0, 1, 1)), HZ, (1e5, 1.4e5), "fitted"),
    Row(JPL, "noise", "under 7 e-", jpl_noise_e, "{:.1f} e-", (6, 7), "fitted"),
    Row(JPL, "quantum efficiency", "22%", jpl_efficiency, "{:.1%}", near(0.22, 0.03), "follows"),
    Row(JPL, "fixed pattern", "0.1%", lambda: fixed_pattern(JPL), "{:.3%}", near(0.001, 0.05), "follows"),
    Row("multires", "whole field", "30 Hz", lambda: rate("multires", Window(0, 0, 128, 128)), "{:.1f} Hz",
        near(30, 0.001), "fitted"),
    Row("multires", "whole field at depth 3", "over 30 Hz", lambda: rate("multires", Window(0, 0, 42, 42, 3)), HZ,
        (31, 300), "fitted"),
    Row("multires", "dynamic range", "80 dB", lambda: dynamic_range_db("multires"), DB, (79.7, 80.3), "fitted"),
    Row("multires", "charge sharing", "1/2", multires_sharing, "{:.3f}", near(0.5, 0.01), "follows"),
    Row("multires", "worst error", "under -34 dB", multires_error_db, DB, (-45, -34), "fitted"),
    Row("imagav", "group of 1", "5 MHz", lambda: imagav_group_rate(1), HZ, near(5e6, 1e-6), "follows"),
    Row("imagav", "group of 64", "5 MHz", lambda: imagav_group_rate(8), HZ, near(5e6, 1e-6), "follows"),
    Row("imagav", "address sets of its Table 2", "8", imagav_sets_met, "{}", (8, 8), "follows"),
    Row("imagav", "binning over averaging, dim light", "better", imagav_binning_gain, "{:.1f} x the SNR", (2, 4),
        "assumed"),
    *_ccd_rows(),
    Row("autoscale", "dynamic range of the mantissa", "71.4 dB", lambda: dynamic_range_db("autoscale+exponent_bits=0"),
        DB, (71.1, 71.7), "fitted"),
    Row("autoscale", "range added by resets", "2 bits", autoscale_extra_bits, "{:.1f} bits", near(2, 0.04), "follows"),
    Row("autoscale", "scale after resets (1 1 1)", "8", autoscale_worked_example, "{}", (8, 8), "follows"),
    Row("wta", "epsilon at 820 mV", "780 mV", lambda: wta_epsilon_mv(0.82), MV, (775, 785), "follows"),
    Row("wta", "epsilon at 1.54 V", "360 mV", lambda: wta_epsilon_mv(1.54), MV, (355, 365), "follows"),
    Row("wta", "resolution", "40 mV", wta_resolution_mv, MV, (39, 41), "follows"),
    Row("wta", "frame rate", "30 Hz", lambda: rate("wta", Window(0, 0, 4, 4)), "{:.1f} Hz", near(30, 1e-6), "follows"),
    Row("wta", "dynamic range", "65 dB", lambda: dynamic_range_db("wta"), DB, (64.7, 65.3), "fitted"),
    Row("wta", "alarms on empty fields, dark to bright", "none", wta_false_alarms, "{} in 200 frames", (0, 0),
        "follows"),
)
# fmt: on
