"""`foveate watch`."""

from pathlib import Path
from typing import Any

import click

from ...core.commands import Watch
from .options import PATH
from .tracking import settings_of, track, tracking_options


@click.command("watch")
@click.argument("source")
@click.option("--alerts", type=PATH, metavar="DIR", help="Save a snapshot and a close-up of each visit here.")
@tracking_options
def command(source: str, alerts: Path | None, **options: Any) -> None:
    """Find, track and alert on a fixed camera, without a window."""
    settings = settings_of(options)
    if alerts is not None:
        settings = settings.model_copy(update={"alerts": settings.alerts.model_copy(update={"folder": str(alerts)})})
    track(source, lambda _: Watch(), settings, options)
