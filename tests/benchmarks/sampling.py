"""Whole-frame block means of 1080p grey beside cv2.resize(INTER_AREA), on one thread.

python tests/benchmarks/sampling.py
"""

import timeit
from functools import partial

import cv2
import numpy as np

from foveate.core import Window
from foveate.sensor.frame import Frame
from foveate.sensor.roi_sampler import sample


def best_ms(call):
    return min(timeit.repeat(call, number=10, repeat=15)) * 100


def main():
    cv2.setNumThreads(1)
    image = np.random.default_rng(0).integers(0, 256, (1080, 1920), np.uint8)
    frame = Frame(image, 0.0)
    print("depth  foveate ms  OpenCV ms  ratio")
    for depth in range(2, 33):
        cols, rows = 1920 // depth, 1080 // depth
        whole_blocks = image[: rows * depth, : cols * depth]  # OpenCV's fast path needs a whole ratio
        ours = best_ms(partial(sample, frame, Window(0, 0, cols, rows, depth), 255.0, False))
        theirs = best_ms(partial(cv2.resize, whole_blocks, (cols, rows), interpolation=cv2.INTER_AREA))
        print(f"{depth:5}  {ours:10.3f}  {theirs:9.3f}  {theirs / ours:5.1f}")


if __name__ == "__main__":
    main()
