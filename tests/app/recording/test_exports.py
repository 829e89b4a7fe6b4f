import base64
import csv
import json
from dataclasses import replace

import av
import cv2
import numpy as np
import pytest
from mcap.reader import make_reader

from foveate.app.recording import Recorder, annotation, context_path, export_csv, export_video, paint_readout
from foveate.app.recording.export import export_foxglove
from foveate.app.recording.painting import UNREAD
from foveate.core import InputError, Limits, Plan, Readout, Tile, Window
from foveate.core.recording import Recording
from support import recordings as made
from support.recordings import Camera, Orders


@pytest.fixture
def recording(tmp_path):
    camera = Camera()
    camera.level = 200
    sink = Recorder(tmp_path / "a.mcap", camera, Orders(), video=True)
    for step in made.steps(1, 12):
        sink.write(step)
    sink.close()
    with Recording(sink.path) as opened:
        yield opened


def flat(window, grey, chroma=None):
    shape = window.rows, window.cols
    colour = chroma and np.stack([np.full(shape, value, np.float32) for value in chroma])
    return Tile(window, np.full(shape, grey, np.float32), colour)


def test_fine_windows_are_painted_over_coarse_ones():
    coarse = Tile(Window(0, 0, 2, 2, 8), np.array([[0, 1023], [341, 682]], np.float32))
    tiles = (flat(Window(2, 2, 2, 2, 1), 512, (0, 300)), coarse, flat(Window(16, 0, 1, 1, 4, kernel_rows=2), 1023))
    plan = Plan(tuple(tile.window for tile in tiles), groups=((23, 47),))
    readout = Readout(1, 0.0, plan, tiles, groups=np.array([341], np.float32))
    picture = paint_readout(readout, Limits(24, 20, full_scale=1023.0))
    assert picture.shape == (20, 24, 3)
    assert (picture[:8, 8:16] == 255).all() and (picture[8:16, :8] == 85).all() and (picture[4:8, :8] == 0).all()
    assert picture[2, 2, 0] > 200 > 100 > picture[3, 3, 1]
    assert (picture[:2, 16:20] == 255).all() and (picture[:2, 23] == 85).all()
    assert (picture[2:, 16:] == UNREAD).all() and (picture[16:] == UNREAD).all()


def test_csv_has_held_targets_in_source_pixels_and_keeps_text_as_text(recording, tmp_path):
    shares = []
    assert export_csv(recording, tmp_path / "a.csv", first=5, last=8, progress=shares.append)
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["frame"], row["track"]) for row in rows] == [("5", "3"), ("7", "3"), ("8", "3")]
    assert [rows[0][key] for key in ("time", "left", "width", "confidence")] == [
        "0.160000",
        "10.667",
        "24.000",
        "0.500",
    ]
    assert rows[0]["zone"] == "'" + made.ZONE
    assert shares == [0.25, 0.5, 0.75, 1.0]


def test_labels_are_in_the_table_and_on_the_video(tmp_path, monkeypatch):
    made.write(tmp_path / "a.mcap", made.labelled_steps())
    written, put_text = [], annotation.cv2.putText
    monkeypatch.setattr(annotation.cv2, "putText", lambda *args: written.append(args[1]) or put_text(*args))
    with Recording(tmp_path / "a.mcap") as recording:
        export_csv(recording, tmp_path / "a.csv")
        export_video(recording, tmp_path / "a.mp4")
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        assert [row["label"] for row in csv.DictReader(file)] == ["", "person"]
    assert {"#3", "#3 person", "blind moving"} <= set(written)


def decoded(path):
    with av.open(str(path)) as video:
        assert (video.streams.video[0].codec.name, video.streams.video[0].pix_fmt) == ("h264", "yuv420p")
        return [(frame.time, frame.to_ndarray(format="rgb24").astype(int)) for frame in video.decode(video=0)]


def test_video_shows_the_range_with_its_targets(recording, tmp_path):
    export_video(recording, tmp_path / "scene.mp4", first=7, last=9, speed=0.5)
    export_video(recording, tmp_path / "sensor.mp4", first=7, last=7, view="sensor")
    scene, ((_, sensor),) = decoded(tmp_path / "scene.mp4"), decoded(tmp_path / "sensor.mp4")
    assert [time for time, _ in scene] == pytest.approx([0, 0.08, 0.16])
    picture = scene[0][1]
    assert picture[440, 600] == pytest.approx([200] * 3, abs=6)
    assert sensor[440, 600] == pytest.approx([made.step_at(7).readout.tiles[0].grey[5, 7]] * 3, abs=6)
    box = made.step_at(7).targets[0].box.scaled(10, 10)
    assert picture[round(box.centre[1]), round(box.x)] == pytest.approx(annotation.ALERT_COLOUR, abs=50)
    data = (tmp_path / "scene.mp4").read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")


def test_the_export_for_robotics_viewers_has_pictures_targets_and_events(recording, tmp_path, cli):
    assert cli("replay", recording.path, "--from", 3, "--to", 7, "--foxglove", tmp_path / "b.mcap")[0] == 0
    found = {}
    with (tmp_path / "b.mcap").open("rb") as file:
        for schema, _, message in make_reader(file, validate_crcs=True).iter_messages():
            made.assert_plain(json.loads(schema.data))
            found.setdefault(schema.name, []).append(json.loads(message.data))
    assert [len(record["targets"]) for record in found["foveate.Targets"]] == [0, 1, 2, 0, 1]
    assert [record["type"] for record in found["foveate.Event"]] == ["intruder", "blind"]
    *_, image = images = found["foxglove.CompressedImage"]
    assert len(images) == 5 and (image["format"], image["timestamp"]) == ("jpeg", {"sec": 0, "nsec": 240_000_000})
    picture = cv2.imdecode(np.frombuffer(base64.b64decode(image["data"]), np.uint8), cv2.IMREAD_COLOR)[..., ::-1]
    box = made.step_at(7).targets[0].box.scaled(10, 10)
    assert picture[440, 600].tolist() == pytest.approx([200] * 3, abs=6)
    assert picture[round(box.centre[1]), round(box.x)].tolist() == pytest.approx(annotation.ALERT_COLOUR, abs=50)
    assert "not a Foveate recording" in cli("replay", tmp_path / "b.mcap")[2]


def test_a_fast_odd_sized_source_is_thinned_to_what_players_show(tmp_path):
    steps = made.steps(1, 100)
    for step in steps:
        step.readout.time /= 40
    made.write(tmp_path / "a.mcap", steps, session=replace(made.SESSION, source_size=(641, 481)))
    with Recording(tmp_path / "a.mcap") as recording:
        export_video(recording, tmp_path / "a.mp4")
    assert len(decoded(tmp_path / "a.mp4")) == 6


@pytest.mark.parametrize("export", [export_csv, export_video, export_foxglove])
def test_an_export_destroys_nothing(recording, tmp_path, export):
    out = tmp_path / "out"
    out.write_text("precious")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match="already exists"):
        export(recording, out)
    for source in (recording.path, context_path(recording.path)):
        with pytest.raises(InputError, match="is an input"):
            export(recording, source, overwrite=True)
    shares = []
    assert not export(recording, out, overwrite=True, progress=shares.append, cancelled=lambda: len(shares) == 2)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert export(recording, out, last=2, overwrite=True) and out.read_bytes() != before[out]


def test_an_empty_range_makes_no_video(recording, tmp_path):
    with pytest.raises(InputError, match="no frames in that range"):
        export_video(recording, tmp_path / "a.mp4", first=99)
    assert not (tmp_path / "a.mp4").exists()
