"""`foveate watch`."""

import logging
from pathlib import Path
from typing import Any, get_args

import click

from ...core.commands import Watch
from ...core.result import Label
from .options import PATH
from .tracking import changed, settings_of, track, tracking_options

log = logging.getLogger(__name__)


class _Labels(click.ParamType[tuple[str, ...]]):
    name = "labels"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[str, ...]:
        labels = tuple(part.strip().lower() for part in str(value).split(","))
        for label in labels:
            if label not in get_args(Label):
                self.fail(f"{label!r} is not one of {', '.join(get_args(Label))}.", param, ctx)
        return labels


@click.command("watch")
@click.argument("source")
@click.option("--alerts", type=PATH, metavar="DIR", help="Save a snapshot and a close-up of each visit here.")
@click.option("--recognise", is_flag=True, help="Label each visit person, vehicle, animal or other.")
@click.option(
    "--alert-on",
    type=_Labels(),
    multiple=True,
    help="Alert only on these, such as person,vehicle. Implies --recognise; a visitor that it misses raises no alert.",
)
@click.option("--main-stream", metavar="URL", help="Take pictures and clips from this larger stream of the camera.")
@tracking_options
def command(
    source: str, alerts: Path | None, recognise: bool, alert_on: tuple[tuple[Label, ...], ...], **options: Any
) -> None:
    """Find, track and alert on a fixed camera, without a window."""
    labels = tuple(dict.fromkeys(label for some in alert_on for label in some))
    settings = settings_of(options)
    settings = changed(settings, "alerts", folder=alerts and str(alerts))
    settings = changed(settings, "recognise", enabled=recognise or None)
    settings = changed(settings, "watch", alert_on=labels or None)
    keeps = settings.alerts.folder or settings.history.enabled or options["record_visits"] or options["record_video"]
    if options["main_stream"] and not keeps:
        log.warning("Nothing will be taken from the main stream without --alerts or --record-visits.")
    track(source, Watch(), settings, options)
