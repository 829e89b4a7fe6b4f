"""What a data sheet says. Keys are unique across sections, so that `+key=value` needs no section."""

from itertools import chain
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from ...core.limits import KernelShape, Limits
from ...core.settings import Section

SHEET_VERSION = 2
# The version that brought each later figure. A sheet must declare it, so that an older Foveate says why it cannot.
SINCE_VERSION = {"lag": 2}
# With no `white_photons`, white fills this share of the range, which leaves room for noise and offset.
WHITE_FILL = 0.9

Side = Annotated[int, Field(ge=1, le=4096, strict=True)]
Count = Annotated[int, Field(ge=1, le=4096, strict=True)]
Amount = Annotated[float, Field(ge=0, le=1e12, strict=True)]
Positive = Annotated[float, Field(ge=1e-9, le=1e12, strict=True)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Efficiency = Annotated[float, Field(ge=1e-6, le=1, strict=True)]
Switch = Annotated[bool, Field(strict=True)]
Renders = Annotated[int, Field(ge=1, le=256, strict=True)]


class Array(Section):
    """The field and the rules for windows, as in Limits."""

    width: Side
    height: Side
    depths: Annotated[tuple[Side, ...], Field(min_length=1)] = (1,)
    max_windows: Count | None = None
    aligned: tuple[Count, ...] = ()
    exclusive: tuple[Count, ...] = ()
    kernel_shape: KernelShape = "square"
    max_group: Annotated[int, Field(ge=0, strict=True)] = 0

    @field_validator("depths", mode="before")
    @classmethod
    def _expand_span(cls, depths: Any) -> Any:
        if not isinstance(depths, str):
            return depths
        first, _, last = (part.strip() for part in depths.partition(".."))
        if not (first.isdecimal() and last.isdecimal() and 1 <= int(first) <= int(last) <= 4096):
            raise ValueError('it should be a list, or a span such as "1..32"')
        return tuple(range(int(first), int(last) + 1))

    @field_validator("depths", "aligned", "exclusive")
    @classmethod
    def _ascending(cls, numbers: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(numbers)))

    @model_validator(mode="after")
    def _depths_fit(self) -> "Array":
        if self.depths[-1] > min(self.width, self.height):
            raise ValueError(f"depths goes up to {self.depths[-1]}, which does not fit in {self.width}x{self.height}")
        return self


class Timing(Section):
    """The terms of the readout time, in microseconds, and how exposure and readout make a frame."""

    scan: Literal["addressed", "frame-transfer"] = "addressed"
    frame_us: Amount = 0.0
    row_us: Amount = 0.0
    block_us: Amount = 0.0
    pixel_us: Amount = 0.0
    compare_us: Amount = 0.0
    accumulate_us: Amount = 0.0
    scroll_us: Amount = 0.0
    transfer_us: Amount = 0.0
    ports: tuple[tuple[Count, ...], ...] = ()
    mode: Literal["overlapped", "sequential", "single-shot", "free-running"] = "overlapped"
    dwell_s: Positive | None = None
    tick_us: Positive | None = None
    lag: Annotated[int, Field(ge=0, le=16, strict=True)] = 0

    @model_validator(mode="after")
    def _consistent(self) -> "Timing":
        if self.frame_us + self.transfer_us + self.pixel_us < 1e-6:
            raise ValueError("reading must take time, so give frame_us or pixel_us")
        numbers = list(chain.from_iterable(self.ports))
        if len(numbers) != len(set(numbers)):
            raise ValueError("ports names a window twice")
        if self.dwell_s is not None and self.mode != "free-running":
            raise ValueError('dwell_s needs mode = "free-running"')
        if self.scan == "addressed" and self.scroll_us:
            raise ValueError('scroll_us needs scan = "frame-transfer"')
        if self.scan == "frame-transfer" and (self.ports or self.block_us or self.accumulate_us):
            raise ValueError('ports, block_us and accumulate_us need scan = "addressed"')
        return self


class Exposure(Section):
    """How much light arrives, and when each row collects it."""

    white_photons: Positive | None = None
    shutter: Literal["snapshot", "rolling", "open"] = "snapshot"
    rolling_renders: Renders = 16
    blur_renders: Renders = 1


class Pixel(Section):
    """From photons to the charge that is read. Shares are standard deviations; `_e` is electrons."""

    quantum_efficiency: Efficiency = 0.5
    full_well_e: Annotated[float, Field(ge=1, le=1e9, strict=True)] = 20000.0
    shot_noise: Switch = True
    read_noise_e: Amount = 10.0
    dark_e_per_s: Amount = 0.0
    fixed_pattern: Share = 0.0
    gain_pattern: Share = 0.0
    hot_pixels: Annotated[int, Field(ge=0, strict=True)] = 0
    hot_e_per_s: Amount = 1e6
    cds: Switch = True
    reset_noise_e: Amount = 40.0
    reset_pattern: Share = 0.01
    response: Literal["linear", "logarithmic"] = "linear"
    log_knee_e: Positive = 100.0
    log_full_e: Positive = 1e6
    exponent_bits: Annotated[int, Field(ge=0, le=8, strict=True)] = 0
    reset_threshold: Efficiency = 0.48

    @model_validator(mode="after")
    def _one_response(self) -> "Pixel":
        if self.exponent_bits and self.response != "linear":
            raise ValueError("exponent_bits needs a linear response")
        return self


class Output(Section):
    """From a super-pixel's charges to one number."""

    combine: Literal["average", "sum", "skip", "line-skip"] = "average"
    averaged_by: Literal["chip", "host"] = "chip"
    feedback_capacitor: Count | None = None
    max_capacitor: Count | None = None
    charge_sharing: Efficiency = 1.0
    column_mismatch: Share = 0.0
    output_noise_e: Amount = 0.0
    gain: Positive = 1.0
    offset: Annotated[float, Field(ge=-65535, le=65535, strict=True)] = 0.0
    bits: Annotated[int, Field(ge=1, le=16, strict=True)] = 12

    @model_validator(mode="after")
    def _consistent(self) -> "Output":
        if self.feedback_capacitor and self.max_capacitor and self.feedback_capacitor > self.max_capacitor:
            raise ValueError(f"feedback_capacitor goes from 1 to {self.max_capacitor}")
        if self.offset >= (1 << self.bits) - 1:
            raise ValueError(f"an offset of {self.offset:g} leaves no room for signal in {self.bits} bits")
        return self


class Winner(Section):
    """A winner-take-all circuit behind the array. `epsilon_v` is two (row mean, epsilon) points, in volts."""

    full_scale_v: Positive
    epsilon_v: tuple[tuple[Amount, Amount], tuple[Amount, Amount]]
    min_epsilon_v: Amount = 0.0
    epsilon_bias: Positive = 1.0
    resolution_v: Amount = 0.0
    bad_pixel_slots: Annotated[int, Field(ge=0, le=4096, strict=True)] = 0

    @model_validator(mode="after")
    def _two_points(self) -> "Winner":
        if self.epsilon_v[0][0] == self.epsilon_v[1][0]:
            raise ValueError("epsilon_v needs two different row means")
        return self


class DataSheet(Section):
    """An imager, with the marks on its figures taken off."""

    name: Annotated[str, Field(min_length=1)]
    summary: str = ""
    reference: str = ""
    array: Array
    timing: Timing
    exposure: Exposure = Field(default_factory=Exposure)
    pixel: Pixel = Field(default_factory=Pixel)
    output: Output = Field(default_factory=Output)
    winner: Winner | None = None

    @model_validator(mode="after")
    def _consistent(self) -> "DataSheet":
        array, pixel = self.array, self.pixel
        if pixel.hot_pixels > array.width * array.height:
            raise ValueError("hot_pixels is more than the array has")
        if array.max_group and (self.winner or self.timing.scan != "addressed"):
            raise ValueError('max_group needs scan = "addressed" and no winner circuit')
        if self.winner and (self.output.combine != "average" or self.output.feedback_capacitor):
            raise ValueError("a chip with a winner circuit reads every pixel, so its windows can only average")
        return self

    @property
    def full_scale(self) -> float:
        """The largest sample."""
        return float((1 << self.output.bits) - 1 << self.pixel.exponent_bits)

    @property
    def levels_per_electron(self) -> float:
        """The conversion gain of a single pixel with a linear response."""
        output = self.output
        return output.charge_sharing * output.gain * ((1 << output.bits) - 1) / self.pixel.full_well_e

    @property
    def white_e(self) -> float:
        """The electrons that a white pixel collects in the default exposure."""
        if self.exposure.white_photons is None:
            return WHITE_FILL * self.pixel.full_well_e * (1 << self.pixel.exponent_bits)
        return self.exposure.white_photons * self.pixel.quantum_efficiency

    def limits(self, source_size: tuple[int, int] | None = None) -> Limits:
        """The chip's rules, in front of a source of this (width, height)."""
        stretched = source_size != (self.array.width, self.array.height)
        return Limits(
            **dict(self.array),
            name=self.name,
            full_scale=self.full_scale,
            lag=self.timing.lag,
            source_size=source_size if stretched else None,
        )


SECTIONS: dict[str, type[Section]] = {
    "array": Array,
    "timing": Timing,
    "exposure": Exposure,
    "pixel": Pixel,
    "output": Output,
    "winner": Winner,
}
