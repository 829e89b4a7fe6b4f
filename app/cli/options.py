"""Options that several commands share."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from ...core.box import Box
from ...core.window import Window

F = TypeVar("F", bound=Callable[..., Any])
PATH = click.Path(path_type=Path, readable=False)


class Numbers(click.ParamType[Any]):
    """A fixed count of numbers, such as X,Y,W,H, turned into one value."""

    def __init__(self, name: str, number: type[int] | type[float], make: Callable[..., Any], separator: str = ","):
        self.name = name
        self._number, self._make, self._separator = number, make, separator

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        count = len(self.name.split(self._separator))
        try:
            numbers = [self._number(part) for part in str(value).lower().split(self._separator)]
        except ValueError:
            numbers = []
        if len(numbers) != count or not all(abs(number) < 1e9 for number in numbers):
            kind = "whole numbers" if self._number is int else "numbers"
            self.fail(f"{value!r} is not {self.name} ({count} {kind}).", param, ctx)
        return self._make(*numbers)


class Positive(click.ParamType[float]):
    """A finite number above zero. Click's FloatRange lets nan through."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number: float = click.FLOAT.convert(value, param, ctx)
        if not 0 < number < math.inf:
            self.fail(f"{value!r} is not a number above 0.", param, ctx)
        return number


BOX = Numbers("X,Y,W,H", float, Box)
WINDOW = Numbers("X,Y,COLS,ROWS,DEPTH", int, Window)
SIZE = Numbers("WxH", int, lambda width, height: (width, height), "x")


def together(*options: Callable[[Any], Any]) -> Callable[[F], F]:
    """Several option decorators as one."""

    def decorate(function: F) -> F:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


source_options = together(
    click.option("--chip", metavar="NAME", help="Read through an emulated imager, a data sheet, or 'roi' for none."),
    click.option("--fps", type=Positive(), help="Rate to ask of a camera, or of a source that has no clock."),
    click.option("--size", type=SIZE, help="Size to ask of a camera, such as 1280x720."),
    click.option("--seed", type=click.IntRange(0, 2**32 - 1), default=0, help="Seed of a demo and of a chip's noise."),
)
opening_options = together(
    click.option("--override-clock", is_flag=True, help="Time a file's frames by --fps, as for slow motion."),
    click.option("--channel", type=click.IntRange(1), metavar="N", help="Which channel of a hyperstack, from 1."),
    click.option("--wait", is_flag=True, help="Wait for a live source that is down at the start."),
    click.option("--insecure", is_flag=True, help="Accept any certificate, such as a camera's self-signed one."),
)
excerpt_options = together(
    click.option(
        "--from", "start", metavar="FRAME|SECONDS", help="Begin at this frame (120) or time (4.5s) of a file."
    ),
    click.option("--to", "end", metavar="FRAME|SECONDS", help="End with this frame or time."),
)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace output files that already exist.")
config_option = click.option("--config", type=PATH, metavar="FILE", help="Settings, as TOML.")
report_options = together(
    click.option("--mot", type=PATH, metavar="FILE", help="Write the tracks as MOTChallenge rows."),
    click.option("--events", type=PATH, metavar="FILE", help="Write the events as JSON Lines."),
    click.option("--stats", type=PATH, metavar="FILE", help="Write the totals as JSON."),
    click.option("--quiet", "-q", is_flag=True, help="Print only warnings and errors."),
    overwrite_option,
)
