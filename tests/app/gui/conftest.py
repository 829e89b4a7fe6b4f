import threading

import cv2
import numpy as np
import pytest

from foveate.app.gui.model import feed
from foveate.app.gui.model.feed import Pacer
from foveate.app.gui.model.preferences import Preferences
from foveate.app.gui.model.workbench import Workbench
from support.clips import write_video
from support.fake_webcam import FakeWebcam
from support.gui import Driver


class PausedPacer(Pacer):
    def __init__(self):
        super().__init__()
        self.pause(True)


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.setattr(feed, "Pacer", PausedPacer)
    preferences = Preferences(tmp_path / "own" / "settings.toml")
    preferences.recordings = tmp_path / "recordings"
    bench = Workbench(preferences)
    yield bench
    bench.close()
    for thread in threading.enumerate():
        if thread.name.startswith("foveate-"):
            thread.join(60)
            assert not thread.is_alive(), f"{thread.name} outlived the window"


@pytest.fixture
def driver(bench):
    return Driver(bench)


@pytest.fixture
def webcam(monkeypatch):
    device = FakeWebcam()
    monkeypatch.setattr(cv2, "VideoCapture", device.open)
    return device


@pytest.fixture(scope="session")
def walk(tmp_path_factory):
    """320x240, 60 frames at 10 a second. From frame 16 a dark 20x50 figure walks in along y = 100, 5 pixels a frame."""
    random = np.random.default_rng(1)
    ground = cv2.resize(random.integers(140, 200, (24, 32), np.uint8), (320, 240))
    figure = cv2.resize(random.integers(0, 80, (10, 4), np.uint8), (20, 50))
    images = [ground.copy() for _ in range(60)]
    for number, image in enumerate(images[15:]):
        image[100:150, 5 * number : 5 * number + 20] = figure
    path = tmp_path_factory.mktemp("clips") / "walk.mp4"
    write_video(path, images)
    return path


@pytest.fixture(scope="session")
def themed(qapp):
    from foveate.app.gui.views import theme

    theme.apply(qapp)
    return qapp


@pytest.fixture
def window(themed, qtbot, bench):
    """The window at 1280x720, with `driver` to step it, and `rung` and `notified` in place of the desktop."""
    from foveate.app.gui.views.main_window import MainWindow

    window = MainWindow(bench)
    window.timer.stop()
    window.rung, window.notified = [], []
    window.announcer.ring = lambda: window.rung.append(True)
    window.announcer.notify = window.notified.append
    window.showNormal()
    window.resize(1280, 720)
    window.activateWindow()
    window.driver = Driver(bench, lambda: (window.tick(), themed.processEvents()))
    window.driver.until(window.isActiveWindow)
    qtbot.addWidget(window)
    return window
