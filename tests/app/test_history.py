import shutil
from datetime import UTC, date, datetime
from pathlib import Path

import cv2
import numpy as np
import pytest

from foveate.app.history import History
from foveate.app.history.folders import data_folder, index_path, own_folder
from foveate.app.history.keeper import Keeper, rules_of
from foveate.app.recording.retention import Retention
from foveate.core import Box, Event, InputError, Plan, Step, Target
from foveate.core.settings import HistorySettings
from support.arrays import sampler
from support.recordings import Orders

SETTINGS = HistorySettings(before_s=1, after_s=0.15)
NOTE = Path(__file__).parents[1] / "fixtures" / "history-note-v1.json"
# Tracks 1 and 2 overlap, and so share a recording. The lead-in of track 3 holds their alerts again.
STORY = {
    3: ("intruder", 1, "porch", "other"),
    5: ("intruder", 2, "drive", "vehicle"),
    6: ("labelled", 1, None, "person"),
    7: ("left", 1, None, None),
    8: ("left", 2, None, None),
    13: ("intruder", 3, "porch", None),
    15: ("left", 3, None, None),
}
KEPT = [(3, 13, "porch", None), (2, 5, "drive", "vehicle"), (1, 3, "porch", "person")]


def keep(folder):
    """Each frame's grey level is ten times its number, and visitors grow, so that the last view is the best."""
    sensor = sampler(*(np.full((96, 128), 10 * frame, np.uint8) for frame in range(1, 20)))
    keeper, present = Keeper(folder, sensor, Orders(), rules_of(SETTINGS)), set()
    for frame in range(1, 20):
        readout, events = sensor.read(Plan()), ()
        boxes = {track: Box(30 * track, 40, 10, 10 + frame) for track in (1, 2, 3)}
        if frame in STORY:
            kind, track, zone, label = STORY[frame]
            events = (Event(kind, frame, readout.time, track=track, box=boxes[track], zone=zone, label=label),)
            present = present - {track} if kind == "left" else present | {track}
        keeper.write(Step(readout, tuple(Target(track, boxes[track]) for track in present), events, Plan()))
    keeper.close()
    return folder


def opened():
    history = History(SETTINGS)
    history.refresh()
    return history


def listed(visits):
    return [(visit.track, visit.frame, visit.zone, visit.label) for visit in visits]


@pytest.fixture
def folder():
    return keep(own_folder(SETTINGS)).resolve()


def test_each_alert_is_found_again_with_its_pictures_and_clip(folder):
    visits = opened().visits
    assert listed(visits) == KEPT
    assert abs((datetime.now(UTC) - visits[0].at).total_seconds()) < 600
    assert [round(cv2.imread(str(visit.close_up)).mean() / 10) for visit in visits] == [14, 7, 6]
    assert [round(cv2.imread(str(visit.snapshot))[-5:].mean() / 10) for visit in visits] == [13, 5, 3]
    assert visits[0].clip != visits[1].clip == visits[2].clip and visits[0].recording.stat().st_size
    assert visits[2].duration_s == pytest.approx(0.3)


def test_filters_combine(folder):
    history = opened()
    assert history.choices()[1:] == (["frames"], ["person", "vehicle"], ["drive", "porch"])
    assert listed(history.select(zone="porch", camera="frames")) == [KEPT[0], KEPT[2]]
    assert listed(history.select(zone="porch", label="person", day=history.visits[2].day)) == [KEPT[2]]
    assert history.select(day=date(2001, 1, 1)) == history.select(camera="other") == []


def test_a_star_outlives_a_restart_and_the_limits(folder):
    history = opened()
    history.star(history.visits[2], True)
    assert listed(history.select(starred=True)) == listed(opened().select(starred=True)) == [KEPT[2]]
    Retention(folder, 1e9, oldest_s=-1).sweep(())
    assert history.refresh() and listed(history.visits) == KEPT[1:]
    history.star(history.visits[1], False)
    Retention(folder, 1e9, oldest_s=-1).sweep(())
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize("has_notes", [True, False])
def test_a_shared_clip_goes_with_its_last_visit(folder, has_notes):
    for path in () if has_notes else folder.glob("*.alert*"):
        path.unlink()
    (folder / "mine.txt").touch()
    history = opened()
    history.delete(history.visits[1])
    assert listed(history.visits) == listed(opened().visits) == [KEPT[0], KEPT[2]]
    assert history.visits[1].clip is not None
    for visit in history.visits:
        history.delete(visit)
    assert [path.name for path in folder.iterdir()] == ["mine.txt"]


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda text: text[: len(text) // 2], lambda text: text.replace(b"porch", b"perch"), bytes.swapcase],
)
def test_a_damaged_index_is_rebuilt(folder, damage):
    before, index = opened().visits, index_path(folder)
    whole = index.read_bytes()
    index.write_bytes(damage(whole))
    assert opened().visits == before
    assert len(index.read_bytes()) == len(whole)


@pytest.mark.parametrize("text", ["", "[]", '{"at": 3}', "[" * 100_000])
def test_an_alert_whose_note_is_damaged_is_read_from_its_recording(folder, text):
    opened().visits[2].file(".json").write_text(text)
    assert sorted(listed(opened().visits)) == sorted(KEPT)


def test_other_folders_appear_once_recorded_into_or_added(tmp_path):
    history = opened()
    assert not history.refresh()
    keep(tmp_path / "visits")
    assert history.refresh() and listed(history.visits) == KEPT and not history.refresh()
    (tmp_path / "visits").rename(tmp_path / "moved")
    assert history.refresh() and history.visits == []
    history.add_folder(tmp_path / "moved")
    (data_folder() / "folders" / "stray.path").write_bytes(b"\0\xff")
    assert listed(opened().visits) == KEPT
    with pytest.raises(InputError, match="No such file"):
        history.add_folder(tmp_path / "visits")


def test_a_version_1_note_opens_whole():
    folder = own_folder(SETTINGS)
    folder.mkdir()
    shutil.copy(NOTE, folder / "visit_2025-03-01_18-30-05_000412.alert1.json")
    (visit,) = opened().visits
    assert visit.at == datetime(2025, 3, 1, 17, 30, 5, 250_000, UTC)
    assert listed([visit]) == [(3, 412, "Entrée", "person")]
    assert (visit.camera, visit.time, visit.duration_s, visit.clip) == ("camera 0", 16.44, 7.5, None)
