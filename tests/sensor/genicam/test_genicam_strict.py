"""Industrial cameras, on a stand-in that is stricter than Aravis's fakes. No library or network is needed."""

import math
import re
import time
from dataclasses import replace
from itertools import pairwise

import cv2
import numpy as np
import pytest

from foveate.core import Box, EndOfSource, Follow, InputError, Loop, NoFrameYet, Pin, Plan, Window
from foveate.core.limits import RegionRules
from foveate.sensor.genicam import aravis, connection, open_genicam
from foveate.sensor.sources import Patience
from foveate.tracker import Pilot
from support.genicam_strict import QUICK, Clock, StrictCamera, circle, ramp, spot_at

MODES = ["+triggered", "+free-running"]
SMALL = Plan((Window(101, 51, 9, 9),))


@pytest.fixture(autouse=True)
def simulated_time(monkeypatch):
    monkeypatch.setattr(connection, "monotonic", Clock.monotonic)
    monkeypatch.setattr(connection, "sleep", Clock.sleep)


def read(sensor, plan=SMALL):
    for _ in range(100):
        try:
            return sensor.read(plan)
        except NoFrameYet:
            pass
    raise AssertionError("no frame came")


def settle(sensor, camera, plan=SMALL):
    """Read until the region has shrunk to the plan."""
    starts = len(camera.starts)
    for _ in range(500):
        readout = read(sensor, plan)
        if len(camera.starts) > starts:
            return readout
    raise AssertionError("the region did not change")


def assert_shows_the_ramp(tile, white):
    window = tile.window
    down, across = (np.arange(count) * window.depth + window.depth / 2 for count in (window.rows, window.cols))
    assert np.abs(tile.grey - white * ramp(window.x + across, window.y + down[:, None], 0)).max() <= 0.501


def test_the_limits_are_the_cameras_own():
    with StrictCamera().open() as sensor:
        limits = sensor.limits
    assert (limits.width, limits.height, limits.full_scale, limits.lag) == (320, 256, 4095, 0)
    assert limits.region == RegionRules((8, 2), (32, 4), (32, 4), (1, 2, 3, 4))
    assert limits.resize_s == pytest.approx(0.024)


@pytest.mark.parametrize("mode", MODES)
def test_every_tile_shows_the_place_that_its_window_names(mode):
    camera, random, late = StrictCamera(), np.random.default_rng(0), 0
    with camera.open(mode) as sensor:
        settle(sensor, camera)
        starts = len(camera.starts)
        for x, y in [*random.integers((312, 248), size=(150, 2)).tolist(), (0, 0), (311, 247)]:
            plan = Plan((Window(x, y, 9, 9, role="track"),))
            for _ in range(1 + sensor.limits.lag):
                readout = read(sensor, plan)
                sensor.limits.check(readout.plan)
                assert_shows_the_ramp(readout.tiles[0], 4095)
                late += readout.plan != plan
            assert readout.plan == plan
        assert len(camera.starts) == starts
    assert bool(late) == (mode == "+free-running")


@pytest.mark.parametrize(("depth", "binning"), [(4, 4), (6, 3), (5, 1), (32, 4)])
def test_the_camera_bins_what_it_can_and_the_host_does_the_rest(depth, binning):
    camera = StrictCamera()
    with camera.open() as sensor:
        plan = Plan((Window(depth, 2 * depth, 128 // depth, 96 // depth, depth),))
        assert_shows_the_ramp(settle(sensor, camera, plan).tiles[0], 4095)
        assert camera.starts[-1][2] == binning
        picture = sensor.picture().rgb()[..., 0]
        assert picture[100, 100] == pytest.approx(255 * ramp(100, 100, 0), abs=2)
        assert picture[250, 300] == pytest.approx(127 * ramp(300, 250, 0), abs=2)
        for tile in read(sensor, Plan((*plan.windows, Window(3, 5, 7, 7)))).tiles:
            assert_shows_the_ramp(tile, 4095)


def test_a_binning_that_is_ignored_or_that_sums_is_not_used():
    ignoring, summing = StrictCamera(), StrictCamera(lacks=("BinningHorizontalMode", "BinningVerticalMode"))
    ignoring.ignores_binning = True
    for camera in (ignoring, summing):
        with camera.open() as sensor:
            assert sensor.limits.region.binnings == (1,)
            assert_shows_the_ramp(settle(sensor, camera, Plan((Window(8, 8, 4, 4, 4),))).tiles[0], 4095)


@pytest.mark.parametrize("bits", [8, 10, 12, 14, 16])
def test_each_pixel_format_keeps_its_levels(bits):
    with StrictCamera().open(f"+mono{bits}") as sensor:
        assert (sensor.info.bits, sensor.limits.full_scale) == (bits, 2**bits - 1)
        assert_shows_the_ramp(read(sensor).tiles[0], 2**bits - 1)


@pytest.mark.parametrize("keywords", [{}, {"chip": "roi"}])
@pytest.mark.parametrize("locks", [(), ("ExposureTime",)])
def test_a_plan_sets_the_exposure_within_the_cameras_range(locks, keywords, caplog):
    camera = StrictCamera(locks=locks)
    with camera.open(**keywords) as sensor:
        levels = [read(sensor, Plan(SMALL.windows, exposure_s=s)).tiles[0].grey.mean() for s in (None, 0.001, None)]
        assert levels == pytest.approx([levels[0], 2 * levels[0], levels[0]], rel=0.01)
        assert camera.values["ExposureAuto"] == "Continuous"
        read(sensor, Plan(SMALL.windows, exposure_s=5.0))
    assert "cannot expose for 5 s, so it takes 0.1 s" in caplog.text
    assert camera.values == camera.found


@pytest.mark.parametrize("options", ["", "+free-running+Mono8+exposure=2e-4"])
@pytest.mark.parametrize("lacks", [(), ("AcquisitionFrameRateEnable",), ("TriggerMode", "TriggerSource")])
def test_the_camera_is_left_as_it_was_found(options, lacks):
    camera = StrictCamera(lacks=lacks)
    with camera.open(options, fps=900.0) as sensor:
        settle(sensor, camera, Plan((Window(256, 192, 8, 8, 4),)))
        assert camera.values != camera.found
    assert (camera.values, camera.streaming, camera.is_open) == (camera.found, False, False)
    with pytest.raises(EndOfSource):
        sensor.read(SMALL)


def test_a_frame_rate_paces_the_triggers_or_is_set_in_the_camera():
    camera = StrictCamera()
    with camera.open("+free-running", fps=50.0):
        assert (camera.values["AcquisitionFrameRateEnable"], camera.values["AcquisitionFrameRate"]) == (True, 50)
    with camera.open(fps=50.0) as sensor:
        started = Clock.now
        for _ in range(7):
            read(sensor)
        assert 5 / 50 <= Clock.now - started <= 7.5 / 50


@pytest.mark.parametrize("fault", ["locked", "absent", "ignored"])
def test_a_camera_that_cannot_move_its_region_is_read_whole(fault, caplog):
    offsets = ("OffsetX", "OffsetY")
    camera = StrictCamera(locks=offsets * (fault == "locked"), lacks=offsets * (fault == "absent"))
    camera.ignores_moves = fault == "ignored"
    with camera.open() as sensor:
        assert sensor.limits.reads_as_planned
        assert_shows_the_ramp(read(sensor).tiles[0], 4095)
        assert camera.last.pixels.shape == (256, 320)
    assert "cannot move its region" in caplog.text
    assert camera.values == camera.found


def test_a_chip_can_be_put_in_front():
    with StrictCamera().open(chip="imagav") as sensor:
        assert (sensor.limits.name, sensor.limits.source_size) == ("imagav", (320, 256))
        assert read(sensor, Plan((Window(0, 0, 8, 8),))).frame == 1


@pytest.mark.parametrize("mode", MODES)
def test_incomplete_and_lost_frames_are_dropped_and_counted(mode):
    camera = StrictCamera()
    with camera.open(mode) as sensor:
        before = settle(sensor, camera)
        stamp_s = camera.last.stamp_s
        camera.spoil += ["incomplete", "lost", "short"]
        after = read(sensor)
        assert after.time - before.time == pytest.approx(camera.last.stamp_s - stamp_s)
        assert (after.frame - before.frame, after.dropped, read(sensor).dropped) == (1, 3, 0)
        assert_shows_the_ramp(after.tiles[0], 4095)


@pytest.mark.parametrize("method", ["centroid", "brightest"])
@pytest.mark.parametrize("mode", MODES)
def test_a_quick_spot_is_held_in_a_region_of_one_size_and_found_after_a_dropout(mode, method):
    camera = StrictCamera(spot_at(lambda now: None if 1.6 < now < 1.7 else circle(now, 500.0)))
    misses, events, sizes = [], [], []
    with camera.open(mode) as sensor:
        for step in Loop(sensor, Pilot(Follow(None, method))):
            events += [event.type for event in step.events]
            misses += [math.dist(t.box.centre, circle(camera.time, 500.0)) for t in step.targets if t.held]
            sizes.append(camera.last.pixels.shape)
            if camera.time > 2.1:
                break
    assert events == ["lost", "found"]
    assert math.sqrt(np.mean(np.square(misses))) < 0.1
    assert sum(math.prod(size) <= 96 * 96 for size in sizes) > 0.8 * len(sizes)
    stops = sum(before != after for before, after in pairwise(sizes))
    assert 3 <= stops <= (5 if method == "centroid" else 8)  # brightest also looks for something brighter


@pytest.mark.parametrize(("behind", "dropped"), [(3, 2), (20, 20)])
def test_a_reader_that_was_busy_gets_the_newest_frame_and_no_outage(behind, dropped):
    camera = StrictCamera()
    with camera.open("+free-running") as sensor:
        settle(sensor, camera)
        Clock.sleep(60)
        camera.run_on(behind)
        readout = sensor.read(SMALL)
        assert (readout.dropped, readout.discontinuity) == (dropped, False)


def test_a_slow_start_does_not_send_the_gate_past_the_spot():
    camera = StrictCamera(spot_at(lambda now: (200 * now - 150, 100.0)), size=(640, 256))
    with camera.open("+free-running") as sensor:
        for step in Loop(sensor, Pilot(Follow(None, "centroid")), frames=12):
            Clock.sleep(0.3 * (step.frame < 3))  # as when code is loaded for the first time
            assert step.frame == 1 or step.targets[0].held


def test_a_blink_shorter_than_a_stop_costs_no_survey():
    camera = StrictCamera(spot_at(lambda now: None if 1.5 < now < 1.51 else circle(now, 200.0)))
    with camera.open() as sensor:
        steps = list(Loop(sensor, Pilot(Follow(None, "centroid")), frames=600))
    lost, found = (step for step in steps if step.events)
    assert found.time - lost.time < 0.012
    assert all(window.role != "survey" for step in steps[10:] for window in step.readout.plan.windows)


@pytest.mark.parametrize("mode", MODES)
def test_correlation_holds_a_patch_while_the_region_follows_it(mode):
    texture = cv2.GaussianBlur(np.random.default_rng(0).random((24, 24)), (0, 0), 1.2) * 4 - 1.45
    origin = []

    def place(now):
        return circle(now - origin[0] if origin else 0.0, 800.0)

    def light(x, y, now):
        col, row = (np.floor(at - middle + 12).astype(int) for at, middle in zip((x, y), place(now), strict=True))
        inside = (col >= 0) & (col < 24) & (row >= 0) & (row < 24)
        return np.where(inside, texture[row.clip(0, 23), col.clip(0, 23)], 0.15)

    camera = StrictCamera(light, size=(640, 480))
    with camera.open(mode) as sensor:
        small = 0
        for step in Loop(sensor, Pilot(Follow(Box.around(*place(camera.time), 24, 24), "correlation")), frames=300):
            assert step.targets[0].held
            assert math.dist(step.targets[0].box.centre, place(camera.time)) < 4
            origin.append(camera.time)
            small += camera.last.pixels.size < 640 * 480 / 2
        assert small > 200


def test_a_pinned_window_steers_the_region():
    camera = StrictCamera()
    with camera.open() as sensor:
        loop = Loop(sensor, Pilot(Pin(1, Window(200, 100, 20, 20))))
        steps = iter(loop)
        for _ in range(30):
            next(steps)
        loop.send(Pin(1, Window(40, 200, 20, 20)))
        assert_shows_the_ramp(next(steps).readout.tiles[-1], 4095)
        assert 20 < camera.last.x <= 40
        assert 190 < camera.last.y <= 200


@pytest.mark.parametrize("power_cut", [False, True])
@pytest.mark.parametrize("mode", MODES)
def test_an_unplugged_camera_is_offline_and_then_restored(mode, power_cut):
    camera = StrictCamera(spot_at(lambda now: (100.0, 100.0)))
    with camera.open(f"{mode}+exposure=4e-4") as sensor:
        steps = iter(Loop(sensor, Pilot(Follow(None, "centroid"))))
        before = [next(steps) for _ in range(5)][-1]
        camera.plugged = False
        assert [event.type for event in next(steps).events] == ["offline"]
        if power_cut:
            camera.power_cycle()
        camera.plugged = True
        after = next(steps)
        assert [event.type for event in after.events] == ["restored"]
        assert (after.frame, after.readout.discontinuity, after.targets[0].held) == (6, True, True)
        assert after.time > before.time
        assert camera.values["ExposureTime"] == pytest.approx(400)
    assert camera.values == camera.found


def test_a_camera_that_is_absent_at_first_is_waited_for_only_if_asked():
    camera, said = StrictCamera(), []
    camera.plugged = False
    with pytest.raises(InputError, match="stopped answering"):
        camera.open()

    def on_wait(offline):
        said.append(offline)
        camera.plugged = len(said) > 3

    with camera.open(patience=replace(QUICK, wait=True, on_wait=on_wait)) as sensor:
        assert (said[:4], read(sensor).frame) == ([False, True, True, True], 1)


def test_another_camera_at_the_address_is_not_touched(caplog):
    camera = StrictCamera()
    with camera.open() as sensor:
        camera.plugged = False
        with pytest.raises(NoFrameYet):
            sensor.read(SMALL)
        while camera.is_open:
            time.sleep(0.01)
        other = camera.found | {"DeviceID": "other", "Width": 96}
        camera.values, camera.plugged = dict(other), True
        while "is now another camera" not in caplog.text:
            with pytest.raises(NoFrameYet):
                sensor.read(SMALL)
    assert camera.values == other
    assert "its settings were not put back" in caplog.text


@pytest.mark.parametrize(
    ("options", "keywords", "spoil", "cause"),
    [
        ("+Mono14", {}, None, "has no Mono14; it has Mono8."),
        ("+triggered", {}, None, "has no software trigger"),
        ("", {"chip": "nonesuch"}, None, "There is no chip"),
        ("", {"patience": Patience(read_s=0.05)}, "incomplete", "sends only incomplete frames"),
        ("", {"patience": Patience(read_s=0.05)}, "lost", "sends no frames"),
    ],
)
def test_a_camera_that_will_not_do_is_refused_and_left_as_it_was(options, keywords, spoil, cause):
    camera = StrictCamera(lacks=("TriggerSource",))
    camera.offered["PixelFormat"] = ["Mono8", "Mono12p"]
    camera.spoil += [spoil] * 1000
    with pytest.raises(InputError, match=re.escape(cause)):
        camera.open(options, **keywords)
    assert (camera.values, camera.is_open) == (camera.found, False)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("genicam:", "Give a camera's address or id"),
        ("genicam:127.0.0.999", "is not an address"),
        ("genicam:127.0.0.1:3956", "is not an address"),
        ("genicam:255.255.255.255", "not the address of one camera"),
        ("genicam:a+fast", "has no option 'fast'"),
        ("genicam:a+exposure=nan", "The exposure should be above 0"),
    ],
)
def test_a_bad_name_is_refused_before_anything_is_opened(name, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        open_genicam(name, connect=pytest.fail)


def test_without_the_library_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setattr(aravis, "FILES", ())
    monkeypatch.setattr("ctypes.util.find_library", lambda name: None)
    with pytest.raises(InputError, match=re.escape("apt install libaravis-0.8-0")):
        aravis.load()


def test_cameras_are_not_looked_for_unless_asked(cli, monkeypatch):
    monkeypatch.setattr("foveate.sensor.genicam.discover", lambda: pytest.fail("it would have broadcast"))
    assert cli("cameras")[0] == 0
