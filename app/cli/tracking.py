"""What `watch` and `follow` have in common: run a session in the terminal, and write its outputs."""

import logging
from contextlib import closing
from dataclasses import fields, replace
from typing import Any, TypeVar

import click
import cv2

from ...core.errors import InputError
from ...core.settings import HistorySettings, Settings
from ...core.settings_file import load_settings
from ..compile_notice import expect, show_in_terminal
from ..safe_paths import check_outputs
from ..session import Request, Session, Task
from .options import config_option, excerpt_options, opening_options, report_options, source_options, together
from .recording_options import RecordingOptions, recording_options
from .reports import Reports
from .signals import interrupted_by_sigterm
from .table_options import TableOptions, table_options

log = logging.getLogger(__name__)
Options = dict[str, Any]
T = TypeVar("T", Reports, RecordingOptions, TableOptions)

tracking_options = together(
    click.option("--frames", type=click.IntRange(1), metavar="N", help="Stop after N frames."),
    excerpt_options,
    config_option,
    source_options,
    opening_options,
    recording_options,
    table_options,
    report_options,
)


def settings_of(options: Options) -> Settings:
    return load_settings(options["config"]) if options["config"] else Settings()


def changed(settings: Settings, table: str, **values: Any) -> Settings:
    """`settings` under the flags for one of its tables. A flag that was not given is None."""
    given = {key: value for key, value in values.items() if value is not None}
    return settings.model_copy(update={table: getattr(settings, table).model_copy(update=given)})


def prepare_process() -> None:
    """Call this before anything that may compile."""
    cv2.setNumThreads(1)  # on windows this small, its thread pool costs more CPU than it saves time
    show_in_terminal(log.warning)


def request_of(source: str, options: Options) -> Request:
    """`source`, with those of `options` that say how to open it."""
    if options["override_clock"] and options["fps"] is None:
        raise InputError("--override-clock needs --fps, the rate at which the frames were really taken.")
    names = [field.name for field in fields(Request) if field.name != "source"]
    return Request(source, **{name: options[name] for name in names if name in options})


def track(source: str, task: Task, settings: Settings, options: Options, *, watching: bool = True) -> None:
    """Nothing is written until every output path has been accepted, and the source and task too unless it is down."""
    prepare_process()
    request, settings = request_of(source, options), settings.for_source(source)
    reports, table = _picked(Reports, options), _picked(TableOptions, options)
    recording = _under(_picked(RecordingOptions, options), settings.history)
    calibration = table.calibration(settings.measure) if table.csv else None
    files = options["config"], request.chip or settings.sensor.chip, settings.recognise.model
    outputs = *reports.outputs(), *table.outputs(), *recording.outputs()
    check_outputs(outputs, filter(None, (source, *files)), overwrite=reports.overwrite)
    if recording.record_visits is not None or not watching:
        settings = changed(settings, "history", enabled=False)
    records = bool(recording.record or recording.record_visits or settings.history.enabled)
    expect("watch" if watching else settings.follow.method, recording=records)
    with interrupted_by_sigterm(), closing(reports):
        try:
            session = Session(
                request, settings, task, frames=options["frames"], recognise=watching, on_offline=reports.tell
            )
        except KeyboardInterrupt:
            if reports.has_told:  # stopping the wait for a camera is an ordinary end
                return
            raise
        with session:
            sensor, limits, info = session.sensor, session.sensor.limits, session.sensor.info
            for sink in recording.sinks(
                sensor, session.pilot, overwrite=reports.overwrite, main_stream=session.main_stream
            ):
                session.attach(sink)
            if table.csv and calibration:
                from ..measure import MeasurementsFile

                session.attach(
                    MeasurementsFile(table.csv, limits, calibration, pixel_aspect=info.pixel_aspect, labels=watching)
                )
            reports.run(
                session,
                limits,
                title=info.name,
                frames=min(filter(None, (options["frames"], info.frames)), default=None),
                stop=session.stop,
                finish=session.close,
                origin=sensor.origin,
            )


def _under(recording: RecordingOptions, history: HistorySettings) -> RecordingOptions:
    """With the history's limits for those that no flag gives."""
    if recording.record_visits is None:
        return recording
    limits: Options = {"keep_mb": history.keep_mb, "keep_days": history.keep_days}
    limits |= {"before": history.before_s, "after": history.after_s}
    return replace(recording, **{name: value for name, value in limits.items() if getattr(recording, name) is None})


def _picked(kind: type[T], options: Options) -> T:
    return kind(**{field.name: options[field.name] for field in fields(kind) if field.init})
