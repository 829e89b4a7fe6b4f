"""A video that is being measured. One thread shows its frames and tracks what has been marked."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from time import monotonic, sleep
from typing import TYPE_CHECKING

from .....core.box import Box
from .....core.errors import FoveateError, InputError
from .....core.limits import ALL_DEPTHS, Limits
from .....core.loop import Step
from .....core.readout import Readout
from .....core.settings import Method
from .....core.window import Plan
from .....sensor.source import SourceInfo
from ....measure.work import SUFFIX, Work
from ....session import Request
from ...tools.measuring import Toolbox
from ..feed import Feed, Moment, Pacer, drain, explain
from ..notices import COMPILER, Notices
from .digest import Digest
from .editor import Editor
from .export import Export, Kind

if TYPE_CHECKING:
    from .....sensor.footage import Footage
    from .....sensor.frame import Frame
    from ....measure.saved import Video
    from ....measure.tracking import Tracking

FAR_FRAMES = 8  # a shorter move is stepping, however fast the key repeats
SETTLING_S = 0.06  # without a newer wish for this long, the drag has stopped


def is_saved_work(request: Request) -> bool:
    return request.is_path and request.source.lower().endswith(SUFFIX)


def _limits_of(info: SourceInfo) -> Limits:
    """Those of the plain sampler, through which a video is measured."""
    depths, white = ALL_DEPTHS[: min(info.width, info.height)], float((1 << info.bits) - 1)
    return Limits(info.width, info.height, depths=depths, colour=info.colour, full_scale=white)


class _Pacer(Pacer):
    @property
    def idle(self) -> bool:
        """Whether `wait` would sleep until the user does something."""
        return self.paused and not self._steps


class MeasuringFeed(Feed):
    """Opens a video, or saved work, paused at `frame`, with a target in each of `boxes`.

    `video`, `editor`, `digest` and `tools` are set before the first frame. `saved_as` is where the work is kept.
    `catching_up` is the frame being tracked while that is not the one on show.
    """

    video: "Video"
    editor: Editor
    digest: Digest
    tools: Toolbox

    def __init__(
        self, request: Request, notices: Notices, method: Method, frame: int = 1, boxes: Sequence[Box] = ()
    ) -> None:
        super().__init__(request, notices)
        self.pacer = self._pacer = _Pacer()
        self.pacer.pause(True)
        self.saved_as = Path(request.source) if is_saved_work(request) else None
        self.export: Export | None = None
        self.catching_up: int | None = None
        self.on_screen = frame
        self._first = method, frame, boxes
        self._tracked = self._goal = 0
        self._outrun = False
        self._shown_work: Work | None = None
        self._failed_on: Work | None = None

    @property
    def shown(self) -> int:
        """The latest frame to be shown. While it plays, `on_screen` may be some way behind."""
        return self.latest.step.frame if self.latest else 1

    @property
    def title(self) -> str:
        return (self.saved_as or self.video.path).name + " (not saved)" * self.editor.unsaved

    @property
    def video_request(self) -> Request:
        """For opening the same video in another way."""
        video = self.video
        return replace(self.request, source=str(video.path), fps=video.fps, channel=video.channel)

    def see(self, frame: int) -> None:
        """`frame` is on the screen: bring what is drawn with it up to date. Call it often, where edits are made."""
        self.on_screen = frame
        self.digest.refresh(self.editor.work, self._tracked)
        self.marks = self.digest.losses
        if self.export is not None and not self.export.running:
            self.export = None

    def save(self, path: Path) -> bool:
        from ....measure.saved import save

        work = self.editor.work
        samples = work.samples
        try:
            self._check_harmless(path)
            save(path, work, self.video, self.on_screen)
        except FoveateError as error:
            self._notices.post("error", str(error))
            return False
        self.saved_as = path
        self.editor.note_saved(work, samples)
        self._notices.post("info", f"Saved the work as {path}", path)
        return True

    def rescue(self, folder: Path) -> None:
        """Keep unsaved work under a new name, for when there is no time to ask."""
        if self.editor.unsaved:
            with suppress(OSError):  # saving says why
                folder.mkdir(parents=True, exist_ok=True)
            self.save(folder / f"{self.video.path.stem[:100]} {datetime.now():%Y-%m-%d %H.%M.%S}{SUFFIX}")

    def start_export(self, kind: Kind, path: Path) -> None:
        """It replaces `path`, so ask first."""
        try:
            self._check_harmless(path)
        except FoveateError as error:
            self._notices.post("error", str(error))
            return
        self.pacer.pause(True)
        self.export = Export(kind, path, self.video, self.digest.info, self._settled, self._notices)

    def stop(self) -> None:
        if self.export is not None:
            self.export.cancel()
        super().stop()

    def hold_still(self) -> int:
        """Pause for an edit, on the frame that the user sees, and return that."""
        if not self.pacer.paused:
            self.pacer.pause(True)
            self.seek(self.on_screen)
        return self.on_screen

    def _settled(self) -> Work | None:
        """The work, unless samples that are due are still to come."""
        work = self.editor.work
        return None if self.state == "running" and work is not self._failed_on and work.owed else work

    def _check_harmless(self, path: Path) -> None:
        from ....safe_paths import Output, check_outputs

        check_outputs([Output(path)], [self.video.path], overwrite=True)

    def _run(self) -> None:
        COMPILER.listen()
        from .....sensor.footage import open_footage
        from ....measure.saved import Video, load

        request, (method, frame, boxes) = self.request, self._first
        if not request.is_path:
            raise InputError(f"Only a video file, a stack or a folder of images can be measured, not {request.title}.")
        work, expected = Work(fps=request.fps if request.override_clock else None), None
        path, fps, channel = request.source, request.fps, request.channel
        if self.saved_as is not None:
            work, expected, frame = load(self.saved_as)
            path, fps, channel = str(expected.path), expected.fps, expected.channel
        with open_footage(path, fps=fps, channel=channel) as footage:
            info, self.length = footage.info, footage.frames
            self.video = Video(Path(path), info.width, info.height, self.length, fps, channel)
            if expected not in (None, self.video):
                raise InputError(f"{path} is not the video that this work was made on: its size or length differs.")
            frame = min(max(frame, 1), self.length)
            self._footage: Footage = footage
            self._limits, self._aspect = _limits_of(info), info.width * info.pixel_aspect / info.height
            self.editor, self.digest = Editor(work, method, self.pacer.wake), Digest(info)
            self.tools = Toolbox(self.editor, self._limits.field, self)
            for box in boxes:
                self.editor.add(frame, box)
            self.state, self.seekable = "running", True
            self._show(frame)
            while not self.pacer.stopped:
                self._take_a_turn()

    def _take_a_turn(self) -> None:
        work, pacer = self.editor.work, self._pacer
        try:
            if wanted := list(drain(self._wanted)):
                self._go_to(wanted[-1])
            elif work is not self._shown_work:
                self._show(self.shown, self._picture)
            elif not (pacer.idle and self._track(self._goal, due=True)) and pacer.wait(self._picture.time):
                self._go_on()
        except Exception as error:  # the work must outlive a file that can no longer be read
            self._failed_on, self._shown_work, self._place = work, work, self.shown
            pacer.pause(True)
            self._notices.post("error", explain(error))

    def _go_to(self, frame: int) -> None:
        """While the timeline is dragged faster than frames can be found, key frames stand in for them."""
        self._goal = 0
        if self._outrun and abs(frame - self.shown) > FAR_FRAMES:
            rough = self._footage.rough(frame)
            self.latest = self._moment(rough.number, rough)
            until = monotonic() + SETTLING_S
            while not self._wanted and monotonic() < until:
                sleep(SETTLING_S / 20)
            if self._wanted:
                return
        self._show(frame)
        self._outrun = bool(self._wanted)

    def _go_on(self) -> None:
        """Show the next frame, tracked. After a step, whatever lies between is left for the pauses."""
        frame, pacer = self.shown + 1, self.pacer
        if frame > self.video.frames:
            pacer.pause(True)
            return
        self._goal, self._failed_on = frame if pacer.paused else 0, None
        while self._track(frame, due=False) and not (pacer.paused or pacer.stopped or self._wanted):
            pass
        self._show(frame)

    @cached_property
    def _tracking(self) -> "Tracking":
        from ....measure.tracking import Tracking  # which loads or compiles kernels: the first picture need not wait

        return Tracking(self._limits, self._footage)

    def _track(self, up_to: int, *, due: bool) -> bool:
        work = self.editor.work
        frame = self._tracking.advance(work, up_to, due=due) if work.tracks and work is not self._failed_on else None
        self.catching_up = None if frame is None or 0 <= frame - self.shown <= 1 else frame
        if frame is None:
            return False
        self._tracked += 1
        if frame == self.shown:
            self._show(frame, self._picture)
        return True

    def _show(self, frame: int, picture: "Frame | None" = None) -> None:
        self.frames += picture is None
        self._picture = picture or self._footage.picture(frame)
        self._publish(self._moment(frame, self._picture))

    def _moment(self, frame: int, picture: "Frame") -> Moment:
        self._shown_work = work = self.editor.work
        readout = Readout(frame, work.time(frame, picture.time), Plan(), ())
        return Moment(Step(readout, work.targets_at(frame), (), Plan()), picture, self._limits, self._aspect)
