"""The binding, over real GigE Vision packets. test_genicam_gige.py runs these inside a network namespace."""

import json
import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from ipaddress import IPv4Address

import numpy as np
import pytest

from foveate.core import Expose, Follow, InputError, Loop, Pin, Window
from foveate.sensor import open_sensor
from foveate.sensor.genicam import open_genicam
from foveate.sensor.genicam.aravis_device import AravisDevice
from foveate.tracker import Pilot
from support.genicam_gige import ADDRESS, SKY, SOURCE, FakeCamera, Witness, is_isolated, place

pytestmark = pytest.mark.skipif(not is_isolated(), reason="these run only where there is nothing but loopback")
SETTINGS = "Width Height OffsetX OffsetY PixelFormat TriggerMode TriggerSource ExposureTimeAbs AcquisitionFrameRate"


@pytest.fixture(scope="module")
def plugged_in():
    with FakeCamera() as camera:
        yield camera


@pytest.fixture(autouse=True)
def camera(plugged_in):
    plugged_in.show()
    return plugged_in


def settings():
    with closing(AravisDevice(IPv4Address(ADDRESS))) as device:
        return {feature: device.get(feature) for feature in SETTINGS.split()}


def until(steps, is_last):
    """The steps up to the first for which `is_last` holds."""
    for count, step in enumerate(steps):
        assert count < 20_000
        yield step
        if is_last(step):
            return


def is_small(_):
    return Witness.last.pixels.size < 640 * 480 / 2


@pytest.mark.parametrize("options", ["", "+free-running+Mono16+exposure=0.008"])
def test_centroid_acquires_holds_and_regains_the_spot(camera, options):
    found, misses, kinds = settings(), [], []
    with open_genicam(SOURCE + options, connect=Witness) as sensor:
        steps = iter(Loop(sensor, Pilot(Follow(None, "centroid"))))
        assert next(steps).readout.plan.windows[0].box == sensor.limits.field
        for shift in ((0, 0), (90, -60)):
            camera.show(shift=shift)
            count = len(misses) + 150
            for step in until(steps, lambda _, count=count: len(misses) == count):
                kinds += [event.type for event in step.events]
                if step.targets and step.targets[0].held and is_small(step):
                    misses.append(
                        math.dist(step.targets[0].box.centre, place(Witness.last.stamp_s, camera.size, shift))
                    )
            camera.show(shining=False)
            kinds += [event.type for step in until(steps, lambda s: not is_small(s)) for event in step.events]
    # A machine that stalls for long enough loses the spot once more.
    assert kinds == ["lost", "found"] * max(len(kinds) // 2, 1) + ["lost"]
    assert math.sqrt(np.mean(np.square(misses))) < 0.1
    assert settings() == found


def test_the_exposure_is_the_plans_and_lost_packets_drop_their_frames(camera):
    with open_genicam(SOURCE, connect=Witness) as sensor:
        steps = iter(Loop(sensor, Pilot(Pin(1, Window(0, 0, 48, 48)), Expose(0.02))))
        list(until(steps, is_small))
        camera.show(lost_packets=0.05)
        for step in until(steps, lambda step: step.readout.dropped):
            assert np.abs(step.readout.tiles[0].grey / 255 - 2 * SKY).max() < 0.07


def test_the_command_line_follows_records_and_verifies(cli, tmp_path):
    mot, stats, recording = tmp_path / "spot.txt", tmp_path / "stats.json", tmp_path / "spot.mcap"
    outputs = "--mot", mot, "--stats", stats, "--record", recording
    status, _, error = cli("follow", f"{SOURCE}+free-running", "--method", "centroid", "--frames", 300, *outputs)
    assert status == 0, error
    boxes = np.loadtxt(mot, delimiter=",", usecols=(2, 3, 4, 5))
    assert len(boxes) > 200
    assert np.hypot(*(boxes[:, :2] + boxes[:, 2:] / 2 - (320, 240)).T) == pytest.approx(120, abs=0.2)
    assert json.loads(stats.read_text())["frames"] == 300
    status, said, error = cli("replay", recording, "--verify")
    assert status == 0, error
    assert "300" in said + error


def test_discovery_lists_it_and_its_id_opens_it(cli):
    assert f"{SOURCE}  Aravis-Fake-FV01  (GigEVision)" in cli("cameras", "--genicam")[1]
    with open_sensor("genicam:Aravis-Fake-FV01") as sensor:
        assert (sensor.info.width, sensor.info.height) == (640, 480)


def test_a_busy_an_absent_and_an_unknown_camera_are_named_as_such():
    causes = {
        SOURCE: "is busy",
        "genicam:127.0.0.2": "no GigE Vision camera answers",
        "genicam:x": "There is no camera",
    }
    with closing(AravisDevice(IPv4Address(ADDRESS))), ThreadPoolExecutor(3) as pool:  # each takes seconds to fail
        for cause, attempt in [(cause, pool.submit(open_sensor, name)) for name, cause in causes.items()]:
            with pytest.raises(InputError, match=cause):
                attempt.result()


def test_an_unplugged_camera_is_offline_and_then_restored(camera):
    with open_sensor(SOURCE) as sensor:
        steps = iter(Loop(sensor, Pilot(Follow(None, "centroid"))))
        list(until(steps, lambda step: step.targets))
        camera.unplug()
        *_, offline = until(steps, lambda step: step.offline)
        camera.plug_in()
        restored = next(steps)
        assert [step.events[0].type for step in (offline, restored)] == ["offline", "restored"]
        assert restored.time > offline.time + 1
        list(until(steps, lambda step: step.targets[0].held))
