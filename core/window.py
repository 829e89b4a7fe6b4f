"""What a tracker asks of a sensor."""

from dataclasses import KW_ONLY, dataclass

from .box import Box


@dataclass(frozen=True, slots=True)
class Window:
    """A grid of `cols` x `rows` super-pixels, each `depth` pixels on a side, from pixel (x, y).

    `colour` asks for chroma too. `role` and `tag` mean nothing to the sensor: they come back with the
    samples, so that a tracker can tell its windows apart. Foveate's roles are survey, verify, track,
    search, identify and pinned, and refresh in older recordings; the tag is a target's or a pin's id. `kernel_rows`
    gives super-pixels a height other than `depth`, on sensors that allow it.
    """

    x: int
    y: int
    cols: int
    rows: int
    depth: int = 1
    _: KW_ONLY
    colour: bool = False
    role: str = ""
    tag: int = 0
    kernel_rows: int | None = None

    @property
    def row_depth(self) -> int:
        """A super-pixel's height in pixels."""
        return self.depth if self.kernel_rows is None else self.kernel_rows

    @property
    def width(self) -> int:
        return self.cols * self.depth

    @property
    def height(self) -> int:
        return self.rows * self.row_depth

    @property
    def box(self) -> Box:
        return Box(self.x, self.y, self.width, self.height)


@dataclass(frozen=True, slots=True)
class Plan:
    """One frame's windows, the most needed first.

    `exposure_s` overrides an emulated chip's exposure. Each of `groups` lists pixels (row x width +
    column) to be read as one value, on sensors that allow it.
    """

    windows: tuple[Window, ...] = ()
    _: KW_ONLY
    exposure_s: float | None = None
    groups: tuple[tuple[int, ...], ...] = ()
