"""Settings that belong to a source, the user's own settings file, and undoing."""

import shutil

import pytest
from PyQt6.QtCore import QTimer
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QFileDialog

from foveate.app.gui.model.preferences import Logins, Preferences
from foveate.core import load_settings
from support.gui_events import Key, Qt, answer, click, drag, press, settle

CTRL, SHIFT = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier
SQUARE = [(0.0, 0.0), (0.1, 0.0), (0.1, 0.1), (0.0, 0.1)]


def test_one_source_does_not_get_the_zones_chip_or_exposure_of_another(bench, driver, walk, tmp_path):
    other = shutil.copy(walk, tmp_path / "other.mp4")
    driver.open(walk)
    bench.areas.add("zone", SQUARE)
    bench.choose_chip("jpl-foveal")
    driver.settle()
    bench.change("sensor", exposure_s=0.005)
    driver.open(other)
    assert (bench.moment.limits.name, bench.areas.items, bench.areas.can_undo) == ("roi", [], False)
    assert driver.step(45).readout.plan.exposure_s is None
    assert bench.alerts.entries, "the other camera's zone would have silenced this one"
    bench.save_settings()
    kept = Preferences(tmp_path / "own" / "settings.toml").of(str(walk))
    assert (kept.sensor.chip, kept.sensor.exposure_s, len(kept.watch.zones)) == ("jpl-foveal", 0.005, 1)
    driver.open(walk)
    assert (bench.moment.limits.name, len(bench.areas.items)) == ("jpl-foveal", 1)
    bench.reset_source()
    driver.settle()
    assert (bench.moment.limits.name, bench.areas.items, bench.preferences.source_has_own) == ("roi", [], False)


def test_zone_edits_are_nudged_undone_and_redone(window, walk):
    def lefts():
        return [round(320 * zone.points[0][0]) for zone in window.bench.runner.settings.watch.zones]

    window.driver.open(walk)
    press(window, Key.Key_Z)
    drag(window, (100, 60), (300, 200))
    (left,) = lefts()
    press(window, Key.Key_Right, CTRL)
    press(window, Key.Key_Left, CTRL | SHIFT)
    assert lefts() == [left - 9]
    press(window, Key.Key_Delete)
    for expected in ([left - 9], [left + 1], [left], []):
        press(window, Key.Key_Z, CTRL)
        assert lefts() == expected
    assert not window.commands.undo.isEnabled()
    press(window, Key.Key_Z, CTRL | SHIFT)
    assert lefts() == [left]


def test_the_keyboard_nudges_a_window(window, walk):
    window.driver.open(walk)
    drag(window, (40, 40), (104, 88))
    ((x, y, *size),) = window.driver.pins_read()
    press(window, Key.Key_Left, CTRL)
    press(window, Key.Key_Down, CTRL | SHIFT)
    assert window.driver.pins_read() == [(x - 1, y + 10, *size)]


@pytest.mark.parametrize(("reply", "closes", "zones"), [("Cancel", False, 0), ("Discard", True, 0), ("Save", True, 1)])
def test_closing_asks_about_changes_to_the_users_file(window, walk, tmp_path, reply, closes, zones):
    config = tmp_path / "door.toml"
    config.write_text("[watch]\nsensitivity = 0.9")
    window.bench.load_settings(config)
    window.driver.open(walk)
    assert not window.bench.preferences.unsaved, "the list of recent sources is the window's own"
    window.bench.areas.add("zone", SQUARE)
    settle(window)
    assert "door.toml (changed)" in window.windowTitle()
    asked = answer(reply)
    assert window.close() == closes
    assert "door.toml" in asked[0]
    saved = load_settings(config).watch
    assert (saved.sensitivity, len(saved.zones)) == (0.9, zones)
    window.leave()


def test_a_signal_closes_the_window_even_while_it_asks(window, tmp_path):
    config = tmp_path / "door.toml"
    config.touch()
    window.bench.load_settings(config)
    window.bench.change("watch", sensitivity=0.9)
    QTimer.singleShot(0, window.leave)
    assert window.close()
    assert config.read_text() == ""


def test_saving_a_file_for_two_cameras_keeps_them_apart(tmp_path):
    config = tmp_path / "doors.toml"
    config.touch()
    preferences = Preferences(tmp_path / "own.toml", config)
    for source in ("0", "1"):
        preferences.turn_to(source)
        preferences.change("watch", zones=({"name": source, "points": SQUARE},))
    preferences.save_as(config)
    saved = load_settings(config)
    assert [[zone.name for zone in saved.for_source(source).watch.zones] for source in "012"] == [["0"], ["1"], []]
    assert not preferences.unsaved


def test_saved_settings_get_their_suffix_and_replace_nothing_unasked(window, tmp_path, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "door"), ""))
    window.commands.save_settings.trigger()
    assert load_settings(tmp_path / "door.toml").watch.sensitivity == 0.5
    window.bench.change("watch", sensitivity=0.7)
    answer("Cancel")
    window.commands.save_settings.trigger()
    assert load_settings(tmp_path / "door.toml").watch.sensitivity == 0.5


def test_exposure_steps_from_the_automatic_one_and_a_dark_picture_is_explained(window):
    window.driver.open("demo:intruder")
    bench, automatic = window.bench, window.bench.runner.automatic_exposure_s
    QTest.keyClick(window.setup.exposure, Key.Key_Up)
    assert automatic < bench.settings.sensor.exposure_s < 1.5 * automatic
    window.setup.exposure.setValue(1000 * automatic / 20)
    settle(window)
    assert "leaves the picture dark" in window.banner.text.text()
    click(window, window.banner.offers[0])
    assert (bench.settings.sensor.exposure_s, window.setup.exposure.text()) == (None, "Automatic")


def test_an_address_stays_in_its_field_until_it_opens(window, walk):
    address = window.setup.address
    QTest.keyClicks(address, f"{walk}x")
    QTest.keyClick(address, Key.Key_Return)
    window.driver.settle()
    assert address.text() == f"{walk}x"
    QTest.keyClick(address, Key.Key_Backspace)
    QTest.keyClick(address, Key.Key_Return)
    window.driver.settle()
    assert (address.text(), window.bench.feed.request.source) == ("", str(walk))


def test_a_main_stream_borrows_the_login_only_of_its_own_camera():
    source, logins = "rtsp://me:p@ss@door:554/small", Logins()
    assert logins.restore("rtsp://door:554/large", source) == "rtsp://me:p@ss@door:554/large"
    for elsewhere in ("rtsp://gate:554/large", "http://door:554/large", "rtsp://door:555/large"):
        assert logins.restore(elsewhere, source) == elsewhere
    bare = logins.set_aside("rtsp://you:secret@door:554/large")
    assert (bare, logins.restore(bare, source)) == ("rtsp://door:554/large", "rtsp://you:secret@door:554/large")
