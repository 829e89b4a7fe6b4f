"""The CPU and memory of `watch --recognise`, beside the same model run on whole frames five times a second.

python tests/benchmarks/recognise_cost.py [--all | --only NAME ...] [--footage DIR]

Foveate's figure is the whole process, decoding included, less a run of one frame. The peer's is the model alone, on
frames whose longer side is 320 pixels: it is timed on three frames of each clip and scaled to the clip's length.
The empty scene is generated. Without options a few clips are run; --all takes some minutes.
Exits with 1 if the empty scene or the memory is over its limit or, with --all, if the share of the peer's CPU is.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import av
import cv2
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from foveate.app.recognise import load_detector
from support.stage import backdrop

ROOT = Path(__file__).resolve().parents[2]
FEW = ("cars-overhead", "night-possum", "lawn-stander", "rain-puddle")
PEER_SIDE, PEER_RATE, PEER_SAMPLE = 320, 5, 3
EMPTY_S, EMPTY_FPS, EMPTY_SIZE = 180, 5, (640, 480)
MOST_SHARE, MOST_EMPTY_EXCESS, MOST_MB = 1 / 8, 0.02, 700


def watch(clip, *flags):
    """CPU seconds and peak megabytes of one run."""
    line = [sys.executable, "-c", "from foveate.app.cli import main; main()", "watch", str(clip), "--quiet", *flags]
    child = subprocess.Popen(line)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"watch {clip.name}: exit status {child.returncode}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def start_up(clip, *flags):
    """The lesser of two, since the first may download, build and compile."""
    return min(watch(clip, "--frames", "1", *flags)[0] for _ in range(2))


def write_empty_scene(path):
    rng = np.random.default_rng(0)
    noisy = (np.clip(backdrop(EMPTY_SIZE) + rng.normal(0, 2, (*EMPTY_SIZE[::-1], 1)), 0, 255) for _ in range(7))
    planes = [cv2.cvtColor(picture.astype(np.uint8), cv2.COLOR_RGB2YUV_I420) for picture in noisy]
    with av.open(str(path), "w") as clip:
        stream = clip.add_stream("libx264", EMPTY_FPS, options={"preset": "ultrafast"})
        stream.width, stream.height = EMPTY_SIZE
        for index in rng.integers(len(planes), size=EMPTY_S * EMPTY_FPS):
            clip.mux(stream.encode(av.VideoFrame.from_ndarray(planes[index], format="yuv420p")))
        clip.mux(stream.encode())


def peer_look_s(network, clip):
    with av.open(str(clip)) as video:
        frames = [frame for _, frame in zip(range(PEER_SAMPLE + 1), video.decode(video=0), strict=False)]
    spent = []
    for frame in frames:
        scale = PEER_SIDE / max(frame.width, frame.height)
        small = frame.to_ndarray(width=round(frame.width * scale), height=round(frame.height * scale), format="rgb24")
        started = time.process_time()
        network.detect(small / np.float32(255))
        spent.append(time.process_time() - started)
    return np.median(spent[1:])  # the first run at a new size also plans its buffers


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--all", action="store_true")
    choice.add_argument("--only", action="append", metavar="NAME")
    parser.add_argument("--footage", type=Path, default=ROOT.parent / "shared" / "footage")
    options = parser.parse_args()
    folder = options.footage / "visits"
    if not (folder / "cases.json").is_file():
        parser.error(f"{folder} holds no cases.json")
    cases = json.loads((folder / "cases.json").read_text())
    lengths = {folder / name: case["frames"] / case["fps"] for name, case in cases.items()}
    if not options.all:
        wanted = options.only or FEW
        if unknown := set(wanted) - {clip.stem for clip in lengths}:
            parser.error(f"no such clip: {', '.join(sorted(unknown))}")
        lengths = {clip: length for clip, length in lengths.items() if clip.stem in wanted}

    with tempfile.TemporaryDirectory() as scratch:
        empty = Path(scratch, "empty.mp4")
        write_empty_scene(empty)
        start_s = start_up(empty, "--recognise")
        plain_start_s = start_up(empty)
        excess = (watch(empty, "--recognise")[0] - start_s - (watch(empty)[0] - plain_start_s)) / EMPTY_S
    runs = {clip: watch(clip, "--recognise") for clip in lengths}
    network = load_detector().network  # only now, since a child's peak memory starts from its parent's
    ours = peers = 0.0
    print(f"{'':20} {'video s':>8} {'CPU s':>8} {'peer s':>8} {'share':>6} {'MB':>5}")
    for clip, (cpu_s, megabytes) in runs.items():
        spent, peer = max(cpu_s - start_s, 0), peer_look_s(network, clip) * PEER_RATE * lengths[clip]
        ours, peers = ours + spent, peers + peer
        print(f"{clip.stem:20} {lengths[clip]:8.1f} {spent:8.1f} {peer:8.1f} {spent / peer:6.3f} {megabytes:5.0f}")
    peak = max(megabytes for _, megabytes in runs.values())
    print(f"{len(runs)} of {len(cases)} clips: {ours:.1f} s against {peers:.1f} s, a share of {ours / peers:.3f}")
    print(f"(the peer is timed on {PEER_SAMPLE} frames of each clip and scaled; it pays for no decoding or tracking)")
    print(f"an empty scene of {EMPTY_S} s costs {excess:.2%} of a core more than without --recognise")
    print(f"start-up {start_s:.1f} s of CPU ({plain_start_s:.1f} s without); peak memory {peak:.0f} MB")
    return int((options.all and ours / peers > MOST_SHARE) or excess > MOST_EMPTY_EXCESS or peak > MOST_MB)


if __name__ == "__main__":
    sys.exit(main())
