"""Accuracy against speed on labelled clips: Foveate and, in the same run, OpenCV's trackers.

    python tests/benchmarks/follow_clips.py FOLDER [--peer-python PYTHON] [--plot PICTURE]

FOLDER holds videos, each beside a .txt of the same name with one `x,y,width,height` line a frame, in 0-based pixels;
a line of NaN marks a frame that is not scored. Every tracker starts from the first line and runs once, on one thread.
The peers need opencv-contrib, which cannot share an environment with Foveate's OpenCV: give them a Python that has
`opencv-contrib-python-headless` and `av`.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

PEERS = ("CSRT", "KCF", "MOSSE")
THRESHOLDS = np.linspace(0, 1, 21)  # of overlap, as in OTB's success plot
NEAR = 20  # pixels between centres, as in OTB's precision


def run(command, clip, box):
    """The boxes that a tracker reported, by frame from 0, and its statistics."""
    with tempfile.TemporaryDirectory() as folder:
        mot, stats = Path(folder, "mot.txt"), Path(folder, "stats.json")
        options = [f"--box={','.join(map(str, box))}", "--mot", mot, "--stats", stats]
        one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OPENCV_FOR_THREADS_NUM": "1"}
        done = subprocess.run([*command, clip, *options], capture_output=True, text=True, env=one_thread, check=False)
        if done.returncode:
            sys.exit(f"{' '.join(map(str, command))} failed on {clip.name}:\n{done.stderr}")
        rows = [[float(value) for value in line.split(",")[:6]] for line in mot.read_text().split()]
        return {int(row[0]) - 1: row[2:] for row in rows}, json.loads(stats.read_text())


def score(reported, truth):
    """A frame without a box keeps the last one. A false lock is a reported box that does not touch the target."""
    boxes = [truth[0]]
    for frame in range(1, len(truth)):
        boxes.append(reported.get(frame, boxes[-1]))
    labelled = np.isfinite(truth).all(1)
    claimed = np.isin(np.flatnonzero(labelled), list(reported))
    (corner, size), (true_corner, true_size) = (np.hsplit(np.array(rows)[labelled], 2) for rows in (boxes, truth))
    shared = (np.minimum(corner + size, true_corner + true_size) - np.maximum(corner, true_corner)).clip(0).prod(1)
    overlap = shared / (size.prod(1) + true_size.prod(1) - shared)
    miss = np.linalg.norm(corner + size / 2 - true_corner - true_size / 2, axis=1)
    return {
        "auc": (overlap[:, None] > THRESHOLDS).mean(),
        "precision": (miss <= NEAR).mean(),
        # The harmonic mean of the overlap when a box is reported and when the target is visible.
        "f": 2 * overlap[claimed].sum() / (len(reported) + labelled.sum()),
        "claimed": claimed.sum(),
        "wrong": (claimed & (overlap == 0)).sum(),
    }


def summarise(runs):
    def total(key):
        return sum(figures[key] for figures in runs)

    return {
        "auc": total("auc") / len(runs),
        "precision": total("precision") / len(runs),
        "false_lock": total("wrong") / max(total("claimed"), 1),
        "read": np.mean([figures["samples_read"] / figures["source_pixels"] for figures in runs]),
        "fps": total("frames") / total("loop_s"),
    }


def plot(summaries, clips, path):
    from matplotlib.figure import Figure

    figure = Figure((6.4, 3.8), dpi=130, layout="constrained")
    axes = figure.subplots()
    for name, summary in summaries.items():
        place = summary["fps"], summary["auc"]
        axes.scatter(*place, 70, "#d95f02" if name == "Foveate" else "#5b6770", zorder=2)
        label = f"{name}\nreads {summary['read']:.0%}"
        axes.annotate(label, place, (0, 9), textcoords="offset points", ha="center", fontsize=9)
    speeds = [summary["fps"] for summary in summaries.values()]
    axes.set(xscale="log", xlim=(min(speeds) / 2.5, max(speeds) * 2.5), ylim=(0, 1), ylabel="success AUC")
    axes.set(xlabel="frames a second, one thread", title=f"Accuracy against speed on {clips} clips")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path)


def labelled_clips(parser, arguments):
    videos = (path for path in sorted(arguments.folder.glob("*")) if path.suffix != ".txt")
    clips = [
        path for path in videos if path.with_suffix(".txt").exists() and path.stem in (arguments.only or [path.stem])
    ]
    if not clips:
        parser.error(f"{arguments.folder} holds no such video with a .txt of labels beside it")
    return clips


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--peer-python", help="a Python with opencv-contrib; without it only Foveate runs")
    parser.add_argument("--peer", action="append", choices=PEERS, help="which peers to run; the default is all")
    parser.add_argument("--chip", help="put this emulated imager in front of Foveate")
    parser.add_argument("--only", action="append", metavar="CLIP", help="a clip's name, without its extension")
    parser.add_argument("--plot", type=Path, help="write accuracy against speed to this picture")
    arguments = parser.parse_args()
    clips = labelled_clips(parser, arguments)
    ours = [sys.executable, "-c", "from foveate.app.cli import main; main()", "follow"]
    commands = {"Foveate": [*ours, "--chip", arguments.chip] if arguments.chip else ours}
    if arguments.peer_python:
        peer = [arguments.peer_python, Path(__file__).with_name("follow_peer.py")]
        commands |= {name: [*peer, name] for name in arguments.peer or PEERS}

    runs = {name: [] for name in commands}
    print(f"{'success AUC':20}", *(f"{name:>8}" for name in commands))
    for clip in clips:
        truth = np.loadtxt(clip.with_suffix(".txt"), delimiter=",", ndmin=2)
        for name, command in commands.items():  # in turn on each clip, so that all meet the same load
            reported, stats = run(command, clip, truth[0])
            runs[name].append(stats | score(reported, truth))
        print(f"{clip.stem:20}", *(f"{runs[name][-1]['auc']:8.3f}" for name in commands), flush=True)

    summaries = {name: summarise(figures) for name, figures in runs.items()}
    print("\n| tracker | success AUC | precision | false lock | samples | frames a second |\n" + "|---" * 6 + "|")
    row = "| {} | {auc:.3f} | {precision:.3f} | {false_lock:.1%} | {read:.1%} | {fps:,.0f} |"
    for name, summary in summaries.items():
        print(row.format(name, **summary))
    if "CSRT" in summaries:
        print(f"\nFoveate runs at {summaries['Foveate']['fps'] / summaries['CSRT']['fps']:.0f} times CSRT's speed.")
    if arguments.plot:
        plot(summaries, len(clips), arguments.plot)


if __name__ == "__main__":
    main()
