"""Network cameras on loopback, each a process that can be stalled, killed and started again."""

import subprocess
import sys
from functools import cache
from pathlib import Path

import av
import psutil

from support.clips import write_image, write_video

SYSTEM_PYTHON = "/usr/bin/python3"  # the one that has Debian's GStreamer bindings
RTSP_PACKAGES = "python3-gi gir1.2-gst-rtsp-server-1.0 gstreamer1.0-plugins-base gstreamer1.0-plugins-good"


@cache
def has_rtsp_server():
    check = (
        "import gi; gi.require_version('GstRtspServer', '1.0'); from gi.repository import Gst; Gst.init(None);"
        "assert Gst.ElementFactory.find('appsrc') and Gst.ElementFactory.find('rtph264pay')"
    )
    return (
        Path(SYSTEM_PYTHON).exists()
        and not subprocess.run([SYSTEM_PYTHON, "-c", check], capture_output=True).returncode
    )


def write_loop(folder, scheme, images, fps, **encoding):
    """Fill a new `folder` with grey or RGB `images`, one file each, as the server for `scheme` needs them."""
    folder.mkdir()
    if scheme == "http":
        for index, image in enumerate(images):
            write_image(folder / f"{index:06}.jpg", image if image.ndim == 2 else image[..., ::-1])
        return folder
    clip = write_video(folder / "all.h264", images, fps=fps, **{"tune": "zerolatency", "g": "8", **encoding})
    with av.open(str(clip)) as video:
        for index, packet in enumerate(packet for packet in video.demux() if packet.size):
            (folder / f"{index:06}.h264").write_bytes(bytes(packet))
    clip.unlink()
    return folder


class Server:
    """Serves `folder` by "http" or "rtsp" for the length of a `with` block. `login` is for HTTP only."""

    def __init__(self, scheme, folder, fps=25, login=None):
        self._scheme, self._folder, self._fps, self._login = scheme, folder, fps, login
        self._process = None
        self.port = 0

    def url(self, path="live", login=None):
        return f"{self._scheme}://{login + '@' if login else ''}127.0.0.1:{self.port}/{path}"

    def start(self):
        """On the same port as before."""
        python, script = (sys.executable, "mjpeg") if self._scheme == "http" else (SYSTEM_PYTHON, "rtsp")
        arguments = [Path(__file__).with_name(f"{script}_server.py"), self._folder, self.port, self._fps]
        arguments += [self._login] if self._login else []
        self._process = psutil.Popen([python, "-I", *map(str, arguments)], stdout=subprocess.PIPE, text=True)
        with self._process.stdout as output:
            self.port = int(output.readline())

    def stall(self):
        self._process.suspend()

    def resume(self):
        self._process.resume()

    def kill(self):
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            self._process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
