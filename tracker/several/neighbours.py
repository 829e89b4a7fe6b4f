"""Finding the targets near a place, in a time that does not grow with their number."""

from collections import defaultdict
from collections.abc import Iterator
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

    def near(self, box: Box) -> Iterator[T]:
        """Everything that touches `box`, and perhaps more. A thing may come more than once."""
        for cell in self._under(box):
            yield from self._cells.get(cell, ())

    def _under(self, box: Box) -> list[tuple[int, int]]:
        cell = self.cell
        rows = range(int(box.y // cell), int(box.bottom // cell) + 1)
        return [(col, row) for col in range(int(box.x // cell), int(box.right // cell) + 1) for row in rows]
