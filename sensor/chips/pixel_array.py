"""One seeded die: its fixed pattern, its noise, and what it makes of light."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.readout import Samples
from ...core.window import Window
from . import physics
from .physics import Constants, Indices
from .sheet import DataSheet

# Every pixel is full long before this; far beyond it, float32 would overflow.
_MAX_BRIGHTNESS = 1e12


class PixelArray:
    """Light is 0 for black and 1 for white, and may be brighter. Windows and groups must be legal."""

    def __init__(self, sheet: DataSheet, seed: int) -> None:
        generator = np.random.default_rng(seed)
        self._stream = generator.integers(2**63, size=1, dtype=np.uint64)
        self._pattern = _fixed_pattern(sheet, generator)
        self._figures = _constants(sheet)
        self._constants = np.array(self._figures, np.float64)
        self._width = sheet.array.width
        self._linear = sheet.pixel.response == "linear" and not sheet.pixel.exponent_bits
        self._skips_rows = sheet.output.combine in ("skip", "line-skip")
        self._skips_columns = sheet.output.combine == "skip"

    def expose(self, exposure_s: float, brightness: float) -> None:
        """Set the time that dark current flows, and the light collected relative to the default exposure."""
        white_e = self._figures.white_e * min(brightness, _MAX_BRIGHTNESS)
        self._constants[:] = self._figures._replace(white_e=white_e, exposure_s=exposure_s)

    def read_window(self, window: Window, light: Samples) -> Samples:
        """(rows, cols) samples from the (height, width) light on `window`."""
        rows, cols, wide, tall = window.rows, window.cols, window.depth, window.row_depth
        if light.shape != (rows * tall, cols * wide):  # compiled code does not check
            raise ValueError(f"The scene gave {light.shape} pixels for a window of {(rows * tall, cols * wide)}.")
        used_wide, used_tall = 1 if self._skips_columns else wide, 1 if self._skips_rows else tall
        if self._linear:
            out = np.empty((rows, cols), np.float32)
            physics.read_linear_window(
                light, window.x, window.y, wide, tall, used_wide, used_tall,
                self._pattern, self._constants, self._stream, out,
            )  # fmt: skip
            return out
        down, across = np.ogrid[window.y : window.y + window.height, window.x : window.x + window.width]

        def in_runs(plane: NDArray[Any]) -> NDArray[Any]:
            return plane.reshape(rows, tall, cols, wide)[:, :used_tall, :, :used_wide].swapaxes(1, 2).ravel()

        ends = np.arange(1, rows * cols + 1) * (used_wide * used_tall)
        return self._read_runs(in_runs(light), in_runs(down * self._width + across), ends).reshape(rows, cols)

    def read_groups(self, groups: Sequence[Sequence[int]], light: Samples) -> Samples:
        """One sample for each group, from the light on the whole field."""
        pixels = np.fromiter(chain.from_iterable(groups), np.intp)
        return self._read_runs(light.ravel()[pixels], pixels, np.cumsum([len(group) for group in groups]))

    def _read_runs(self, light: Samples, pixels: Indices, ends: Indices) -> Samples:
        out = np.empty(ends.size, np.float32)
        physics.read_groups(light[np.newaxis], pixels, ends, self._pattern, self._constants, self._stream, out)
        return out


def _fixed_pattern(sheet: DataSheet, generator: np.random.Generator) -> Samples:
    pixel, shape = sheet.pixel, (sheet.array.height, sheet.array.width)
    # Every map is drawn whether it is used or not, so that changing one figure leaves the rest of the die alone.
    gain, offset, reset = generator.standard_normal((3, *shape), np.float32)
    columns = generator.standard_normal(shape[1])
    pattern = np.empty((3, *shape), np.float32)
    pattern[physics.GAIN] = np.maximum(1 + pixel.gain_pattern * gain + sheet.output.column_mismatch * columns, 0)
    uncancelled = 0.0 if pixel.cds else pixel.reset_pattern
    pattern[physics.OFFSET] = pixel.full_well_e * (pixel.fixed_pattern * offset + uncancelled * reset)
    pattern[physics.DARK] = pixel.dark_e_per_s
    pattern[physics.DARK].flat[generator.choice(gain.size, pixel.hot_pixels, replace=False)] += pixel.hot_e_per_s
    return pattern


def _constants(sheet: DataSheet) -> Constants:
    pixel, output = sheet.pixel, sheet.output
    # Summed charge is divided by the count of its pixels, as far as the feedback capacitor can follow.
    fixed_divisor = output.feedback_capacitor or (1 if output.combine == "sum" else None)
    return Constants(
        white_e=sheet.white_e,
        exposure_s=0.0,
        well_e=pixel.full_well_e,
        shot_noise=pixel.shot_noise,
        pixel_variance=pixel.read_noise_e**2 + (0 if pixel.cds else pixel.reset_noise_e**2),
        # The output stage comes after the charge is shared, so its noise counts for more against the signal.
        output_variance=(output.output_noise_e / output.charge_sharing) ** 2,
        levels_per_e=sheet.levels_per_electron,
        black=output.offset,
        full_scale=sheet.full_scale,
        min_divisor=fixed_divisor or 1,
        max_divisor=fixed_divisor or output.max_capacitor or math.inf,
        log_knee_e=pixel.log_knee_e if pixel.response == "logarithmic" else 0.0,
        log_slope_e=pixel.full_well_e / math.log1p(pixel.log_full_e / pixel.log_knee_e),
        exponent_bits=pixel.exponent_bits,
        reset_e=pixel.reset_threshold * pixel.full_well_e,
    )
