import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from foveate.app.measure import EARLIER_RUN, Calibration, MeasurementsFile, parse_scale
from foveate.app.measure.calibration import parse_length
from foveate.app.measure.table import LONGEST_TURN, Table
from foveate.app.outputs import MotFile
from foveate.core import AddTarget, Box, CorrectTarget, Follow, InputError, Loop, Target
from foveate.sensor.roi_sampler import RoiSampler
from foveate.tracker import Pilot
from support.spots import SpotVideo

G, METRES_A_PIXEL, FLOOR = 9.81, 0.01, (20.0, 290.0)


def thrown(time):
    """Metres from the origin, upwards."""
    return 0.1 + 1.5 * time, 2.0 + 3.0 * time - G * time**2 / 2


def ball(frame):
    x, y = thrown((frame - 1) / 30)
    return [(FLOOR[0] + x / METRES_A_PIXEL, FLOOR[1] - y / METRES_A_PIXEL, 8, 150)]


def read(text):
    return list(csv.DictReader(io.StringIO(text)))


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def table_of(frames, calibration=None, aspect=1.0, **options):
    lines = []
    table = Table(lines.append, (calibration or Calibration()).axes(100, aspect), **options)
    for frame in frames:
        table.add(*frame)
    table.finish()
    return read("".join(lines))


def at(id, x, y=0.0, **fields):
    return Target(id, Box.around(x, y, 4, 2), **fields)


@pytest.mark.parametrize(("method", "pixels"), [("centroid", 0.05), ("brightest", 0.1), ("correlation", 1.0)])
def test_a_falling_ball_gives_its_position_velocity_and_acceleration(tmp_path, method, pixels):
    sensor = RoiSampler(SpotVideo(ball, frames=28, size=(200, 300)))
    sink = MeasurementsFile(tmp_path / "ball.csv", sensor.limits, Calibration(METRES_A_PIXEL, "m", FLOOR, y_up=True))
    for step in Loop(sensor, Pilot(Follow(Box.around(*ball(1)[0][:2], 20, 20), method))):
        sink.write(step)
    sink.close()
    rows = read((tmp_path / "ball.csv").read_text())
    time, error = column(rows, "time"), pixels * METRES_A_PIXEL
    assert len(rows) == 28 and {row["unit"] for row in rows} == {"m"}
    np.testing.assert_allclose([column(rows, "x"), column(rows, "y")], thrown(time), atol=error)
    np.testing.assert_allclose(column(rows, "vx"), 1.5, atol=60 * error)
    np.testing.assert_allclose(column(rows, "vy"), 3.0 - G * time, atol=60 * error)
    np.testing.assert_allclose(column(rows, "speed"), np.hypot(1.5, 3.0 - G * time), atol=60 * error)
    assert 2 * np.polyfit(time, column(rows, "y"), 2)[0] == pytest.approx(-G, rel=pixels / 50)
    assert EARLIER_RUN.match((tmp_path / "ball.csv").read_bytes())


def test_there_is_a_row_for_each_of_the_tracks_file_and_a_correction_is_no_motion(tmp_path):
    video = SpotVideo(lambda n: [(50, 50, 4, 140), None if 5 <= n < 9 else (120, 90, 4, 140), (30, 120, 9, -50)])
    sensor = RoiSampler(video)
    loop = Loop(sensor, Pilot(Follow(Box(44, 44, 12, 12), "centroid"), AddTarget(2, Box(114, 84, 12, 12))))
    sinks = MotFile(tmp_path / "mot", sensor.limits), MeasurementsFile(tmp_path / "csv", sensor.limits, Calibration())
    for step in loop:
        for sink in sinks:
            sink.write(step)
        if step.frame == 20:
            loop.send(CorrectTarget(1, Box(18, 108, 24, 24)))
    for sink in sinks:
        sink.close()
    rows, mot = read((tmp_path / "csv").read_text()), np.loadtxt(tmp_path / "mot", delimiter=",")
    assert 70 < len(rows) < 80 and np.array_equal([column(rows, "frame"), column(rows, "id")], mot[:, :2].T)
    np.testing.assert_allclose(column(rows, "x"), mot[:, 2] + mot[:, 4] / 2, atol=0.002)
    assert column(rows, "speed").max() < 5


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.floats(0.01, 0.5), min_size=3, max_size=12), st.floats(-50, 50), st.floats(-50, 50))
def test_velocity_is_exact_for_steady_acceleration_at_uneven_times(intervals, speed, acceleration):
    times = np.cumsum(intervals)
    rows = table_of((n, t, [at(1, speed * t + acceleration * t * t / 2)]) for n, t in enumerate(times, 1))
    np.testing.assert_allclose(column(rows, "vx"), speed + acceleration * times, atol=1e-3)


def test_velocity_does_not_bridge_a_loss_but_does_bridge_a_wait_for_a_turn():
    lost = at(1, 0, state="lost")
    targets = [[at(1, 0)], [], [at(1, 4)], [lost], [at(1, 90)], [lost], [at(1, 50)], [at(1, 51)]]
    rows = table_of((n, float(n), each) for n, each in enumerate(targets, 1))
    assert [row["vx"] for row in rows] == ["2.000", "2.000", "", "1.000", "1.000"]


def test_a_target_that_vanishes_does_not_hold_the_others_rows_back():
    lines = []
    table = Table(lines.append, Calibration().axes(100))
    for frame in range(1, LONGEST_TURN + 10):
        table.add(frame, frame, [at(1, 0), at(2, 9)] if frame == 1 else [at(2, 9)])
    assert len(lines) > LONGEST_TURN


def test_units_axes_and_labels():
    frames = [(1, 0.0, [at(3, 10, 30, label="person")])]
    (row,) = table_of(frames, Calibration(0.5, "\u00b5m", y_up=True), aspect=2.0, labels=True)
    assert [float(row[name]) for name in ("x", "y", "width", "height")] == [10, 35, 4, 1]
    assert (row["unit"], row["label"]) == ("um", "person")
    (row,) = table_of(frames, Calibration(origin=(4, 40)), aspect=2.0)
    assert (row["x"], row["y"]) == ("6.000", "-10.000") and "unit" not in row and "label" not in row


def test_scales_and_lengths_as_people_type_them():
    assert parse_scale("0.35um") == parse_scale(" 0.35 um/px") == (0.35, "um")
    assert parse_scale("1m/400px") == parse_scale("1 m / 400") == parse_scale("2.5e-3m") == (0.0025, "m")
    assert parse_scale("2") == (2, "unit")
    assert parse_length("1,5 m") == parse_length("1.5m") == (1.5, "m") and parse_length("0,125") == (0.125, None)
    with pytest.raises(InputError):
        parse_length("1,500 mm")


@pytest.mark.parametrize("text", ["", "m", "0", "-1m", "nan", "1e999", "1m/0", "1m/", "400px/m", "3px", "1=cmd"])
def test_a_bad_scale_is_refused(text):
    with pytest.raises(InputError):
        parse_scale(text)
