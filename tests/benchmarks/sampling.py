"""Whole-frame block means of 1080p grey beside cv2.resize(INTER_AREA), on one thread.

python tests/benchmarks/sampling.py

Exits with 1 if Foveate is slower at any depth, or less than 5 times as fast at depth 8 or 16.
"""

import sys
import timeit
from functools import partial

import cv2
import numpy as np

from foveate.core import Window
from foveate.sensor.frame import Frame
from foveate.sensor.roi_sampler import sample

ROUNDS, CALLS = 41, 10
LEAST_RATIO = {8: 5, 16: 5}


def median_ms(*calls):
    """The calls take turns, so that a change in the machine's pace falls on all alike."""
    rounds = [[timeit.timeit(call, number=CALLS) for call in calls] for _ in range(ROUNDS)]
    return 1000 * np.median(rounds, axis=0) / CALLS


def main():
    cv2.setNumThreads(1)
    image = np.random.default_rng(0).integers(0, 256, (1080, 1920), np.uint8)
    frame, short = Frame(image, 0.0), False
    print("depth  foveate ms  OpenCV ms  ratio")
    for depth in range(2, 33):
        cols, rows = 1920 // depth, 1080 // depth
        whole_blocks = image[: rows * depth, : cols * depth]  # OpenCV's fast path needs a whole ratio
        ours, theirs = median_ms(
            partial(sample, frame, Window(0, 0, cols, rows, depth), 255.0, False),
            partial(cv2.resize, whole_blocks, (cols, rows), interpolation=cv2.INTER_AREA),
        )
        short |= theirs / ours < LEAST_RATIO.get(depth, 1)
        print(f"{depth:5}  {ours:10.3f}  {theirs:9.3f}  {theirs / ours:5.2f}")
    return int(short)


if __name__ == "__main__":
    sys.exit(main())
