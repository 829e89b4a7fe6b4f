"""What becomes of targets that cross: generated equal spots and, given a video and its MOTChallenge labels, people.

python tests/benchmarks/several_crossings.py [VIDEO LABELS]
"""

import math
import sys
from collections import Counter, defaultdict
from itertools import combinations
from pathlib import Path

import cv2
import numpy as np

from foveate.core import AddTarget, Box, DropTarget, Follow, Loop
from foveate.sensor import open_sensor
from foveate.sensor.roi_sampler import RoiSampler
from foveate.tracker import Pilot
from foveate.tracker.several import group, meetings

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.spots import SpotVideo

FRAMES, TRIALS = 44, 30
DELAYS = (4, 8, 12)  # frames after a person appears at which they are boxed; one run for each


def crossing(random, count):
    """Spots of one size and any speed and heading, which pass within 3 pixels of the middle in the same frame."""
    first, radius = random.uniform(0, 2 * math.pi), random.uniform(3, 7)
    angles = [first, first + random.uniform(0.9, math.pi), first - random.uniform(0.9, 2)][:count]
    steps = [random.uniform(1.5, 3) * np.array([math.cos(angle), math.sin(angle)]) for angle in angles]
    middles = np.array([100, 80]) + random.uniform(-2, 2, (count, 2))

    def spots(frame):
        return [(*(mid + step * (frame - FRAMES / 2)), radius, 70) for mid, step in zip(middles, steps, strict=True)]

    return SpotVideo(spots, frames=FRAMES, size=(200, 160), background=40.0)


def outcome(video, method):
    first, *rest = (Box.around(x, y, 3 * radius, 3 * radius) for x, y, radius, _ in video.spots(1))
    pilot = Pilot(Follow(first, method), *(AddTarget(id, box) for id, box in enumerate(rest, 2)))
    *_, last = Loop(RoiSampler(video), pilot)
    ends = [spot[:2] for spot in video.spots(FRAMES)]
    on = [int(np.argmin([math.dist(t.box.centre, end) for end in ends])) for t in last.targets if t.held]
    if len(set(on)) < len(on):
        return "on one"
    return "one lost" if len(on) < len(ends) else "right" if on == sorted(on) else "exchanged"


def people(video, truth, delay):
    """Everyone is followed until they leave. Counts boxes: all, right, on something else, and on another's person."""
    starts = {id: min(boxes) + delay * (min(boxes) > 1) for id, boxes in truth.items() if len(boxes) > delay + 1}
    counts = Counter()
    with open_sensor(video) as sensor:
        loop = Loop(sensor, Pilot(*(AddTarget(id, truth[id][1]) for id in starts if starts[id] == 1)))
        for step in loop:
            held = [target for target in step.targets if target.held]
            fits = [t.box.iou(truth[t.id][step.frame]) if step.frame in truth[t.id] else 0 for t in held]
            counts.update(all=len(step.targets), right=sum(f > 0.3 for f in fits), wrong=sum(f < 0.1 for f in fits))
            counts.update(doubled=sum(one.box.iou(two.box) > 0.6 for one, two in combinations(held, 2)))
            for id, start in starts.items():
                if start == step.frame + 1:
                    loop.send(AddTarget(id, truth[id][start]))
                elif max(truth[id]) == step.frame:
                    loop.send(DropTarget(id))
    return counts


def main():
    cv2.setNumThreads(1)
    if len(sys.argv) < 3:
        for method in ("correlation", "centroid", "brightest"):
            for count in (2, 3):
                random = np.random.default_rng(7)
                print(method, count, dict(Counter(outcome(crossing(random, count), method) for _ in range(TRIALS))))
        return
    truth = defaultdict(dict)
    for frame, id, *box in np.loadtxt(sys.argv[2], delimiter=",")[:, :6].tolist():
        truth[int(id)][int(frame)] = Box(*box)
    for name in ("together", "each alone"):
        counts = sum((people(sys.argv[1], truth, delay) for delay in DELAYS), Counter())
        print(name, *(f"{key} {counts[key] / counts['all']:.1%}" for key in ("right", "wrong", "doubled")))
        group.SAME_OBJECT, meetings.WORST_FIT = math.inf, 0.0  # no place is taken, and no course decides


if __name__ == "__main__":
    main()
