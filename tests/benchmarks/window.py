"""Repaints, responsiveness, and what the open window costs the loop: xvfb-run python tests/benchmarks/window.py

Without a display it paints off screen, which leaves out only the copy to the X server.
"""

import argparse
import math
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter, thread_time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import av
import cv2
import numpy as np

from foveate.app.gui.display import obstacle

if obstacle():
    os.environ["QT_QPA_PLATFORM"] = "offscreen"

from history import fill
from PyQt6.QtCore import QEventLoop, Qt, QTimer
from PyQt6.QtWidgets import QDialog

from foveate.app.gui.launch import prepare
from foveate.app.gui.model.preferences import Preferences
from foveate.app.gui.model.workbench import Workbench
from foveate.app.gui.views.main_window import MainWindow
from foveate.app.history import History
from foveate.app.session import SPOT_DEMO, Request
from foveate.core import Loop
from foveate.sensor import open_sensor
from foveate.tracker import Pilot

FPS, SECONDS, EMPTY_S = 60, 14, 1
SETTLED_FRAME = 4 * FPS  # all six are in view and announced
PROBE_MS = 20
FIRST_FRAME = """
import os
from foveate.app.cli import main
from foveate.app.gui.views.canvas import Canvas
paint = Canvas.paintEvent
def paint_once(self, event):
    paint(self, event)
    if self.paints:
        os._exit(0)
Canvas.paintEvent = paint_once
main()
"""


def make_video(path):
    """1080p H.264: six textured figures walk in over a textured ground, and then pace up and down."""
    random = np.random.default_rng(0)
    ground = cv2.resize(random.integers(130, 190, (68, 120, 3), np.uint8), (1920, 1080), interpolation=cv2.INTER_CUBIC)
    figures = [cv2.resize(random.integers(0, 90, (7, 3, 3), np.uint8), (60, 140)) for _ in range(6)]
    with av.open(str(path), "w") as file:
        stream = file.add_stream("libx264", FPS, {"preset": "ultrafast"}, width=1920, height=1080, pix_fmt="yuv420p")
        for number in range(FPS * SECONDS):
            picture, time = ground.copy(), number / FPS - EMPTY_S
            for lane, figure in enumerate(figures if time >= 0 else ()):
                x = round(1800 * abs((time * (0.07 + 0.01 * lane) + 1) % 2 - 1))
                x, y = x if lane % 2 else 1860 - x, 20 + 178 * lane
                picture[y : y + 140, x : x + 60] = figure
            file.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "rgb24")))
        file.mux(stream.encode())


def spin(until):
    """Run Qt's event loop until `until()`; returns how late, in seconds, each beat of a probing timer came."""
    loop, timer, beats = QEventLoop(), QTimer(), []

    def beat():
        beats.append(perf_counter())
        if until():
            loop.quit()

    timer.setTimerType(Qt.TimerType.PreciseTimer)
    timer.timeout.connect(beat)
    timer.start(PROBE_MS)
    loop.exec()
    return np.maximum(np.diff(beats) - PROBE_MS / 1000, 0)


def with_window(request, speed, seconds, folder):
    bench = Workbench(Preferences(folder / "settings.toml"))
    bench.change("window", muted=True)
    window = MainWindow(bench)
    window.announcer.notify = lambda text: None
    window.setWindowState(Qt.WindowState.WindowNoState)
    window.resize(1920, 1080)
    window.show()
    bench.open(request)
    spin(lambda: bench.opening is None)
    feed = bench.feed
    feed.pacer.set_speed(speed)
    spin(lambda: feed.frames >= SETTLED_FRAME and window.plots.rate.curves)
    started, cpu, frames, paints, held = perf_counter(), thread_time(), feed.frames, window.canvas.paints, []

    def done():
        held.append(sum(target.held for target in feed.latest.step.targets))
        return perf_counter() - started >= seconds or feed.state != "running"

    late = spin(done)
    spent, paints, last = perf_counter() - started, window.canvas.paints - paints, feed.frames
    figures = {
        "first": frames,
        "last": last,
        "loop": (last - frames) / spent,
        "repaints": paints / spent,
        "cpu_ms": 1000 * (thread_time() - cpu) / paints,
        "late_ms": 1000 * np.percentile(late, 99),
        "targets": statistics.median(held),
    }
    window.close()
    return figures


def without_window(request, first, last):
    """The bare loop's rate over the same frames, since some cost far more than others."""
    with open_sensor(request.source) as sensor:
        for step in Loop(sensor, Pilot(request.task), frames=last):
            if step.frame == first:
                started = perf_counter()
        return (last - first) / (perf_counter() - started)


def first_frame_s(folder):
    started = perf_counter()
    subprocess.run([sys.executable, "-c", FIRST_FRAME], env=os.environ | {"XDG_CONFIG_HOME": str(folder)}, check=True)
    return perf_counter() - started


def history_s(folder, visits=10_000):
    """From asking for the History window to its list being painted, with the index in place."""
    os.environ["FOVEATE_DATA"] = str(folder)
    fill(folder / "history", visits)
    window = MainWindow(Workbench(Preferences(folder / "settings.toml")))
    History(window.bench.settings.history).refresh()
    started = perf_counter()
    window.commands.history.trigger()
    history = window.findChild(QDialog)
    spin(lambda: len(history.model.visits) == visits)
    history.repaint()
    spent = perf_counter() - started
    window.close()
    return spent


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2.0)
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--video", type=Path, help="where to keep the generated clip between runs")
    options = parser.parse_args()
    application = prepare()
    with tempfile.TemporaryDirectory() as scratch:
        video = options.video or Path(scratch, "six.mp4")
        if not video.exists():
            make_video(video)
        print(f"A 1920x1080 window on {application.platformName()}; medians of {options.rounds} rounds")
        cases = (
            (f"1080p at {FPS} fps", Request(str(video)), 1.0),
            ("1080p flat out", Request(str(video)), math.inf),
            ("beacon flat out", Request(SPOT_DEMO), math.inf),
        )
        for name, request, speed in cases:
            rounds = []
            for _ in range(options.rounds):
                run = with_window(request, speed, options.seconds, Path(scratch))
                run["alone"] = without_window(request, run["first"], run["last"]) if math.isinf(speed) else FPS
                rounds.append(run)
            median = {key: statistics.median(each[key] for each in rounds) for key in rounds[0]}
            print(
                f"{name:16} {median['targets']:.0f} targets  {median['repaints']:.1f} repaints/s"
                f" ({median['cpu_ms']:.1f} ms of CPU each)  99% of input waits under {median['late_ms']:.0f} ms"
                f"  loop {median['loop']:,.0f}/s against {median['alone']:,.0f}/s:"
                f" costs {1 - median['loop'] / median['alone']:.0%}"
            )
        starts = [first_frame_s(scratch) for _ in range(options.rounds + 1)][1:]  # the first may compile
        print(f"first frame of the demo painted {statistics.median(starts):.2f} s after the command")
        print(f"History window with 10,000 visits listed after {history_s(Path(scratch)):.2f} s")


if __name__ == "__main__":
    main()
