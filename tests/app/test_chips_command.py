import json
import shlex

import cv2
import numpy as np
import pytest

from foveate.app.lab.chip_plots import rate_curves
from foveate.sensor.chips import chip_names, load_sheet
from foveate.sensor.scenes import open_scene


@pytest.fixture
def chips(cli):
    def printed(line):
        status, out, error = cli("chips", *shlex.split(line))
        assert status == 0, error
        return out

    return printed


def test_the_list_names_every_chip(chips):
    assert [chip["name"] for chip in json.loads(chips("--json"))] == list(chip_names())
    assert "jpl-foveal  256x256  3" in chips("")


def test_a_sheet_shows_each_figures_mark_and_the_options(chips):
    lines = [" ".join(line.split()) for line in chips("rare-ccd+gain=2").splitlines()]
    assert {"transfer_us 100 published", "gain 2 assumed", "+measured"} <= set(lines)
    figures = json.loads(chips("jpl-foveal --json"))["figures"]
    assert (figures["pixel_us"]["basis"], figures["hot_pixels"]["value"]) == ("fitted", 0)


@pytest.mark.parametrize(
    ("line", "rate_hz"),
    [
        ("jpl-foveal --window 0,0,10,10,4", 11765),
        ("jpl-foveal --window 0,0,9,9,1 --window 5,5,9,9,1 --window 50,5,9,9,1", 15106),
        ("rare-ccd --window 0,0,10,10,1", 8511),
        ("rare-ccd+measured --window 0,0,10,10,1", 6452),
        ("multires --window 0,0,10,10,5x3", 3289),
        ("imagav --group 000ddd,001ddd", 5e6),
    ],
)
def test_a_plans_rate(chips, line, rate_hz):
    assert round(json.loads(chips(line + " --json"))["rate_hz"]) == rate_hz
    assert f"{rate_hz:,.0f} Hz" in chips(line)


def test_an_exposure_slows_the_frame_but_not_the_readout(chips):
    record = json.loads(chips("jpl-foveal --window 0,0,9,9,1 --exposure 0.01 --json"))
    assert (round(record["rate_hz"]), record["frame_rate_hz"]) == (28090, pytest.approx(100))


def test_a_foveated_layout_is_read_over_ten_times_as_fast_as_the_whole_field(chips):
    record = json.loads(chips("imagav --fovea 20,41 --json"))
    assert record["rate_hz"] == pytest.approx(5e6 / len(record["groups"]))
    assert record["rate_hz"] > 10 * 5e6 / 4096


def test_groups_are_named_by_method(chips):
    record = json.loads(chips("imagav --group d0.1001,00.00dd --group 000001+000010,0 --json"))
    assert record["groups"] == [
        {"method": "A", "rows": [9, 41], "columns": [0, 1, 2, 3]},
        {"method": "B", "rows": [1, 2], "columns": [0]},
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("jpl-foveal --window 3,0,10,10,4 --json", "'alignment'"),
        ("jpl-foveal --window 3,0,10,10,4", "the nearest legal plan is --window 4,0,10,10,4"),
        ("multires --window 0,0,4,4,2x3", "'kernel shape'"),
        ("imagav --group dddddd,00000d", "'group size'"),
        ("imagav --group 0000dd", "is not ROWS,COLUMNS"),
        ("wta --window 0,0,4", "is not X,Y,COLS,ROWS,DEPTH"),
        ("--window 0,0,4,4,1", "Name the chip first"),
        ("imagav --fovea 64,0", "outside the 64x64 field"),
        ("wta --frames 3", "goes with --winners"),
        ("wta --plot rates.doc", "must end in .png"),
        ("imagav --winners demo:beacon", "no winner-take-all circuit"),
    ],
)
def test_a_refusal_is_one_line(cli, line, cause):
    status, out, error = cli("chips", *line.split())
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert cause in error


def test_rate_curves():
    size, depth, position = rate_curves(load_sheet("rare-ccd"))
    assert (round(size[100]), round(position[0]), round(position[400])) == (1379, 8511, 1223)
    assert list(depth.values()) == sorted(depth.values())


def test_a_plot_is_drawn_and_not_overwritten(cli, tmp_path):
    path = tmp_path / "rates.png"
    assert cli("chips", "jpl-foveal", "--plot", path)[0] == 0
    assert cv2.imread(str(path)).std() > 10
    assert "already exists" in cli("chips", "wta", "--plot", path)[2]


def test_the_winner_circuit_finds_the_beacon_and_notices_its_dropout(chips):
    records = [
        json.loads(line) for line in chips("wta+sensitive --winners demo:beacon --frames 20 --json").splitlines()
    ]
    beacon = open_scene("demo:beacon")
    seen = [(record["box"], beacon.truth(record["time"])) for record in records if record["box"]]
    errors = [
        np.hypot(box[0] + 2 - truth[1].centre[0], box[1] + 2 - truth[1].centre[1]) for box, truth in seen if truth
    ]
    assert 15 <= len(seen) < len(records) == 20
    assert np.median(errors) < 3


@pytest.mark.parametrize("name", chip_names())
def test_sample_reads_through_any_chip(cli, tmp_path, name):
    out = tmp_path / "window.npy"
    assert cli("sample", "demo:intruder", "--chip", name, "--window", "8,3,12,10,4", "--out", out)[0] == 0
    assert 0.05 < np.load(out).mean() / 255 < 0.95  # the source's grey levels, whatever the chip's scale
    assert np.load(out).shape == (10, 12)
