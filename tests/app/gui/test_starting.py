"""`foveate` as a process: with no display, with missing libraries, and told to stop."""

import ctypes
import os
import signal
import subprocess
import sys
import threading

import pytest

from foveate.app.cli import window
from foveate.app.gui import display
from foveate.core import load_settings
from foveate.core.recording import Recording

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")

# The real command, which presses Record once it has painted a frame, and prints when frames are on the disk.
RECORDING_RUN = """
from foveate.app.cli import main
from foveate.app.gui.views.main_window import MainWindow
tick, told = MainWindow.tick, []
def tick_and_record(self):
    tick(self)
    if self.canvas.paints and not told:
        self.bench.record(True)
        if self.bench.runner.recorder and self.bench.runner.recorder.state.frames:
            told.append(print(self.bench.runner.recorder.path, flush=True))
MainWindow.tick = tick_and_record
main()
"""


@pytest.fixture
def no_display(monkeypatch):
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)


def test_with_no_display_the_demo_runs_in_the_terminal(no_display, cli, caplog, monkeypatch):
    monkeypatch.setattr(window, "TERMINAL_DEMO_FRAMES", 200)
    status, _, errors = cli()
    assert status == 0
    assert "no display" in caplog.text
    assert "200 frames" in errors
    assert "intruder #" in errors


def test_with_no_display_a_bad_source_is_one_sentence(no_display, cli, caplog, tmp_path):
    (tmp_path / "empty.mcap").touch()
    for name in ("absent.mp4", "empty.mcap"):
        status, _, errors = cli(tmp_path / name)
        assert (status, errors.count("\n"), name in errors) == (2, 1, True)
    assert "display" not in caplog.text


def test_a_missing_library_is_named_with_its_package(no_display, qapp, monkeypatch):
    def load(name):
        if name.endswith(("libqxcb.so", "libxcb-cursor.so.0")):
            raise OSError("libxcb-cursor.so.0: cannot open shared object file: No such file or directory")

    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr(display, "_x_server_answers", lambda: True)
    monkeypatch.setattr(ctypes, "CDLL", load)
    assert "`sudo apt install libxcb-cursor0`" in display.obstacle()


def test_package_names():
    advice = display.advice("libEGL.so.1: cannot open shared object file", ["libxkbcommon-x11.so.0", "libEGL.so.1"])
    assert "install libegl1 libxkbcommon-x11-0`" in advice


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_closes_the_window_and_finishes_the_recording(number, tmp_path):
    home = {"HOME": str(tmp_path), "XDG_CONFIG_HOME": str(tmp_path), "XDG_VIDEOS_DIR": str(tmp_path)}
    environment = os.environ | home | {"QT_QPA_PLATFORM": "offscreen"}
    command = [sys.executable, "-c", RECORDING_RUN, "demo:beacon"]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        watchdog = threading.Timer(300, run.kill)
        watchdog.start()
        path = run.stdout.readline().strip()
        run.send_signal(number)
        errors = run.stderr.read()
    watchdog.cancel()
    assert run.returncode == 0, errors
    assert errors.startswith("foveate: Saved")
    with Recording(path) as recording:
        assert recording.frames
        assert not recording.cut
    assert load_settings(tmp_path / "foveate" / "settings.toml").window.layout
