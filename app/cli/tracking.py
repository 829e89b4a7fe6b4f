"""What `watch` and `follow` have in common: open a sensor, run a pilot on it, write the outputs."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import fields
from typing import Any, TypeVar

import click
import cv2

from ...core.commands import Configure, Expose, Follow, Watch
from ...core.limits import Limits
from ...core.loop import Loop, Sink
from ...core.settings import Settings
from ...core.settings_file import load_settings
from ...sensor import OpenSensor, open_sensor
from ...tracker import Pilot
from ..compile_notice import on_first_compile
from ..safe_paths import check_outputs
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


def sensor_of(source: str, options: Options, default_chip: str | None = None) -> OpenSensor:
    """Open `source` as the values of `source_options` say."""
    chip = options["chip"] or default_chip
    return open_sensor(source, chip=chip, fps=options["fps"], size=options["size"], seed=options["seed"])


def track(source: str, task_for: Callable[[Limits], Watch | Follow], settings: Settings, options: Options) -> None:
    """Nothing is written until the source, the task and every output path have been accepted."""
    prepare_process()
    reports, recording = _picked(Reports, options), _picked(RecordingOptions, options)
    inputs = [name for name in (source, options["config"], options["chip"] or settings.sensor.chip) if name]
    check_outputs([*reports.outputs(), *recording.outputs()], inputs, overwrite=reports.overwrite)
    with sensor_of(source, options, settings.sensor.chip) as sensor:
        pilot = Pilot(task_for(sensor.limits), Configure(settings.watch), Expose(settings.sensor.exposure_s))
        loop = Loop(sensor, pilot, frames=options["frames"])
        sinks: list[Sink] = []
        with ExitStack() as on_failure:
            from ..alerts import alert_sinks

            for sink in alert_sinks(settings.alerts, sensor):
                on_failure.callback(sink.close)
                sinks.append(sink)
            sinks += recording.sinks(sensor, pilot, overwrite=reports.overwrite)
            on_failure.pop_all()
        expected = min(filter(None, (options["frames"], sensor.info.frames)), default=None)
        reports.run(loop, sensor.limits, title=sensor.info.name, frames=expected, stop=loop.stop, sinks=sinks)


def _picked(kind: type[T], options: Options) -> T:
    return kind(**{field.name: options[field.name] for field in fields(kind)})
