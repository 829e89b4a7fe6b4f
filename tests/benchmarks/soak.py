"""`foveate watch` with alerts and recording, on a looped stream whose server is killed again and again.

python tests/benchmarks/soak.py [--minutes 20] [--kill-every 60] [--scheme rtsp|http]

Exits with 1 unless memory, threads and open files stay flat, every outage is reported and mended, and every
recording, clip and snapshot opens. Linux and macOS only.
"""

import argparse
import json
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import av
import cv2
import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))

from foveate.app.cli import run
from foveate.sensor.scenes.yard import EPISODE_S, Yard
from support.stream_servers import RTSP_PACKAGES, Server, has_rtsp_server, write_loop

FPS, SIZE = 15, (640, 640)
WHOLE_RUN = "all.mcap"
OUTAGE_S = 3
SAMPLE_S = 0.5
MOST_GROWTH = {"memory MB": 10, "threads": 0, "open files": 0}  # between the second quarter of the run and the last


def usage(process):
    return process.memory_info().rss / 1e6, process.num_threads(), process.num_fds()


def wait_for(events, kind, count, process):
    deadline = time.monotonic() + 300  # a first run compiles
    while not (events.exists() and events.read_text().count(kind) >= count):
        if process.poll() is not None or time.monotonic() > deadline:
            sys.exit(f"FAILED: watch ended or hung while {kind or 'its start'} was awaited")
        time.sleep(0.1)


def soak(server, out, cycles, cycle_s):
    """Returns the exit status and each cycle's usage, as (cycles, 3).

    A cycle's figure is its least: a visit being recorded holds memory, a thread and files for a while, but
    a leak raises the floor.
    """
    events = out / "events.jsonl"
    options = ["--alerts", out / "alerts", "--record-visits", out / "visits", "--record", out / WHOLE_RUN]
    options += ["--before", 2, "--after", 1, "--events", events, "--stats", out / "stats.json", "--quiet"]
    main = Path(__file__).parents[2] / "main.py"
    process = psutil.Popen([sys.executable, main, "watch", server.url(), *map(str, options)])
    floors = []
    try:
        wait_for(events, "", 0, process)
        for cycle in range(1, cycles + 1):
            samples, end = [], time.monotonic() + cycle_s - OUTAGE_S
            while not samples or time.monotonic() < end:
                time.sleep(SAMPLE_S)
                samples.append(usage(process))
            floors.append(np.min(samples, 0))
            print(f"{cycle:5}" + "".join(f"{value:12.4g}" for value in floors[-1]), flush=True)
            server.kill()
            time.sleep(OUTAGE_S)
            server.start()
            wait_for(events, '"restored"', cycle, process)
        process.terminate()
        return process.wait(60), np.array(floors)
    finally:
        if process.poll() is None:
            process.kill()


def opens(path):
    if path.suffix == ".mcap":
        # A visit begins in mid-session, so it can be played but not verified.
        return run(["replay", str(path), "--quiet", *["--verify"] * (path.name == WHOLE_RUN)]) == 0
    try:
        with av.open(str(path)) as container:
            return sum(1 for _ in container.decode(video=0)) > 0
    except av.FFmpegError:
        return False


def checks(out, status, floors):
    """Yields (passed, what)."""
    yield status == 0, f"exit status {status} after SIGTERM"
    quarter = len(floors) // 4
    early, late = floors[quarter : 2 * quarter].min(0), floors[-quarter:].min(0)
    for (name, most), before, after in zip(MOST_GROWTH.items(), early, late, strict=True):
        yield after - before <= most, f"{name}: {before:.4g} then {after:.4g}"
    events = Counter(json.loads(line)["type"] for line in (out / "events.jsonl").read_text().splitlines())
    yield events["offline"] == events["restored"] == len(floors), f"{len(floors)} kills; events {dict(events)}"
    stats = json.loads((out / "stats.json").read_text())
    yield (
        events["intruder"] > 0,
        f"{events['intruder']} alerts in {stats['frames']} frames ({stats['dropped']} dropped)",
    )
    for kind, pattern in (("recordings", "*.mcap"), ("clips", "*.mp4"), ("snapshots", "*.jpg")):
        paths = sorted(out.rglob(pattern))
        broken = [path.name for path in paths if not opens(path)]
        yield bool(paths) and not broken, f"{len(paths) - len(broken)} of {len(paths)} {kind} open {' '.join(broken)}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--kill-every", type=float, default=60, metavar="SECONDS")
    parser.add_argument("--scheme", choices=("rtsp", "http"), default="rtsp")
    options = parser.parse_args()
    cycles = round(60 * options.minutes / options.kill_every)
    if cycles < 4:
        parser.error("a trend needs at least four kills: lower --kill-every")
    if options.scheme == "rtsp" and not has_rtsp_server():
        parser.error(f"install {RTSP_PACKAGES}, or use --scheme http")
    with tempfile.TemporaryDirectory() as name:
        root, yard = Path(name), Yard()
        images = [cv2.resize(yard.rgb(index / FPS), SIZE) for index in range(round(EPISODE_S * FPS))]
        loop = write_loop(root / "loop", options.scheme, images, FPS, crf="23", g=str(FPS))
        del images
        (root / "out").mkdir()
        print("cycle" + "".join(f"{heading:>12}" for heading in MOST_GROWTH), flush=True)
        with Server(options.scheme, loop, FPS) as server:
            status, floors = soak(server, root / "out", cycles, options.kill_every)
        results = list(checks(root / "out", status, floors))
    for passed, what in results:
        print("ok    " if passed else "FAILED", what)
    sys.exit(not all(passed for passed, _ in results))


if __name__ == "__main__":
    main()
