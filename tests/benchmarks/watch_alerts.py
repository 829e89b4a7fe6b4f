"""Alerts on generated nuisances of other seeds and strengths, and on footage at other sizes and rates.

python tests/benchmarks/watch_alerts.py [--footage FOLDER]

A run is clean if it raises one `intruder` event in time for its visit, if it has one, and no other.
"""

import argparse
import json
import sys
from dataclasses import replace
from pathlib import Path

import cv2

sys.path.insert(0, str(Path(__file__).parents[1]))

from foveate.sensor.sources import open_source
from support import nuisances
from support.stage import BLUE, DARK, RED, Stage, crossing, events, watch

DUE_S = 1.5
SCENES = [  # seed, strength, size, frames a second
    (4, 1.0, (256, 192), 10),
    (5, 0.6, (384, 288), 5),
    (6, 1.3, (384, 288), 15),
    (7, 1.0, (512, 288), 10),
    (8, 1.5, (320, 240), 30),
]
FOOTAGE_FPS = 10
FORMS = {"half size": (0.5, 10), "twice the size": (2, 10), "5 fps": (1, 5), "30 fps": (1, 30)}


class Resampled:
    """A source at another scale, with frames dropped or repeated to make another rate."""

    def __init__(self, source, scale, fps):
        self._source, self._scale, self._fps, self._count, self._frame = source, scale, fps, 0, None
        self.info = replace(
            source.info, width=round(source.info.width * scale), height=round(source.info.height * scale)
        )

    def next_frame(self):
        time = self._count / self._fps
        self._count += 1
        while self._frame is None or self._frame.time + 0.99 / FOOTAGE_FPS < time:
            frame = self._source.next_frame()
            self._frame = replace(frame, luma=self._resized(frame.luma), chroma=tuple(map(self._resized, frame.chroma)))
        return replace(self._frame, time=time)

    def _resized(self, plane):
        method = cv2.INTER_AREA if self._scale < 1 else cv2.INTER_LINEAR
        return cv2.resize(plane, None, fx=self._scale, fy=self._scale, interpolation=method)

    def close(self):
        self._source.close()


def is_clean(name, source, span):
    """`span` is the first and last time for the alert, or None if there should be none."""
    times = [round(event.time, 2) for event in events(watch(source), "intruder")]
    source.close()
    clean = len(times) == 1 and span[0] <= times[0] <= span[1] if span else not times
    if not clean:
        print(f"  {name}: alerts at {times}, wanted {span or 'none'}", flush=True)
    return clean


def generated():
    results = []
    for seed, strength, size, fps in SCENES:
        start = 2 + seed % 3
        visitor = crossing(start=start, leftward=bool(seed % 2), coat=(RED, BLUE, DARK)[seed % 3])
        for kind in nuisances.EFFECTS + nuisances.SCENERY:
            for actors, span in (((), None), ((visitor,), (start, start + DUE_S))):
                stage = Stage(actors, seconds=10, size=size, fps=fps, **nuisances.staged(kind, strength, seed))
                results.append(is_clean(f"{kind.__name__}, seed {seed}", stage, span))
    print(f"generated: {sum(results)} of {len(results)} clean")


def footage(folder):
    cases = json.loads((folder / "cases.json").read_text())
    for form, (scale, fps) in FORMS.items():
        clean = 0
        for name, case in cases.items():
            span = case["visit"] and ((case["visit"][0] - 1) / FOOTAGE_FPS, (case["due"] - 1) / FOOTAGE_FPS)
            clean += is_clean(name, Resampled(open_source(str(folder / name)), scale, fps), span)
        print(f"{form}: {clean} of {len(cases)} clean", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--footage", type=Path, help="score this folder of clips and its cases.json instead")
    folder = parser.parse_args().footage
    if folder:
        footage(folder)
    else:
        generated()


if __name__ == "__main__":
    main()
