"""The closed loop on Aravis's fake GigE camera, beside a bare move-trigger-grab loop and reading whole frames.

    python tests/benchmarks/genicam_loop.py [SECONDS_A_TURN [TRIGGER_POLLS]]

It moves itself into a network namespace. The loops take turns, so that a change of load falls on all of them.
"""

import math
import sys
from ipaddress import IPv4Address
from pathlib import Path
from statistics import median
from time import perf_counter

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from foveate.core import Follow, Loop
from foveate.sensor.genicam import open_genicam
from foveate.sensor.genicam.aravis_device import AravisDevice
from foveate.tracker import Pilot
from support.genicam_gige import ADDRESS, SOURCE, TRIGGER_POLLS, FakeCamera, Witness, enter_namespace, place

FIELD = (2048, 2048)
BARE_SIDE = 64
TURNS = 3
SETTLING_S = 1.5  # for the survey, and for the region to shrink


def bare(size, seconds):
    """Frames a second with no sensor and no tracker. A region smaller than the field moves every frame."""
    device = AravisDevice(IPv4Address(ADDRESS))
    features = {"OffsetX": 0, "OffsetY": 0, "Width": size[0], "Height": size[1]}
    for feature, value in (features | {"TriggerSource": "Software", "TriggerMode": "On"}).items():
        device.set(feature, value)
    device.start()
    times = []
    while len(times) < 3 or times[-1] - times[0] < seconds:
        if size != FIELD:
            device.set("OffsetX", len(times) % 500)
            device.set("OffsetY", len(times) % 300)
        device.execute("TriggerSoftware")
        image = device.pop(1.0)
        if image is not None and image.pixels is not None:
            times.append(perf_counter())
    device.stop()
    device.close()
    return (len(times) - 1) / (times[-1] - times[0]), f"{size[0]}x{size[1]}"


def closed(options, seconds):
    """Frames a second in which `centroid` holds the spot."""
    squares, costs, widths, started = [], [], [], None
    with open_genicam(SOURCE + options, connect=Witness) as sensor:
        for step in Loop(sensor, Pilot(Follow(None, "centroid"))):
            if started is None:
                started = perf_counter() if step.time > SETTLING_S else None
                continue
            if step.targets and step.targets[0].held:
                squares.append(math.dist(step.targets[0].box.centre, place(Witness.last.stamp_s, FIELD)) ** 2)
                costs.append(step.loop_s)
                widths.append(Witness.last.pixels.shape[1])
            if (elapsed := perf_counter() - started) > seconds:
                break
    rms = math.sqrt(sum(squares) / len(squares))
    return len(squares) / elapsed, f"{median(widths):.0f} wide, {rms:.3f} px RMS, {1e6 * median(costs):.0f} us to track"


def main():
    enter_namespace()
    seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 1.5
    loops = {
        "bare move-trigger-grab": lambda: bare((BARE_SIDE, BARE_SIDE), seconds),
        "centroid, triggered": lambda: closed("", seconds),
        "centroid, free-running": lambda: closed("+free-running", seconds),
        "whole frames": lambda: bare(FIELD, seconds),
    }
    with FakeCamera(FIELD, int(sys.argv[2]) if len(sys.argv) > 2 else TRIGGER_POLLS):
        turns = [{name: loop() for name, loop in loops.items()} for _ in range(TURNS)]
    results = {name: sorted(turn[name] for turn in turns)[TURNS // 2] for name in loops}
    print(f"{'loop':<24}{'frames/s':>9}{'of bare':>9}  region")
    for name, (rate, remarks) in results.items():
        print(f"{name:<24}{rate:9.0f}{rate / results['bare move-trigger-grab'][0]:9.0%}  {remarks}")


if __name__ == "__main__":
    main()
