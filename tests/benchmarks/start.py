"""The first start of a command, which compiles, beside a later one. Exits with 1 if it takes over 16 times as long.

python tests/benchmarks/start.py [watch | follow]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from support.clips import cards, write_video

MOST_TIMES = 16
WARM_RUNS = 3
ARGUMENTS = {"watch": [], "follow": ["--box", "130,90,60,60"]}


def main():
    command = sys.argv[1] if len(sys.argv) > 1 else "watch"
    with tempfile.TemporaryDirectory() as folder:
        clip = write_video(Path(folder) / "clip.mp4", cards(5, (320, 240)))
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
        environment = {**inherited, "NUMBA_CACHE_DIR": str(Path(folder) / "compiled")}
        line = [sys.executable, "-c", "from foveate.app.cli import main; main()", command, clip, *ARGUMENTS[command]]

        def run():
            started, before = perf_counter(), os.times()
            subprocess.run([*line, "--quiet"], env=environment, check=True, capture_output=True)
            return perf_counter() - started, sum(os.times()[2:4]) - sum(before[2:4])

        (first, first_cpu), (warm, warm_cpu) = run(), sorted(run() for _ in range(WARM_RUNS))[WARM_RUNS // 2]
    print(f"{command} on {os.cpu_count()} cores")
    print(
        f"first start {first:5.1f} s  ({first_cpu:.1f} s of CPU)\nwarm start  {warm:5.1f} s  ({warm_cpu:.1f} s of CPU)"
    )
    print(f"ratio       {first / warm:5.1f}")
    return int(first > MOST_TIMES * warm)


if __name__ == "__main__":
    sys.exit(main())
