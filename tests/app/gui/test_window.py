"""The real window under real mouse and key events, judged by what the sensor then read."""

import csv
import threading

import av
import pytest
from PyQt6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PyQt6.QtGui import QDropEvent, QTextDocument
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QDockWidget, QFileDialog, QLabel, QLineEdit

from foveate.app.gui.model.notices import COMPILER
from foveate.app.gui.model.preferences import Preferences
from foveate.app.gui.model.workbench import Workbench
from foveate.app.gui.views.export import ExportDialog
from foveate.app.gui.views.help_sheet import HelpSheet
from foveate.app.gui.views.main_window import MainWindow
from foveate.app.gui.views.strip import pin_button
from foveate.app.session import Request
from foveate.core import Box, Configure, load_settings
from support.gui_events import LEFT, PLAIN, Key, at, click, click_action, click_first_alert, drag, press, settle, wheel


def near(*window):
    """A screen pixel is not quite a sensor's, so a place may be off by one."""
    return [pytest.approx(window, abs=1)]


def test_the_mouse_reconfigures_the_sensor_on_its_next_frame(window):
    driver = window.driver
    driver.open("demo:intruder")
    drag(window, (40, 40), (104, 88))
    assert driver.pins_read() == near(40, 40, 64, 48, 1)
    drag(window, (70, 60), (90, 100), pane="sensor")
    assert driver.pins_read() == near(60, 80, 64, 48, 1)
    drag(window, (124, 128), (156, 144))
    assert driver.pins_read() == near(60, 80, 96, 64, 1)
    for _ in range(2):  # as a touchpad does
        wheel(window, 100, 100, -60)
    assert driver.pins_read()[0][4] == 2
    press(window, Key.Key_4)
    assert driver.pins_read()[0][2:] == (12, 8, 8)
    press(window, Key.Key_Delete)
    assert driver.pins_read() == []


def test_an_illegal_window_snaps_and_the_reason_is_shown(window):
    window.driver.open("demo:intruder")
    drag(window, (40, 40), (100, 100))
    drag(window, (140, 90), (90, 60))
    assert "may share rows or columns but not both" in window.hint.text()
    first, second = window.driver.pins_read()
    assert second[0] == first[0] + first[2]
    drag(window, (20, 200), (60, 240))
    assert "the tracker sees nothing" in window.banner.text.text()


def test_the_strip_pins_a_window_and_hands_it_back(window, walk):
    driver = window.driver
    driver.open(walk)
    driver.step(34)
    window.strip.repaint()
    track, card = next(pair for pair in window.strip.cards if pair[0].role == "track")
    click(window, window.strip, pin_button(card).center())
    assert driver.pins_read() == [(track.x, track.y, track.cols, track.rows, track.depth)]
    assert any(target.held for target in driver.step().targets), "the tracker carries on with other windows"
    window.strip.repaint()
    click(window, window.strip, pin_button(next(c for w, c in window.strip.cards if w.role == "pinned")).center())
    assert driver.pins_read() == []


def test_drawing_is_true_after_zooming_and_panning(window, walk):
    window.driver.open(walk)
    wheel(window, 100, 100, 600)
    assert window.canvas.viewport.zoom > 3
    before = at(window, 100, 100)
    drag(window, (100, 100), (90, 95), button=Qt.MouseButton.MiddleButton)
    assert at(window, 100, 100).x() < before.x() - 20
    drag(window, (100, 100), (120, 130))
    assert window.driver.pins_read() == [(100, 100, 20, 30, 1)]


def test_the_sensor_view_shows_flat_super_pixels_and_the_scene_does_not(window):
    window.driver.open("demo:intruder")
    drag(window, (32, 16), (160, 144))
    press(window, Key.Key_6)
    window.driver.step(3)
    picture = window.canvas.grab().toImage()

    def shades(pane):
        return {picture.pixel(at(window, x, y, pane)) for x in range(68, 93, 6) for y in range(52, 77, 6)}

    assert len(shades("sensor")) == 1
    assert len(shades("scene")) > 1
    press(window, Key.Key_2, Qt.KeyboardModifier.ControlModifier)
    assert list(window.canvas.panes()) == ["sensor"]


def test_boxing_something_follows_it(window, walk):
    driver = window.driver
    driver.open(walk)
    driver.step(24)
    click_action(window, window.commands.tools["follow"])
    drag(window, (45, 100), (65, 150))
    step = driver.step(20)
    assert step.targets[0].box.iou(Box(145, 100, 20, 50)) > 0.5
    assert "survey" not in [tile.window.role for tile in step.readout.tiles]
    press(window, Key.Key_F, Qt.KeyboardModifier.ShiftModifier)
    assert "survey" in [tile.window.role for tile in driver.step().readout.tiles]


def test_a_zone_names_the_alert_as_plain_text_and_a_click_looks_back(window, walk):
    driver, name = window.driver, "<b>R&D</b> <img src=x>"
    driver.open(walk)
    press(window, Key.Key_Z)
    drag(window, (100, 60), (300, 200))
    zones = window.setup.areas.list
    zones.editItem(zones.item(0))
    editor = zones.findChild(QLineEdit)
    QTest.keyClicks(editor, name)
    QTest.keyClick(editor, Key.Key_Return)
    settle(window)
    driver.step(55)
    alert = window.bench.alerts.entries[0]
    assert alert.event.zone == name
    assert alert.event.box.right >= 100
    assert name in window.banner.text.text()
    assert {each.textFormat() for each in window.findChildren(QLabel)} == {Qt.TextFormat.PlainText}
    tip = QTextDocument()
    tip.setHtml(window.alerts.list.item(0).toolTip())
    assert name in tip.toPlainText()
    assert (window.rung, window.notified) == ([True], [])
    click_first_alert(window)
    assert window.bench.moment.step.frame == alert.event.frame
    click(window, window.banner.offers[0])
    assert window.bench.moment.step.frame == 56


def test_a_mask_hides_the_visitor(window, walk):
    window.driver.open(walk)
    press(window, Key.Key_M)
    for corner in ((0, 60), (319, 60), (319, 200), (0, 200)):
        click(window, window.canvas, at(window, *corner))
    press(window, Key.Key_Return)
    assert not any(target.held for target in window.driver.step(45).targets)
    assert window.alerts.list.count() == 0


def test_a_muted_window_in_the_background_notifies_without_a_sound(window, walk):
    window.driver.open(walk)
    click_action(window, window.commands.mute)
    press(window, Key.Key_F1)
    window.driver.until(window.findChild(HelpSheet).isActiveWindow)
    window.driver.step(45)
    assert window.rung == []
    assert [text.split()[0] for text in window.notified] == ["Intruder"]


def test_record_replay_scrub_step_and_export(window, walk, tmp_path, monkeypatch):
    driver, bench = window.driver, window.bench
    driver.open(walk)
    click_action(window, window.commands.record)
    driver.until(lambda: "Recording" in window.status.recording.text())
    live = driver.step(44)
    click_action(window, window.commands.record)
    driver.until(lambda: window.banner.offers[0].isVisible())
    click(window, window.banner.offers[0])
    driver.until(lambda: bench.player and window.alerts.list.count() == 1)
    assert bench.moment.step.frame == 2
    timeline = window.transport.timeline
    QTest.mousePress(timeline, LEFT, PLAIN, QPoint(round(timeline.x_of(5)), 19))
    driver.frame(5)
    QTest.mouseMove(timeline, QPoint(timeline.width() + 50, 19))
    QTest.mouseRelease(timeline, LEFT)
    assert driver.frame(45).targets == live.targets
    assert list(window.canvas.panes()) == ["scene", "sensor"]
    for key, frame in ((Key.Key_Left, 44), (Key.Key_Left, 43), (Key.Key_Right, 44)):
        press(window, key)
        driver.frame(frame)
    click_first_alert(window)
    assert driver.frame(bench.alerts.entries[0].event.frame).events[0].type == "intruder"
    for _ in range(4):
        press(window, Key.Key_BracketRight)
    assert window.transport.speed.currentText() == "Flat out"
    press(window, Key.Key_Space)
    driver.frame(45)
    for kind, name in (("tracks", "out.csv"), ("scene", "out.mp4")):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "out"), ""))
        window.commands.export.trigger()
        dialog = window.findChildren(ExportDialog)[-1]
        dialog.kind.setCurrentIndex(dialog.kind.findData(kind))
        dialog.first.setValue(41)
        click(window, dialog.go)
        driver.until(lambda name=name: window.banner.text.text().endswith(name))
    with (tmp_path / "out.csv").open() as table, av.open(tmp_path / "out.mp4") as video:
        assert [int(row["frame"]) for row in csv.DictReader(table)] == [41, 42, 43, 44, 45]
        assert len(list(video.decode(video=0))) == 5


def test_sources_by_drop_address_recent_and_camera(window, walk, webcam, monkeypatch):
    from foveate.sensor import sources

    driver, data = window.driver, QMimeData()
    QTest.keyClicks(window.setup.address, "/no/such <i>file</i>.mp4")
    QTest.keyClick(window.setup.address, Key.Key_Return)
    driver.until(lambda: "<i>file</i>" in window.banner.text.text())
    data.setUrls([QUrl.fromLocalFile(str(walk))])
    window.dropEvent(QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, data, LEFT, PLAIN))
    driver.settle()
    assert "walk.mp4" in window.status.source.text()
    assert "file" not in window.banner.text.text()
    monkeypatch.setattr(sources, "list_cameras", lambda: [sources.Camera(0, "Porch & path", None)])
    window.sources.cameras.aboutToShow.emit()
    driver.until(lambda: window.sources.cameras.actions()[0].text() == "0: Porch && path")
    window.sources.cameras.actions()[0].trigger()
    driver.settle()
    assert window.transport.isHidden()
    window.sources.recent.aboutToShow.emit()
    assert [action.text() for action in window.sources.recent.actions()] == ["camera 0", str(walk)]
    window.close()
    assert webcam.users == 0


def test_the_panel_changes_a_running_session_and_saves_what_watch_reads(window, walk, tmp_path, monkeypatch, cli):
    driver, setup, path = window.driver, window.setup, tmp_path / "door.toml"
    driver.open(walk)
    setup.chip.setCurrentText("jpl-foveal")
    setup.chip.activated.emit(setup.chip.currentIndex())
    driver.settle()
    setup.exposure.setValue(25)
    QTest.keyClick(setup.sensitivity, Key.Key_PageUp)
    step = driver.step()
    assert step.readout.plan.exposure_s == 0.025
    assert [order.settings.sensitivity for order in step.commands if isinstance(order, Configure)] == [0.6]
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))
    window.commands.save_settings.trigger()
    assert load_settings(path) == window.bench.settings
    assert cli("watch", walk, "--config", path, "--frames", 2)[0] == 0


def test_the_picture_is_shown_while_a_first_run_compiles(window, walk, monkeypatch):
    compiled = threading.Event()

    def compile_slowly(_):
        COMPILER.notice = "Compiling."
        compiled.wait(60)

    monkeypatch.setattr("foveate.app.gui.model.first_run._load_kernels", compile_slowly)
    window.bench.open(Request(str(walk)))
    window.driver.until(lambda: window.bench.preview)
    assert (window.banner.text.text(), window.banner.progress.isVisible()) == ("Compiling.", True)
    assert window.canvas.grab().toImage().pixelColor(window.canvas.rect().center()).value() > 120
    compiled.set()
    window.driver.settle()
    assert (window.bench.moment.step.frame, window.banner.progress.isVisible()) == (1, False)


def test_the_layout_comes_back(window, qtbot, tmp_path):
    window.findChild(QDockWidget, "Plots").toggleViewAction().trigger()
    window.commands.views["sensor"].trigger()
    window.close()
    again = MainWindow(Workbench(Preferences(tmp_path / "own" / "settings.toml")))
    qtbot.addWidget(again)
    again.show()
    assert (again.plots.isVisible(), again.alerts.isVisible()) == (False, True)
    assert again.commands.views["sensor"].isChecked()


def test_it_fits_a_small_screen_whatever_the_names(window, walk, tmp_path):
    long = tmp_path / f"{'long' * 50}.mp4"
    long.write_bytes(walk.read_bytes())
    window.driver.open(long)
    window.bench.notices.post("error", "word " * 500)
    window.driver.step(40)
    window.driver.until(lambda: window.plots.share.figure.text().endswith("%"))
    assert HelpSheet(window).sizeHint().height() <= 680
    least = window.minimumSizeHint()
    assert least.width() <= 1280
    assert least.height() <= 660, "a title bar and a task bar take the rest of 720"
