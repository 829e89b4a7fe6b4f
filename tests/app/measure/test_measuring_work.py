import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import av
import numpy as np
import pytest

from foveate.app.measure.export import export_table, export_video
from foveate.app.measure.saved import Video, load, save
from foveate.app.measure.series import Series
from foveate.app.measure.tracking import Tracking
from foveate.app.measure.work import Ruler, Segment, Track, Work
from foveate.core import Box, FoveateError, InputError, Limits
from foveate.sensor.footage import open_footage
from support.measuring import FRAMES, HIDDEN, ball, write_balls

FIXTURE = Path(__file__).parents[2] / "fixtures" / "measurement-v1.foveate"


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return write_balls(tmp_path_factory.mktemp("balls") / "balls.mp4")


@pytest.fixture
def footage(clip):
    with open_footage(clip) as opened:
        yield opened


@pytest.fixture
def track(footage):
    tracking = Tracking(Limits(200, 150), footage)

    def run(work, up_to=0):
        while tracking.advance(work, up_to):
            pass
        return work

    return run


def box_on(number, frame):
    return Box.around(*ball(number, frame), 18, 18)


def marked(method="centroid", first=1):
    return Work({id: Track(id, method, (Segment(first, box_on(id, first)),)) for id in (1, 2)})


def centre(work, id, frame):
    return pytest.approx(work.tracks[id].at(frame).box.centre, abs=0.6)


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("method", ["correlation", "centroid"])
def test_a_correction_tracks_one_target_again_from_there_and_keeps_the_rest(track, method):
    before = track(Work({1: marked(method).tracks[1]}), 19)
    early = before.tracks[1].at(9)
    after = track(before.with_track(before.tracks[1].marked(10, box_on(2, 10))))
    assert after.tracks[1].at(9) == early and after.tracks[1].at(20) is None
    assert centre(after, 1, 19) == ball(2, 19) and centre(before, 1, 19) == ball(1, 19)
    assert centre(track(before, 30), 1, 30) == ball(1, 30)  # as after undoing
    assert centre(track(after.with_track(after.tracks[1].unmarked(10))), 1, 19) == ball(1, 19)


def test_a_corrected_target_keeps_off_the_others_and_leaves_them_alone(track):
    work = track(marked(), FRAMES)
    first = work.tracks[1].segments[0].samples.copy()
    work = track(work.with_track(work.tracks[2].marked(15, box_on(2, 15))))
    assert [frame for frame in range(1, FRAMES + 1) if not work.tracks[2].at(frame).held] == list(HIDDEN)
    assert centre(work, 2, FRAMES) == ball(2, FRAMES) and np.array_equal(work.tracks[1].segments[0].samples, first)


def test_a_later_mark_survives_an_earlier_one_and_a_gap_waits_until_it_is_played(track):
    work = track(marked(), 3)
    work = track(work.with_track(work.tracks[1].marked(30, box_on(1, 30))).without_track(2), 33)
    work = track(work.with_track(work.tracks[1].marked(2, box_on(1, 2))))
    assert Series.of(work.tracks[1], None).frames.tolist() == [1, 2, 3, 30, 31, 32, 33]
    assert Series.of(work.tracks[1].ended(31), None).frames.tolist() == [1, 2, 3, 30, 31]


def test_a_click_near_a_spot_finds_it_and_not_its_larger_box(track):
    x, y = ball(2, 1)
    work = track(Work({1: Track(1, "centroid", (Segment(1, Box.around(x + 4, y - 3, 3, 3), clicked=True),))}))
    assert centre(work, 1, 1) == (x, y)


def test_the_table_is_the_command_lines_and_agrees_with_the_plots(track, footage, clip, cli, tmp_path):
    work = replace(track(marked(first=5), FRAMES), ruler=Ruler((0, 0), (60, 80), 2, "m"), origin=(10, 140), y_up=True)
    export_table(work, footage.info, tmp_path / "window.csv")
    boxes = [word for id in (1, 2) for word in ("--box", ",".join(map(str, box_on(id, 5))))]
    units = "--scale", "2m/100px", "--origin", "10,140", "--y-up"
    assert (
        cli("follow", clip, "--from", 5, "--method", "centroid", *boxes, *units, "--csv", tmp_path / "cli.csv")[0] == 0
    )
    assert (tmp_path / "window.csv").read_text() == (tmp_path / "cli.csv").read_text()
    rows = [row for row in rows_of(tmp_path / "window.csv") if row["id"] == "2"]
    plotted = np.transpose(Series.of(work.tracks[2], None).motion(work.calibration(1.0).axes(150)))
    written = [[float(row[name]) for name in ("x", "y", "speed")] for row in rows]
    np.testing.assert_allclose(written, plotted[~np.isnan(plotted[:, 0])], atol=1e-4)
    np.testing.assert_allclose(written[0], (0.02 * 150.5, 0.02 * 19.5, 0.4), atol=0.02)


def test_the_true_frame_rate_scales_time_and_speed(track, footage, tmp_path):
    export_table(replace(track(marked(), 10), fps=240.0), footage.info, tmp_path / "slow.csv")
    last = rows_of(tmp_path / "slow.csv")[-1]
    assert (float(last["time"]), float(last["vx"])) == (9 / 240, pytest.approx(-480, rel=0.03))


def test_the_video_shows_each_tracked_frame_with_its_targets(track, footage, tmp_path):
    export_video(track(marked(first=5), 12), footage, tmp_path / "out.mp4")
    with av.open(tmp_path / "out.mp4") as video:
        frames = [(frame.time, frame.to_ndarray(format="rgb24").astype(int)) for frame in video.decode(video=0)]
    assert [time for time, _ in frames] == pytest.approx(np.arange(8) / 10)
    x, y = (round(4 * value) for value in ball(1, 12))
    assert np.ptp(frames[-1][1][y - 30 : y + 30, x - 30 : x + 30], axis=2).max() > 50  # the clip itself is grey


def test_an_export_that_fails_or_is_cancelled_leaves_the_old_file(track, footage, tmp_path):
    def cancel(share):
        raise KeyboardInterrupt

    work, path = track(marked(), 5), tmp_path / "old"
    path.write_text("mine")
    for export, source in ((export_table, footage.info), (export_video, footage)):
        with pytest.raises(KeyboardInterrupt):
            export(work, source, path, cancel)
        with pytest.raises(FoveateError, match="Cannot write"):
            export(work, source, tmp_path / "nowhere" / "new")
        with pytest.raises(InputError, match="Nothing has been tracked"):
            export(marked(), source, path)
    assert path.read_text() == "mine" and list(tmp_path.iterdir()) == [path]


def test_saved_work_comes_back_whole_after_moving_with_its_video_and_tracks_on(track, footage, clip, tmp_path):
    work = track(marked(), 23)
    work = track(
        replace(work, ruler=Ruler((0, 0), (9, 9), 1, "\u00b5m")).with_track(work.tracks[1].marked(8, box_on(1, 8)))
    )
    (tmp_path / "a").mkdir()
    save(tmp_path / "a" / "w.foveate", work, Video(Path(shutil.copy(clip, tmp_path / "a")), 200, 150, FRAMES), 7)
    (tmp_path / "a").rename(tmp_path / "b")
    again, video, frame = load(tmp_path / "b" / "w.foveate")
    assert (video, frame, again.ruler) == (Video(tmp_path / "b" / "balls.mp4", 200, 150, FRAMES), 7, work.ruler)
    assert all(again.targets_at(frame) == work.targets_at(frame) for frame in range(1, FRAMES))
    track(again, FRAMES)
    assert [centre(again, id, FRAMES) for id in (1, 2)] == [ball(1, FRAMES), ball(2, FRAMES)]


def test_the_first_version_of_the_format_opens(clip, tmp_path):
    shutil.copy(clip, tmp_path)
    work, video, frame = load(Path(shutil.copy(FIXTURE, tmp_path)))
    assert (video, frame) == (Video(tmp_path / "balls.mp4", 200, 150, FRAMES), 20)
    assert replace(work, tracks={}) == Work({}, Ruler((10, 140), (110, 140), 0.5, "m"), (10, 140), True, 240.0)
    one, two = work.tracks.values()
    assert ([each.first for each in one.segments], one.last, one.method) == ([18, 20], 22, "centroid")
    assert centre(work, 1, 22) == ball(1, 22) and one.at(23) is None
    assert [two.at(frame).state for frame in (20, 21)] == ["tracked", "lost"]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda kept: kept.update(version=2), "newer Foveate"),
        (lambda kept: kept.update(format="other"), "not work saved by Foveate"),
        (lambda kept: kept["ruler"].update(end=[10, 140]), "damaged"),
        (lambda kept: kept["ruler"].update(unit="=1+1"), "damaged"),
        (lambda kept: kept["tracks"][0]["segments"].reverse(), "out of order"),
        (lambda kept: kept["tracks"][0].update(id=2), "one id"),
        (lambda kept: kept["tracks"][0]["segments"][0].update(box=[900, 0, 5, 5]), "outside the picture"),
        (lambda kept: kept["tracks"][0]["segments"][0]["samples"][0].pop(), "damaged"),
        (lambda kept: None, "put it there, or in the same folder"),
    ],
)
def test_spoilt_work_gets_one_sentence(tmp_path, spoil, words):
    kept = json.loads(FIXTURE.read_text())
    spoil(kept)
    (tmp_path / "w.foveate").write_text(json.dumps(kept))
    with pytest.raises(InputError, match=words):
        load(tmp_path / "w.foveate")
