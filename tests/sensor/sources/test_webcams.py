"""Webcams, against stand-ins for OpenCV's capture and for Linux's answers."""

import errno
import os
import struct
import sys
from contextlib import closing

import cv2
import numpy as np
import pytest

from foveate.core.errors import InputError
from foveate.sensor.sources import camera, open_source, v4l2
from support.fake_webcam import FakeCapture
from support.live import QUICK, next_frame, until, until_offline


@pytest.fixture(autouse=True)
def no_real_devices(tmp_path, monkeypatch):
    monkeypatch.setattr(v4l2, "DEVICES", tmp_path)
    monkeypatch.setattr(v4l2, "NAMES", tmp_path / "names")


def test_size_and_rate_are_asked_for_after_the_format(webcam, monkeypatch, caplog):
    monkeypatch.setattr(camera, "PLATFORM", "linux")
    webcam.sizes = [(96, 64), (1280, 720)]
    with closing(open_source("0", size=(1280, 720), fps=100)) as source:
        assert (source.info.width, source.info.height, source.info.fps) == (1280, 720, 100)
    assert webcam.settings == [
        (cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG")),
        (cv2.CAP_PROP_FRAME_WIDTH, 1280),
        (cv2.CAP_PROP_FRAME_HEIGHT, 720),
        (cv2.CAP_PROP_FPS, 100),
    ]
    assert not caplog.messages


def test_the_user_is_told_what_the_camera_gave_instead(webcam, caplog):
    open_source("0", size=(100, 100), fps=15).close()
    assert "96x64, not the 100x100" in caplog.text and "100 frames a second, not the 15" in caplog.text


def test_red_is_red(webcam, monkeypatch):
    monkeypatch.setattr(FakeCapture, "read", lambda _: (True, np.full((8, 8, 3), (10, 20, 200), np.uint8)))
    with closing(open_source("0")) as source:
        np.testing.assert_allclose(next_frame(source).rgb()[0, 0], (200, 20, 10), atol=2)


def test_an_unplugged_camera_is_released_and_found_again(webcam):
    with closing(open_source("0", patience=QUICK)) as source:
        next_frame(source)
        webcam.plugged = False
        last = until_offline(source)
        until(lambda: webcam.users == 0)
        webcam.plugged = True
        frame = next_frame(source)
        assert frame.discontinuity and frame.time > last


def test_a_hung_driver_goes_offline_and_does_not_hold_up_close(webcam):
    source = open_source("0", patience=QUICK)
    webcam.running.clear()
    until_offline(source)
    source.close()
    webcam.running.set()
    until(lambda: webcam.users == 0)


@pytest.mark.parametrize(
    ("platform", "built"),
    [("win32", [cv2.CAP_DSHOW]), ("win32", [cv2.CAP_DSHOW, cv2.CAP_MSMF]), ("darwin", [cv2.CAP_AVFOUNDATION])],
)
def test_other_systems(webcam, monkeypatch, platform, built, cli):
    webcam.backends = built
    monkeypatch.setattr(camera, "PLATFORM", platform)
    # OpenCV lists a backend that would be a plug-in whether or not the plug-in is there.
    monkeypatch.setattr(cv2.videoio_registry, "getCameraBackends", lambda: (cv2.CAP_MSMF, *built))
    monkeypatch.setattr(cv2.videoio_registry, "hasBackend", built.__contains__)
    assert camera._backend() == built[-1]
    assert cli("cameras")[:2] == (0, " 0  Camera 0\n")
    with pytest.raises(InputError, match=r"Camera 1 .* forbidden in .*Privacy"):
        open_source("1")
    webcam.sends = False
    with pytest.raises(InputError, match=r"Camera 0 .* busy"):
        open_source("0")
    assert "busy" in cli("cameras")[1]
    assert webcam.users == 0


@pytest.mark.skipif(sys.platform != "linux", reason="V4L2 is Linux's")
class TestLinux:
    @pytest.fixture
    def devices(self, tmp_path, monkeypatch):
        """Files that answer as devices do: 0 is ready, 1 its metadata, 2 busy and 10 forbidden."""
        import fcntl

        for number in (0, 1, 2, 10):
            (tmp_path / f"video{number}").write_text(str(number))
            (tmp_path / "names" / f"video{number}").mkdir(parents=True)
            (tmp_path / "names" / f"video{number}" / "name").write_text(f"Door {number}\n")
        really_open = os.open

        def open_device(path, *rest, **named):
            if path == tmp_path / "video10":
                raise PermissionError(errno.EACCES, "Permission denied")
            return really_open(path, *rest, **named)

        def ioctl(handle, request, argument):
            assert request >> 16 & 0x3FFF == len(argument)  # a request carries the size of its structure
            number = int(os.pread(handle, 9, 0))
            if request & 0xFF == 0:
                return struct.pack(
                    "=16s32s32sIII12x", b"", b"", b"", 0, 0x84A00001, 0x4A00000 if number == 1 else 0x4200001
                )
            if number == 2:
                raise OSError(errno.EBUSY, "Device or resource busy")

        monkeypatch.setattr(os, "open", open_device)
        monkeypatch.setattr(fcntl, "ioctl", ioctl)

    @pytest.mark.parametrize(
        ("number", "cause"), [(1, "not a device that captures"), (2, "busy"), (10, "forbidden"), (3, "not connected")]
    )
    def test_the_cause_is_named(self, devices, webcam, number, cause):
        with pytest.raises(InputError, match=f"Camera {number} is {cause}"):
            open_source(str(number))

    def test_listing(self, devices, cli):
        status, output, _ = cli("cameras")
        assert status == 0
        assert output.splitlines() == [
            " 0  Door 0",
            f" 2  Door 2  (it {v4l2.BUSY})",
            f"10  Door 10  (it {v4l2.FORBIDDEN})",
        ]

    def test_no_cameras(self, cli):
        status, output, _ = cli("cameras")
        assert status == 0 and output.startswith("No cameras found.")
