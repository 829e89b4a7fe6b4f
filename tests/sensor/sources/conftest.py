import cv2
import pytest

from support.clips import cards
from support.fake_webcam import FakeWebcam
from support.stream_servers import RTSP_PACKAGES, Server, has_rtsp_server, write_loop


@pytest.fixture(scope="session")
def loops(tmp_path_factory):
    root = tmp_path_factory.mktemp("loops")
    return {scheme: write_loop(root / scheme, scheme, cards(256), 50) for scheme in ("http", "rtsp")}


@pytest.fixture(params=["http", "rtsp"])
def server(request, loops):
    """A network camera that counts from 0 to 255, 50 frames a second."""
    if request.param == "rtsp" and not has_rtsp_server():
        pytest.skip(f"GStreamer's RTSP server is absent (Debian: {RTSP_PACKAGES})")
    with Server(request.param, loops[request.param], 50) as running:
        yield running


@pytest.fixture
def webcam(monkeypatch):
    device = FakeWebcam()
    monkeypatch.setattr(cv2, "VideoCapture", device.open)
    yield device
    device.running.set()
