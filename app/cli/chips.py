"""`foveate chips`."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ...core.errors import IllegalPlan, InputError
from ...core.limits import Limits
from ...core.window import Plan, Window
from ...sensor.chips import chip_names, groups, load_sheet
from ...sensor.chips.catalogue import Entry, Figures, look_up
from ...sensor.chips.sheet import DataSheet
from ...sensor.chips.timing import Timer
from ..safe_paths import Output, check_outputs
from .options import PATH, WINDOW, Numbers, Positive, overwrite_option

_GROUPS_LISTED = 20  # a longer list is left to --json
_PIXEL = Numbers("X,Y", int, lambda x, y: (x, y))


class _KernelWindow(click.ParamType[Window]):
    """A window whose depth may be COLUMNSxROWS."""

    name = WINDOW.name

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Window:
        kernel = re.fullmatch(r"(.*\d)[xX](\d{1,9})", value)
        window: Window = WINDOW.convert(kernel[1] if kernel else value, param, ctx)
        return replace(window, kernel_rows=int(kernel[2])) if kernel else window


@click.command("chips")
@click.argument("name", required=False)
@click.option(
    "--window",
    "windows",
    type=_KernelWindow(),
    multiple=True,
    help="A window of the plan, in the chip's pixels; repeat it for more. A DEPTH of 4x2 is 4 wide and 2 tall.",
)
@click.option(
    "--group",
    "patterns",
    metavar="ROWS,COLUMNS",
    multiple=True,
    help="A pixel group of the plan, as binary addresses with d for a masked bit: 0000dd,0010dd. Join more with +.",
)
@click.option("--fovea", type=_PIXEL, help="Add groups that tile the field, finest around this pixel.")
@click.option("--exposure", type=Positive(), metavar="SECONDS", help="Also give the plan's rate at this exposure.")
@click.option("--plot", type=PATH, metavar="FILE", help="Plot update rate against window size, depth and position.")
@click.option("--winners", metavar="SOURCE", help="Print what a winner-take-all chip finds in each frame of SOURCE.")
@click.option("--frames", type=click.IntRange(1), metavar="N", help="Stop --winners after N frames.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@overwrite_option
def command(
    name: str | None,
    windows: tuple[Window, ...],
    patterns: tuple[str, ...],
    fovea: tuple[int, int] | None,
    exposure: float | None,
    plot: Path | None,
    winners: str | None,
    frames: int | None,
    as_json: bool,
    overwrite: bool,
) -> None:
    """List the emulated imagers, show one's data sheet, or give a plan's update rate.

    NAME is a chip or a .toml data sheet, with any changes: rare-ccd+measured, jpl-foveal+pixel_us=0.5.
    """
    has_plan = bool(windows or patterns or fovea)
    jobs = has_plan + (plot is not None) + (winners is not None)
    if jobs > 1:
        raise InputError("Ask for one thing at a time: a plan's rate, --plot or --winners.")
    if frames and winners is None:
        raise InputError("--frames goes with --winners.")
    if exposure and not has_plan and winners is None:
        raise InputError("--exposure goes with a plan or with --winners.")
    if name is None:
        if jobs:
            raise InputError(f"Name the chip first: {', '.join(chip_names())} or a .toml data sheet.")
        _list_chips(as_json)
    elif has_plan:
        sheet = load_sheet(name)
        pixels = tuple(_group(pattern, sheet.limits()) for pattern in patterns)
        layout = groups.foveated(*fovea, width=sheet.array.width, height=sheet.array.height) if fovea else ()
        _show_rate(sheet, Plan(windows, exposure_s=exposure, groups=pixels + layout), as_json)
    elif plot is not None:
        from ..lab.chip_plots import plot_rates

        check_outputs([Output(plot)], [name], overwrite=overwrite)
        plot_rates([load_sheet(name)], plot)
    elif winners is not None:
        from ..lab.chip_winners import winners_in

        for record in winners_in(winners, name, frames, exposure):
            found = "no object" if record["pixel"] is None else f"{_joined(record['pixel'])}  level {record['level']:g}"
            click.echo(
                json.dumps(record) if as_json else f"{record['time']:9.2f} s  frame {record['frame']:<7} {found}"
            )
    else:
        _show_sheet(look_up(name), as_json)


def _list_chips(as_json: bool) -> None:
    records = [_overview(load_sheet(name)) for name in chip_names()]
    if as_json:
        click.echo(json.dumps(records, indent=2))
        return
    rows = [("chip", "field", "windows", "depths", "whole field")]
    for chip in records:
        size, most = f"{chip['width']}x{chip['height']}", str(chip["max_windows"] or "any")
        rows.append((chip["name"], size, most, _shown(chip["depths"]), _hertz(chip["whole_field_hz"])))
    heading, *lines = _aligned(rows)
    click.echo(heading)
    for line, chip in zip(lines, records, strict=True):
        click.echo(f"{line}\n    {chip['summary']}")
    click.echo("\n`foveate chips NAME` shows a data sheet; add --window X,Y,COLS,ROWS,DEPTH for an update rate.")


def _overview(sheet: DataSheet) -> dict[str, Any]:
    limits = sheet.limits()
    whole = Plan((limits.cover(limits.field, limits.depths[0]),))
    return {
        "name": sheet.name,
        "summary": sheet.summary,
        "reference": sheet.reference,
        "width": limits.width,
        "height": limits.height,
        "max_windows": limits.max_windows,
        "depths": limits.depths,
        "full_scale": limits.full_scale,
        "whole_field_hz": 1 / Timer(sheet).readout_s(whole),
    }


def _show_sheet(entry: Entry, as_json: bool) -> None:
    sheet = entry.sheet()
    overview, figures = _overview(sheet), entry.all_figures()
    if as_json:
        options = {option: _marked(changes) for option, changes in entry.options.items()}
        click.echo(json.dumps(overview | {"figures": _marked(figures), "options": options}, indent=2, default=str))
        return
    click.echo("\n".join(filter(None, (sheet.name, sheet.summary, sheet.reference))))
    click.echo(f"Reads its whole field at {_hertz(overview['whole_field_hz'])}.")
    blocks: dict[str, list[tuple[str, ...]]] = {}
    titled = [(f"[{place[0]}]", place[1], figure) for place, figure in figures.items() if place in entry.figures]
    titled += [(f"+{name}", key, figure) for name, some in entry.options.items() for (_, key), figure in some.items()]
    for title, key, figure in titled:
        blocks.setdefault(title, []).append((f"  {key}", _shown(figure.value), figure.basis, figure.note))
    lines = iter(_aligned([row for rows in blocks.values() for row in rows]))
    for title, rows in blocks.items():
        click.echo("\n".join(["", title, *(next(lines) for _ in rows)]))
    click.echo("\nOther figures have their defaults, which are assumed; --json lists them all.")


def _marked(figures: Figures) -> dict[str, dict[str, Any]]:
    return {key: figure._asdict() for (_, key), figure in figures.items()}


def _show_rate(sheet: DataSheet, plan: Plan, as_json: bool) -> None:
    limits, timer = sheet.limits(), Timer(sheet)
    try:
        limits.check(plan)
    except IllegalPlan as refusal:
        if plan.groups or refusal.rule == "exposure":
            raise
        nearest = " ".join(f"--window {_spelt(window)}" for window in limits.fit(plan).windows)
        raise IllegalPlan(refusal.rule, f"{refusal.reason} (the nearest legal plan is {nearest})") from None
    readout_s = timer.readout_s(plan)
    samples = len(plan.groups) + sum(window.cols * window.rows for window in plan.windows)
    record: dict[str, Any] = {"chip": sheet.name, "rate_hz": 1 / readout_s, "readout_s": readout_s, "samples": samples}
    lines = [f"{sheet.name}: {_hertz(1 / readout_s)} ({readout_s * 1e6:,.1f} microseconds; samples: {samples:,})"]
    if plan.exposure_s or sheet.timing.dwell_s:
        record["frame_rate_hz"] = 1 / timer.period_s(readout_s, plan.exposure_s or 0.0)
        lines.append(f"with the exposure: {_hertz(record['frame_rate_hz'])}")
    for number, pixels in enumerate(plan.groups, 1):
        method = "B" if groups.extra_clocks(pixels, limits.width) else "A"
        rows, columns = (sorted(set(part)) for part in zip(*(divmod(p, limits.width) for p in pixels), strict=True))
        record.setdefault("groups", []).append({"method": method, "rows": rows, "columns": columns})
        if len(plan.groups) <= _GROUPS_LISTED:
            lines.append(f"group {number}: method {method}, rows {_joined(rows)}, columns {_joined(columns)}")
    click.echo(json.dumps(record) if as_json else "\n".join(lines))


def _group(pattern: str, limits: Limits) -> groups.Group:
    sides = pattern.split(",")
    if len(sides) != 2:
        raise InputError(f"--group {pattern!r} is not ROWS,COLUMNS, such as 0000dd,0010dd.")
    rows, columns = (
        groups.select(*map(groups.parse_code, side.split("+")), lines=lines)
        for side, lines in zip(sides, (limits.height, limits.width), strict=True)
    )
    return groups.group(rows, columns, limits.width)


def _spelt(window: Window) -> str:
    kernel = "" if window.kernel_rows is None else f"x{window.kernel_rows}"
    return _joined((window.x, window.y, window.cols, window.rows, window.depth)) + kernel


def _joined(numbers: Iterable[int]) -> str:
    return ",".join(map(str, numbers))


def _hertz(rate: float) -> str:
    return f"{rate:,.0f} Hz" if rate >= 100 else f"{rate:.3g} Hz"


def _shown(value: Any) -> str:
    if isinstance(value, tuple):  # a checked list of depths
        return f"{value[0]}..{value[-1]}" if len(value) == value[-1] - value[0] + 1 > 2 else _joined(value)
    return value if isinstance(value, str) else json.dumps(value, default=str)


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
