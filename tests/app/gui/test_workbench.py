"""Sessions, settings, alerts and replay as the window uses them, with no Qt."""

import math
import threading

import numpy as np
import pytest

from foveate.app.gui.model import feed, summary, transport, wording
from foveate.app.gui.model.alerts import MOST_ALERTS
from foveate.app.gui.model.feed import Sighting
from foveate.app.gui.model.preferences import Preferences
from foveate.app.gui.model.trends import SAMPLES, TRAIL_SAMPLES, Sample, Trends
from foveate.app.session import Request
from foveate.core import Box, Event, Follow, InputError, Limits, Target, load_settings
from foveate.core.recording import Recording


def run_to_the_end(driver):
    transport.set_speed(driver.bench, math.inf)
    transport.play_or_pause(driver.bench)
    driver.until(lambda: driver.bench.feed.state == "ended")


def test_no_alert_is_missed_while_nobody_looks(bench, driver, walk):
    driver.open(walk)
    transport.set_speed(bench, math.inf)
    transport.play_or_pause(bench)
    assert bench.feed.join(120), "the loop ran to the end without a single poll"
    bench.poll()
    (alert,) = bench.unannounced
    assert bench.moment.step.frame == 60
    bench.review(alert)
    assert bench.moment.step.frame == alert.event.frame < 40
    x, y = alert.event.box.centre
    assert bench.moment.picture.rgb()[round(y), round(x)].max() < 110, "the kept picture has the figure where it was"


def test_disarming_keeps_tracking_but_raises_nothing(bench, driver, walk):
    driver.open(walk)
    bench.arm(False)
    assert any(target.held for target in driver.step(45).targets)
    assert not bench.alerts.entries


def test_a_file_that_has_ended_starts_again(bench, driver, walk):
    driver.open(walk)
    run_to_the_end(driver)
    assert "has ended" in summary.headline(bench).text
    assert bench.steering is None
    transport.play_or_pause(bench)
    driver.settle()
    assert bench.moment.step.frame == 1


def test_a_bad_source_costs_nothing(bench, driver, walk, tmp_path):
    driver.open(walk)
    driver.open(tmp_path / "absent.mp4")
    notice = driver.notice()
    assert (notice.level, "absent.mp4" in notice.text) == ("error", True)
    assert driver.step().frame == 2
    assert bench.settings.window.recent == (str(walk),)


def test_a_crash_in_the_loop_is_shown_and_the_recording_is_finished(bench, driver, walk, monkeypatch):
    driver.open(walk)
    bench.record(True)
    driver.until(lambda: bench.runner.recorder)
    driver.step(3)
    monkeypatch.setattr(bench.runner, "_count", lambda step: 1 / 0)
    transport.step_forward(bench)
    with Recording(driver.notice().path) as recording:
        assert (recording.frames, recording.cut) == (4, False)
    assert "ZeroDivisionError" in driver.notice().text
    driver.open(walk)
    assert bench.runner is not None


def test_a_chip_is_kept_only_if_it_works(bench, driver, walk):
    driver.open(walk)
    bench.choose_chip("jpl-foveal")
    driver.settle()
    bench.choose_chip("no-such-chip")
    assert "no-such-chip" in driver.notice().text
    assert bench.settings.sensor.chip == bench.moment.limits.name == "jpl-foveal"
    assert bench.moment.aspect == pytest.approx(4 / 3)


def test_changing_source_frees_the_camera_and_finishes_the_recording(bench, driver, walk, webcam):
    driver.open(0)
    bench.record(True)
    recorder = driver.until(lambda: bench.runner.recorder)
    driver.until(lambda: recorder.state.frames)
    driver.open(walk)
    with Recording(driver.notice().path) as recording:
        assert recording.frames
        assert not recording.cut
    assert driver.until(lambda: webcam.users == 0)


def test_a_camera_is_let_go_before_it_is_opened_again(bench, driver, webcam, monkeypatch):
    driver.open(0)
    users, open_sensor = [], Request.open
    monkeypatch.setattr(Request, "open", lambda *a, **k: users.append(webcam.users) or open_sensor(*a, **k))
    bench.choose_chip("no-such-chip")
    assert driver.notice().level == "error"
    driver.until(lambda: bench.runner)
    assert users == [0, 0], "once for the bad chip, and once to carry on as before"


def test_recording_stops_while_the_camera_gives_no_frames(bench, driver, webcam):
    driver.open(0)
    bench.record(True)
    recorder = driver.until(lambda: bench.runner.recorder)
    driver.until(lambda: recorder.state.frames)
    webcam.sends = False
    driver.until(lambda: bench.moment.step.offline)
    assert bench.alerts.entries[0].event.type == "offline"
    bench.record(False)
    assert driver.notice().path == recorder.path


def test_recording_no_frames_leaves_no_files(bench, driver, walk):
    driver.open(walk)
    bench.record(True)
    driver.until(lambda: bench.runner.recorder)
    bench.record(False)
    assert driver.notice().text.startswith("Nothing was recorded")
    assert not list(bench.preferences.recordings.iterdir())


def test_a_folder_that_cannot_be_written_is_reported(bench, driver, walk):
    bench.preferences.recordings = walk / "inside a file"
    driver.open(walk)
    bench.record(True)
    assert driver.notice().text.startswith("Cannot record in")
    assert not bench.runner.recording
    assert driver.step().frame == 2


def test_quitting_does_not_wait_for_a_source_that_never_opens(bench, monkeypatch):
    entered, release = threading.Event(), threading.Event()

    def hang(*_, **__):
        entered.set()
        release.wait(60)
        raise InputError("No answer.")

    monkeypatch.setattr(Request, "open", hang)
    monkeypatch.setattr("foveate.app.gui.model.feed.OPENING_PATIENCE_S", 0.01)
    bench.open(Request("rtsp://camera.invalid/"))
    assert entered.wait(60)
    assert bench.close() is False
    release.set()


def test_the_beacon_is_followed_and_obeys_the_exposure(bench, driver):
    driver.open("demo:beacon")
    assert bench.task == Follow(None, "centroid")
    bench.change("sensor", exposure_s=0.002)
    assert driver.step().readout.plan.exposure_s == 0.002


def test_alerts_are_delivered_for_real_sources_but_not_for_the_demo(bench, driver, walk, tmp_path):
    folder = tmp_path / "visits"
    bench.change("alerts", folder=str(folder))
    driver.open("demo:intruder")
    assert not folder.exists()
    driver.open(walk)
    run_to_the_end(driver)
    assert list(folder.glob("*.jpg"))


def test_a_cut_recording_plays_and_says_so(bench, driver, walk, cli, tmp_path):
    path = tmp_path / "cut.mcap"
    assert cli("watch", walk, "--record", path)[0] == 0
    path.write_bytes(path.read_bytes()[:-20])
    driver.open(path)
    assert "cut short" in driver.notice().text
    assert bench.moment.picture is None
    bench.player.seek(10**9)
    driver.frame(60)
    driver.until(lambda: bench.trends.trails)
    transport.go_to_event(bench, later=False)
    driver.frame(bench.player.recording.events[-1].frame)
    assert summary.headline(bench).level == "alert"


def test_lists_and_plots_are_bounded(bench, driver):
    driver.open("demo:beacon")
    for frame in range(MOST_ALERTS + 5):
        bench.alerts.add(Sighting(Event("blind", frame, 0.0), bench.moment, None))
    assert len(bench.alerts.entries) == MOST_ALERTS
    trends = Trends(Limits(100, 100, source_size=(200, 100)))
    for number in range(2 * SAMPLES):
        trends.add(Sample(number, 10, 0.1, (Target(1, Box(10, 10, 2, 2)), Target(2 + number, Box(0, 0, 1, 1)))))
    assert [len(trail) for trail in trends.trails.values()] == [TRAIL_SAMPLES, 1]
    assert np.array_equal(trends.columns()["x"], [22] * SAMPLES), "in the source's pixels"


@pytest.mark.parametrize(("speed", "wall_s"), [(1.0, 1.0), (0.25, 4.0), (math.inf, 0.0)])
def test_a_kilohertz_source_is_held_to_its_clock_with_few_sleeps(speed, wall_s, monkeypatch):
    sleeps, pacer = [], feed.Pacer()
    monkeypatch.setattr(feed, "monotonic", lambda: sum(sleeps))
    monkeypatch.setattr(pacer._changed, "wait", sleeps.append)
    pacer.set_speed(speed)
    assert all(pacer.wait(frame / 4000) for frame in range(4001))
    assert sum(sleeps) == pytest.approx(wall_s, abs=0.003)
    assert min(sleeps, default=1) >= feed.MIN_SLEEP_S


def test_settings_come_back_and_hold_no_password(tmp_path):
    path = tmp_path / "settings.toml"
    first = Preferences(path)
    first.change("watch", sensitivity=0.8)
    first.remember(Request("rtsp://me:hunter2@door/live?token=sesame"))
    first.save()
    assert Preferences(path).settings.watch.sensitivity == 0.8
    assert "door/live" in path.read_text()
    assert not any(secret in path.read_text() for secret in ("hunter2", "sesame"))


def test_a_broken_settings_file_is_reported_and_left_alone(tmp_path):
    path = tmp_path / "settings.toml"
    path.write_text("[watch]\nsensitivty = 1")
    preferences = Preferences(path)
    preferences.change("window", muted=True)
    preferences.save()
    assert "sensitivty" in preferences.problem
    assert path.read_text() == "[watch]\nsensitivty = 1"


def test_a_config_file_is_neither_rewritten_nor_mixed_into_the_own_one(tmp_path):
    own, config = tmp_path / "own.toml", tmp_path / "door.toml"
    config.write_text(text := "# mine\n[watch]\nsensitivity = 0.9")
    preferences = Preferences(own, config)
    preferences.change("watch", dwell_s=2.0)
    preferences.change("window", muted=True)
    preferences.save()
    assert preferences.settings.watch.sensitivity == 0.9
    assert config.read_text() == text
    kept = load_settings(own)
    assert (kept.window.muted, kept.watch.sensitivity, kept.watch.dwell_s) == (True, 0.5, 0)


@pytest.mark.parametrize(
    ("seconds", "decimals", "text"), [(5.9, 0, "0:05"), (59.999, 2, "1:00.00"), (7265.25, 2, "2:01:05.25")]
)
def test_clock(seconds, decimals, text):
    assert wording.clock(seconds, decimals) == text
