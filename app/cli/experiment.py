"""`foveate experiment`."""

import importlib.util
import json
import logging
import re
import sys
from pathlib import Path
from typing import Any

import click

from ...core.errors import FoveateError, InputError
from ..safe_paths import Output, check_outputs
from .options import PATH, Positive, overwrite_option
from .tracking import prepare_process

log = logging.getLogger(__name__)
SOFTWARE = "foveate experiment"
PLOT_SUFFIXES = (".png", ".svg", ".pdf")
LONGEST_S = 600.0  # of one scene: about an hour's work
EARLIER_PLOT = re.compile(rb"\x89PNG.*" + SOFTWARE.encode(), re.DOTALL)
EARLIER_FIGURES = re.compile(rb'\{\n  "experiment": ')


@click.command("experiment")
@click.option("--scenes", type=click.IntRange(1, 1000), default=5, show_default=True, help="How many scenes.")
@click.option("--seconds", type=Positive(), default=2.0, show_default=True, help="Chip time of each scene.")
@click.option("--seed", type=click.IntRange(0, 2**32 - 1), default=0, help="Seed of the first scene.")
@click.option("--exposure", type=Positive(), metavar="SECONDS", help="Dim the light, so that a frame needs this long.")
@click.option("--plot", type=PATH, metavar="FILE", default="experiment.png", show_default=True, help="PNG, SVG or PDF.")
@click.option("--stats", type=PATH, metavar="FILE", default="experiment.json", show_default=True, help="The figures.")
@overwrite_option
def command(
    scenes: int, seconds: float, seed: int, exposure: float | None, plot: Path, stats: Path, overwrite: bool
) -> None:
    """Compare foveal with uniform reading, in simulation.

    Each policy reads the same seeded scenes through jpl-foveal, on that chip's clock, with the same detector.
    """
    if plot.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"Cannot plot to {plot}: its name must end in .png, .svg or .pdf.")
    if seconds > LONGEST_S:
        raise InputError(f"A scene lasts at most {LONGEST_S:g} seconds; ask for more --scenes instead.")
    can_plot = importlib.util.find_spec("matplotlib") is not None
    outputs = [Output(stats, EARLIER_FIGURES), *([Output(plot, EARLIER_PLOT)] if can_plot else [])]
    check_outputs(outputs, [], overwrite=overwrite)
    if not can_plot:
        log.warning("There will be no plot, because matplotlib is missing: `pip install matplotlib` adds it.")
    prepare_process()
    from ..lab import experiment

    seeds = range(seed, seed + scenes)
    runs = scenes * len(experiment.POLICIES)
    with click.progressbar(length=runs, label="Simulating", file=sys.stderr, hidden=not sys.stderr.isatty()) as bar:
        outcomes = experiment.run(seeds, seconds, exposure, lambda: bar.update(1))
    figures = experiment.figures(outcomes, seeds, seconds, exposure)
    click.echo(_describe(figures))
    path = stats
    try:
        stats.write_text(json.dumps(figures, indent=2) + "\n")
        if can_plot:
            from ..lab.experiment_plot import plot as draw

            path = plot
            draw(outcomes, figures, plot, SOFTWARE)
    except OSError as error:
        raise FoveateError(f"Cannot write {path}: {error.strerror}.") from None
    click.echo(f"Wrote {' and '.join(str(output.path) for output in outputs)}.", err=True)


def _describe(figures: dict[str, Any]) -> str:
    lines = [
        f"Simulated on {figures['chip']}: {figures['targets']} targets.\n",
        "policy     frames/s  samples/frame  detected  within 1 px  false  delay ms  error px",
    ]
    for name, row in figures["policies"].items():
        lines.append(
            f"{name:<10}{row['rate_hz']:9,.0f}{row['samples_per_frame']:15,.0f}{row['detected']:10}{row['located']:13}"
            f"{row['false_detections']:7}{_number(row['median_delay_s'], 1e3):>10}"
            f"{_number(row['median_error_pixels']):>10}"
        )
    lines.append("\nfoveal against  detections  speed of detection  accuracy   (ratios; above 1, foveal is better)")
    for name, row in figures["foveal_against"].items():
        lines.append(
            f"{name:<14}{_number(row['detections']):>12}{_number(row['speed']):>20}{_number(row['accuracy']):>10}"
        )
    return "\n".join(lines)


def _number(value: float | None, scale: float = 1.0) -> str:
    return "-" if value is None else f"{value * scale:.2f}"
