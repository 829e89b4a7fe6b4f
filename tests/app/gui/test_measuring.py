"""Measuring in the real window, by mouse and keys."""

import csv
import shutil

import pytest
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtWidgets import QFileDialog, QInputDialog

from foveate.app.gui.model import transport
from foveate.app.session import Request
from support.gui_events import Key, answer, click, click_action, drag, press
from support.measuring import FRAMES, HIDDEN, ball, write_balls

CTRL = Qt.KeyboardModifier.ControlModifier


@pytest.fixture(scope="module")
def balls(tmp_path_factory):
    return write_balls(tmp_path_factory.mktemp("balls") / "balls.mp4")


@pytest.fixture
def measuring(window, balls):
    window.bench.open(Request(str(balls)), measure=True)
    window.driver.settle()
    window.bench.may_leave = lambda: True  # or closing it after the test would wait for an answer
    return window


@pytest.fixture
def chosen(monkeypatch, tmp_path):
    """File dialogs answer with the suggested name, in the test's folder."""
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *given: (str(tmp_path / given[2].split("/")[-1]), ""))
    return tmp_path


def work(window):
    return window.bench.measuring.editor.work


def centre(window, id, frame):
    window.driver.until(lambda: not work(window).owed)
    return pytest.approx(work(window).tracks[id].at(frame).box.centre, abs=1.5)


def box(window, number, frame):
    x, y = ball(number, frame)
    drag(window, (x - 9, y - 9), (x + 9, y + 9))


def go_to(window, frame):
    timeline = window.transport.timeline
    click(window, timeline, QPoint(round(timeline.x_of(frame)), 20))
    window.driver.frame(frame)


def run_to_the_end(window):
    transport.set_speed(window.bench, float("inf"))
    press(window, Key.Key_Space)
    window.driver.frame(FRAMES)
    window.driver.until(lambda: not transport.is_playing(window.bench))


def test_mark_run_go_back_correct_and_undo(measuring):
    window = measuring
    go_to(window, 6)
    box(window, 1, 6)
    drag(window, ball(2, 6), ball(2, 6))
    run_to_the_end(window)
    assert centre(window, 1, FRAMES) == ball(1, FRAMES) and work(window).tracks[1].at(5) is None
    window.driver.until(lambda: [(mark.track, mark.frame) for mark in window.bench.feed.marks] == [(2, HIDDEN[0])])
    press(window, Key.Key_Left, Qt.KeyboardModifier.ShiftModifier)
    window.driver.frame(HIDDEN[0])
    assert "Lost here: #2" in window.banner.text.text()
    go_to(window, 10)
    other, early = work(window).tracks[2], work(window).tracks[1].at(9)
    drag(window, ball(1, 10), (150, 40))
    assert centre(window, 1, 10) == (150, 40) and work(window).tracks[1].at(FRAMES) is not None
    assert work(window).tracks[2] is other and work(window).tracks[1].at(9) == early
    press(window, Key.Key_Right, CTRL)
    press(window, Key.Key_Down, CTRL | Qt.KeyboardModifier.ShiftModifier)
    assert centre(window, 1, 10) == (151, 50)
    press(window, Key.Key_Z, CTRL)
    assert centre(window, 1, 10) == (150, 40)
    press(window, Key.Key_Z, CTRL)
    assert centre(window, 1, FRAMES) == ball(1, FRAMES)
    press(window, Key.Key_Delete)
    assert list(work(window).tracks) == [2]
    for key, frame in ((Key.Key_End, FRAMES), (Key.Key_Left, FRAMES - 1), (Key.Key_Home, 1), (Key.Key_Right, 2)):
        press(window, key)
        window.driver.frame(frame)


def test_scale_origin_plots_and_exports(measuring, chosen, monkeypatch):
    window, typed = measuring, ["lots", "0,5 m"]
    monkeypatch.setattr(QInputDialog, "getText", lambda *_, **__: (typed.pop(0), True))
    box(window, 1, 1)
    run_to_the_end(window)
    press(window, Key.Key_S)
    drag(window, (50, 140), (150, 140))
    window.driver.until(lambda: work(window).ruler)
    press(window, Key.Key_O)
    drag(window, (20, 130), (20, 130))
    click(window, window.measuring.panel.y_up, QPoint(8, 8))
    chart = window.measuring.plots.charts["y"]
    window.driver.until(lambda: chart.title.text() == "y, m upwards" and chart.plot.viewRange()[0][1] > 3.8)
    spot = chart.plot.mapFromScene(chart.plot.getViewBox().mapViewToScene(QPointF(1.9, 0.4)))
    click(window, chart.plot.viewport(), spot)
    window.driver.frame(20)
    window.driver.until(lambda: float(chart.figure.text()) == pytest.approx(0.005 * (130 - 50.5), abs=0.01))
    press(window, Key.Key_E, CTRL)
    window.driver.until(lambda: "Exported" in window.banner.text.text())
    with (chosen / "balls.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == FRAMES and float(rows[19]["y"]) == pytest.approx(float(chart.figure.text()), abs=1e-4)
    press(window, Key.Key_E)
    click(window, next(b for b in window.measuring.panel.children() if getattr(b, "text", str)().endswith("video…")))
    window.driver.until((chosen / "balls-tracked.mp4").exists)


def test_closing_asks_and_saved_work_reopens(measuring, chosen):
    window = measuring
    box(window, 1, 1)
    window.driver.step(4)
    kept = work(window).targets_at(5)
    window.bench.may_leave = window.measuring.actions.may_leave
    asked = answer("Cancel")
    assert not window.close() and "Save the work on balls.mp4?" in asked[0]
    answer("Save")
    window.driver.open("demo:intruder")
    assert window.bench.measuring is None and window.setup.isVisible() and not window.measuring.panel.isVisible()
    window.driver.open(chosen / "balls.foveate")
    assert window.bench.moment.step.frame == 5 and window.bench.moment.step.targets == kept
    assert "not saved" not in window.windowTitle() and window.measuring.actions.may_leave()
    window.driver.step()
    window.bench.preferences.recordings = chosen / "rescued"
    window.leave()
    assert len(list((chosen / "rescued").glob("balls *.foveate"))) == 1


def test_a_followed_target_is_carried_into_measuring(window, balls):
    window.driver.open(balls)
    window.driver.step(2)
    press(window, Key.Key_F)
    box(window, 1, 3)
    window.driver.step(2)
    click_action(window, window.measuring.actions.switch)
    window.driver.until(lambda: window.bench.measuring)
    window.bench.may_leave = lambda: True
    assert window.bench.moment.step.frame == 5 and centre(window, 1, 5) == ball(1, 5)


def test_the_video_is_never_written_over_and_a_changed_one_is_refused(bench, driver, balls, walk, tmp_path):
    video = tmp_path / "clip.mp4"
    shutil.copy(balls, video)
    bench.open(Request(str(video)), measure=True)
    driver.settle()
    bench.measuring.start_export("video", video)
    assert "is an input" in driver.notice().text and video.read_bytes() == balls.read_bytes()
    assert bench.measuring.save(tmp_path / "clip.foveate") and "Saved" in driver.notice().text
    driver.open(walk)
    assert bench.measuring.video.path == walk
    shutil.copy(walk, video)
    driver.open(tmp_path / "clip.foveate")
    assert "not the video that this work was made on" in driver.notice().text
