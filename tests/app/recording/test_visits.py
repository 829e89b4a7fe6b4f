import os
import shutil
import time

import av
import pytest

from foveate.app.recording import Recorder, context_path, visits
from foveate.app.recording.retention import Retention, delete_visit
from foveate.app.recording.visits import VisitRecorder, VisitRules
from foveate.core import Box, Configure, Event, InputError, Target, Watch, WatchSettings
from foveate.core.recording import Recording
from support import recordings as made
from support.recordings import Camera, Orders

SHORT = VisitRules(before_s=0.39, after_s=0.19)  # 10 and 5 frames


def night(folder, frames, stays, rules=SHORT, *, pilot=None, says_left=True):
    """`stays` are the frames at which each visitor is announced and leaves. Returns the frames of each recording."""
    sink = VisitRecorder(folder, Camera(), pilot or Orders(), rules)
    for step in made.steps(1, frames):
        step.commands = ()
        step.targets = tuple(Target(id, Box(1, 1, 9, 9)) for id, (a, b) in enumerate(stays) if a <= step.frame < b)
        step.events = tuple(
            Event(kind, step.frame, step.time, track=id)
            for id, stay in enumerate(stays)
            for kind, frame in zip(("intruder", "left")[: 1 + says_left], stay, strict=False)
            if frame == step.frame
        )
        sink.write(step)
    sink.close()
    return sorted(map(frames_of, folder.glob("*.mcap")))


def frames_of(path):
    with Recording(path) as recording, av.open(str(context_path(path))) as clip:
        assert recording.problems() == []
        assert len(list(clip.decode(video=0))) == recording.frames == recording.last_frame - recording.first_frame + 1
        return recording.first_frame, recording.last_frame


@pytest.mark.parametrize(
    ("stays", "kept"),
    [
        ([], []),
        ([(30, 40), (70, 75)], [(20, 45), (60, 80)]),
        ([(30, 60), (35, 40)], [(20, 65)]),
        ([(30, 40), (43, 50)], [(20, 55)]),
        ([(30, 40), (48, 50)], [(20, 45), (38, 55)]),
        ([(3, 999)], [(1, 90)]),
    ],
)
def test_only_the_time_around_visits_is_kept(tmp_path, stays, kept):
    assert night(tmp_path / "new" / "folder", 90, stays) == kept


def test_the_default_is_five_seconds_each_side(tmp_path):
    ((first, last),) = night(tmp_path, 300, [(150, 160)], VisitRules())
    assert first in (24, 25) and last in (285, 286)


def test_no_margins(tmp_path):
    assert night(tmp_path, 50, [(30, 40)], VisitRules(0, 0)) == [(30, 40)]


def test_a_dwell_time_lengthens_the_lead_in(tmp_path):
    pilot = Orders(Watch(), Configure(WatchSettings(dwell_s=0.4)))
    assert night(tmp_path, 50, [(30, 40)], pilot=pilot) == [(10, 45)]


def test_a_long_visit_is_kept_in_parts_and_ends_without_a_left_event(tmp_path, monkeypatch):
    monkeypatch.setattr(visits, "PART_S", 0.99)
    monkeypatch.setattr(visits, "FORGET_S", 0.19)
    assert night(tmp_path, 99, [(30, 60)], says_left=False) == [(20, 54), (55, 69)]


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "a").touch()
    with pytest.raises(InputError, match="it is a file"):
        VisitRecorder(tmp_path / "a", Camera(), Orders(), SHORT)


def test_the_oldest_visits_go_when_the_folder_is_too_large(tmp_path):
    stays = [(20, 22), (50, 52), (80, 82)]
    night(tmp_path / "all", 90, stays)
    size = sum(path.stat().st_size for path in (tmp_path / "all").iterdir())
    assert night(tmp_path / "two", 90, stays, VisitRules(0.39, 0.19, most_bytes=0.8 * size)) == [(40, 57), (70, 87)]
    assert night(tmp_path / "one", 90, stays, VisitRules(0.39, 0.19, most_bytes=1)) == [(70, 87)]
    assert len(list((tmp_path / "one").iterdir())) == 2


def test_a_starred_visit_is_spared_and_the_historys_files_go_with_theirs(tmp_path):
    night(tmp_path, 90, [(20, 22), (50, 52), (80, 82)])
    starred, old, newest = sorted(tmp_path.glob("*.mcap"))
    for visit in (starred, old):
        for ending in ("alert1.json", "alert1.snapshot.jpg", "alert12.close-up.jpg", "my notes.txt"):
            visit.with_suffix(f".{ending}").write_text("x")
        shutil.copy(context_path(visit), visit.with_suffix(".context.2.mp4"))
    starred.with_suffix(".alert1.star").touch()

    def left_of(visit):
        return len(list(tmp_path.glob(f"{visit.stem}.*")))

    unstarred_bytes = sum(path.stat().st_size for path in tmp_path.iterdir() if starred.stem not in path.name)
    Retention(tmp_path, unstarred_bytes, 1e9).sweep(())
    assert [left_of(visit) for visit in (starred, old, newest)] == [8, 7, 2]
    Retention(tmp_path, 1, -1).sweep(())
    assert [left_of(visit) for visit in (starred, old, newest)] == [8, 1, 0]
    delete_visit(starred)
    assert {path.suffix for path in tmp_path.iterdir()} == {".txt"}


def test_age_deletes_its_own_files_and_no_others(tmp_path):
    folder = tmp_path / "visits"
    night(folder, 90, [(20, 22), (50, 52), (80, 82)])
    old, orphaned, recent = sorted(folder.glob("*.mcap"))
    orphaned.unlink()
    ours = {old, context_path(old), context_path(orphaned)}

    shutil.copy(old, folder / "keep this.mcap")
    shutil.copy(old, folder / "visit_2001-01-01_00-00-00_000001.mcap")
    shutil.copy(context_path(old), folder / "visit_2001-01-01_00-00-00_000001.context.mp4")
    (folder / "visit_2002-01-01_00-00-00_000001.mcap").write_text("a look-alike")
    (folder / "visit_2002-01-01_00-00-00_000001.context.mp4").touch()
    (folder / "visit_2003-01-01_00-00-00_000001.mcap").mkdir()
    (folder / "visit_2004-01-01_00-00-00_000001.mcap").symlink_to(old)
    Recorder(orphaned, Camera(), Orders()).close()  # an ordinary recording that has taken a visit's name
    before = set(folder.iterdir())
    for path in before - {recent, context_path(recent)}:
        os.utime(path, (time.time() - 7200,) * 2)

    Retention(folder, 1e9, 3600).sweep({old.stem, orphaned.stem})
    assert set(folder.iterdir()) == before
    VisitRecorder(folder, Camera(), Orders(), VisitRules(oldest_s=3600)).close()
    assert before - set(folder.iterdir()) == ours
