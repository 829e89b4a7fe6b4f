"""The sink that answers the watcher's `identify` windows."""

import ctypes
import logging
import sys
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from queue import SimpleQueue
from typing import Literal

from ...core.commands import Command, Finding, Identified, Recognise
from ...core.errors import FoveateError
from ...core.loop import Step
from ...core.readout import Tile
from .detector import Detector
from .hub import DownloadError
from .loading import check_model, load_detector
from .progress import OnProgress, Progress, TerminalProgress

log = logging.getLogger(__name__)
State = Literal["loading", "ready", "failed", "closed"]

ANSWER_DELAY_S = 0.2
MOST_OPEN = 8  # live questions; at this many the watcher is told to do without
STUCK_S = 10.0  # of a live source's time, for one answer
RETRY_S = 60.0
CLOSING_S = 5.0
ROUNDING_S = 1e-6


class _Cancelled(BaseException):
    """Not an Exception, so that it passes through the download's error handling."""


@dataclass(slots=True)
class _Question:
    frame: int
    time: float
    tile: Tile
    findings: tuple[Finding, ...] = ()
    settled: threading.Event = field(default_factory=threading.Event)


class Recogniser:
    """Runs the detector on a thread of its own, and gives its answers to `send`, which is the loop's.

    On a file, an answer reaches the tracker before the first frame that is ANSWER_DELAY_S later than the question's,
    however long the loop has to wait for it. A `live` loop never waits. The constructor loads the model, or raises
    why it cannot, unless the source is live or `background` is set. After that no failure is raised: it is logged,
    `problem` keeps its sentence, and the watcher is told to go on alone.
    """

    def __init__(
        self,
        send: Callable[[Command], None],
        full_scale: float,
        *,
        pixel_aspect: float = 1.0,
        model: str | Path | None = None,
        live: bool = False,
        background: bool = False,
        on_progress: OnProgress | None = None,
    ) -> None:
        check_model(model)
        self.state: State = "loading"
        self.problem: str | None = None
        self.looks = 0
        self._send = send
        self._full_scale = full_scale
        self._pixel_aspect = pixel_aspect
        self._model = model
        self._live = live
        self._on_progress = on_progress or TerminalProgress()
        self._lock = threading.RLock()  # keeps the state and what the watcher was told in step
        self._closed = threading.Event()
        self._offered = False
        self._has_lagged = False
        self._downloading = False
        self._last_time: float | None = None
        self._open: deque[_Question] = deque()
        self._work: SimpleQueue[_Question | None] = SimpleQueue()
        self._detector: Detector | None = None
        if not (live or background):
            self._load()
        self._thread = threading.Thread(target=self._run, name="recogniser", daemon=True)
        self._thread.start()

    def write(self, step: Step) -> None:
        if step.offline:
            return
        interval = 0.0 if self._last_time is None else step.time - self._last_time
        self._last_time = step.time
        for tile in step.readout.tiles:
            if tile.window.role == "identify":
                self._ask(_Question(step.frame, step.time, tile))
        if self._live:
            with self._lock:
                if self._open and step.time - self._open[0].time > STUCK_S:
                    self._fall_behind()
        else:
            self._answer_those_asked_by(step.time + interval - ANSWER_DELAY_S + ROUNDING_S)

    def close(self) -> None:
        with self._lock:
            self._stop("closed")
        self._closed.set()
        if not self._downloading:  # a download ends at its next report, which a stalled network may put off
            self._thread.join(CLOSING_S)  # OpenCV may crash if the interpreter exits under it

    def _ask(self, question: _Question) -> None:
        with self._lock:
            if not self._offered:
                return
            self._open.append(question)
            self._work.put(question)
            if self._live and len(self._open) >= MOST_OPEN:
                self._fall_behind()

    def _answer_those_asked_by(self, time: float) -> None:
        while True:
            with self._lock:
                if not self._open or self._open[0].time > time:
                    return
                question = self._open[0]
            question.settled.wait()
            self._answer(question)

    def _answer(self, question: _Question) -> None:
        with self._lock:
            if self.state == "ready":
                self._open.popleft()
                self._send(Identified(question.frame, question.findings))
                self.looks += 1
                if not self._open:
                    self._offer(True)

    def _fall_behind(self) -> None:
        if not self._has_lagged:
            self._has_lagged = True
            log.warning("Recognition cannot keep up on this machine; while it is behind, any movement alerts.")
        self._offer(False)

    def _offer(self, ready: bool) -> None:
        if ready != self._offered:
            self._offered = ready
            self._send(Recognise(ready))

    def _stop(self, state: State) -> None:
        self.state = state
        self._offer(False)
        while self._open:
            self._open.popleft().settled.set()
        self._work.put(None)

    def _run(self) -> None:
        try:
            if self._detector is None:
                self._load_patiently()
            while (question := self._work.get()) and self._detector and self.state == "ready":
                question.findings = self._detector.find(question.tile, self._full_scale, self._pixel_aspect)
                question.settled.set()
                if self._live:
                    self._answer(question)
        except _Cancelled:
            pass
        except Exception as error:  # whatever went wrong, the alarm must go on working
            with self._lock:
                if self.state != "closed":
                    self._report(error)
                    self._stop("failed")
        finally:
            self._detector = None
            _return_freed_memory()

    def _load_patiently(self) -> None:
        """A camera's computer often starts before its network does."""
        while not self._closed.is_set():
            try:
                return self._load()
            except DownloadError as error:
                if not self._live:
                    raise
                with self._lock:
                    if self.state == "loading":
                        self._report(error)
                        self.state = "failed"
            self._closed.wait(RETRY_S)

    def _load(self) -> None:
        self._detector = load_detector(self._model, self._tell_progress)
        with self._lock:
            if self.state != "closed":
                if self.problem:
                    log.warning("Recognition is on.")
                self.state, self.problem = "ready", None
                self._offer(True)

    def _tell_progress(self, progress: Progress) -> None:
        if self._closed.is_set():
            raise _Cancelled
        self._downloading = progress.done < progress.total
        self._on_progress(progress)

    def _report(self, error: Exception) -> None:
        cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        if isinstance(error, FoveateError):
            cause = cause[0].lower() + cause[1:] if cause.startswith(("The ", "None ")) else cause
        self.problem = f"Recognition is off, so any movement alerts: {cause}."
        log.warning("%s", self.problem)


def _return_freed_memory() -> None:
    """glibc keeps it for the thread that used it, so switching recognition on and off would pile up models."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
