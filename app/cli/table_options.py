"""The options of `watch` and `follow` that write the table of measurements."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ...core.errors import InputError
from ...core.settings import MeasureSettings
from ..safe_paths import Output
from .options import PATH, Numbers, together

if TYPE_CHECKING:
    from ..measure import Calibration

table_options = together(
    click.option("--csv", type=PATH, metavar="FILE", help="Write positions and velocities as a table."),
    click.option(
        "--scale", metavar="LENGTH", help="The table's units: a pixel's length (0.35um), or a ratio (1m/412px)."
    ),
    click.option("--origin", type=Numbers("X,Y", float, lambda *at: at), help="The table's origin, in source pixels."),
    click.option("--y-up", is_flag=True, help="Count the table's y upwards, from the bottom edge or the origin."),
)


@dataclass(frozen=True)
class TableOptions:
    """The values of `table_options`, a field for each."""

    csv: Path | None
    scale: str | None
    origin: tuple[float, float] | None
    y_up: bool

    def __post_init__(self) -> None:
        for name in ("scale", "origin", "y_up"):
            if getattr(self, name) not in (None, False) and self.csv is None:
                raise InputError(f"--{name.replace('_', '-')} needs --csv FILE.")

    def outputs(self) -> list[Output]:
        if self.csv is None:
            return []
        from ..measure import EARLIER_RUN

        return [Output(self.csv, EARLIER_RUN)]

    def calibration(self, settings: MeasureSettings) -> "Calibration":
        from ..measure import Calibration, parse_scale

        text = settings.scale if self.scale is None else self.scale
        scaled = Calibration() if text is None else Calibration(*parse_scale(text))
        return replace(scaled, origin=self.origin or settings.origin, y_up=self.y_up or settings.y_up)
