"""What a camera's pair of streams costs, against decoding its 1080p stream alone.

PYTHONPATH=tests python tests/benchmarks/main_stream.py VIDEO

VIDEO is scaled to 1920x1080 and 640x360, and both are served by RTSP on loopback. Each figure is the CPU time of all
this process's threads for a frame; the servers are other processes.
"""

import argparse
import gc
import tempfile
import time
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path

import av
import cv2

from foveate.app.cli import run
from foveate.app.recording import MainStream
from foveate.app.recording.main_stream import SKEW_S
from foveate.app.recording.visits import VisitRecorder, VisitRules
from foveate.core import Arm, Loop, NoFrameYet, Plan
from foveate.sensor import open_sensor
from foveate.tracker import Pilot
from support.stream_servers import Server

FPS, KEY_EVERY, SETTLING_FRAMES = 25, 50, 15
PICTURE_EVERY = 29  # frames; so that pictures fall at all distances from a key frame
SMALL, LARGE = (640, 360), (1920, 1080)


def write_loop(video, folder, size, frames):
    folder.mkdir()
    encoder = av.CodecContext.create("libx264", "w")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.framerate = *size, "yuv420p", FPS
    encoder.options = {"preset": "veryfast", "crf": "23", "bf": "0", "g": str(KEY_EVERY)}
    encoder.thread_count = 1  # threads make slices, which the server would send as separate key frames
    packets = []
    with av.open(str(video)) as source:
        for index, frame in enumerate(islice(source.decode(video=0), frames)):
            scaled = av.VideoFrame.from_ndarray(frame.reformat(*size, "yuv420p").to_ndarray(), "yuv420p")
            scaled.pts = index
            packets += encoder.encode(scaled)
    packets += encoder.encode()
    for index, packet in enumerate(packets):
        (folder / f"{index:06}.h264").write_bytes(bytes(packet))
    print(f"{size[0]}x{size[1]}: {8e-6 * FPS * sum(packet.size for packet in packets) / len(packets):.1f} Mbit/s")
    return folder


def cpu_per_frame(frames, count, finish=lambda: None):
    """Connecting is not counted; finishing the files is."""
    for _ in islice(frames, SETTLING_FRAMES):
        pass
    started = time.process_time()
    counted = sum(1 for _ in islice(frames, count))
    finish()
    return (time.process_time() - started) / counted


def decoding(url, count):
    with av.open(url, options={"rtsp_transport": "tcp", "analyzeduration": "500000", "fpsprobesize": "0"}) as stream:
        stream.streams.video[0].codec_context.thread_count = 1
        return cpu_per_frame(stream.decode(video=0), count)


def receiving(small, large, count):
    """The CPU for a frame that is not tracked, and afterwards for a large picture of some of those frames."""
    pictures = []

    def readouts():
        while True:
            with suppress(NoFrameYet):
                readout = sensor.read(Plan())
                if readout.frame > SETTLING_FRAMES and readout.frame % PICTURE_EVERY == 0:
                    pictures.append(main.picture(sensor.picture()))
                yield readout

    with closing(MainStream(large)) as main, open_sensor(small) as sensor:
        for_a_frame = cpu_per_frame(readouts(), count, lambda: check_working(main))
        main.wait_until(time.monotonic() + SKEW_S)
    started = time.process_time()
    if {picture.rgb().shape[1::-1] for picture in pictures} != {LARGE}:
        raise SystemExit("Some pictures came from the small stream.")
    return for_a_frame, (time.process_time() - started) / len(pictures)


def watching(small, large, count, folder, *, armed):
    """Tracking and recording, without alerts' pictures. Unless `armed`, it tracks as hard but has no visits."""
    with closing(MainStream(large)) as main, open_sensor(small) as sensor:
        pilot = Pilot(Arm(armed))
        loop = Loop(sensor, pilot)
        visits = VisitRecorder(folder, sensor, pilot, VisitRules(), main_stream=main)
        return cpu_per_frame(map(visits.write, loop), count, lambda: (check_working(main), visits.close()))


def check_working(main):
    if not main.working:
        raise SystemExit("The large stream did not arrive, so its cost is unknown.")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("video", type=Path)
    parser.add_argument("--frames", type=int, default=150, help="counted in each run, and the length of the loop")
    options = parser.parse_args()
    count = options.frames
    cv2.setNumThreads(1)  # as the command line does
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        run(["watch", str(options.video), "--frames", "5", "--record", str(folder / "warm.mcap"), "--quiet"])
        gc.freeze()
        loops = [write_loop(options.video, folder / str(size[0]), size, count) for size in (SMALL, LARGE)]
        with Server("rtsp", loops[0], FPS) as small, Server("rtsp", loops[1], FPS) as large:
            pair = small.url(), large.url(), count
            floor = decoding(large.url(), count)
            received, picture = receiving(*pair)
            costs = {
                "decoding 1080p alone": floor,
                "the pair, not tracked": received,
                "the pair, between visits": watching(*pair, folder / "none", armed=False),
                "the pair, in a visit": watching(*pair, folder / "visits", armed=True),
            }
        for name, cost in costs.items():
            print(f"{name:24} {1000 * cost:5.2f} ms a frame  {cost / floor:5.2f}x")
        print(f"one large picture        {1000 * picture:5.0f} ms")
        if not any(folder.glob("visits/*.mp4")):
            raise SystemExit("Nobody visited: give a video with someone in it from the start.")


if __name__ == "__main__":
    main()
