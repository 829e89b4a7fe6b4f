"""The watcher's memory over a long run, and its cost however many things move.

python tests/benchmarks/watch_load.py [--frames 100000]

Exits with 1 if memory grows, or if a crowd beyond the limit costs much more than one at the limit.
"""

import argparse
import itertools
import math
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))

from foveate.core import Loop
from foveate.sensor.roi_sampler import RoiSampler
from foveate.tracker.watch import Watcher
from foveate.tracker.watch.association import MOST_CANDIDATES
from foveate.tracker.watch.visits import MOST_TARGETS
from support.nuisances import rain
from support.stage import BLUE, DARK, Stage, Walker, crossing

SIZE = (768, 576)
MOST_GROWTH_MB = 2.0  # between the first tenth of the run and its end
AT_LIMIT = MOST_TARGETS + MOST_CANDIDATES
MOVERS = (0, 1, 8, MOST_TARGETS, AT_LIMIT, 64, 128)
MOST_EXCESS = 2.0  # the dearest crowd's cost over that of a crowd at the limit


class Looped:
    """A stage, rendered once and played for ever."""

    def __init__(self, stage):
        self.info = stage.info
        self._frames = [stage.next_frame() for _ in range(round(stage.seconds * stage.fps))]
        self._numbers = itertools.count()

    def next_frame(self):
        number = next(self._numbers)
        return replace(self._frames[number % len(self._frames)], time=number / self.info.fps)

    def close(self):
        self._frames.clear()


def memory(frames):
    actors = crossing(start=1), crossing(start=2, y=0.6, leftward=True, coat=BLUE)
    source = Looped(Stage(actors, (rain(0.3),), seconds=10, size=SIZE))
    process, sizes, alerts = psutil.Process(), [], 0
    for step in Loop(RoiSampler(source), Watcher(), frames=frames):
        alerts += sum(event.type == "intruder" for event in step.events)
        if step.frame % (frames // 10) == 0:
            sizes.append(process.memory_info().rss / 1e6)
            print(f"frame {step.frame:7}  {sizes[-1]:7.1f} MB  {alerts} alerts", flush=True)
    return sizes[-1] - sizes[0]


def cost(count):
    rows = math.ceil(math.sqrt(count / 2))
    places = itertools.product(np.linspace(0.03, 0.77, 2 * rows), np.linspace(0.15, 0.98, rows))
    movers = tuple(Walker(((1, x, y), (7, x + 0.2, y)), height=0.075, coat=DARK) for x, y in list(places)[:count])
    steps = list(Loop(RoiSampler(Looped(Stage(movers, seconds=7, size=SIZE))), Watcher(), frames=70))[40:]
    spent = 1000 * np.median([step.loop_s for step in steps])
    read = max(step.readout.samples for step in steps) / math.prod(SIZE)
    held = max(sum(target.held for target in step.targets) for step in steps)
    print(f"{count:4} movers  {held:3} held  {read:5.1%} read  {spent:5.2f} ms a frame", flush=True)
    return spent


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--frames", type=int, default=100_000)
    frames = parser.parse_args().frames
    costs = {count: cost(count) for count in MOVERS}
    growth = memory(max(frames, 10))
    print(f"memory grew by {growth:.1f} MB")
    return int(growth > MOST_GROWTH_MB or max(costs.values()) > MOST_EXCESS * costs[AT_LIMIT])


if __name__ == "__main__":
    sys.exit(main())
