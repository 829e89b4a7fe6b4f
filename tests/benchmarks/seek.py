"""Milliseconds to get any picture of a 1080p video, and to step through it, beside OpenCV's VideoCapture.

python tests/benchmarks/seek.py [VIDEO ...] [--seeks 10]

With no video it makes two of a panning yard: H.264 with B-frames, and a key frame every 50 and every 250 frames.
"""

import argparse
import random
import tempfile
from pathlib import Path
from time import perf_counter

import av
import cv2
import numpy as np

from foveate.sensor.footage import open_footage
from foveate.sensor.scenes.yard import Yard

FRAMES, STEPS = 250, 40


def write_clip(path, group):
    scene = cv2.resize(Yard().rgb(0), (1920 + 2 * FRAMES, 1080))
    with av.open(str(path), "w") as output:
        options = {"preset": "superfast", "crf": "21", "g": str(group), "sc_threshold": "0"}
        stream = output.add_stream("libx264", 25, options=options)
        stream.width, stream.height = 1920, 1080
        for index in range(FRAMES):
            image = np.ascontiguousarray(scene[:, 2 * index : 2 * index + 1920])
            output.mux(stream.encode(av.VideoFrame.from_ndarray(image, "rgb24")))
        output.mux(stream.encode())
    return path


def timed_ms(get, frames):
    times = []
    for frame in frames:
        started = perf_counter()
        get(frame)
        times.append(1000 * (perf_counter() - started))
    return f"{np.mean(times):6.0f} {max(times):6.0f}"


def measure(path, seeks):
    capture = cv2.VideoCapture(str(path))

    def through_opencv(frame):
        capture.set(cv2.CAP_PROP_POS_FRAMES, frame - 1)
        assert capture.read()[0]

    started = perf_counter()
    with open_footage(path) as footage:
        count = footage.frames
        print(
            f"{path.name}: opened and indexed in {1000 * (perf_counter() - started):.0f} ms\n{'mean':>23} {'worst':>6}"
        )
        places = random.Random(0).sample(range(1, count + 1), min(seeks, count))
        back = range(count, max(count - STEPS, 0), -1)
        print("  seek          ", timed_ms(lambda frame: footage.picture(frame).rgb(), places))
        print("  seek, OpenCV  ", timed_ms(through_opencv, places))
        print("  drag          ", timed_ms(lambda frame: footage.rough(frame + 1).rgb(), places))
        print("  step back     ", timed_ms(lambda frame: footage.picture(frame).rgb(), back))
        print("  step forward  ", timed_ms(lambda frame: footage.picture(frame).rgb(), range(2, STEPS)))
    capture.release()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("videos", nargs="*", type=Path)
    parser.add_argument("--seeks", type=int, default=10)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for path in options.videos or [write_clip(Path(folder) / f"key every {n}.mp4", n) for n in (50, 250)]:
            measure(path, options.seeks)


if __name__ == "__main__":
    main()
