"""Driving the workbench frame by frame, and the window by real mouse events."""

import time

from foveate.app.gui.model import transport
from foveate.app.gui.model.feed import drain
from foveate.app.gui.tools.viewport import Pointer
from foveate.app.session import Request

DEADLINE_S = 180  # it only keeps a failure from hanging; a cold start compiles


class Driver:
    """Sources open paused on their first frame, so that a test decides when each frame is read."""

    def __init__(self, bench, turn=None):
        self.bench = bench
        self._turn = turn or bench.poll

    def until(self, condition):
        deadline = time.monotonic() + DEADLINE_S
        while True:
            self._turn()
            if value := condition():
                self._turn()
                return value
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.004)

    def open(self, source, **options):
        self.bench.open(Request(str(source), **options))
        self.settle()

    def settle(self):
        self.until(lambda: self.bench.opening is None)

    def step(self, frames=1):
        """The step that is on show after this many more."""
        wanted = self.bench.feed.latest.step.frame + frames
        for _ in range(frames):
            transport.step_forward(self.bench)
        return self.frame(wanted)

    def frame(self, number):
        self.until(lambda: self.bench.moment.step.frame == number)
        return self.bench.moment.step

    def pins_read(self):
        """The pinned windows that the sensor delivers on its next frame, as (x, y, cols, rows, depth)."""
        tiles = [tile for tile in self.step().readout.tiles if tile.window.role == "pinned"]
        return [(tile.window.x, tile.window.y, *tile.grey.shape[::-1], tile.window.depth) for tile in tiles]

    def notice(self):
        """The next message for the banner."""
        self.until(lambda: self.bench.notices.queue)
        return next(drain(self.bench.notices.queue))


def drag(tool, start, end, **how):
    tool.press(Pointer(*start, 3, 3), **how)
    tool.move(Pointer((start[0] + end[0]) / 2, (start[1] + end[1]) / 2, 3, 3))
    tool.release(Pointer(*end, 3, 3))


def click(tool, x, y):
    drag(tool, (x, y), (x, y))
