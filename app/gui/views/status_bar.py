"""Source, chip, loop rate, dropped frames and recording state."""

from collections import deque
from time import monotonic

from PyQt6.QtWidgets import QStatusBar

from ....sensor.opening import PLAIN_SAMPLER
from ..model import wording
from ..model.feed import Feed
from ..model.player import Player
from ..model.runner import Runner
from ..model.workbench import Workbench
from .widgets import ElidedLabel, label, restyle

BEHIND = 0.8  # of the chosen speed; slower than this, the loop says how it compares with real time
RATE_READINGS = 5  # the loop's rate is taken over this many refreshes


class StatusBar(QStatusBar):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.source, self.chip = ElidedLabel("dim"), ElidedLabel("dim")
        self.rate, self.dropped, self.recording = (label("", "dim") for _ in range(3))
        self.rate.setToolTip("Frames handled in a second of real time")
        self.dropped.setToolTip("Frames of a live source that came while the loop was busy")
        self.loop_hz = 0.0
        self._bench = bench
        self._feed: Feed | None = None
        self._readings: deque[tuple[float, int, float]] = deque(maxlen=RATE_READINGS)
        self.setSizeGripEnabled(False)
        self.addPermanentWidget(self.source)
        self.addPermanentWidget(self.chip, 1)
        for widget, width in ((self.rate, 130), (self.dropped, 110), (self.recording, 120)):
            widget.setMinimumWidth(width)
            self.addPermanentWidget(widget)
        self.source.setContentsMargins(10, 0, 10, 0)

    def show_recording(self) -> None:
        runner = self._bench.runner
        self.recording.setText(_recording_state(self._bench.feed))
        restyle(self.recording, "role", "recording" if runner and runner.recording else "dim")

    def refresh(self) -> None:
        feed, self.loop_hz = self._bench.feed, 0.0
        if feed is not self._feed:
            self._feed = feed
            self._readings.clear()
        self.show_recording()
        if feed is None or feed.latest is None:
            self.source.say("No source")
            return
        limits = feed.latest.limits
        self.source.say(
            f"Source: {feed.request.title}, {wording.size(*limits.source_size or (limits.width, limits.height))}"
        )
        self.chip.say(f"Chip: {'none' if limits.name in (PLAIN_SAMPLER, 'genicam') else limits.name}")
        self._readings.append((monotonic(), feed.frames, feed.latest.step.time))
        (then, before, start), (now, frames, time) = self._readings[0], self._readings[-1]
        running = feed.state == "running" and not feed.pacer.paused
        if running and now > then:
            self.loop_hz, pace = (frames - before) / (now - then), (time - start) / (now - then)
            behind = isinstance(feed, Runner) and not feed.live and 0 < pace < BEHIND * feed.pacer.speed
            against = (
                f", {wording.speed_name(float(f'{pace:.2g}'))} real time"
                if behind and len(self._readings) == RATE_READINGS
                else ""
            )
            self.rate.setText(f"Loop: {wording.rate(self.loop_hz)}{against}")
        else:
            self.rate.setText("Loop: idle")
        if not running:
            self._readings.clear()
        self.dropped.setText(f"Dropped: {feed.dropped:,}")


def _recording_state(feed: Feed | None) -> str:
    """It follows the Record button at once, whether or not the recorder is ready."""
    if not isinstance(feed, Runner):
        return "Replaying" if isinstance(feed, Player) else "Not recording"
    recorder = feed.recorder
    if not feed.recording:
        return "Saving the recording…" if recorder or feed.finishing else "Not recording"
    if recorder is None:
        return "● Recording"
    state = recorder.state
    if state.preparing:
        return "● Recording (preparing)"
    word = "✕ Recording failed" if state.failure else "● Recording"
    gaps = f", {wording.count(state.gaps, 'gap')}" if state.gaps else ""
    return f"{word}: {wording.count(state.frames, 'frame')}, {state.bytes / 1e6:.1f} MB{gaps}"
