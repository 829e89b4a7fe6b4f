"""`foveate replay`."""

import logging
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...core.errors import FoveateError, InputError
from ..compile_notice import on_first_compile
from ..safe_paths import Output, check_outputs
from .options import PATH, Positive, report_options
from .reports import Reports

if TYPE_CHECKING:
    from ...core.loop import Step
    from ...core.recording import Recording
    from ..recording.export import View
    from ..recording.verify import Verdict

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _Place:
    frame: int | None = None
    seconds: float = 0.0


class _PlaceType(click.ParamType[_Place]):
    name = "frame|seconds"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> _Place:
        text = str(value)
        try:
            place = _Place(seconds=float(text[:-1])) if text.endswith("s") else _Place(int(text))
        except ValueError:
            place = _Place(0)
        if not 0 <= place.seconds < math.inf or (place.frame is not None and place.frame < 1):
            self.fail(f"{value!r} is neither a frame (such as 120) nor a time (such as 4.5s).", param, ctx)
        return place


@click.command("replay")
@click.argument("recording", type=PATH)
@click.option("--verify", is_flag=True, help="Run the tracker again on the readouts, and confirm every result.")
@click.option("--from", "start", type=_PlaceType(), help="Begin at this frame (120) or source time (4.5s).")
@click.option("--to", "end", type=_PlaceType(), help="End with this frame or source time.")
@click.option("--csv", type=PATH, metavar="FILE", help="Export the tracks as a table.")
@click.option("--video", type=PATH, metavar="FILE", help="Export an annotated MP4.")
@click.option("--foxglove", type=PATH, metavar="FILE", help="Export an MCAP with pictures, for Foxglove or Lichtblick.")
@click.option(
    "--view",
    type=click.Choice(["scene", "sensor"]),
    default="scene",
    help="What the pictures show: the context video if there is one (the default), or what the sensor delivered.",
)
@click.option("--speed", type=Positive(), default=1.0, help="Speed of the video: 0.1 is ten times slower than life.")
@report_options
def command(
    recording: Path,
    verify: bool,
    start: _Place | None,
    end: _Place | None,
    csv: Path | None,
    video: Path | None,
    foxglove: Path | None,
    view: "View",
    speed: float,
    **options: Any,
) -> None:
    """Play a recording into reports, verify it, or export it."""
    on_first_compile(log.warning)
    from ...core.recording import Recording
    from ..recording.export import export_csv, export_foxglove, export_video, recording_files
    from ..recording.verify import Verifier

    reports = Reports(**options)
    if verify and start is not None:
        raise InputError("--verify has to begin where the recording does, so it cannot be given with --from.")
    with Recording(recording) as opened:
        exports = [Output(path) for path in (csv, video, foxglove) if path]
        check_outputs([*reports.outputs(), *exports], recording_files(recording), overwrite=reports.overwrite)
        first, last = _range(opened, start, end)
        verifier = Verifier(opened) if verify else None
        stop = threading.Event()
        try:
            # An export reads the range itself, so the reports' pass is made only if it is of use.
            if not exports or verify or reports.outputs():
                steps: Iterator[Step] = takewhile(lambda _: not stop.is_set(), opened.steps(first, last))
                count = min(last or opened.last_frame, opened.last_frame) - (first or opened.first_frame) + 1
                sinks = [verifier] if verifier else []
                reports.run(steps, opened.limits, title=recording.name, frames=count, stop=stop.set, sinks=sinks)
            if stop.is_set():
                raise click.Abort
            common: dict[str, Any] = {"first": first, "last": last, "overwrite": reports.overwrite}
            if csv:
                with _exporting(csv, reports.quiet) as progress:
                    export_csv(opened, csv, progress=progress, **common)
            if video:
                with _exporting(video, reports.quiet) as progress:
                    export_video(opened, video, view=view, speed=speed, progress=progress, **common)
            if foxglove:
                with _exporting(foxglove, reports.quiet) as progress:
                    export_foxglove(opened, foxglove, view=view, progress=progress, **common)
        finally:
            for problem in opened.problems():
                log.warning("%s", problem)
        if verifier is not None:
            _conclude(verifier.verdict, opened, reports.quiet)


def _range(recording: "Recording", start: _Place | None, end: _Place | None) -> tuple[int | None, int | None]:
    if not recording.frames:
        return None, None
    held = (
        f"{recording.path} holds frames {recording.first_frame} to {recording.last_frame}"
        f" ({recording.first_time:.3f} to {recording.last_time:.3f} s)"
    )
    first, last = (
        None if place is None else place.frame or recording.frame_at(place.seconds) for place in (start, end)
    )
    if (start and (start.frame or 0) > recording.last_frame) or (start and start.seconds > recording.last_time + 1e-6):
        raise InputError(f"--from is after the end: {held}.")
    if end and (end.frame < recording.first_frame if end.frame else end.seconds < recording.first_time - 1e-6):
        raise InputError(f"--to is before the beginning: {held}.")
    if first and last and first > last:
        raise InputError("--from is after --to.")
    return first, last


@contextmanager
def _exporting(path: Path, quiet: bool) -> Iterator[Callable[[float], None]]:
    from rich import console, progress

    screen = console.Console(stderr=True)
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TimeRemainingColumn(),
    )
    hidden = quiet or not screen.is_terminal
    with progress.Progress(*columns, console=screen, transient=True, redirect_stdout=False, disable=hidden) as bar:
        task = bar.add_task(path.name, total=1.0)
        yield lambda share: bar.update(task, completed=share)
    if not quiet:
        click.echo(f"Wrote {path}", err=True)


def _conclude(verdict: "Verdict", recording: "Recording", quiet: bool) -> None:
    """Exit status 0 is kept for a recording whose every frame was confirmed."""
    from ...core.recording.session import this_platform, this_release
    from ..recording.verify import this_tracker

    if verdict.difference is not None:
        session = recording.session
        if session.tracker != this_tracker():
            raise FoveateError(
                f"The tracker has changed since Foveate {session.release} made {recording.path}, so this Foveate cannot"
                f" verify it; it still plays and exports. {verdict.difference}"
            )
        made, here = (session.release, session.platform), (this_release(), this_platform())
        hint = "" if made == here else " It was recorded by Foveate {} ({}), and this is {} ({}).".format(*made, *here)
        raise FoveateError(verdict.difference + hint)
    tally = f"{verdict.confirmed:,} frames were confirmed"
    if recording.damaged:
        frame = next((f" from frame {gap.first}" for gap in recording.gaps if gap.damaged), "")
        raise FoveateError(f"{recording.path} cannot be verified{frame}, because it is damaged; {tally}.")
    if verdict.unchecked:
        cause = "began in mid-session" if verdict.first_unchecked == recording.first_frame else "has a gap"
        raise InputError(
            f"{verdict.unchecked:,} frames, from frame {verdict.first_unchecked}, cannot be verified: the recording"
            f" {cause}, so the tracker had seen frames that it lacks; {tally}."
        )
    if not verdict.confirmed:
        raise InputError(f"{recording.path} has no frames to verify.")
    if not quiet:
        click.echo(
            f"Verified: the plans, targets and events of all {verdict.confirmed:,} frames are the same.", err=True
        )
