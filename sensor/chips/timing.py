"""How long a chip takes to read a plan, and how long its frames last."""

import math

import numpy as np

from ...core.window import Plan, Window
from .groups import extra_clocks, window_extra_clocks
from .sheet import DataSheet

_US = 1e-6
# Keeps a time that is a whole number of ticks or dwells, but for rounding, from being charged one more.
_ROUNDING = 1e-6


class Timer:
    """The arithmetic of one data sheet's timing. Times are seconds; plans must be legal."""

    def __init__(self, sheet: DataSheet) -> None:
        self._timing = timing = sheet.timing
        self._width, self._height = sheet.array.width, sheet.array.height
        self._fixed_us = timing.frame_us + timing.transfer_us
        self._row_us = timing.row_us + sheet.pixel.exponent_bits * timing.compare_us
        self._port_of = {number: port for port, numbers in enumerate(timing.ports) for number in numbers}
        self._skips_rows = sheet.output.combine in ("skip", "line-skip")
        self._skips_columns = sheet.output.combine == "skip"
        self._on_host = sheet.output.averaged_by == "host"

    def readout_s(self, plan: Plan) -> float:
        """The time to read `plan`, whatever the exposure."""
        windows = plan.windows
        if self._timing.scan == "frame-transfer":
            busy_us = self._serial_us(windows)
        elif len(windows) == 1 and not plan.groups:
            busy_us = self._window_us(windows[0])
        else:
            busy_us = self._busiest_port_us(plan)
        return (self._fixed_us + busy_us) * _US or self._timing.pixel_us * _US

    def quickest_s(self) -> float:
        """The time to read one pixel, which no window beats."""
        return self.readout_s(Plan((Window(0, 0, 1, 1),)))

    def period_s(self, readout_s: float, exposure_s: float) -> float:
        """From one frame to the next. An exposure of 0 stands for one too short to matter."""
        timing = self._timing
        mode = timing.mode
        if mode == "overlapped":
            period = readout_s if readout_s > exposure_s else exposure_s
        elif mode == "sequential":
            period = readout_s + exposure_s
        else:
            transfer_s = timing.transfer_us * _US
            dwell_s = timing.dwell_s or exposure_s
            if mode == "single-shot" or not dwell_s:
                period = max(readout_s, transfer_s + exposure_s)
            else:
                # A readout that overruns the dwell has to wait for the end of the next one.
                period = transfer_s + dwell_s * max(math.ceil((readout_s - transfer_s) / dwell_s - _ROUNDING), 1)
        if timing.tick_us is None:
            return period
        return max(math.ceil(period / _US / timing.tick_us - _ROUNDING), 1) * timing.tick_us * _US

    def _window_us(self, window: Window) -> float:
        timing = self._timing
        lines = 1 if self._skips_rows else window.row_depth
        if self._on_host:
            pixels = window.cols if self._skips_columns else window.width
            return window.rows * lines * (self._row_us + timing.block_us + pixels * timing.pixel_us)
        time_us = window.rows * (lines * self._row_us + timing.block_us + window.cols * timing.pixel_us)
        if timing.accumulate_us and not self._skips_columns:
            time_us += timing.accumulate_us * window_extra_clocks(window, lines)
        return time_us

    def _busiest_port_us(self, plan: Plan) -> float:
        """Ports work side by side and each reads its windows in turn. The last takes whatever is not assigned."""
        timing = self._timing
        loads = [0.0] * (len(timing.ports) or 1)
        for number, window in enumerate(plan.windows, 1):
            loads[self._port_of.get(number, -1)] += self._window_us(window)
        loads[-1] += len(plan.groups) * timing.pixel_us
        if timing.accumulate_us:
            loads[-1] += timing.accumulate_us * sum(extra_clocks(group, self._width) for group in plan.groups)
        return max(loads)

    def _serial_us(self, windows: tuple[Window, ...]) -> float:
        """A CCD scrolls down to its last window, and clocks each wanted line out as far as its last wanted pixel."""
        reach = np.zeros(self._height, np.int64)
        for window in windows:
            lines = reach[window.y : window.y + window.height : window.row_depth if self._skips_rows else 1]
            np.maximum(lines, window.x + window.width, out=lines)
        bottom = max((window.y + window.height for window in windows), default=0)
        read = int(np.count_nonzero(reach))
        timing = self._timing
        return (bottom - read) * timing.scroll_us + read * self._row_us + int(reach.sum()) * timing.pixel_us
