"""Pixel groups, as chosen by a row decoder and a column decoder that each take an address and a mask.

Method A selects, in one clock, every line whose number matches the address in the bits that the mask leaves
clear. Method B latches several such selections, one a clock. A group is what both decoders select.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import product

from ...core.errors import InputError
from ...core.window import Window

Group = tuple[int, ...]
Code = tuple[int, int]  # address, mask
_LARGEST_SIDE = 8  # of a foveated layout's groups: 64 pixels, the most that imagav joins


def parse_code(text: str) -> Code:
    """A binary address with d for each masked bit, highest first. Dots are ignored: "00.00dd" is lines 0 to 3."""
    bits = text.strip().lower().replace(".", "")
    if not bits or bits.strip("01d"):
        raise InputError(f"{text!r} is not an address of 0, 1 and d, such as 0010dd.")
    return int(bits.replace("d", "0"), 2), int(bits.replace("1", "0").replace("d", "1"), 2)


def select(*codes: Code, lines: int = 64) -> tuple[int, ...]:
    """The rows or columns that these (address, mask) codes turn on: one code is method A, several method B."""
    for address, mask in codes:
        if not (0 <= address < lines and 0 <= mask < 1 << (lines - 1).bit_length()):
            raise InputError(f"Address {address} with mask {mask} does not fit a decoder of {lines} lines.")
    return tuple(line for line in range(lines) if any(not (line ^ address) & ~mask for address, mask in codes))


def group(rows: Iterable[int], columns: Sequence[int], width: int = 64) -> Group:
    """The pixels where these rows and columns cross, numbered for `Plan.groups`."""
    if not all(0 <= column < width for column in columns):
        raise InputError(f"A column lies outside the {width} that the array has.")
    return tuple(row * width + column for row in rows for column in columns)


def foveated(x: int, y: int, *, radius: int = 4, width: int = 64, height: int = 64) -> tuple[Group, ...]:
    """Square groups that tile the array once, finest around pixel (x, y).

    Single pixels reach `radius` from there, and the side doubles with the distance, up to 8.
    Every group is aligned to its side, so method A can select it.
    """
    if not (0 <= x < width and 0 <= y < height):
        raise InputError(f"The fovea lies outside the {width}x{height} field.")
    largest = math.gcd(width, height, _LARGEST_SIDE)

    def tile(left: int, top: int, side: int) -> list[Group]:
        distance = max(left - x, x - (left + side - 1), top - y, y - (top + side - 1))
        if side == 1 or distance >= radius * side / 2:
            return [group(range(top, top + side), range(left, left + side), width)]
        half = side // 2
        return [part for down in (0, half) for across in (0, half) for part in tile(left + across, top + down, half)]

    corners = product(range(0, height, largest), range(0, width, largest))
    return tuple(part for top, left in corners for part in tile(left, top, largest))


@lru_cache(maxsize=4096)
def codes_for(lines: frozenset[int]) -> tuple[Code, ...]:
    """Codes that select exactly `lines`: one if method A can, else a few, found greedily."""
    bits = max(lines).bit_length()
    left, codes = set(lines), []
    while left:
        address, mask = min(left), 0
        chosen = {address}
        for bit in range(bits):
            mirrored = {line ^ 1 << bit for line in chosen}
            if mirrored <= lines:
                chosen |= mirrored
                mask |= 1 << bit
        codes.append((address & ~mask, mask))
        left -= chosen
    return tuple(codes)


def extra_clocks(pixels: Group, width: int) -> int:
    """The clocks beyond the first that selecting a group takes: 0 for method A.

    The decoders load side by side. A group that is no crossing of rows and columns is gathered in several
    crossings, without resetting the amplifier.
    """
    columns_of: dict[int, set[int]] = defaultdict(set)
    for pixel in pixels:
        columns_of[pixel // width].add(pixel % width)
    rows_of: dict[frozenset[int], set[int]] = defaultdict(set)
    for row, wanted in columns_of.items():
        rows_of[frozenset(wanted)].add(row)
    return sum(max(len(codes_for(columns)), len(codes_for(frozenset(rows)))) for columns, rows in rows_of.items()) - 1


def window_extra_clocks(window: Window, lines: int) -> int:
    """`extra_clocks`, summed over a window's super-pixels, of which the first `lines` rows are read."""

    def clocks(start: int, count: int, step: int, used: int) -> list[int]:
        starts = range(start, start + count * step, step)
        return [len(codes_for(frozenset(range(first, first + used)))) for first in starts]

    across = clocks(window.x, window.cols, window.depth, window.depth)
    down = clocks(window.y, window.rows, window.row_depth, lines)
    return sum(max(one, other) - 1 for one in across for other in down)
