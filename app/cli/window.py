"""`foveate [SOURCE | RECORDING]`: the desktop window, or the terminal where no window can open."""

import logging
from pathlib import Path
from typing import Any

import click

from ...core.commands import Follow, Watch
from ...core.errors import InputError
from ...core.limits import Limits
from ..session import DEMO, Request
from .options import config_option, opening_options, source_options

log = logging.getLogger(__name__)

TERMINAL_DEMO_FRAMES = 3000  # a minute of the yard: several visits, and a few seconds of work


@click.command("window")
@click.argument("source", required=False, metavar="[SOURCE | RECORDING]")
@click.option("--paused", is_flag=True, help="Open a file on its first frame, without playing it.")
@click.option("--measure", is_flag=True, help="Open a video paused, to mark targets and measure their motion.")
@config_option
@source_options
@opening_options
def command(source: str | None, config: Path | None, paused: bool, measure: bool, **options: Any) -> int:
    """Open the desktop window; with no source, on the demo."""
    from ..gui.display import obstacle
    from ..measure.work import SUFFIX

    request = Request(source or DEMO, **options)
    reason = obstacle()
    if reason is not None and (measure or request.source.lower().endswith(SUFFIX)):
        raise InputError(f"{reason} Without a window, measure with foveate follow --csv.")
    if reason is not None:
        return _in_terminal(request, config, reason)
    from ..gui.launch import launch

    return launch(request, config, paused=paused, measure=measure)


def _in_terminal(request: Request, config: Path | None, reason: str) -> int:
    from . import replay, watch
    from .tracking import settings_of, track

    def explain() -> None:
        """Only once the source is open, so that a bad one gets its own sentence and no promise to run it."""
        log.warning("%s Running %s in the terminal instead.", reason, request.title)

    def task(_: Limits) -> Watch | Follow:
        explain()
        return request.task

    if request.is_recording:
        from ...core.recording import Recording

        Recording(request.source).close()
        explain()
        replay.command.invoke(replay.command.make_context("replay", ["--", request.source]))
    else:
        options = watch.command.make_context("watch", ["--", request.source]).params | vars(request)
        options |= {"config": config, "frames": TERMINAL_DEMO_FRAMES if request.is_demo else None}
        track(request.source, task, settings_of(options), options)
    return 0
