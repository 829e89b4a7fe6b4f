"""Wall time of one read, with noise and a new plan each time, but without rendering the scene.

python tests/benchmarks/chip_speed.py
"""

import sys
import timeit
from functools import cache
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from foveate.core import Plan, Window
from foveate.sensor.chips import chip_on_scene
from support.light import Painted


@cache
def grey(height, width):
    return np.full((height, width), 0.3, np.float32)


class Ready(Painted):
    def light(self, x, y, width, height, time):
        return grey(height, width)


def main():
    chip = chip_on_scene("jpl-foveal", Ready(None, (256, 256)))
    for window, reads in ((Window(3, 3, 9, 9), 2000), (Window(0, 0, 32, 32, 8), 200), (Window(0, 0, 256, 256), 10)):
        best_s = min(timeit.repeat(lambda window=window: chip.read(Plan((window,))), number=reads, repeat=9)) / reads
        print(f"jpl-foveal, {window.cols}x{window.rows} at depth {window.depth}: {best_s * 1e6:,.1f} microseconds")


if __name__ == "__main__":
    main()
