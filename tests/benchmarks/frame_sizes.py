"""CPU time per frame of watching one scene as H.264, from 480p to 4K, beside decoding alone.

python tests/benchmarks/frame_sizes.py [--frames 100]

Exits with 1 if the whole time, or the loop's part of it, grows faster from 480p than the pixel count.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from time import process_time

import av
import cv2

from foveate.core.commands import Watch
from foveate.core.loop import Loop
from foveate.sensor import open_sensor
from foveate.sensor.scenes.yard import Yard
from foveate.tracker import Pilot

SIZES = ((854, 480), (1280, 720), (1920, 1080), (3840, 2160))
FPS = 10
REPEATS = 3


def write_clip(path, size, frames):
    yard = Yard()
    with av.open(str(path), "w") as output:
        stream = output.add_stream("libx264", FPS, options={"preset": "veryfast", "crf": "21"})
        stream.width, stream.height = size
        for index in range(frames):
            output.mux(stream.encode(av.VideoFrame.from_ndarray(cv2.resize(yard.rgb(index / FPS), size), "rgb24")))
        output.mux(stream.encode())


def decoding_s(path):
    started = process_time()
    with av.open(str(path)) as container:
        for _ in container.decode(video=0):
            pass
    return process_time() - started


def watching_s(path):
    """CPU seconds in all, and wall seconds of sampling and tracking."""
    started = process_time()
    with open_sensor(path) as sensor:
        loop_s = sum(step.loop_s for step in Loop(sensor, Pilot(Watch())))
    return process_time() - started, loop_s


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--frames", type=int, default=100)
    frames = parser.parse_args().frames
    cv2.setNumThreads(1)
    print("     size  pixels x  decode ms  loop ms  whole ms  whole x")
    first, grew_faster = None, False
    with tempfile.TemporaryDirectory() as folder:
        for width, height in SIZES:
            path = Path(folder, f"{height}.mp4")
            write_clip(path, (width, height), frames)
            runs = [(decoding_s(path), *watching_s(path)) for _ in range(REPEATS)]
            decode, whole, loop = (1000 * min(times) / frames for times in zip(*runs, strict=True))
            first = first or (width * height, whole, loop)
            pixels_x, whole_x, loop_x = width * height / first[0], whole / first[1], loop / first[2]
            grew_faster |= max(whole_x, loop_x) > pixels_x
            print(f"{width:4}x{height:<4}  {pixels_x:8.1f}  {decode:9.2f}  {loop:7.2f}  {whole:8.2f}  {whole_x:7.1f}")
    sys.exit("FAILED: time grew faster than the pixel count" if grew_faster else 0)


if __name__ == "__main__":
    main()
