"""From light to samples: collection, noise, averaging and conversion, in compiled code.

A sum of Poisson counts is a Poisson count, so a super-pixel of linear pixels needs only one draw of shot
noise and one of read noise. Pixels that are not linear are drawn one by one.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from ...core.jit import inlined, kernel
from ...core.readout import Samples

Real = Any  # float32 where loops have to vectorise, float64 elsewhere
Indices = NDArray[np.intp]
Stream = NDArray[np.uint64]  # one word: the whole state of a chip's noise

# Planes of the fixed pattern: relative gain, dark electrons a second, and offset in electrons.
GAIN, DARK, OFFSET = range(3)
# Above this mean, a rounded Gaussian stands in for a Poisson count; the skew that it lacks is under 0.2.
_GAUSSIAN_FROM_E = 30.0


class Constants(NamedTuple):
    """A data sheet boiled down for the kernels. Variances are in electrons squared; 0 turns a feature off."""

    white_e: float
    exposure_s: float
    well_e: float
    shot_noise: float
    pixel_variance: float
    output_variance: float
    levels_per_e: float
    black: float
    full_scale: float
    min_divisor: float
    max_divisor: float
    log_knee_e: float
    log_slope_e: float
    exponent_bits: float
    reset_e: float


_LIGHT = types.Array(types.float32, 2, "C", readonly=True)
_STATE = (types.float32[:, :, ::1], types.float64[::1], types.uint64[::1])


@inlined
def _unpack(c: NDArray[np.float64]) -> Constants:
    # An array crosses from Python faster than a tuple, but the helpers would count references to it.
    return Constants(c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7], c[8], c[9], c[10], c[11], c[12], c[13], c[14])


@kernel()
def _draw(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """64 random bits and the next state, by SplitMix64."""
    state += np.uint64(0x9E3779B97F4A7C15)
    word = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31)), state


@kernel()
def _two_normals(state: np.uint64) -> tuple[float, float, np.uint64]:
    u = v = square = 0.0
    while not 0.0 < square < 1.0:
        word, state = _draw(state)
        u = float(np.int64(word >> np.uint64(32))) * 2.0**-31 - 1.0
        v = float(np.int64(word & np.uint64(0xFFFFFFFF))) * 2.0**-31 - 1.0
        square = u * u + v * v
    scale = math.sqrt(-2.0 * math.log(square) / square)
    return u * scale, v * scale, state


@kernel()
def _count(mean: float, normal: float, chip: Constants, state: np.uint64) -> tuple[float, np.uint64]:
    """The electrons that arrive where `mean` are expected."""
    if not chip.shot_noise:
        return mean, state
    if mean >= _GAUSSIAN_FROM_E:
        return float(np.rint(mean + math.sqrt(mean) * normal)), state
    word, state = _draw(state)
    count, chance = 0.0, math.exp(-mean)
    left = float(np.int64(word >> np.uint64(11))) * 2.0**-53 - chance
    while left > 0.0 and chance > 1e-18:
        count += 1.0
        chance *= mean / count
        left -= chance
    return count, state


@inlined
def _expected_e(light: Real, gain: Real, dark: Real, white_e: Real, exposure_s: Real) -> Real:
    return (light if light > 0 else np.float32(0)) * gain * white_e + dark * exposure_s


@inlined
def _share(pixels: int, chip: Constants) -> float:
    return 1.0 / min(max(float(pixels), chip.min_divisor), chip.max_divisor)


@inlined
def _quantise(level: float, top: float) -> float:
    return min(max(float(np.rint(level)), 0.0), top)


@inlined
def _linear_sample(
    free_e: float, fixed_e: float, pixels: int, chip: Constants, state: np.uint64
) -> tuple[float, np.uint64]:
    """`free_e` is expected in the pixels that are not full; `fixed_e` is the full wells and the offsets."""
    shot, read, state = _two_normals(state)
    count, state = _count(free_e, shot, chip, state)
    charge = min(count, pixels * chip.well_e) + fixed_e
    share = _share(pixels, chip)
    noise = math.sqrt(pixels * chip.pixel_variance * share * share + chip.output_variance)
    return _quantise((charge * share + noise * read) * chip.levels_per_e + chip.black, chip.full_scale), state


@kernel()
def _curved_pixel(mean_e: float, offset_e: float, chip: Constants, state: np.uint64) -> tuple[float, np.uint64]:
    """One logarithmic or self-resetting pixel, digitised, in levels above black."""
    scale, charge = 1.0, 0.0
    # Each check falls half way through the time that is left. A pixel that passes one is not checked again.
    for _ in range(int(chip.exponent_bits)):
        mean_e /= 2.0
        shot, read, state = _two_normals(state)
        charge, state = _count(mean_e, shot, chip, state)
        if charge <= chip.reset_e:
            break
        scale, charge = scale * 2.0, 0.0
    shot, read, state = _two_normals(state)
    rest, state = _count(mean_e, shot, chip, state)
    charge += rest
    if chip.log_knee_e:
        charge = chip.log_slope_e * math.log1p(charge / chip.log_knee_e)
    noise = math.sqrt(chip.pixel_variance + chip.output_variance)
    level = (min(charge, chip.well_e) + offset_e + noise * read) * chip.levels_per_e + chip.black
    mantissa = _quantise(level, chip.full_scale / (1 << int(chip.exponent_bits)))
    return (mantissa - chip.black) * scale, state


@kernel(types.void(_LIGHT, *[types.intp] * 6, *_STATE, types.float32[:, ::1]))
def read_linear_window(
    light: Samples,
    x: int,
    y: int,
    wide: int,
    tall: int,
    used_wide: int,
    used_tall: int,
    pattern: Samples,
    constants: NDArray[np.float64],
    stream: Stream,
    out: Samples,
) -> None:
    """Fill `out` (rows, cols) from the `light` on a window at (x, y) with super-pixels of `wide` x `tall`.

    Of each super-pixel, the first `used_wide` x `used_tall` pixels are read.
    """
    chip, state = _unpack(constants), stream[0]
    rows, cols = out.shape
    width = cols * wide
    white_e, exposure_s = np.float32(chip.white_e), np.float32(chip.exposure_s)
    well_e, zero = np.float32(chip.well_e), np.float32(0)
    lines = np.empty((2, width), np.float32)
    free, fixed = lines[0], lines[1]
    for row in range(rows):
        for i in range(width):
            free[i] = fixed[i] = zero
        for line in range(row * tall, row * tall + used_tall):
            lit = light[line]
            gain, dark = pattern[GAIN, y + line, x:], pattern[DARK, y + line, x:]
            offset = pattern[OFFSET, y + line, x:]
            for i in range(width):
                mean_e = _expected_e(lit[i], gain[i], dark[i], white_e, exposure_s)
                full = mean_e >= well_e
                free[i] += zero if full else mean_e
                fixed[i] += offset[i] + (well_e if full else zero)
        for col in range(cols):
            free_e = fixed_e = 0.0
            for i in range(col * wide, col * wide + used_wide):
                free_e += free[i]
                fixed_e += fixed[i]
            out[row, col], state = _linear_sample(free_e, fixed_e, used_wide * used_tall, chip, state)
    stream[0] = state


@kernel(types.void(_LIGHT, types.intp[::1], types.intp[::1], *_STATE, types.float32[::1]))
def read_groups(
    light: Samples,
    pixels: Indices,
    ends: Indices,
    pattern: Samples,
    constants: NDArray[np.float64],
    stream: Stream,
    out: Samples,
) -> None:
    """One sample for each run of `pixels` (row x width + column) up to the next of `ends`, for any response.

    `light` is (1, len(pixels)): what falls on each of them.
    """
    chip, state = _unpack(constants), stream[0]
    width = pattern.shape[2]
    curved = chip.exponent_bits > 0 or chip.log_knee_e > 0
    start = 0
    for number in range(ends.size):
        free_e = fixed_e = levels = 0.0
        for i in range(start, ends[number]):
            row, col = divmod(pixels[i], width)
            gain, dark, offset_e = pattern[GAIN, row, col], pattern[DARK, row, col], pattern[OFFSET, row, col]
            mean_e = _expected_e(light[0, i], gain, dark, chip.white_e, chip.exposure_s)
            if curved:
                level, state = _curved_pixel(mean_e, float(offset_e), chip, state)
                levels += level
            elif mean_e >= chip.well_e:
                fixed_e += offset_e + chip.well_e
            else:
                free_e += mean_e
                fixed_e += offset_e
        count = ends[number] - start
        if curved:
            out[number] = _quantise(levels * _share(count, chip) + chip.black, chip.full_scale)
        else:
            out[number], state = _linear_sample(free_e, fixed_e, count, chip, state)
        start = ends[number]
    stream[0] = state
