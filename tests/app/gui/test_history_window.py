"""Finding, playing, starring and deleting kept visits in the History window."""

from datetime import datetime, timedelta

import av
import pytest
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtTest import QTest

from foveate.app.gui.views.history import HistoryWindow
from foveate.app.history.folders import own_folder
from foveate.app.history.visit import Note
from foveate.core import Settings
from support.gui_events import LEFT, PLAIN, Key, answer, click, press
from support.stream_servers import Server, write_loop


def opened(window, visits):
    press(window, Key.Key_H)
    history = window.findChild(HistoryWindow)
    window.driver.until(lambda: len(history.model.visits) == visits)
    return history


def choose(history, row):
    QTest.mouseClick(history.list.viewport(), LEFT, PLAIN, history.list.visualRect(history.model.index(row)).center())


def filter_by(history, name, caption):
    box = history.filters[name]
    box.setCurrentIndex(box.findText(caption))
    box.activated.emit(box.currentIndex())
    return [visit.frame for visit in history.model.visits]


@pytest.fixture
def notes():
    """Four visits with neither pictures nor clips, frame 1 the newest."""
    folder, noon = own_folder(Settings().history), datetime.now().astimezone().replace(hour=12)
    folder.mkdir(parents=True)
    rows = [(0, "door", "person", "<b>Step"), (0, "gate", "animal", None), (1, "door", "person", None)]
    for frame, (days, camera, label, zone) in enumerate([*rows, (9, "door", None, None)], 1):
        at = noon - timedelta(days, frame)
        note = Note(at=at, camera=camera, frame=frame, time=0.0, label=label, zone=zone)
        note.save(folder / f"visit_{at:%Y-%m-%d_%H-%M-%S}_{frame}.alert1.json")
    return folder


def test_filters_narrow_the_list(window, notes):
    history = opened(window, 4)
    assert filter_by(history, "camera", "door") == [1, 3, 4]
    assert filter_by(history, "label", "person") == [1, 3]
    assert filter_by(history, "day", "Yesterday") == [3]
    assert filter_by(history, "zone", "<b>Step") == []
    assert filter_by(history, "day", "Every day") == [1]
    assert history.status.text() == "1 of 4 visits"


def test_a_visit_is_starred_shown_and_deleted_after_a_question(window, notes, monkeypatch):
    history, shown = opened(window, 4), []
    choose(history, 1)
    window.driver.until(lambda: "no clip" in history.clip.place.text())
    click(window, history.star)
    window.driver.until(lambda: history.star.text() == "Unstar")
    history.only_starred.click()
    assert [visit.frame for visit in history.model.visits] == [2]
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: shown.append(url.toLocalFile()) or True)
    click(window, history.reveal)
    assert shown == [str(notes.resolve())]
    for reply, left in (("Cancel", 4), ("Delete", 3)):
        asked = answer(reply)
        history.delete.click()
        assert "1 starred" in asked[0]
        window.driver.until(lambda left=left: history.status.text().endswith(f"of {left} visits"))
        assert len(list(notes.glob("*.json"))) == left


def test_a_visit_that_watch_recorded_plays_on_a_click_and_replays_with_tracks(window, walk, cli, tmp_path):
    assert cli("watch", walk, "--record-visits", tmp_path / "visits")[0] == 0
    history = opened(window, 1)
    (visit,) = history.model.visits
    choose(history, 0)
    player = history.clip.player
    window.driver.until(history.clip.slider.isEnabled)
    history.clip.slider.setValue(history.clip.slider.maximum())
    window.driver.until(lambda: player.at_end and player.pacer.paused)
    assert player.image[125, 230].max() < 110, "the figure is where it is in the last frame"
    history.replay.click()
    window.driver.settle()
    assert window.bench.moment.step.frame == visit.frame


def test_a_live_cameras_alert_is_kept_without_its_password(window, walk, tmp_path):
    with av.open(walk) as video:
        pictures = [frame.to_ndarray(format="rgb24") for frame in video.decode(video=0)]
    with Server("http", write_loop(tmp_path / "loop", "http", pictures, 25), login="me:hunter2") as server:
        window.driver.open(server.url(login="me:hunter2"))
        window.driver.until(lambda: any(alert.event.type == "intruder" for alert in window.bench.alerts.entries))
        assert window.bench.close()
    press(window, Key.Key_H)
    history = window.findChild(HistoryWindow)
    visit = window.driver.until(lambda: history.model.visits)[0]
    choose(history, 0)
    window.driver.until(history.clip.slider.isEnabled)
    assert visit.close_up and visit.snapshot
    files = (*visit.folder.iterdir(), tmp_path / "own" / "settings.toml")
    assert not any(b"hunter2" in path.read_bytes() for path in files)
