"""The closed loop on demo:beacon through jpl-foveal: updates a second of wall time, and error against the truth.

python tests/benchmarks/spot_loop.py [FRAMES [CHIP]]
"""

import math
import sys
from statistics import median

from foveate.core import Follow, Loop
from foveate.sensor import open_sensor
from foveate.sensor.scenes.beacon import Beacon
from foveate.tracker import Pilot

SEEDS = range(3)


def run(method, seed, frames, chip):
    # Only numbers are kept during the run, and scored after it: keeping steps would time the garbage collector.
    costs, times, xs, ys, nines, losses = [], [], [], [], 0, 0
    with open_sensor("demo:beacon", chip=chip, seed=seed) as sensor:
        for step in Loop(sensor, Pilot(Follow(None, method)), frames=frames):
            costs.append(step.loop_s)
            nines += step.readout.samples == 81
            losses += sum(event.type == "lost" for event in step.events)
            if step.targets and step.targets[0].held:
                x, y = step.targets[0].box.centre
                times.append(step.time)
                xs.append(x)
                ys.append(y)
    truths = map(Beacon(seed).truth, times)
    squares = [math.dist((x, y), truth[1].centre) ** 2 for x, y, truth in zip(xs, ys, truths, strict=True) if truth]
    print(
        f"{method:<10}{seed:5}{frames / sum(costs):11,.0f}{1e6 * median(costs):11.1f}"
        f"{math.sqrt(sum(squares) / len(squares)):8.3f}{nines / frames:8.1%}{losses:8}{len(times) - len(squares):7}"
    )


def main():
    frames = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    print("method     seed  updates/s  median us  RMS px  in 9x9  losses  false")
    for method in ("centroid", "brightest"):
        for seed in SEEDS:
            run(method, seed, frames, sys.argv[2] if len(sys.argv) > 2 else None)


if __name__ == "__main__":
    main()
