"""The centroid follower on the unlabelled spot footage: how much it holds, and its largest steps.

python tests/benchmarks/spot_footage.py FOLDER    (with pupil.mp4 and microspheres.mov)
"""

import sys
from pathlib import Path

import numpy as np

from foveate.core import Box, Follow, Loop, Plan, Window
from foveate.sensor import open_sensor
from foveate.tracker import Pilot
from foveate.tracker.spot.spot import peaks_in

PUPIL = Box(306, 222, 72, 72)
BEADS = 20
BEAD_RADIUS = 2.5  # pixels
INSET = 40  # pixels: beads nearer to the edge than this drift out of the picture


def report(path, box):
    with open_sensor(path) as sensor:
        steps = list(Loop(sensor, Pilot(Follow(box, "centroid"))))
    centres = np.array([step.targets[0].box.centre for step in steps if step.targets[0].held])
    largest = np.hypot(*np.diff(centres, axis=0).T).max(initial=0)
    events = " ".join(f"{event.type} {event.frame}" for step in steps for event in step.events)
    print(f"{path.stem} at {box.centre}: held {len(centres)}/{len(steps)}, largest step {largest:.1f} px  {events}")


def main():
    folder = Path(sys.argv[1])
    report(folder / "pupil.mp4", PUPIL)
    beads = folder / "microspheres.mov"
    with open_sensor(beads) as sensor:
        inner = Window(INSET, INSET, sensor.limits.width - 2 * INSET, sensor.limits.height - 2 * INSET)
        peaks = peaks_in(sensor.read(Plan((inner,))).tiles[0], BEAD_RADIUS, -1.0, 1.0)
    for peak in sorted(peaks, key=lambda peak: -peak.prominence)[:BEADS]:
        report(beads, Box.around(peak.x, peak.y, 8, 8))


if __name__ == "__main__":
    main()
