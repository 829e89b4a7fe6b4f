"""An RTSP camera on loopback, for the system's Python: python3 rtsp_server.py FOLDER PORT FPS.

/live loops the folder's files, each one H.264 frame, from where the wall clock says; /raw does so from the second.
The port is printed once it listens.
"""

import itertools
import sys
import time
from pathlib import Path

import gi

PIPELINE = (
    "( appsrc name=frames is-live=true format=time caps=video/x-h264,stream-format=byte-stream,alignment=au"
    " ! rtph264pay name=pay0 pt=96 config-interval=-1 )"
)


def main(folder, port, fps):
    gi.require_version("Gst", "1.0")
    gi.require_version("GstRtspServer", "1.0")
    from gi.repository import GLib, Gst, GstRtspServer

    paths = sorted(Path(folder).iterdir())

    def feed(_, media, first):
        start, counter = first or int(time.time() * fps), itertools.count()

        def push(source, _):
            index = next(counter)
            buffer = Gst.Buffer.new_wrapped(paths[(start + index) % len(paths)].read_bytes())
            buffer.pts = buffer.dts = round(index * Gst.SECOND / fps)
            source.emit("push-buffer", buffer)

        media.get_element().get_by_name("frames").connect("need-data", push)

    Gst.init(None)
    if not all(map(Gst.ElementFactory.find, ("appsrc", "rtph264pay", "rtpbin"))):
        sys.exit("GStreamer's base and good plug-ins are needed")
    server = GstRtspServer.RTSPServer(address="127.0.0.1", service=port)
    for name, first in (("/live", None), ("/raw", 1)):
        factory = GstRtspServer.RTSPMediaFactory()
        factory.set_launch(PIPELINE)
        factory.connect("media-configure", feed, first)
        server.get_mount_points().add_factory(name, factory)
    if not server.attach(None):
        sys.exit(f"port {port} is taken")
    print(server.get_bound_port(), flush=True)
    GLib.MainLoop().run()


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], float(sys.argv[3]))
