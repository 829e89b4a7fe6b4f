"""The picture at the top of the README: python tests/benchmarks/demo_picture.py [FILE]

It runs the real window on the demo, off screen, and keeps it as two visitors are about to meet.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

os.environ["QT_QPA_PLATFORM"] = "offscreen"

from foveate.app.gui.launch import prepare
from foveate.app.gui.model.preferences import Preferences
from foveate.app.gui.model.workbench import Workbench
from foveate.app.gui.views.main_window import MainWindow
from foveate.app.session import DEMO, Request

SIZE = (1440, 800)
SHOWN_AT_S = 19.6


def main():
    path = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[2] / "docs" / "img" / "demo.png"
    application = prepare()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Workbench(Preferences(Path(scratch, "settings.toml")))
        window = MainWindow(bench)
        window.announcer.announce = lambda text, muted: None
        window.showNormal()
        window.resize(*SIZE)
        bench.open(Request(DEMO))
        while bench.moment is None or bench.moment.step.time < SHOWN_AT_S:
            if not (bench.opening or bench.runner):
                sys.exit(f"The demo did not run: {window.banner.text.text()}")
            application.processEvents()
            time.sleep(0.002)
        saved = window.grab().save(str(path))
        window.close()
    if not saved:
        sys.exit(f"Cannot write {path}.")
    print(f"{path}: {path.stat().st_size // 1000} KB")


if __name__ == "__main__":
    main()
