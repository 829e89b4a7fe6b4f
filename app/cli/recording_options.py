"""The options of `watch` and `follow` that record the session."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...core.commands import Follow
from ...core.errors import FoveateError, InputError
from ...core.loop import Sink
from ...sensor import OpenSensor
from ...tracker import Pilot
from ..safe_paths import Output
from .options import PATH, Positive, together

if TYPE_CHECKING:
    from ..recording import MainStream, Recorder

_DAY_S, _MEGABYTE = 86_400, 1_000_000


class _Seconds(Positive):
    """Zero, too."""

    name = "seconds"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        return click.FLOAT.convert(value, param, ctx) and super().convert(value, param, ctx)


recording_options = together(
    click.option("--record", type=PATH, metavar="FILE", help="Record the session, as FILE.mcap."),
    click.option("--record-video", is_flag=True, help="Keep the whole picture too, as FILE.context.mp4."),
    click.option(
        "--record-visits", type=PATH, metavar="DIR", help="Keep a recording and a clip of each visit (watch)."
    ),
    click.option("--before", type=_Seconds(), help="Seconds kept before a visit (default 5)."),
    click.option("--after", type=_Seconds(), help="Seconds kept after a visit (default 5)."),
    click.option("--keep-mb", type=Positive(), help="Delete the oldest visits past this many MB (default 2000)."),
    click.option("--keep-days", type=Positive(), help="Delete visits older than this (default: no limit)."),
)


@dataclass(frozen=True)
class RecordingOptions:
    """The values of `recording_options`, a field for each."""

    record: Path | None
    record_video: bool
    record_visits: Path | None
    before: float | None
    after: float | None
    keep_mb: float | None
    keep_days: float | None

    def __post_init__(self) -> None:
        if self.record_video and self.record is None:
            raise InputError("--record-video needs --record FILE.")
        for name in ("before", "after", "keep_mb", "keep_days"):
            if getattr(self, name) is not None and self.record_visits is None:
                raise InputError(f"--{name.replace('_', '-')} needs --record-visits DIR.")

    def outputs(self) -> list[Output]:
        if self.record is None:
            return []
        from ..recording import Recorder

        return Recorder.outputs(self.record, self.record_video)

    def sinks(
        self, sensor: OpenSensor, pilot: Pilot, *, overwrite: bool, main_stream: "MainStream | None" = None
    ) -> list[Sink]:
        sinks: list[Sink] = []
        with ExitStack() as on_failure:
            if self.record_visits is not None:
                sinks.append(self._visits(self.record_visits, sensor, pilot, main_stream))
                on_failure.callback(sinks[0].close)
            if self.record is not None:
                from ..recording import Recorder

                video = self.record_video
                recorder = Recorder(
                    self.record, sensor, pilot, overwrite=overwrite, video=video, main_stream=main_stream
                )
                sinks.append(_Insistent(recorder))
            on_failure.pop_all()
        return sinks

    def _visits(self, folder: Path, sensor: OpenSensor, pilot: Pilot, main_stream: "MainStream | None") -> Sink:
        from ..history.keeper import Keeper
        from ..recording.visits import VisitRules

        if isinstance(pilot.orders()[0], Follow):
            raise InputError("Only `watch` has visits to record; use --record FILE to record following.")
        given = {
            "before_s": self.before,
            "after_s": self.after,
            "most_bytes": self.keep_mb and self.keep_mb * _MEGABYTE,
            "oldest_s": self.keep_days and self.keep_days * _DAY_S,
        }
        rules = VisitRules(**{name: value for name, value in given.items() if value is not None})
        return Keeper(folder, sensor, pilot, rules, main_stream=main_stream)


class _Insistent:
    """A run whose recording failed goes on to its end, but does not then claim success."""

    def __init__(self, recorder: "Recorder") -> None:
        self._recorder = recorder
        self.write = recorder.write

    def close(self) -> None:
        self._recorder.close()
        state = self._recorder.state
        if state.failure is not None:
            raise FoveateError(f"The run is complete, but not its recording ({state.frames:,} frames). {state.failure}")
