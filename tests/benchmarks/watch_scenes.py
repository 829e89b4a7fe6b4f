"""The watcher on real footage: its alerts, its tracks and its cost.

    python tests/benchmarks/watch_scenes.py visits FOLDER [--recognise] [--peer] [--only CLIP] [--form FORM]
    python tests/benchmarks/watch_scenes.py tracks FOLDER [--recognise] [--peer] [--only CLIP]
    python tests/benchmarks/watch_scenes.py cost FOLDER [--frames N]

`visits` reads FOLDER/visits/cases.json, which gives each video's `fps` and `visits` under its file name. A visit has
a `kind`, its `first` and `last` frames and the frame where it is well `seen`; an `optional` one may alert or not.
Alerts are paired with visits by time alone, in the best way there is. A clip is clean if it has none of these:
    missed    a visit without an alert
    needless  an alert without a visit of its own
    late      an alert more than 2 s after `seen`
    ghost     a box more than 1 s before or 3 s after every visit, counted once a clip
`fit` is the overlap of the area boxed with the true one, for videos beside a .txt of MOTChallenge rows. `named` is the
share of announced people, vehicles and animals whose last label is right. Every third clip in alphabetical order,
from the third, was set aside during design and gets a total of its own. --form alters the decoded frames, and maps
the results back to the same truth: `mirrored`, `smaller` (0.8 of the size) or `later` (by 3 frames).

`tracks` scores the videos in FOLDER/watch, each beside a .txt of MOTChallenge rows in 0-based pixels, at an overlap of
0.5. Its speed is that of sampling and tracking on one thread, without decoding.

`cost` makes 1080p H.264 of FOLDER/watch/PETS09-S2L1.avi and takes the CPU of the whole process, less that of a run
of 10 frames. Each run is made twice and the lesser counts.

--peer adds OpenCV's MOG2 feeding Norfair. Norfair 2.3 runs in Foveate's environment if pip is kept from changing
NumPy for it: `pip install filterpy && pip install --no-deps norfair`. The scores need `motmetrics` and `scipy`.
"""

import argparse
import itertools
import json
import os
import resource
import subprocess
import sys
import tempfile
from collections import Counter
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from unittest.mock import patch

import av
import cv2
import numpy as np
from scoring import FAULTS, fit, judge_tracks, judge_visits

from foveate.sensor.sources import open_source

HERE = Path(__file__).resolve().parent
PEER = "MOG2 + Norfair"
WATCH = [sys.executable, "-c", "from foveate.app.cli import main; main()", "watch", "--quiet"]
WATCH_IN_FORM = f"import sys; sys.path.insert(0, {str(HERE)!r}); import watch_scenes; watch_scenes.watch_in_form({{}})"
DECODE = [sys.executable, "-c", "import av, sys\nfor _ in av.open(sys.argv[1]).decode(video=0): pass"]
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OPENCV_FOR_THREADS_NUM": "1"}
COST_CLIP, COST_SIZE, COST_FPS, START_UP_FRAMES = "watch/PETS09-S2L1.avi", (1920, 1080), 10, 10


@dataclass(frozen=True)
class Form:
    """A change to a clip that should not change what is found in it."""

    mirrored: bool = False
    scale: float = 1
    skipped: int = 0

    def size(self, width, height):
        return (width, height) if self.scale == 1 else tuple(2 * round(n * self.scale / 2) for n in (width, height))

    def apply(self, picture, size, turns=0):
        if size != picture.shape[1::-1]:
            picture = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
        return cv2.flip(picture, 1 - turns % 2) if self.mirrored else picture

    def undo(self, boxes, events, width, height):
        """What was found in the altered clip, in the frames and pixels of the original."""
        boxes = boxes * [1, 1, *np.tile(np.divide((width, height), self.size(width, height)), 2)]
        boxes[:, 0] += self.skipped
        if self.mirrored:
            boxes[:, 2] = width - boxes[:, 2] - boxes[:, 4]
        return boxes, [event | {"frame": event["frame"] + self.skipped} for event in events]


FORMS = {"mirrored": Form(mirrored=True), "smaller": Form(scale=0.8), "later": Form(skipped=3)}


class Altered:
    """A source in another form, its frames counted from 1."""

    def __init__(self, source, form):
        self._source, self._form, self.close = source, form, source.close
        width, height = form.size(source.info.width, source.info.height)
        self.info = replace(source.info, width=width, height=height, frames=None, seekable=False)
        for _ in range(form.skipped):
            source.next_frame()

    def next_frame(self):
        frame = self._source.next_frame()
        size = self._form.size(*frame.luma.shape[::-1])
        chroma_size = tuple(-(-length >> shift) for length, shift in zip(size, frame.chroma_shift, strict=True))
        chroma = frame.chroma and tuple(self._form.apply(plane, chroma_size, frame.turns) for plane in frame.chroma)
        return replace(frame, luma=self._form.apply(frame.luma, size, frame.turns), chroma=chroma, number=0)


def watch_in_form(name):
    """Foveate's own command line, with its video altered between the decoder and the sampler."""
    from foveate.app import cli

    def open_altered(*source, **options):
        return Altered(open_source(*source, **options), FORMS[name])

    with patch("foveate.sensor.opening.open_source", open_altered):
        cli.main()


def watchers(recognise, peer, form=None):
    ours = [sys.executable, "-c", WATCH_IN_FORM.format(repr(form)), "watch", "--quiet"] if form else WATCH
    commands = {"Foveate --recognise": [*ours, "--recognise"]} if recognise else {"Foveate": ours}
    if peer:
        commands[PEER] = [sys.executable, HERE / "watch_peer.py", *(["--form", form] if form else [])]
    return commands


def execute(command, clip, *options, environment):
    line = [*command, clip, *options]
    done = subprocess.run(line, capture_output=True, text=True, env=os.environ | environment, check=False)
    if done.returncode:
        sys.exit(f"{done.stderr}\nThe run on {clip.name} ended with status {done.returncode}.")


def read_boxes(path):
    return np.array([line.split(",")[:6] for line in path.read_text().split()], float).reshape(-1, 6)


def run(command, clip):
    """A watcher's boxes, events and statistics."""
    with tempfile.TemporaryDirectory() as folder:
        mot, events, stats = (Path(folder, name) for name in ("mot.txt", "events.jsonl", "stats.json"))
        execute(command, clip, "--mot", mot, "--events", events, "--stats", stats, environment=ONE_THREAD)
        return read_boxes(mot), list(map(json.loads, events.read_text().splitlines())), json.loads(stats.read_text())


def existing(path):
    if not path.exists():
        sys.exit(f"There is no {path}.")
    return path


def chosen(clips, only):
    if unknown := set(only or ()) - {clip.stem for clip in clips}:
        sys.exit(f"No such clip: {', '.join(sorted(unknown))}.")
    if not clips:
        sys.exit("The folder holds no labelled clips.")
    return [clip for clip in clips if not only or clip.stem in only]


def print_table(headings, rows):
    print("\n| " + " | ".join(headings) + " |\n" + "|---" * len(headings) + "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|")


def visits(folder, only, recognise, peer, form):
    cases = json.loads(existing(folder / "visits" / "cases.json").read_text())
    clips = [folder / "visits" / name for name in sorted(cases)]
    commands = watchers(recognise, peer, form)
    scores = {name: {} for name in commands}
    for clip in chosen(clips, only):
        for name, command in commands.items():
            boxes, events, _ = run(command, clip)
            if form:
                with closing(open_source(str(clip))) as source:
                    boxes, events = FORMS[form].undo(boxes, events, source.info.width, source.info.height)
            score = scores[name][clip] = judge_visits(cases[clip.name], boxes, events)
            verdict = ", ".join(f"{score[fault]} {fault}" for fault in FAULTS if score[fault]) or "clean"
            if clip.with_suffix(".txt").exists():
                score.update(fit=fit(boxes, read_boxes(clip.with_suffix(".txt"))), fitted=1)
                verdict += f"; fit {score['fit']:.3f}"
            print(f"{clip.stem:20} {name:20} {verdict}", flush=True)

    rows = []
    for name, (part, members) in itertools.product(scores, {"all": clips, "set aside": clips[2::3]}.items()):
        if total := sum((scores[name].get(clip, Counter()) for clip in members), Counter()):
            shares = (
                f"{total[right] / total[asked]:.3f}" if total[asked] else "-"
                for right, asked in (("fit", "fitted"), ("named", "nameable"))
            )
            clean = f"{total['clean']} of {total['clips']}"
            rows.append([name, part, clean, total["visits"], *(total[fault] for fault in FAULTS), *shares])
    print_table(["watcher", f"clips, {form}" if form else "clips", "clean", "visits", *FAULTS, "fit", "named"], rows)


def tracks(folder, only, recognise, peer):
    videos = (path for path in sorted(existing(folder / "watch").iterdir()) if path.suffix != ".txt")
    commands = watchers(recognise, peer)
    scores = {name: {} for name in commands}
    for clip in chosen([path for path in videos if path.with_suffix(".txt").exists()], only):
        truth = read_boxes(clip.with_suffix(".txt"))
        for name, command in commands.items():  # in turn on each clip, so that all meet the same load
            boxes, _, stats = run(command, clip)
            if stats["frames"] < truth[:, 0].max():
                sys.exit(f"{name} stopped at frame {stats['frames']} of {clip.name}, before its labels end.")
            share = stats["samples_read"] / stats["source_pixels"]
            scores[name][clip.stem] = stats | judge_tracks(boxes, truth, stats["frames"]) | {"share": share}

    rows, speeds = [], {}
    columns = {"mota": ".3f", "idf1": ".3f", "switches": ".3g", "share": ".1%"}
    for name, by_clip in scores.items():
        mean = {key: np.mean([score[key] for score in by_clip.values()]) for key in (*columns, "frames", "loop_s")}
        for clip, score in (by_clip | {"mean": mean}).items():
            speed = speeds[name, clip] = score["frames"] / score["loop_s"]
            rows.append([name, clip, *(format(score[key], spec) for key, spec in columns.items()), f"{speed:,.0f}"])
    print_table(["watcher", "clip", "MOTA", "IDF1", "switches", "samples", "frames a second"], rows)
    if peer:
        ratios = (f"{clip} {speed / speeds[PEER, clip]:.1f}" for (name, clip), speed in speeds.items() if name != PEER)
        print(f"\nFoveate's speed over the peer's: {', '.join(ratios)}.")


def write_1080p(source, path, frames):
    """Returns the number of frames written, which is fewer if `source` is short."""
    with av.open(str(source)) as video, av.open(str(path), "w") as copy:
        stream = copy.add_stream("libx264", COST_FPS, options={"preset": "veryfast", "crf": "21"})
        stream.width, stream.height = COST_SIZE
        written = 0
        for frame in itertools.islice(video.decode(video=0), frames):
            large = av.VideoFrame.from_ndarray(frame.reformat(*COST_SIZE, "yuv420p").to_ndarray(), format="yuv420p")
            copy.mux(stream.encode(large))
            written += 1
        copy.mux(stream.encode())
    return written


def cpu_s(command, clip, record):
    with tempfile.TemporaryDirectory() as scratch:
        options = ["--record-visits", Path(scratch, "visits")] if record else []
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        execute(command, clip, *options, environment={"FOVEATE_DATA": scratch})
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def cost(folder, frames):
    if frames <= START_UP_FRAMES:
        sys.exit(f"--frames must be over {START_UP_FRAMES}.")
    source = existing(folder / COST_CLIP)
    jobs = {"decoding alone": (DECODE, False), "watch": (WATCH, False), "watch --record-visits": (WATCH, True)}
    spent = {}
    with tempfile.TemporaryDirectory() as scratch:
        short, long = Path(scratch, "short.mp4"), Path(scratch, "long.mp4")
        extra = write_1080p(source, long, frames) - write_1080p(source, short, START_UP_FRAMES)
        for name, (command, record) in jobs.items():
            start_up, whole = (min(cpu_s(command, clip, record) for _ in range(2)) for clip in (short, long))
            spent[name] = 1000 * (whole - start_up) / extra
    rows = ([name, f"{ms:.2f}", f"{ms / spent['decoding alone']:.2f}"] for name, ms in spent.items())
    print_table(["1080p H.264", "CPU a frame, ms", "over decoding"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    subparsers = parser.add_subparsers(required=True)
    jobs = {job: subparsers.add_parser(job.__name__) for job in (visits, tracks, cost)}
    for job, options in jobs.items():
        options.set_defaults(job=job)
        options.add_argument("folder", type=Path)
    for options in (jobs[visits], jobs[tracks]):
        options.add_argument("--only", action="append", metavar="CLIP", help="a clip's name, without its extension")
        options.add_argument("--recognise", action="store_true", help="run Foveate with its recogniser")
        options.add_argument("--peer", action="store_true", help=f"run {PEER} too")
    jobs[visits].add_argument("--form", choices=FORMS, help="alter every clip in this way")
    jobs[cost].add_argument("--frames", type=int, default=400, help="length of the clip (default 400)")
    arguments = vars(parser.parse_args())
    arguments.pop("job")(**arguments)


if __name__ == "__main__":
    main()
