"""What `watch` and `follow` have in common: open a sensor, run a pilot on it, write the outputs."""

import logging
from dataclasses import fields
from typing import Any, TypeVar

import click
import cv2

from ...core.settings import Settings
from ...core.settings_file import load_settings
from ..compile_notice import on_first_compile
from ..safe_paths import check_outputs
from ..session import Request, Session, Task
from .options import config_option, report_options, source_options, together
from .recording_options import RecordingOptions, recording_options
from .reports import Reports

log = logging.getLogger(__name__)
Options = dict[str, Any]
T = TypeVar("T", Reports, RecordingOptions)

tracking_options = together(
    click.option("--frames", type=click.IntRange(1), metavar="N", help="Stop after N frames."),
    config_option,
    source_options,
    recording_options,
    report_options,
)


def settings_of(options: Options) -> Settings:
    return load_settings(options["config"]) if options["config"] else Settings()


def prepare_process() -> None:
    """Call this before anything that may compile."""
    cv2.setNumThreads(1)  # on windows this small, its thread pool costs more CPU than it saves time
    on_first_compile(log.warning)


def request_of(source: str, options: Options) -> Request:
    """`source`, with the values of `source_options`."""
    return Request(
        source, **{field.name: options[field.name] for field in fields(Request)[1:] if field.name in options}
    )


def track(source: str, task: Task, settings: Settings, options: Options) -> None:
    """Nothing is written until the source, the task and every output path have been accepted."""
    prepare_process()
    reports, recording = _picked(Reports, options), _picked(RecordingOptions, options)
    settings = settings.for_source(source)
    inputs = [name for name in (source, options["config"], options["chip"] or settings.sensor.chip) if name]
    check_outputs([*reports.outputs(), *recording.outputs()], inputs, overwrite=reports.overwrite)
    with Session(request_of(source, options), settings, task, frames=options["frames"]) as session:
        sensor = session.sensor
        for sink in recording.sinks(sensor, session.pilot, overwrite=reports.overwrite):
            session.attach(sink)
        expected = min(filter(None, (options["frames"], sensor.info.frames)), default=None)
        reports.run(
            session, sensor.limits, title=sensor.info.name, frames=expected, stop=session.stop, finish=session.close
        )


def _picked(kind: type[T], options: Options) -> T:
    return kind(**{field.name: options[field.name] for field in fields(kind)})
