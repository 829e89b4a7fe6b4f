"""This frame as the tracks see it: evidence and colour, finely where a window was read and coarsely elsewhere."""

import numpy as np
from numba import types
from numpy.typing import NDArray

from ...core.jit import inlined, kernel
from .change import QUIET, SIGMAS, difference_of, scale_of
from .exact import HALF, ONE, ZERO
from .grid import SUSPECT, TARGET, Bytes, Floats, Grid
from .light import BLACK

EVIDENCE, GREY, BLUE, RED, BEHIND = range(5)  # planes; evidence runs from 0 to 1, and BEHIND is the background's grey
PLANES = 5
FAINTEST = np.float32(0.7)  # of the threshold: where evidence begins; it is full one threshold later
FINE_UNREST = np.float32(2)  # a dot's variance over its cell's, where the background moves
DETAIL_RATE = np.float32(0.25)  # share of a fresh look that goes into the fine background
NEVER = np.float32(1e6)  # a tolerance that nothing exceeds
LAST_NUMBER = 2**30

Numbers = NDArray[np.int32]
_PLANE, _PICTURE, _BYTES = types.float32[:, ::1], types.float32[:, :, ::1], types.uint8[:, ::1]
_GREY, _CHROMA = (types.Array(types.float32, axes, "C", readonly=True) for axes in (2, 3))


class View:
    """`samples` (PLANES, n) holds the survey's cells and then each window's samples.

    A dot whose entry in `numbers` is at least `first` shows sample (entry - first); any other shows its cell.
    Counting on from frame to frame saves clearing the dots.
    """

    def __init__(self, grid: Grid) -> None:
        self._cells = grid.rows * grid.cols
        self.samples = np.zeros((PLANES, self._cells + 2 * grid.height * grid.width), np.float32)
        self.numbers: Numbers = np.zeros((grid.height, grid.width), np.int32)
        self.first, self._used = 1, 0

    def begin(self, now: Floats, expected: Floats, scores: Floats) -> None:
        """Start a frame with the survey alone."""
        self.first, self._used = self.first + self._used, self._cells
        if self.first > LAST_NUMBER:
            self.first, self.numbers[:] = 1, 0
        _paint_survey(now, expected, scores, self.samples)

    def reserve(self, count: int) -> int | None:
        """Where `count` more samples go, or None if there is no room."""
        if self._used + count > self.samples.shape[1]:
            return None
        self._used += count
        return self._used - count


@kernel("void(f4[:,:,::1], f4[:,:,::1], f4[:,::1], f4[:,::1])")
def _paint_survey(now: Floats, expected: Floats, scores: Floats, samples: Floats) -> None:
    for plane in range(PLANES):
        source = (scores if plane == EVIDENCE else expected[0] if plane == BEHIND else now[plane - GREY]).ravel()
        out = samples[plane]
        for i in range(source.size):
            out[i] = min(max(np.sqrt(source[i]) - FAINTEST, ZERO), ONE) if plane == EVIDENCE else source[i]


@inlined
def _expect(lit: Floats, detail: Floats, left: int, top: int, step: int, expected: Floats) -> None:
    """Fill `expected` with the background of a window whose samples are `step` dots wide, from dot (left, top)."""
    split = detail.shape[0] // lit.shape[1]
    _, rows, cols = expected.shape
    share = np.float32(1 / (step * step))
    cells_across, cells_down = np.empty(cols * step, np.uintp), np.empty(rows * step, np.uintp)
    for i in range(cols * step):
        cells_across[i] = (left + i) // split
    for i in range(rows * step):
        cells_down[i] = (top + i) // split
    for row in range(rows):
        for col in range(cols):
            grey, blue, red = ZERO, ZERO, ZERO
            for below in range(step):
                y, cell_y = np.uintp(top + row * step + below), cells_down[row * step + below]
                for beside in range(step):
                    dot = np.uintp(col * step + beside)
                    x, cell_x = np.uintp(left) + dot, cells_across[dot]
                    level = lit[0, cell_y, cell_x] + BLACK
                    grey += level * detail[y, x, 0]
                    blue += level * detail[y, x, 1] + lit[1, cell_y, cell_x]
                    red += level * detail[y, x, 2] + lit[2, cell_y, cell_x]
            expected[0, row, col], expected[1, row, col], expected[2, row, col] = (
                grey * share - BLACK,
                blue * share,
                red * share,
            )


@kernel()
def _tolerate(
    scores: Floats,
    unrest: Floats,
    stale: Bytes,
    grey: Floats,
    level: np.float32,
    split: int,
    left: int,
    top: int,
    step: int,
    across: int,
    down: int,
    tolerance: Floats,
) -> None:
    """Fill `tolerance` with what each sample's cell adds to its squared threshold, the picture being shifted.

    It is NEVER away from the survey's changes, and twice that where the cell is fit to measure noise in.
    """
    rows, cols = scores.shape
    cell_of = np.empty(tolerance.shape[1], np.uintp)
    for i in range(cell_of.size):
        cell_of[i] = (left + i * step + step // 2) // split
    line, done = np.empty(cols, np.float32), -1
    for j in range(tolerance.shape[0]):
        y = (top + j * step + step // 2) // split
        if y != done:
            done, above, below = y, max(y - 1, 0), min(y + 1, rows - 1)
            home_y = min(max(y - round(down / split), 0), rows - 1)
            for x in range(np.intp(cell_of[0]), np.intp(cell_of[-1]) + 1):
                before, after, home_x = (
                    max(x - 1, 0),
                    min(x + 1, cols - 1),
                    min(max(x - round(across / split), 0), cols - 1),
                )
                around = max(scores[above, x], scores[below, x], scores[y, before], scores[y, after])
                if scores[y, x] < QUIET and (around < ONE or not scores[y, x]):
                    line[x] = NEVER if stale[home_y, home_x] or not scores[y, x] else 2 * NEVER
                    continue
                line[x] = SIGMAS * FINE_UNREST * unrest[home_y, home_x]
                if stale[home_y, home_x]:  # with no detail known, a dot may be anywhere between its neighbours
                    here = grey[y, x]
                    edge = max(abs(grey[above, x] - here), abs(grey[below, x] - here))
                    edge = max(edge, abs(grey[y, before] - here), abs(grey[y, after] - here))
                    line[x] += (HALF * edge / scale_of(here, level)) ** 2
        for i in range(cell_of.size):
            tolerance[j, i] = line[cell_of[i]]


@kernel()
def _compare(
    tile: Floats,
    expected: Floats,
    tolerance: Floats,
    level: np.float32,
    floor: np.float32,
    tint_noise: np.float32,
    slack: np.float32,
    samples: Floats,
    start: int,
) -> tuple[float, float]:
    """Write a tile into `samples` from `start`, allowing edges to be `slack` samples out of place.

    Returns the sum and the number of the differences in quiet cells, which measure the noise.
    """
    cols, count = tile.shape[2], tolerance.size
    for plane in range(GREY, PLANES):
        source, out = (expected[0] if plane == BEHIND else tile[plane - GREY]).ravel(), samples[plane, start:]
        for i in range(count):
            out[i] = source[i]
    grey, blue, red = tile[0].ravel(), tile[1].ravel(), tile[2].ravel()
    grey0, blue0, red0 = expected[0].ravel(), expected[1].ravel(), expected[2].ravel()
    edges, evidence, extra = np.zeros(count, np.float32), samples[EVIDENCE, start:], tolerance.ravel()
    for apart in (1, cols):
        for earlier in (True, False):
            other, out = grey0[apart:], edges[0 if earlier else apart :]
            for i in range(count - apart):
                out[i] = max(out[i], abs(other[i] - grey0[i]))
    for i in range(count):
        evidence[i] = difference_of(
            grey[i] - grey0[i], blue[i] - blue0[i], red[i] - red0[i], scale_of(grey0[i], level), tint_noise
        )
    noise, quiet = 0.0, 0
    for i in range(0, count, 7):
        if extra[i] > NEVER:
            noise, quiet = noise + float(min(evidence[i], floor)), quiet + 1
    for i in range(count):
        blur = slack * edges[i] / scale_of(grey0[i], level)
        evidence[i] = min(max(np.sqrt(evidence[i] / (floor + extra[i] + blur * blur)) - FAINTEST, ZERO), ONE)
    return float(noise), float(quiet)


@kernel()
def _number(numbers: Numbers, left: int, top: int, cols: int, rows: int, step: int, first: int) -> None:
    """Point the dots of a window at its samples, which are numbered from `first`."""
    line = np.empty(cols * step, np.int32)
    for col in range(cols):
        for offset in range(step):
            line[col * step + offset] = first + col
    for y in range(rows * step):
        row = np.int32(y // step * cols)
        for x in range(line.size):
            numbers[top + y, np.uintp(left + x)] = line[x] + row


@kernel()
def _learn(
    tile: Floats,
    left: int,
    top: int,
    lit: Floats,
    scores: Floats,
    held: Bytes,
    stale_only: bool,
    detail: Floats,
    stale: Bytes,
) -> None:
    """Learn how the dots of each quiet cell in a tile of dots, which starts at dot (left, top), differ from it."""
    split = detail.shape[0] // scores.shape[0]
    for row in range(max(-(-top // split), 0), min((top + tile.shape[1]) // split, scores.shape[0])):
        for col in range(max(-(-left // split), 0), min((left + tile.shape[2]) // split, scores.shape[1])):
            if stale_only and not stale[row, col]:
                continue
            if scores[row, col] > (HALF if stale[row, col] else QUIET) or SUSPECT <= held[row, col] <= TARGET:
                continue
            rate, share = ONE if stale[row, col] else DETAIL_RATE, ONE / (lit[0, row, col] + BLACK)
            stale[row, col] = 0
            for plane in range(3):
                offset = BLACK if plane == 0 else -lit[plane, row, col]
                for y in range(row * split, row * split + split):
                    for x in range(col * split, col * split + split):
                        detail[y, x, plane] += rate * (
                            (tile[plane, y - top, x - left] + offset) * share - detail[y, x, plane]
                        )


@kernel(types.void(_GREY, _CHROMA, types.int64, types.int64, types.float32, types.float32[:, :, ::1]))
def load(grey: Floats, chroma: Floats, left: int, top: int, unit: np.float32, out: Floats) -> None:
    """Fill `out` (3, rows, cols) from a tile, starting at this sample, times `unit`. An empty `chroma` is neutral."""
    _, rows, cols = out.shape
    for plane in range(3):
        for row in range(rows):
            y = np.uintp(top + row)
            for col in range(cols):
                x = np.uintp(left + col)
                out[plane, row, col] = unit * (
                    grey[y, x] if plane == 0 else chroma[plane - 1, y, x] if chroma.size else ZERO
                )


@kernel(
    types.UniTuple(types.float64, 2)(
        *(_GREY, _CHROMA, types.UniTuple(types.int64, 4), types.UniTuple(types.int64, 5)),
        *(types.UniTuple(types.float64, 5), types.boolean, _PICTURE, _PLANE, _PLANE, _BYTES, _PICTURE, _BYTES),
        *(_PLANE, types.int32[:, ::1], types.int64, types.int64),
    )
)
def inspect(
    grey: Floats,
    chroma: Floats,
    part: tuple[int, int, int, int],
    place: tuple[int, int, int, int, int],
    margins: tuple[float, float, float, float, float],
    stale_only: bool,
    lit: Floats,
    scores: Floats,
    unrest: Floats,
    held: Bytes,
    detail: Floats,
    stale: Bytes,
    samples: Floats,
    numbers: Numbers,
    first: int,
    start: int,
) -> tuple[float, float]:
    """Put a tile into a View from sample `start`, and learn detail from it. Returns as `_compare` does.

    `part` is the first column and row, and the columns and rows, to take. `place` is that part's left, top and
    step and the picture's shift, in dots. `margins` are 1 over white, the scene's level, the squared threshold,
    the squared chroma noise and the slack. The other arrays are the Background's.
    """
    first_col, first_row, cols, rows = part
    left, top, step, across, down = place
    unit, level, floor = np.float32(margins[0]), np.float32(margins[1]), np.float32(margins[2])
    tint_noise, slack = np.float32(margins[3]), np.float32(margins[4])
    tile = np.empty((3, rows, cols), np.float32)
    load(grey, chroma, first_col, first_row, unit, tile)
    expected, tolerance = np.empty((3, rows, cols), np.float32), np.empty((rows, cols), np.float32)
    if step == 1:  # the usual case is worth a copy with no inner loops
        _expect(lit, detail, left - across, top - down, 1, expected)
    else:
        _expect(lit, detail, left - across, top - down, step, expected)
    _tolerate(
        scores, unrest, stale, lit[0], level, len(detail) // len(scores), left, top, step, across, down, tolerance
    )
    _number(numbers, left, top, cols, rows, step, first + start)
    if step == 1:
        _learn(tile, left - across, top - down, lit, scores, held, stale_only, detail, stale)
    return _compare(tile, expected, tolerance, level, floor, tint_noise, slack, samples, start)
