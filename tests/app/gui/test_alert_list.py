"""What the window says of alerts: their close-ups, their labels, and a camera that moves."""

import re
import shutil
import threading
from dataclasses import replace

import numpy as np

from foveate.app.gui.model import wording
from foveate.app.gui.model.feed import Sighting
from foveate.app.recognise import Progress
from foveate.core import Box, Event, Follow, InputError, Target, Window
from support.detectors import write_yolo
from support.gui_events import Key, click, drag, press, settle


def test_following_the_wall_leaves_a_visitors_close_up_alone(bench, driver, walk):
    driver.open(walk)
    while not bench.alerts.entries:
        driver.step()
    (alert,) = bench.alerts.entries
    before = alert.close_up.copy()
    bench.follow(Box(150, 20, 140, 190))
    assert driver.step(5).targets[0].id == alert.event.track
    assert np.array_equal(alert.close_up, before)


def test_a_label_reaches_the_alert_of_its_own_visit_only(window, walk):
    window.driver.open(walk)
    bench, first = window.bench, window.bench.moment
    later = replace(first, run=first.run + 1)
    alert = Event("intruder", 1, 0.0, track=1, box=Box(0, 0, 20, 20))
    labelled = replace(alert, type="labelled", label="animal")
    bench.feed.sightings.extend(Sighting(*pair, None) for pair in ((alert, first), (alert, later), (labelled, later)))
    settle(window)
    assert [window.alerts.list.item(row).text().splitlines()[0] for row in (0, 1)] == [
        "Animal #1",
        "Intruder #1",
    ]


def test_labels_show_no_inner_numbers_and_can_be_hidden(window, walk):
    assert wording.target_label(Target(-3, Box(0, 0, 1, 1), state="candidate"), brief=False) == "Candidate"
    assert wording.window_label(Window(0, 0, 1, 1, 2, role="verify", tag=-3)) == "Verify · depth 2"
    assert wording.target_label(Target(4, Box(0, 0, 1, 1), label="person"), brief=True) == "#4 person"
    window.driver.open(walk)
    window.driver.step(40)
    labelled = window.canvas.grab().toImage()
    press(window, Key.Key_L)
    assert window.canvas.grab().toImage() != labelled
    press(window, Key.Key_L)
    assert window.canvas.grab().toImage() == labelled


def test_a_moving_camera_is_named_and_follow_is_offered(window, walk):
    window.driver.open(walk)
    bench, moment = window.bench, window.bench.moment
    bench.runner._report(replace(moment.step, events=(Event("blind", 1, 0.0, cause="moving"),)), moment)
    settle(window)
    assert "camera is moving" in window.banner.text.text()
    click(window, window.banner.offers[0])
    drag(window, (45, 100), (95, 150))
    window.driver.until(lambda: "moving" not in window.banner.text.text())
    assert (isinstance(bench.task, Follow), window.rung) == (True, [])


def test_the_switch_starts_the_recogniser_and_lifts_restrictions_when_off(window, walk, tmp_path):
    bench, panel = window.bench, window.setup.recognition
    window.driver.open(walk)
    bench.change("recognise", model=str(write_yolo(tmp_path / "tiny.onnx", [(32, 32, 20, 50, {0: 0.99})])))
    panel.switch.click()
    window.driver.until(lambda: panel.state.text().startswith("Ready"))
    press(window, Key.Key_Z)
    drag(window, (100, 60), (300, 200))
    panel.alert_on.ticks["vehicle"].trigger()
    window.setup.areas.alert_on.ticks["person"].trigger()
    watch = bench.runner.settings.watch
    assert (watch.alert_on, watch.zones[0].alert_on) == (("vehicle",), ("person",))
    window.driver.step(45)
    assert bench.runner.session.recogniser.looks, "the watcher asked for close-ups"
    panel.switch.click()
    window.driver.until(lambda: bench.runner.session.recogniser is None)
    assert not bench.settings.recognising


def test_a_recogniser_that_cannot_start_says_why(window, walk, tmp_path):
    panel, model = window.setup.recognition, tmp_path / "broken.onnx"
    model.write_bytes(b"not a model")
    window.driver.open(walk)
    window.bench.change("recognise", model=str(model))
    panel.switch.click()
    window.driver.until(lambda: "broken.onnx" in panel.state.text())
    window.driver.step(45)
    assert window.bench.alerts.entries


def test_a_download_is_shown_with_its_size_and_progress(window, walk, monkeypatch):
    cut = threading.Event()

    def download(_, tell):
        tell(Progress("Downloading the model (167 MB).", 1, 4))
        cut.wait(60)
        raise InputError("The download was cut.")

    monkeypatch.setattr("foveate.app.recognise.recogniser.load_detector", download)
    window.driver.open(walk)
    window.setup.recognition.switch.click()
    window.driver.until(lambda: "167 MB" in window.banner.text.text())
    assert (window.banner.progress.isVisible(), window.banner.progress.value()) == (True, 25)
    cut.set()
    window.driver.until(lambda: "download was cut" in window.setup.recognition.state.text())
    assert window.banner.progress.isHidden()


def test_an_alert_in_a_folder_of_videos_names_its_file(bench, driver, walk, tmp_path):
    for name in ("a.mp4", "b.mp4"):
        shutil.copy(walk, tmp_path / name)
    driver.open(tmp_path)
    driver.step(110)
    assert re.fullmatch(r"0:0[1-3]\.\d of b\.mp4", bench.alerts.entries[0].when)
