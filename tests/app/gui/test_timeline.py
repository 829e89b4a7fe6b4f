"""Going to any frame of a file that is being watched or followed."""

import math

from PyQt6.QtCore import QPoint
from PyQt6.QtTest import QTest

from foveate.app.gui.model import transport
from foveate.core import Box, Follow, Watch
from foveate.core.recording import Recording
from support.clips import card, write_video
from support.gui_events import LEFT, PLAIN, Key, drag, press


def figure_at(frame):
    return Box(5 * (frame - 16), 100, 20, 50)


def test_a_file_is_scrubbed_and_stepped_either_way(window, walk):
    driver, timeline = window.driver, window.transport.timeline
    driver.open(walk)
    QTest.mousePress(timeline, LEFT, PLAIN, QPoint(round(timeline.x_of(20)), 19))
    QTest.mouseMove(timeline, QPoint(round(timeline.x_of(40)), 19))
    QTest.mouseRelease(timeline, LEFT)
    assert driver.frame(40).time == 3.9
    x, y = figure_at(40).centre
    assert window.bench.moment.picture.rgb()[int(y), int(x)].max() < 110
    for key, frame in ((Key.Key_Left, 39), (Key.Key_Right, 40), (Key.Key_End, 60), (Key.Key_Home, 1)):
        press(window, key)
        assert driver.frame(frame)
    driver.step(45)
    (alert,) = window.bench.alerts.entries
    assert alert.when == f"0:0{alert.event.time:.1f}", "a file's alerts have the video's time"


def test_a_box_on_a_paused_frame_is_followed_from_that_frame_and_again_after_going_back(window, walk):
    driver, bench = window.driver, window.bench
    driver.open(walk)
    transport.seek(bench, 25)
    driver.frame(25)
    press(window, Key.Key_F)
    drag(window, (45, 100), (65, 150))
    (target,) = driver.until(lambda: bench.moment.step.targets)
    assert (bench.moment.step.frame, target.box.iou(figure_at(25)) > 0.9) == (25, True)
    assert (window.commands.arm.text(), window.commands.arm.isChecked()) == ("Not watching", False)
    driver.until(lambda: window.plots.position.figure.text().startswith("x 55"))
    driver.step(10)
    transport.seek(bench, 30)
    driver.frame(30)
    assert driver.step(15).targets[0].box.iou(figure_at(45)) > 0.5
    transport.seek(bench, 5)
    driver.frame(5)
    assert (bench.task, window.commands.arm.text()) == (Watch(), "Armed")


def test_a_file_that_has_ended_can_still_be_sought(bench, driver, walk):
    driver.open(walk)
    transport.set_speed(bench, math.inf)
    transport.play_or_pause(bench)
    driver.until(lambda: bench.feed.state == "ended")
    for frame in (10, 20, 30):
        transport.seek(bench, frame)
    driver.frame(30)
    assert driver.step().frame == 31


def test_a_jump_finishes_the_recording_which_replays_each_task_as_it_was(bench, driver, walk):
    driver.open(walk)
    bench.record(True)
    driver.until(lambda: bench.runner.recorder)
    driver.step(23)
    bench.follow(figure_at(25))
    driver.step(30)
    transport.seek(bench, 30)
    path = driver.notice().path
    assert not bench.runner.recording
    with Recording(path) as recording:
        assert (recording.last_frame, recording.cut) == (54, False)
    driver.open(path)
    assert bench.task == Watch()
    transport.seek(bench, 50)
    driver.frame(50)
    assert driver.until(lambda: isinstance(bench.task, Follow))


def test_a_stream_that_does_not_state_its_length_has_a_timeline(bench, driver, tmp_path):
    driver.open(write_video(tmp_path / "bare.h264", [card(number) for number in range(12)]))
    driver.until(lambda: bench.feed.length)
    transport.go_to_end(bench, last=True)
    assert driver.frame(12)
