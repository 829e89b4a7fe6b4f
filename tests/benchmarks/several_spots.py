"""The loop's cost for 1, 10 and 50 spots by each method, on generated 1280x720 video. Rendering is not counted."""

import argparse
import math
import statistics

import cv2
import numpy as np

from foveate.core import AddTarget, Box, EndOfSource, Follow, Loop
from foveate.sensor.frame import Frame
from foveate.sensor.roi_sampler import RoiSampler
from foveate.sensor.source import SourceInfo
from foveate.tracker import Pilot

SIZE, RADIUS, COLUMNS = (1280, 720), 5, 10


def place(index, frame):
    row, col = divmod(index, COLUMNS)
    angle = 0.07 * frame + index
    return 100 + 120 * col + 30 * math.cos(angle), 100 + 125 * row + 30 * math.sin(angle)


class Spots:
    def __init__(self, count, frames):
        self.info = SourceInfo("spots", *SIZE, fps=30.0, frames=frames)
        self._count, self._frame = count, 0
        self._noise = np.random.default_rng(0).normal(60, 1.5, (SIZE[1] + frames, SIZE[0])).astype(np.uint8)

    def next_frame(self):
        if self._frame == self.info.frames:
            raise EndOfSource
        self._frame += 1
        image = self._noise[self._frame : self._frame + SIZE[1]].copy()
        for index in range(self._count):
            centre = [round(16 * (value - 0.5)) for value in place(index, self._frame)]
            cv2.circle(image, centre, 16 * RADIUS, 200, cv2.FILLED, cv2.LINE_AA, shift=4)
        return Frame.from_array(image, (self._frame - 1) / 30)


def measure(method, count, frames):
    """Milliseconds a frame, and the share of all boxes that are on their own spot."""
    first, *rest = (Box.around(*place(index, 1), 3 * RADIUS, 3 * RADIUS) for index in range(count))
    pilot = Pilot(Follow(first, method), *(AddTarget(id, box) for id, box in enumerate(rest, 2)))
    seconds, right = [], 0
    for step in Loop(RoiSampler(Spots(count, frames)), pilot):
        seconds.append(step.loop_s)
        right += sum(t.held and math.dist(t.box.centre, place(t.id - 1, step.frame)) < 2 for t in step.targets)
    return 1000 * statistics.fmean(seconds[1:]), right / (count * frames)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=240)
    frames = parser.parse_args().frames
    cv2.setNumThreads(1)
    print("| method | spots | ms a frame | ms a spot | on their spot |\n|---|---|---|---|---|")
    for method in ("centroid", "brightest", "correlation"):
        measure(method, 2, 3)  # loads the kernels
        for count in (1, 10, 50):
            cost, right = measure(method, count, frames)
            print(f"| `{method}` | {count} | {cost:.2f} | {cost / count:.3f} | {right:.1%} |")


if __name__ == "__main__":
    main()
