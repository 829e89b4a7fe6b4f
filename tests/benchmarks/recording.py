"""What recording costs, and how seeking and memory behave on 100,000 frames.

python tests/benchmarks/recording.py cost VIDEO
python tests/benchmarks/recording.py seek
"""

import argparse
import json
import random
import statistics
import tempfile
import time
import tracemalloc
from io import FileIO
from itertools import islice
from pathlib import Path

from foveate.app.cli import run
from foveate.core.recording import Recording
from foveate.core.recording.writer import Writer

BEACON = ["follow", "demo:beacon", "--method", "centroid"]
LIVE_CHUNK_FRAMES = 12  # a 30 Hz camera's; the more chunks, the longer a file takes to open
SEEKS = 200


def measured(arguments, folder):
    """The run's statistics, with the CPU time of all its threads."""
    started = time.process_time()
    if run([*map(str, arguments), "--stats", str(folder / "stats.json"), "--quiet", "--overwrite"]):
        raise SystemExit(1)
    return json.loads((folder / "stats.json").read_text()) | {"cpu_s": time.process_time() - started}


def cost(folder, source, repeats):
    path = folder / "cost.mcap"
    jobs = {
        Path(source).name: ["watch", source],
        "demo:intruder": ["watch", "demo:intruder", "--frames", 1500],
        "demo:beacon": [*BEACON, "--frames", 20_000],
    }
    print("source            samples/frame  bytes/frame  bytes/sample  loop us: off, on, more  all CPU us: off, on")
    for name, job in jobs.items():
        measured([*job, "--frames", 5, "--record", path], folder)  # imports and compiles
        pairs = [(measured(job, folder), measured([*job, "--record", path], folder)) for _ in range(repeats)]
        frames, samples, size = pairs[0][1]["frames"], pairs[0][1]["samples_read"], path.stat().st_size
        loop_off, loop_on, cpu_off, cpu_on = (
            statistics.median(pair[side][key] for pair in pairs) / frames * 1e6
            for key in ("loop_s", "cpu_s")
            for side in (0, 1)
        )
        print(
            f"{name:17} {samples / frames:13,.0f} {size / frames:12,.0f} {size / samples:13.2f}"
            f" {loop_off:11.0f} {loop_on:5.0f} {loop_on / loop_off - 1:+6.0%} {cpu_off:14.0f} {cpu_on:5.0f}"
        )
        if name == Path(source).name:
            seeking = report_seeks(path)
    print(f"\nseeking in the recording of {Path(source).name}\n{SEEK_HEADING}\n{seeking}")


SEEK_HEADING = " frames  file MB  open ms  by frame ms: median, worst  by time ms: median, worst  peak memory MB"


def report_seeks(path):
    Recording(path).close()  # the first opening builds the checkers
    started = time.perf_counter()
    with Recording(path) as recording:
        row = f"{recording.frames:7} {path.stat().st_size / 1e6:8.1f} {(time.perf_counter() - started) * 1e3:8.1f}"
        frames = random.Random(0).choices(range(1, recording.last_frame + 1), k=SEEKS)
        times = [recording.step_at(frame).time for frame in frames]
        for find, keys in ((lambda frame: recording.step_at(frame).frame, frames), (recording.frame_at, times)):
            spent = []
            for key, frame in zip(keys, frames, strict=True):
                started = time.perf_counter()
                found = find(key)
                spent.append((time.perf_counter() - started) * 1e3)
                if found != frame:
                    raise SystemExit(f"Seeking {key} gave frame {found}, not {frame}.")
            row += f" {statistics.median(spent):20.1f} {max(spent):6.1f}"
    tracemalloc.start()
    with Recording(path) as recording:
        for frame in frames:
            recording.step_at(frame)
        for _ in recording.steps():
            pass
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{row} {peak / 1e6:14.2f}"


def seek(folder, frames):
    whole = folder / "whole.mcap"
    measured([*BEACON, "--frames", frames, "--record", whole], folder)
    print(SEEK_HEADING)
    print(report_seeks(whole), " as recorded")
    for count in (frames // 10, frames):
        with Recording(whole) as recording, FileIO(folder / "live.mcap", "w") as file:
            writer, entries = Writer(file, recording.session), recording.entries(last=count)
            while chunk := list(islice(entries, LIVE_CHUNK_FRAMES)):
                writer.write(chunk)
        print(report_seeks(folder / "live.mcap"), " in a camera's small chunks, and cut")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    jobs = parser.add_subparsers(required=True)
    costing, seeking = jobs.add_parser("cost"), jobs.add_parser("seek")
    costing.add_argument("source")
    costing.add_argument("--repeats", type=int, default=5)
    costing.set_defaults(job=cost)
    seeking.add_argument("--frames", type=int, default=100_000)
    seeking.set_defaults(job=seek)
    options = vars(parser.parse_args())
    with tempfile.TemporaryDirectory() as folder:
        options.pop("job")(Path(folder), **options)


if __name__ == "__main__":
    main()
