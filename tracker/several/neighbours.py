"""Finding the targets near a place, in a time that does not grow with their number."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Generic, TypeVar

from ...core.box import Box

T = TypeVar("T")


class Neighbours(Generic[T]):
    """Things filed under every cell, `cell` pixels on a side, that their box touches."""

    def __init__(self, cell: float) -> None:
        self.cell = max(cell, 1.0)
        self._cells: defaultdict[tuple[int, int], list[T]] = defaultdict(list)

    def __bool__(self) -> bool:
        return bool(self._cells)

    def add(self, thing: T, box: Box) -> None:
        for cell in self._under(box):
            self._cells[cell].append(thing)

    def near(self, box: Box) -> Sequence[T]:
        """Everything that touches `box`, and perhaps more. A thing may come more than once."""
        cells, filed = self._under(box), self._cells.get
        return filed(cells[0], ()) if len(cells) == 1 else [thing for cell in cells for thing in filed(cell, ())]

    def _under(self, box: Box) -> list[tuple[int, int]]:
        (x, y, width, height), cell = box, self.cell
        left, right, top, bottom = int(x // cell), int((x + width) // cell), int(y // cell), int((y + height) // cell)
        if left == right and top == bottom:
            return [(left, top)]
        return [(col, row) for col in range(left, right + 1) for row in range(top, bottom + 1)]
