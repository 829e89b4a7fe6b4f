"""What a camera's pair of streams costs, against decoding its 1080p stream alone.

PYTHONPATH=tests python tests/benchmarks/main_stream.py VIDEO

VIDEO is scaled to 1920x1080 and 640x360, and both are served by RTSP on loopback. Each figure is the CPU time of all
this process's threads for a frame; the servers are other processes.
"""

import argparse
import tempfile
import time
from itertools import islice
from pathlib import Path

import av

from foveate.app.cli import run
from support.stream_servers import Server

FPS, KEY_EVERY = 25, 50
SMALL, LARGE = (640, 360), (1920, 1080)


def write_loop(video, folder, size, frames):
    folder.mkdir()
    encoder = av.CodecContext.create("libx264", "w")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.framerate = *size, "yuv420p", FPS
    encoder.options = {"preset": "veryfast", "crf": "23", "bf": "0", "g": str(KEY_EVERY)}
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


def decoding(url, frames):
    with av.open(url, options={"rtsp_transport": "tcp", "analyzeduration": "500000", "fpsprobesize": "0"}) as stream:
        stream.streams.video[0].codec_context.thread_count = 1
        started = time.process_time()
        count = sum(1 for _ in islice(stream.decode(video=0), frames))
        return (time.process_time() - started) / count


def watching(frames, *arguments):
    """Connecting and finishing the files are counted too."""
    started = time.process_time()
    if run(["watch", *map(str, arguments), "--frames", str(frames), "--quiet"]):
        raise SystemExit(1)
    return (time.process_time() - started) / frames


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("video", type=Path)
    parser.add_argument("--frames", type=int, default=200)
    options = parser.parse_args()
    frames = options.frames
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        loops = [write_loop(options.video, folder / str(size[0]), size, frames) for size in (SMALL, LARGE)]
        with Server("rtsp", loops[0], FPS) as small, Server("rtsp", loops[1], FPS) as large:
            pair = small.url(), "--main-stream", large.url()
            watching(30, options.video, "--record-visits", folder / "warm")  # imports and compiles
            floor = decoding(large.url(), frames)
            costs = {
                "decoding 1080p alone": floor,
                "the pair, no visit": watching(frames, *pair, "--record-visits", folder / "none", *disarmed(folder)),
                "the pair, with visits": watching(frames, *pair, "--record-visits", folder / "visits"),
            }
        for name, cost in costs.items():
            print(f"{name:24} {1000 * cost:5.2f} ms a frame  {cost / floor:5.2f}x")
        kept = folder / "visits"
        print(f"{len(list(kept.glob('*.mp4')))} clips, {len(list(kept.glob('*.snapshot.jpg')))} alerts with pictures")


def disarmed(folder):
    """The tracker works as hard, but raises no alert."""
    (folder / "disarmed.toml").write_text("version = 1\n[watch]\narming_delay_s = 3600.0\n")
    return "--config", folder / "disarmed.toml"


if __name__ == "__main__":
    main()
