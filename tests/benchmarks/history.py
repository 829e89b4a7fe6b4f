"""How long the history takes to open, rebuild and filter: python tests/benchmarks/history.py [VISITS]."""

import os
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path
from statistics import median
from time import perf_counter

from foveate.app.history import History
from foveate.app.history.folders import index_path
from foveate.app.history.visit import Note, alert_file
from foveate.core.settings import HistorySettings

RUNS = 3


def fill(folder, count):
    """Five files a visit. Only notes are read, so the others are empty."""
    folder.mkdir()
    for number in range(count):
        at = datetime.fromisoformat("2025-01-01T00:00Z") + timedelta(minutes=20 * number)
        recording = folder / f"visit_{at:%Y-%m-%d_%H-%M-%S}_{number:06}.mcap"
        label = ("person", "vehicle", "animal")[number % 3]
        note = Note(at=at, camera=f"camera {number % 4}", frame=number, time=number / 25, label=label, zone="porch")
        note.save(alert_file(recording, 1, ".json"))
        pictures = (alert_file(recording, 1, suffix) for suffix in (".snapshot.jpg", ".close-up.jpg"))
        for path in (recording, recording.with_suffix(".context.mp4"), *pictures):
            path.touch()


def timed(job, before=lambda: None):
    times = []
    for _ in range(RUNS):
        before()
        started = perf_counter()
        job()
        times.append(perf_counter() - started)
    return median(times)


def main(count):
    def opened():
        history = History(HistorySettings())
        history.refresh()
        assert len(history.visits) == count and history.choices().zones == ["porch"]
        return history

    with tempfile.TemporaryDirectory() as data:
        os.environ["FOVEATE_DATA"] = data
        folder = Path(data).resolve() / "history"
        fill(folder, count)
        history = opened()
        times = {
            "opening": timed(opened),
            "opening with a damaged index": timed(opened, lambda: index_path(folder).write_text("damaged")),
            "filtering": timed(lambda: history.select(day=history.visits[0].day, label="person")),
        }
    print(f"{count:,} visits, median of {RUNS}")
    for name, seconds in times.items():
        print(f"{name}: {seconds * 1000:.0f} ms")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10_000)
