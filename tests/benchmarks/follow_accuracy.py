"""The follower's accuracy on labelled clips, averaged over moved first boxes and later starts.

    python tests/benchmarks/follow_accuracy.py FOLDER [--chip NAME] [--single] [--only CLIP]...

FOLDER is as for follow_clips.py. One run is a noisy measure, since a box that is a pixel off can decide whether a hard
clip is held: judge a change by the mean. Nothing is timed, and the figures repeat exactly on one machine.
"""

import argparse
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
from follow_clips import labelled_clips, score

from foveate.core import Box, EndOfSource, Follow, Loop
from foveate.sensor.chips import chip_on_source
from foveate.sensor.roi_sampler import RoiSampler
from foveate.sensor.sources import open_source
from foveate.tracker import Pilot

# The share of the clip that is skipped, and the most that the box is shifted and stretched, as a share of its size.
RUNS = {
    "as labelled": (0, 0),
    "moved": (0, 0.04),
    "moved again": (0, 0.04),
    "1/4 on": (0.25, 0.04),
    "1/2 on": (0.5, 0.04),
}


class Shared:
    """A Source that shows every run the frame last decoded, so that a clip is decoded once."""

    def __init__(self, info):
        self.info, self.frame = info, None

    def next_frame(self):
        return self.frame


class Run:
    def __init__(self, source, chip, truth, skipped, jitter, rng):
        labelled = np.flatnonzero(np.isfinite(truth).all(1))
        self.first = labelled[int(skipped * len(labelled))]
        self.truth, self.reported = truth[self.first :], {}
        corner, size = np.split(self.truth[0], 2)
        shift, stretch = rng.uniform(-jitter, jitter, (2, 2))
        box = Box.around(*(corner + size * (0.5 + shift)), *(size * (1 + stretch)))
        sensor = chip_on_source(chip, source) if chip else RoiSampler(source)
        self._limits = sensor.limits
        self._steps = iter(Loop(sensor, Pilot(Follow(sensor.limits.from_source(box)))))

    def advance(self, frame):
        if frame >= self.first and (target := next(self._steps).targets[0]).held:
            self.reported[frame - self.first] = self._limits.to_source(target.box)


def follow(clip, chip, runs):
    truth, rng = np.loadtxt(clip.with_suffix(".txt"), delimiter=",", ndmin=2), np.random.default_rng(0)
    with closing(open_source(str(clip))) as video, suppress(EndOfSource):
        source = Shared(video.info)
        followers = [Run(source, chip, truth, *run, rng) for run in runs]
        for frame in range(len(truth)):
            source.frame = video.next_frame()
            for run in followers:
                run.advance(frame)
    return [score(run.reported, run.truth) for run in followers]


def summary(scores):
    auc, precision, f = (np.mean([run[key] for run in scores]) for key in ("auc", "precision", "f"))
    false_lock = sum(run["wrong"] for run in scores) / max(sum(run["claimed"] for run in scores), 1)
    return f"AUC {auc:.3f}, precision {precision:.3f}, false lock {false_lock:.1%}, F {f:.3f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--chip", help="put this emulated imager in front of the follower")
    parser.add_argument("--single", action="store_true", help="only the run from the labelled first box")
    parser.add_argument("--only", action="append", metavar="CLIP", help="a clip's name, without its extension")
    arguments = parser.parse_args()
    names = list(RUNS)[: 1 if arguments.single else None]
    clips, scores = labelled_clips(parser, arguments), []
    print(f"{'success AUC':20}", *(f"{name:>12}" for name in names))
    for clip in clips:
        scores.append(follow(clip, arguments.chip, [RUNS[name] for name in names]))
        print(f"{clip.stem:20}", *(f"{run['auc']:12.3f}" for run in scores[-1]), flush=True)
    print("\nas labelled:", summary([runs[0] for runs in scores]))
    if not arguments.single:
        print("all runs:", summary([run for runs in scores for run in runs]))
        print("all runs of every third clip:", summary([run for runs in scores[::3] for run in runs]))


if __name__ == "__main__":
    main()
