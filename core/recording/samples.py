"""The /samples message: float32 planes, bit for bit, in about a byte a sample.

A sensor's samples are whole numbers (sums of pixels, or converter counts) times a unit. Those numbers are
predicted from their neighbours or from an earlier plane, and the errors are stored. A sample that is no
multiple of the unit is stored as it is, so the choice of unit affects the size and never the values.
"""

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from ..jit import inlined, kernel
from ..readout import Samples, Tile
from .schema import MAX_SAMPLES, MAX_SIDE

Array = NDArray[Any]
# A row of the plane table. `back` counts samples back to the plane that predicts this one; UNIT is a float32.
ROWS, COLS, BACK, UNIT = range(4)
# Before packing, the last two columns say where a plane was read, and the pixels in one of its samples.
_PLACE, _AREA = BACK, UNIT
_TWIN_SEARCH_PLANES = 512
_MOST_BYTES_A_SAMPLE = 5
_EXACT_IN_FLOAT32 = 1 << 24
_TRIAL_SAMPLES = 128
_OFF_UNIT = _MINUS_ZERO = -(1 << 31)


@kernel()
def _shape(table: Array, plane: int) -> tuple[int, int, int]:
    """Signed, because numba turns a mixture of signed and unsigned into floats."""
    return int(np.intp(table[plane, ROWS])), int(np.intp(table[plane, COLS])), int(np.intp(table[plane, BACK]))


@inlined
def _predict(levels: Array, at: int, row: int, col: int, cols: int, back: int) -> int:
    # Unsigned indexes spare numba's test for negative ones.
    left = above = np.int64(0)
    if back:
        return int(np.int64(levels[np.uintp(at - back)]))
    if col:
        left = np.int64(levels[np.uintp(at - 1)])
    if row:
        above = np.int64(levels[np.uintp(at - cols)])
    if row and col:
        return int(max(min(left, above), min(max(left, above), left + above - levels[np.uintp(at - cols - 1)])))
    return int(left + above)


@kernel()
def _count_units(values: Array, unit: np.float32, levels: Array) -> bool:
    """Fill `levels` with `values` in units; give up as soon as the unit turns out to be wrong."""
    misses, inverse, bits = 0, 1.0 / np.float64(unit), values.view(np.int32)
    for start in range(0, values.size, _TRIAL_SAMPLES):
        end, missed = min(start + _TRIAL_SAMPLES, values.size), False
        for i in range(np.uintp(start), np.uintp(end)):  # without branches, so that it vectorises
            level = np.rint(values[i] * inverse)
            level = level if abs(level) < _EXACT_IN_FLOAT32 else 0.0
            exact = (np.float32(level) * unit == values[i]) & (bits[i] != _MINUS_ZERO)
            levels[i] = np.int32(level) if exact else np.int32(_OFF_UNIT)
            missed |= not exact
        if missed:
            for at in range(start, end):
                # A clipped area counts as one miss, since it compresses well.
                misses += levels[at] == _OFF_UNIT and (at == 0 or bits[at] != bits[at - 1])
            if misses > end // 8:
                return False
    return True


@kernel()
def _distance_to_twin(planes: Array, plane: int) -> int:
    """Samples back to the last plane that was read through the same window; 0 if there is none."""
    distance = 0
    for earlier in range(plane - 1, max(plane - _TWIN_SEARCH_PLANES, -1), -1):
        rows, cols, _ = _shape(planes, earlier)
        distance += rows * cols
        same = True
        for column in (ROWS, COLS, _PLACE, _AREA):
            same &= planes[earlier, column] == planes[plane, column]
        if same:
            return distance
    return 0


@kernel()
def _earlier_is_closer(levels: Array, start: int, size: int, back: int) -> bool:
    earlier = beside = 0
    for at in range(start + 1, start + size, 7):
        if levels[at] != _OFF_UNIT and levels[at - 1] != _OFF_UNIT:
            earlier += abs(np.int64(levels[at]) - levels[at - back])
            beside += abs(np.int64(levels[at]) - levels[at - 1])
    return earlier <= beside


_BYTES = types.Array(types.uint8, 1, "C", readonly=True)
_TABLE = types.uint32[:, ::1]


@kernel(types.intp(_BYTES, _TABLE, _TABLE, types.float64[::1], types.int32[::1], types.uint8[::1]))
def _encode(raw: Array, planes: Array, table: Array, gains: Array, levels: Array, out: Array) -> int:
    """Fill in `table`, which starts as a copy of `planes`, and `out`. Returns the bytes written."""
    values, bits, units = raw.view(np.float32), raw.view(np.int32), table.view(np.float32)
    at = end = 0
    for plane in range(table.shape[0]):
        table[plane, BACK] = _distance_to_twin(planes, plane)
        rows, cols, back = _shape(table, plane)
        size, area = rows * cols, planes[plane, _AREA]
        counted = False
        for choice in range(3 * gains.size):
            # Coarsest first: whole counts, means of colour at half resolution, means of every pixel.
            kind = choice // gains.size
            terms = 1.0 if kind == 0 else area / 4 if kind == 1 else area / 1
            units[plane, UNIT] = gains[choice % gains.size] / max(terms, 1.0)
            counted = _count_units(values[at : at + size], units[plane, UNIT], levels[at : at + size])
            if counted:
                break
        if not counted:
            units[plane, UNIT] = 0
            for i in range(at, at + size):
                levels[i] = bits[i]
        if back and not _earlier_is_closer(levels, at, size, back):
            back = table[plane, BACK] = 0
        for row in range(rows):
            for col in range(cols):
                guess = _predict(levels, at, row, col, cols, back)
                level = np.int64(levels[np.uintp(at)])
                if level == _OFF_UNIT:
                    levels[at] = guess
                    out[end] = 0
                    for byte in range(4):
                        out[end + 1 + byte] = raw[4 * at + byte]
                    end += 5
                else:
                    error = level - guess
                    code = ((error << 1) ^ (error >> 63)) + 1
                    while code > 127:
                        out[np.uintp(end)] = code & 127 | 128
                        code >>= 7
                        end += 1
                    out[np.uintp(end)] = code
                    end += 1
                at += 1
    return end


@kernel(types.boolean(_BYTES, _TABLE, types.int32[::1], types.float32[::1]))
def _decode(data: Array, table: Array, levels: Array, values: Array) -> bool:
    """False if `data` does not fit `table`, whose planes must add up to the size of `values`."""
    bits, raw, units = values.view(np.int32), values.view(np.uint8), table.view(np.float32)
    at = read = 0
    for plane in range(table.shape[0]):
        rows, cols, back = _shape(table, plane)
        unit = units[plane, UNIT]
        if back > at:
            return False
        for row in range(rows):
            for col in range(cols):
                code = shift = 0
                while True:
                    if read == data.size or shift == 7 * _MOST_BYTES_A_SAMPLE:
                        return False
                    code |= int(np.intp(data[read] & 127)) << shift
                    read, shift = read + 1, shift + 7
                    if data[read - 1] < 128:
                        break
                guess = _predict(levels, at, row, col, cols, back)
                if code == 0:
                    if read + 4 > data.size:
                        return False
                    levels[at] = guess
                    for byte in range(4):
                        raw[4 * at + byte] = data[read + byte]
                    read += 4
                else:
                    levels[at] = guess + ((code - 1) >> 1 ^ -((code - 1) & 1))
                    if unit == 0:
                        bits[at] = levels[at]
                    else:
                        values[at] = np.float32(levels[at]) * unit
                at += 1
    return True


class Packer:
    """Collects planes and packs them in one call of compiled code, which leaves the GIL to the loop."""

    def __init__(self, full_scale: float) -> None:
        self.count = 0
        self._arrays: list[Any] = []
        self._planes: list[int] = []
        # Grey levels to a stored level: full range, then the luma and chroma of studio-range video.
        studio = full_scale / 2 ** (max(int(full_scale).bit_length(), 8) - 8)
        self._gains = np.array([1.0, studio / 219, studio / 224])
        # Kept between calls: touching new memory costs as much as the packing does.
        self._levels, self._out = np.empty(0, np.int32), np.empty(0, np.uint8)

    def add(self, tiles: Sequence[Tile]) -> list[int]:
        """Add a frame's tiles, and return the indexes of those that have colour."""
        arrays, planes, count, coloured = self._arrays, self._planes, self.count, []
        for index, tile in enumerate(tiles):
            window = tile.window
            rows, cols, depth = window.rows, window.cols, window.depth
            place, area = (window.x * MAX_SIDE + window.y) * 4, depth * (window.kernel_rows or depth)
            arrays.append(tile.grey)
            if tile.chroma is None:
                planes += (rows, cols, place, area)
                count += rows * cols
            else:
                arrays.append(tile.chroma)
                planes += (rows, cols, place, area, rows, cols, place + 1, area, rows, cols, place + 2, area)
                count += 3 * rows * cols
                coloured.append(index)
        self.count = count
        return coloured

    def pack(self) -> bytes:
        """The message for the tiles added since the last call."""
        if self.count > MAX_SAMPLES:
            raise ValueError(f"a frame has more than {MAX_SAMPLES:,} samples")
        planes = np.array(self._planes, np.uint32).reshape(-1, 4)
        try:
            raw = np.frombuffer(b"".join(self._arrays), np.uint8)
        except (TypeError, BufferError):
            raise ValueError("a tile is not contiguous") from None
        if raw.size != 4 * self.count or not planes[:, :BACK].all():  # compiled code does not check
            raise ValueError("a tile is not float32 in the shape of its window")
        table = planes.copy()
        if self._levels.size < self.count:
            self._levels = np.empty(2 * self.count, np.int32)
            self._out = np.empty(self._levels.size * _MOST_BYTES_A_SAMPLE, np.uint8)
        end = _encode(raw, planes, table, self._gains, self._levels, self._out)
        self.count, self._arrays, self._planes = 0, [], []
        return b"".join((struct.pack("<I", len(table)), table.tobytes(), self._out[:end].data))


def unpack(message: bytes | memoryview) -> Samples:
    """All the samples of a message, one plane after another. ValueError if it is malformed."""
    planes = int.from_bytes(message[:4], "little")
    table = np.frombuffer(message, "<u4", 4 * planes, 4).reshape(-1, 4).astype(np.uint32)
    data = np.frombuffer(message, np.uint8)[4 + table.nbytes :]
    count = _size(table)
    if count > min(MAX_SAMPLES, data.size) or not table[:, :BACK].all():
        raise ValueError("the planes are larger than their data, or than the limit")
    values = np.empty(int(count), np.float32)
    if not _decode(data, table, np.empty(values.size, np.int32), values):
        raise ValueError("the samples do not fit their planes")
    return values


def _size(table: Array) -> float:
    """As a float, which no table can overflow."""
    return float((table[:, ROWS].astype(np.float64) * table[:, COLS]).sum())
