"""From light to samples: collection, noise, averaging and conversion, in compiled code.

A sum of Poisson counts is a Poisson count, so a super-pixel of linear pixels needs only one draw of shot
noise and one of read noise. Pixels that are not linear are drawn one by one.
"""

import math

import numpy as np
from numba import types
from numpy.typing import NDArray

from ...core.jit import inlined, kernel
from ...core.readout import Samples

Constants = NDArray[np.float64]
Random = NDArray[np.uint64]
Indices = NDArray[np.intp]

# Planes of the fixed pattern: relative gain, dark electrons a second, and offset in electrons.
GAIN, DARK, OFFSET = range(3)
# Places in the array of constants. An array is handed to compiled code far faster than a named tuple.
(
    WHITE_E,
    EXPOSURE_S,
    WELL_E,
    SHOT_NOISE,
    PIXEL_VARIANCE,
    OUTPUT_VARIANCE,
    LEVELS_PER_E,
    BLACK,
    FULL_SCALE,
    MIN_DIVISOR,
    MAX_DIVISOR,
    LOG_KNEE_E,
    LOG_SLOPE_E,
    EXPONENT_BITS,
    RESET_E,
    CONSTANT_COUNT,
) = range(16)

# Above this mean, a rounded Gaussian stands in for a Poisson count; the skew that it lacks is under 0.2.
_GAUSSIAN_FROM_E = 30.0

_LIGHT = types.Array(types.float32, 2, "C", readonly=True)
_STATE = (types.float32[:, :, ::1], types.float64[::1], types.uint64[::1])


@kernel()
def _uniform(random: Random) -> float:
    """From 0 up to 1, by SplitMix64: its whole state is one word, which each chip keeps for itself."""
    random[0] += np.uint64(0x9E3779B97F4A7C15)
    word = random[0]
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((word ^ (word >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@inlined
def _two_normals(random: Random) -> tuple[float, float]:
    u = v = square = 0.0
    while not 0.0 < square < 1.0:
        u, v = 2.0 * _uniform(random) - 1.0, 2.0 * _uniform(random) - 1.0
        square = u * u + v * v
    scale = math.sqrt(-2.0 * math.log(square) / square)
    return u * scale, v * scale


@kernel()
def _count(mean: float, normal: float, constants: Constants, random: Random) -> float:
    """The electrons that arrive where `mean` are expected."""
    if not constants[SHOT_NOISE]:
        return mean
    if mean >= _GAUSSIAN_FROM_E:
        return float(np.rint(mean + math.sqrt(mean) * normal))
    count, chance = 0.0, math.exp(-mean)
    left = _uniform(random) - chance
    while left > 0.0 and chance > 0.0:
        count += 1.0
        chance *= mean / count
        left -= chance
    return count


@inlined
def _expected_e(light: float, gain: float, dark: float, white_e: float, exposure_s: float) -> float:
    return (light if light > 0 else np.float32(0)) * gain * white_e + dark * exposure_s  # type: ignore[return-value]


@inlined
def _divisor(pixels: int, constants: Constants) -> float:
    return float(min(max(float(pixels), constants[MIN_DIVISOR]), constants[MAX_DIVISOR]))


@inlined
def _quantise(level: float, top: float) -> float:
    return min(max(float(np.rint(level)), 0.0), top)


@kernel()
def _linear_sample(free_e: float, fixed_e: float, pixels: int, constants: Constants, random: Random) -> float:
    """`free_e` is expected in the pixels that are not full; `fixed_e` is the full wells and the offsets."""
    shot, read = _two_normals(random)
    charge = min(_count(free_e, shot, constants, random), pixels * constants[WELL_E]) + fixed_e
    share = 1.0 / _divisor(pixels, constants)
    noise = math.sqrt(pixels * constants[PIXEL_VARIANCE] * share * share + constants[OUTPUT_VARIANCE])
    level = (charge * share + noise * read) * constants[LEVELS_PER_E] + constants[BLACK]
    return _quantise(level, constants[FULL_SCALE])


@kernel()
def _curved_pixel(mean_e: float, offset_e: float, constants: Constants, random: Random) -> float:
    """One logarithmic or self-resetting pixel, digitised, in levels above black."""
    scale, charge = 1.0, 0.0
    # Each check falls half way through the time that is left. A pixel that passes one is not checked again.
    for _ in range(int(constants[EXPONENT_BITS])):
        mean_e /= 2.0
        charge = _count(mean_e, _two_normals(random)[0], constants, random)
        if charge <= constants[RESET_E]:
            break
        scale, charge = scale * 2.0, 0.0
    shot, read = _two_normals(random)
    charge += _count(mean_e, shot, constants, random)
    if constants[LOG_KNEE_E]:
        charge = constants[LOG_SLOPE_E] * math.log1p(max(charge, 0.0) / constants[LOG_KNEE_E])
    noise = math.sqrt(constants[PIXEL_VARIANCE] + constants[OUTPUT_VARIANCE])
    level = (min(charge, constants[WELL_E]) + offset_e + noise * read) * constants[LEVELS_PER_E] + constants[BLACK]
    mantissa = _quantise(level, constants[FULL_SCALE] / 2.0 ** constants[EXPONENT_BITS])
    return float((mantissa - constants[BLACK]) * scale)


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
    constants: Constants,
    random: Random,
    out: Samples,
) -> None:
    """Fill `out` (rows, cols) from the `light` on a window at (x, y) with super-pixels of `wide` x `tall`.

    Of each super-pixel, the first `used_wide` x `used_tall` pixels are read.
    """
    rows, cols = out.shape
    width = cols * wide
    white_e, exposure_s = np.float32(constants[WHITE_E]), np.float32(constants[EXPOSURE_S])
    well_e, zero = np.float32(constants[WELL_E]), np.float32(0)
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
                mean_e = _expected_e(lit[i], gain[i], dark[i], white_e, exposure_s)  # type: ignore[arg-type]
                full = mean_e >= well_e
                free[i] += zero if full else mean_e
                fixed[i] += offset[i] + (well_e if full else zero)
        for col in range(cols):
            free_e = fixed_e = 0.0
            for i in range(col * wide, col * wide + used_wide):
                free_e += free[i]
                fixed_e += fixed[i]
            out[row, col] = _linear_sample(free_e, fixed_e, used_wide * used_tall, constants, random)


@kernel(types.void(_LIGHT, types.intp[::1], types.intp[::1], *_STATE, types.float32[::1]))
def read_groups(
    light: Samples,
    pixels: Indices,
    ends: Indices,
    pattern: Samples,
    constants: Constants,
    random: Random,
    out: Samples,
) -> None:
    """One sample for each run of `pixels` (row x width + column) up to the next of `ends`, for any response.

    `light` is (1, len(pixels)): what falls on each of them.
    """
    width = pattern.shape[2]
    curved = constants[EXPONENT_BITS] > 0 or constants[LOG_KNEE_E] > 0
    start = 0
    for number in range(ends.size):
        free_e = fixed_e = levels = 0.0
        for i in range(start, ends[number]):
            row, col = divmod(pixels[i], width)
            gain, dark, offset_e = pattern[GAIN, row, col], pattern[DARK, row, col], pattern[OFFSET, row, col]
            mean_e = _expected_e(light[0, i], gain, dark, constants[WHITE_E], constants[EXPOSURE_S])
            if curved:
                levels += _curved_pixel(mean_e, float(offset_e), constants, random)
            elif mean_e >= constants[WELL_E]:
                fixed_e += offset_e + constants[WELL_E]
            else:
                free_e += mean_e
                fixed_e += offset_e
        count = ends[number] - start
        if curved:
            out[number] = _quantise(levels / _divisor(count, constants) + constants[BLACK], constants[FULL_SCALE])
        else:
            out[number] = _linear_sample(free_e, fixed_e, count, constants, random)
        start = ends[number]
