"""What a sensor can read. Plain data, so that a recording can hold it."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

from .box import Box
from .errors import IllegalPlan, InputError
from .window import Plan, Window

ALL_DEPTHS = tuple(range(1, 33))
MAX_EXPOSURE_S = 3600.0  # after frames much longer, a clock in seconds could no longer count short ones
KernelShape = Literal["square", "wide", "any"]


@dataclass(frozen=True, slots=True)
class RegionRules:
    """The rules of a camera that reads one rectangle a frame. Pairs are (across, down), in unbinned pixels.

    The sensor picks a region that covers the plan, and cuts the windows from it. So these rules make no plan
    illegal, but a plan costs as much as the rectangle around all of its windows.
    """

    offset_step: tuple[int, int] = (1, 1)
    size_step: tuple[int, int] = (1, 1)
    min_size: tuple[int, int] = (1, 1)
    binnings: tuple[int, ...] = (1,)


@dataclass(frozen=True, slots=True)
class Limits:
    """A sensor's field in pixels and its rules for windows, which are numbered from 1 in plan order.

    `depths` ascends. `full_scale` is the grey level of white. The windows numbered in `aligned` start on
    a column that is a multiple of their depth; those in `exclusive` may not overlap one another.
    `source_size` is the (width, height) of a source that was stretched onto this field, if any.
    `kernel_shape` says which super-pixels exist: square ones, wide ones too (rows <= columns), or any whose
    sides are both in `depths`. `max_group` is the most pixels in one of a plan's groups; 0 allows no groups.

    `lag` is the most frames by which a plan may take effect late: one made from frame n shows between frames
    n + 1 and n + 1 + lag. Until then a readout has earlier windows, or the new ones part of the way there.
    `region` is set for a camera that reads one rectangle a frame. `resize_s` is how long it is blind whenever that
    rectangle has to change its size, as it does for a survey and again after it.
    """

    width: int
    height: int
    _: KW_ONLY
    name: str = "roi"
    depths: tuple[int, ...] = ALL_DEPTHS
    max_windows: int | None = None
    colour: bool = False
    full_scale: float = 255.0
    aligned: tuple[int, ...] = ()
    exclusive: tuple[int, ...] = ()
    source_size: tuple[int, int] | None = None
    kernel_shape: KernelShape = "square"
    max_group: int = 0
    lag: int = 0
    region: RegionRules | None = None
    resize_s: float = 0.0

    @property
    def reads_as_planned(self) -> bool:
        """Whether a readout's plan is always the last one given. If not, only the readout says what was read."""
        return not self.lag and self.region is None

    @property
    def field(self) -> Box:
        return Box(0, 0, self.width, self.height)

    def to_source(self, box: Box) -> Box:
        """A box in this sensor's pixels, in the pixels of the source behind it."""
        if self.source_size is None:
            return box
        return box.scaled(self.source_size[0] / self.width, self.source_size[1] / self.height)

    def from_source(self, box: Box) -> Box:
        """The inverse of `to_source`."""
        if self.source_size is None:
            return box
        return box.scaled(self.width / self.source_size[0], self.height / self.source_size[1])

    def clip(self, box: Box) -> Box:
        """The part of a user's box that is in the field; InputError if there is none."""
        if not all(math.isfinite(value) for value in box) or box.width <= 0 or box.height <= 0:
            raise InputError("The box is empty: it needs finite numbers, and a width and height above 0.")
        inside = box.intersection(self.field)
        if not inside.area:
            width, height = self.source_size or (self.width, self.height)
            raise InputError(f"The box lies outside the {width}x{height} frame.")
        return Box(*map(float, inside))

    def nearest_depth(self, wish: float) -> int:
        """The allowed depth nearest in ratio to `wish`, among those that fit in the field."""
        wish = max(wish, 1e-3)
        side = min(self.width, self.height)
        return min(self.depths, key=lambda depth: (depth > side, max(depth / wish, wish / depth)))

    def cover(self, box: Box, depth: int, *, colour: bool = False, role: str = "", tag: int = 0) -> Window:
        """The smallest window on the field's grid of `depth` that covers the part of `box` on that grid."""
        col, cols = _grid_span(box.x, box.right, depth, self.width)
        row, rows = _grid_span(box.y, box.bottom, depth, self.height)
        return Window(col * depth, row * depth, cols, rows, depth, colour=colour and self.colour, role=role, tag=tag)

    def check(self, plan: Plan) -> None:
        """Raise IllegalPlan, which names the rule, unless the sensor can read `plan`."""
        windows = plan.windows
        if self.max_windows is not None and len(windows) > self.max_windows:
            raise IllegalPlan("window count", f"{self.name} reads at most {self.max_windows} a frame")
        if plan.exposure_s is not None and not 0 < plan.exposure_s <= MAX_EXPOSURE_S:
            raise IllegalPlan("exposure", f"an exposure must be above 0 and at most {MAX_EXPOSURE_S:g} seconds")
        if plan.groups:
            self._check_groups(plan.groups)
        for number, window in enumerate(windows, 1):
            self._check_alone(number, window)
            if number in self.exclusive:
                for other in self.exclusive:
                    if other < number and _overlap(window, windows[other - 1]):
                        raise IllegalPlan(
                            "overlap", f"windows {other} and {number} may share rows or columns but not both"
                        )

    def fit(self, plan: Plan) -> Plan:
        """The nearest legal plan: `plan` itself if it is legal.

        Earlier windows have priority. A later one is moved or cut to make way, and is dropped if the sensor
        has no room for it. Colour, role and tag are kept. A group keeps its first pixels that are in the field.
        """
        try:
            self.check(plan)
        except IllegalPlan:
            placed: list[Window] = []
            for wish in plan.windows:
                if len(placed) == self.max_windows:
                    break
                window = self._place(wish, placed)
                if window is not None:
                    placed.append(window)
            exposure_s = min(plan.exposure_s, MAX_EXPOSURE_S) if plan.exposure_s and plan.exposure_s > 0 else None
            groups = tuple(filter(None, map(self._trim, plan.groups)))
            return Plan(tuple(placed), exposure_s=exposure_s, groups=groups)
        return plan

    def _check_alone(self, number: int, window: Window) -> None:
        depth = tall = window.depth
        if depth not in self.depths:
            raise IllegalPlan("depth", f"window {number} has depth {depth}, but {self.name} has {self._depth_list()}")
        if window.kernel_rows is not None:
            tall = window.kernel_rows
            self._check_kernel(number, depth, tall)
        x, y, cols, rows = window.x, window.y, window.cols, window.rows
        if cols < 1 or rows < 1:
            raise IllegalPlan("size", f"window {number} needs at least one column and one row")
        if not (0 <= x <= self.width - cols * depth and 0 <= y <= self.height - rows * tall):
            raise IllegalPlan("bounds", f"window {number} reaches outside the {self.width}x{self.height} field")
        if x % depth and number in self.aligned:
            raise IllegalPlan("alignment", f"window {number} must start on a column that is a multiple of its depth")

    def _check_kernel(self, number: int, depth: int, tall: int) -> None:
        if self.kernel_shape == "square" and tall != depth:
            raise IllegalPlan("kernel shape", f"{self.name} has square super-pixels only")
        if self.kernel_shape == "wide" and tall > depth:
            raise IllegalPlan("kernel shape", f"a super-pixel of {self.name} cannot have more rows than columns")
        if tall not in self.depths:
            raise IllegalPlan(
                "depth", f"window {number} has {tall} rows to a super-pixel, but {self.name} has {self._depth_list()}"
            )

    def _check_groups(self, groups: Sequence[Sequence[int]]) -> None:
        if not self.max_group:
            raise IllegalPlan("pixel groups", f"{self.name} reads rectangular windows only")
        for number, group in enumerate(groups, 1):
            if not 1 <= len(group) <= self.max_group:
                raise IllegalPlan(
                    "group size", f"group {number} has {len(group)} pixels, but {self.name} joins 1 to {self.max_group}"
                )
            if min(group) < 0 or max(group) >= self.width * self.height:
                raise IllegalPlan("bounds", f"group {number} reaches outside the {self.width}x{self.height} field")
            if len(set(group)) != len(group):
                raise IllegalPlan("pixel groups", f"group {number} names a pixel twice")

    def _trim(self, group: Sequence[int]) -> tuple[int, ...]:
        inside = (pixel for pixel in dict.fromkeys(group) if 0 <= pixel < self.width * self.height)
        return tuple(inside)[: self.max_group]

    def _kernel_rows(self, wish: Window, depth: int) -> int:
        if wish.kernel_rows is None or self.kernel_shape == "square":
            return depth
        tall = self.nearest_depth(wish.kernel_rows)
        return min(tall, depth) if self.kernel_shape == "wide" else tall

    def _depth_list(self) -> str:
        first, last = self.depths[0], self.depths[-1]
        if len(self.depths) == last - first + 1 > 2:
            return f"{first} to {last}"
        return ", ".join(map(str, self.depths))

    def _place(self, wish: Window, placed: Sequence[Window]) -> Window | None:
        number = len(placed) + 1
        depth = self.nearest_depth(wish.depth)
        tall = self._kernel_rows(wish, depth)
        step = depth if number in self.aligned else 1
        cols = min(max(round(wish.cols * max(wish.depth, 1) / depth), 1), self.width // depth)
        rows = min(max(round(wish.rows * max(wish.row_depth, 1) / tall), 1), self.height // tall)
        x = min(max(round(wish.x / step), 0), (self.width - cols * depth) // step) * step
        y = min(max(wish.y, 0), self.height - rows * tall)
        window = replace(wish, x=x, y=y, cols=cols, rows=rows, depth=depth, kernel_rows=None if tall == depth else tall)
        if number not in self.exclusive:
            return window
        rivals = [placed[other - 1] for other in self.exclusive if other < number]
        if not any(_overlap(window, rival) for rival in rivals):
            return window
        options = [
            option
            for rival in rivals
            for option in self._beside(window, rival, step)
            if not any(_overlap(option, other) for other in rivals)
        ]
        return min(options, key=lambda option: _edge_distance(option, window), default=None)

    def _beside(self, window: Window, rival: Window, step: int) -> list[Window]:
        """`window` put against each side of `rival`, and cut where the field leaves too little room."""
        depth, tall = window.depth, window.row_depth
        left, right = rival.x // step * step, -(-(rival.x + rival.width) // step) * step
        below = rival.y + rival.height
        cols_left, cols_right = min(window.cols, left // depth), min(window.cols, (self.width - right) // depth)
        rows_above, rows_below = min(window.rows, rival.y // tall), min(window.rows, (self.height - below) // tall)
        options = (
            replace(window, x=left - cols_left * depth, cols=cols_left),
            replace(window, x=right, cols=cols_right),
            replace(window, y=rival.y - rows_above * tall, rows=rows_above),
            replace(window, y=below, rows=rows_below),
        )
        return [option for option in options if option.cols > 0 and option.rows > 0]


def _grid_span(low: float, high: float, depth: int, extent: int) -> tuple[int, int]:
    cells = extent // depth
    first = min(max(math.floor(low / depth), 0), cells - 1)
    return first, max(min(math.ceil(high / depth), cells) - first, 1)


def _overlap(a: Window, b: Window) -> bool:
    return a.x < b.x + b.width and b.x < a.x + a.width and a.y < b.y + b.height and b.y < a.y + a.height


def _edge_distance(a: Window, b: Window) -> float:
    one, two = a.box, b.box
    return abs(one.x - two.x) + abs(one.y - two.y) + abs(one.right - two.right) + abs(one.bottom - two.bottom)
