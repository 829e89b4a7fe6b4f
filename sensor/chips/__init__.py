"""Emulated imagers. Each is a data sheet over shared window rules, timing and pixel physics.

Wherever a chip is named, the name may be a built-in chip or a TOML file, followed by any options and
changed figures: "rare-ccd+measured+gain=2".
"""

from typing import TYPE_CHECKING

from ..source import Scene, Source
from .catalogue import chip_names, load_sheet

# The chips themselves are imported on use, so that listing them does not load their kernels.
if TYPE_CHECKING:
    from .chip import Chip
    from .optics import Optics
    from .sheet import DataSheet

__all__ = ["chip_names", "chip_on_scene", "chip_on_source", "load_sheet"]


def chip_on_scene(name: str, scene: Scene, *, seed: int = 0) -> "Chip":
    """A chip that renders `scene` inside its windows only, and runs on its own clock."""
    from .optics import SceneOptics

    sheet = load_sheet(name)
    return _assemble(sheet, SceneOptics(scene, sheet), seed)


def chip_on_source(name: str, source: Source, *, seed: int = 0) -> "Chip":
    """A chip that is shown one frame of `source` for each read, and keeps the source's time stamps."""
    from .optics import SourceOptics

    sheet = load_sheet(name)
    return _assemble(sheet, SourceOptics(source, sheet), seed)


def _assemble(sheet: "DataSheet", optics: "Optics", seed: int) -> "Chip":
    if sheet.winner:
        from .winner_chip import WinnerChip

        return WinnerChip(sheet, optics, seed)
    from .chip import Chip

    return Chip(sheet, optics, seed)
