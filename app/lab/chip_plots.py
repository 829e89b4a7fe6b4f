"""Update rate against window size, depth and position."""

from collections.abc import Sequence
from pathlib import Path

from ...core.errors import FoveateError, InputError
from ...core.window import Plan, Window
from ...sensor.chips.sheet import DataSheet
from ...sensor.chips.timing import Timer

_FORMATS = (".png", ".svg", ".pdf")
_WHOLE = 0.96  # of the area; a depth that leaves more of the field unread would only seem faster
_SMALL_SIDE = 10  # super-pixels; the window that the papers quote their rates for

Curve = dict[int, float]


def rate_curves(sheet: DataSheet) -> tuple[Curve, Curve, Curve]:
    """Hz by a square window's side, by the whole field's depth, and by a small window's place on the diagonal."""
    limits, timer = sheet.limits(), Timer(sheet)
    finest, shorter = limits.depths[0], min(limits.width, limits.height)
    small = min(_SMALL_SIDE, shorter // finest)

    def hertz(window: Window) -> float:
        return 1 / timer.readout_s(Plan((window,)))

    surveys = [limits.cover(limits.field, depth) for depth in limits.depths]
    places = range(0, shorter - small * finest + 1, finest)
    return (
        {side: hertz(Window(0, 0, side, side, finest)) for side in range(1, shorter // finest + 1)},
        {window.depth: hertz(window) for window in surveys if window.box.area >= _WHOLE * limits.field.area},
        {place: hertz(Window(place, place, small, small, finest)) for place in places},
    )


def plot_rates(sheets: Sequence[DataSheet], path: Path) -> None:
    """Draw the three curves of each chip into a picture file."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"A plot's name must end in {', '.join(_FORMATS)}, which {path} does not.")
    try:
        from matplotlib.figure import Figure
        from matplotlib.ticker import EngFormatter
    except ImportError:
        raise FoveateError("Plots need matplotlib: install it with `pip install matplotlib`.") from None
    figure = Figure(figsize=(12, 4.4), layout="constrained")
    size, depth, position = panels = figure.subplots(1, 3, sharey=True)
    for sheet in sheets:
        for panel, curve in zip(panels, rate_curves(sheet), strict=True):
            panel.plot(list(curve), list(curve.values()), ".-" if panel is depth else "-", markersize=4)
    size.set(title="Square window at the origin", xlabel="side (super-pixels of the finest depth)", yscale="log")
    depth.set(title="Whole field", xlabel="depth (pixels)")
    position.set(title=f"{_SMALL_SIDE}x{_SMALL_SIDE} window on the diagonal", xlabel="x and y of its corner (pixels)")
    size.set_ylabel("update rate")
    size.yaxis.set_major_formatter(EngFormatter("Hz"))
    for panel in panels:
        panel.grid(alpha=0.3)
        if panel is not position:
            panel.set_xscale("log", base=2)
            panel.xaxis.set_major_formatter("{x:g}")
    legend = figure.legend(size.lines, [sheet.name for sheet in sheets], loc="outside lower center", ncols=len(sheets))
    for text in legend.get_texts():
        text.set_parse_math(False)  # a name is not a formula
    try:
        figure.savefig(path, dpi=100)
    except OSError as error:
        raise FoveateError(f"Cannot write {path}: {error.strerror}.") from None
