"""The experiment's plots. Importing this needs matplotlib."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from .experiment import LOCATED_PIXELS, Outcome

# Told apart by dash as well as by colour. The foveal line often runs under uniform-8's, so it is the widest.
STYLES: dict[str, dict[str, Any]] = {
    "foveal": {"color": "#D55E00", "linewidth": 3.0},
    "uniform-1": {"color": "#0072B2", "linestyle": "--"},
    "uniform-4": {"color": "#009E73", "linestyle": "-."},
    "uniform-8": {"color": "#222222", "linestyle": ":"},
}
TRAIT_AXES = {
    "lifetime_s": ("lifetime (ms)", 1e3),
    "peak": ("peak above the sky (% of white)", 100.0),
    "sigma": ("size (sigma, pixels)", 1.0),
}


def plot(outcomes: dict[str, Outcome], figures: dict[str, Any], path: Path, software: str) -> None:
    """Draw to `path`, in the format of its suffix. A PNG is marked as made by `software`."""
    figure = Figure(figsize=(12, 7.4), layout="constrained")
    (cumulative, delay, error), by_trait = figure.subplots(2, 3)
    for name, outcome in outcomes.items():
        style, totals = STYLES[name], figures["policies"][name]
        label = f"{name}: {totals['samples_per_frame']:,.0f} samples at {totals['rate_hz']:,.0f} Hz"
        times = [
            fate.scene * figures["seconds"] + fate.visitor.start_s + (fate.delay_s or 0.0) for fate in outcome.detected
        ]
        _count_up(cumulative, times, label=label, **style)
        _count_up(delay, [1e3 * seconds for seconds in outcome.delays_s], **style)
        _count_up(error, [fate.error for fate in outcome.detected], **style)
        for axes, (trait, (_, scale)) in zip(by_trait, TRAIT_AXES.items(), strict=True):
            bands = [band for band in totals["share_detected_by"][trait] if band["share"] is not None]
            middles = [scale * math.sqrt(band["from"] * band["to"]) for band in bands]
            axes.plot(middles, [100 * band["share"] for band in bands], marker="o", markersize=4, **style)
    cumulative.set(title="Cumulative detections", xlabel="chip time, scene after scene (s)", ylabel="targets")
    delay.set(title="Time to detect", xlabel="from arrival (ms)", ylabel="targets detected by then")
    error.set(title="Tracking error", xlabel="a target's median error (pixels)", ylabel="targets held at least so well")
    error.axvline(LOCATED_PIXELS, color="0.7", linewidth=1)
    for axes, (label, _) in zip(by_trait, TRAIT_AXES.values(), strict=True):
        axes.set(xlabel=label, ylabel="detected (%)", ylim=(0, 103))
    for axes in (delay, error, *by_trait):
        if any(len(line.get_xydata()) for line in axes.lines):
            axes.set_xscale("log", subs=[2, 3, 5])
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.xaxis.set_minor_formatter(NullFormatter() if axes is error else axes.xaxis.get_major_formatter())
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    light = "bright light" if figures["exposure_s"] is None else f"{1e3 * figures['exposure_s']:g} ms exposures"
    figure.suptitle(
        f"Foveal against uniform reading, simulated: {figures['targets']} targets, {figures['chip']}, {light}"
    )
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(path, dpi=100, metadata={"Software": software} if path.suffix.lower() == ".png" else None)


def _count_up(axes: Axes, values: list[float], **style: Any) -> None:
    axes.step(sorted(values), np.arange(1, len(values) + 1), where="post", **style)
