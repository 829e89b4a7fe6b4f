"""The output of a chip's own winner-take-all circuit, frame by frame."""

import logging
from collections.abc import Iterator
from typing import Any

from ...core.box import Box
from ...core.errors import EndOfSource, InputError, NoFrameYet
from ...core.window import Plan
from ...sensor import open_sensor
from ...sensor.chips import load_sheet
from ..compile_notice import on_first_compile


def winners_in(source: str, chip: str, frames: int | None, exposure_s: float | None) -> Iterator[dict[str, Any]]:
    """`pixel` is the chip's [column, row] and `box` the same in the source's pixels; both are None for no object."""
    if load_sheet(chip).winner is None:
        raise InputError(f"{chip} has no winner-take-all circuit; wta has, and `follow --method brightest` needs none.")
    on_first_compile(logging.getLogger(__name__).warning)
    from ...sensor.chips.winner_chip import WinnerChip

    plan, frame = Plan(exposure_s=exposure_s), 0
    with open_sensor(source, chip=chip) as sensor:
        assert isinstance(sensor, WinnerChip)
        while frame != frames:
            try:
                readout = sensor.read(plan)
            except EndOfSource:
                return
            except NoFrameYet:
                continue
            frame, winner = readout.frame, sensor.winner
            yield {
                "frame": frame,
                "time": round(readout.time, 6),
                "pixel": winner and [winner.col, winner.row],
                "box": winner and [round(side, 3) for side in sensor.limits.to_source(Box(*winner[:2], 1.0, 1.0))],
                "level": winner and winner.value,
            }
