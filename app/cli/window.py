"""`foveate [SOURCE | RECORDING]`: the desktop window, or the terminal where no window can open."""

import logging
from pathlib import Path
from typing import Any

import click

from ..gui.request import DEMO, Request
from .options import config_option, source_options

log = logging.getLogger(__name__)

TERMINAL_DEMO_FRAMES = 3000  # a minute of the yard: several visits, and a few seconds of work


@click.command("window")
@click.argument("source", required=False, metavar="[SOURCE | RECORDING]")
@config_option
@source_options
def command(source: str | None, config: Path | None, **options: Any) -> int:
    """Open the desktop window; with no source, on the demo."""
    from ..gui.display import obstacle

    request = Request(source or DEMO, **options)
    reason = obstacle()
    if reason is not None:
        return _in_terminal(request, config, reason)
    from ..gui.launch import launch

    return launch(request, config)


def _in_terminal(request: Request, config: Path | None, reason: str) -> int:
    from . import foveate
    from .tracking import sensor_of, settings_of

    if request.is_recording:
        from ...core.recording import Recording

        Recording(Path(request.source)).close()
        words, flags = ["replay"], {}
    else:
        # Tried first, so that a bad source gets its one sentence and no promise to run it.
        sensor_of(request.source, vars(request), settings_of({"config": config}).sensor.chip).close()
        words = ["follow", "--method=centroid"] if request.is_spot else ["watch"]
        flags = {
            "config": config,
            "chip": request.chip,
            "fps": request.fps,
            "size": request.size and "{}x{}".format(*request.size),
            "seed": request.seed,
            "frames": TERMINAL_DEMO_FRAMES if request.is_demo else None,
        }
    log.warning("%s Running %s in the terminal instead.", reason, request.title)
    words += [f"--{name}={value}" for name, value in flags.items() if value is not None]
    return int(foveate.main([*words, "--", request.source], "foveate", standalone_mode=False) or 0)
