"""A chip that scans every pixel into a winner-take-all circuit."""

import numpy as np

from ...core.readout import Samples, Tile
from ...core.window import Plan, Window
from ...core.winner_take_all import Winner, WinnerTakeAll
from .chip import Chip
from .optics import Optics
from .sheet import DataSheet


class WinnerChip(Chip):
    """After each read, `winner` is the circuit's output, or None for "no object".

    The chip starts by finding its `bad_pixels`, as (col, row), in dark frames. It grounds them from then on.
    Windows are cut from the frame that the circuit saw.
    """

    def __init__(self, sheet: DataSheet, optics: Optics, seed: int) -> None:
        super().__init__(sheet, optics, seed)
        figures = sheet.winner
        assert figures is not None
        circuit = WinnerTakeAll(figures.epsilon_v, figures.min_epsilon_v, figures.resolution_v)
        self._circuit = circuit.biased(figures.epsilon_bias).scaled(sheet.full_scale / figures.full_scale_v)
        self._field = Window(0, 0, sheet.array.width, sheet.array.height)
        darkness = np.zeros((sheet.array.height, sheet.array.width), np.float32)
        self._pixels.expose(self.default_exposure_s, 1.0)
        self.bad_pixels = self._circuit.bad_pixels(
            lambda: self._pixels.read_window(self._field, darkness), figures.bad_pixel_slots
        )
        self.winner: Winner | None = None

    def _tiles(self, plan: Plan) -> tuple[Tile, ...]:
        frame = self._pixels.read_window(self._field, self._whole_field())
        for col, row in self.bad_pixels:
            frame[row, col] = 0
        self.winner = self._circuit.find(frame)
        return tuple(Tile(window, _cut(frame, window)) for window in plan.windows)


def _cut(frame: Samples, window: Window) -> Samples:
    pixels = frame[window.y : window.y + window.height, window.x : window.x + window.width]
    blocks = pixels.reshape(window.rows, window.row_depth, window.cols, window.depth)
    return np.ascontiguousarray(blocks.mean(axis=(1, 3)), np.float32)
