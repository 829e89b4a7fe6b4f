"""What the empty scene looks like, and how this frame differs from it."""

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from ...core.readout import Tile
from . import change, shake
from .change import PLANES
from .grid import TARGET, Bytes, Floats, Grid
from .light import follow_soft_light, measure_light

THRESHOLD = 0.095  # relative difference at which a calm cell has changed, at middling sensitivity
SENSITIVITY_RANGE = 4.0  # the threshold at sensitivity 0 over that at 1
WARM_UP_S = 3.0  # for so long, the background may hold people who were in the first frame
LEARN_S = 2.0  # time constant of the background
LEARN_CHANGED_S = 8.0  # the same where a change is too small or too many to be tracked
UNREST_S = 5.0  # time constant of each cell's variance
STIR_S = 0.25  # the lag over which a cell is seen to keep changing
LANDMARKS_S = 1.0  # how often landmarks, and the fine background's means, are renewed
BUMPED_S = 3.0  # a shift that stays the same this long is the camera's new position
RELIT_SHARE = 0.08  # of the field: a change this large that keeps the scene's edges is light
RELIT_LIKENESS = 0.6  # correlation of edges that counts as keeping them
UPHEAVAL_SHARE = 0.6  # of the field: a change this large in one step is no visitor
NOISE_SIGMAS = 5.0  # squared: a stray noisy dot does no harm, so the margin is less than a cell's
NOISE_DOTS = 5000  # how many dots the estimate of their noise remembers
STEADY_SLACK, SHAKEN_SLACK = 0.25, 0.8  # dots by which an edge may be out of place


def rate(elapsed: float, time_constant: float) -> float:
    """The share of the way that an exponential average moves in `elapsed` seconds."""
    return 1 - math.exp(-elapsed / time_constant)


class Background:
    """A mean and a variance for each cell, and each dot's ratio to its cell.

    Since dots are stored as ratios, the survey alone keeps the fine background in step with the light.
    After `survey` and `inspect`, `coarse` and `fine` hold this frame's view, the latter where `stamps`
    equals `stamp`.
    """

    def __init__(self, grid: Grid, full_scale: float) -> None:
        self.grid = grid
        self._unit = np.float32(1 / full_scale)
        cells, dots = (grid.rows, grid.cols), (grid.height, grid.width)
        self.now, self.base, self._light, self._lit, self._moved, self._shifted, self._former = np.zeros(
            (7, 3, *cells), np.float32
        )
        self.scores, self.unrest, self._differences, self._earlier, self._recent = np.zeros((5, *cells), np.float32)
        self._expected = self._lit
        self.held: Bytes = np.zeros(cells, np.uint8)
        self.stale: Bytes = np.ones(cells, np.uint8)
        self._detail = np.zeros((3, *dots), np.float32)
        self._means = np.zeros(dots, np.float32)
        self.coarse = np.zeros((*cells, PLANES), np.float32)
        self.fine = np.zeros((*dots, PLANES), np.float32)
        self.stamps: Bytes = np.zeros(dots, np.uint8)
        self.stamp = 1
        self.level = 0.0
        self.shift = (0.0, 0.0)
        self.known = False
        self._floor = THRESHOLD**2
        self._fine_noise = self._changed = 0.0

    def set_sensitivity(self, sensitivity: float) -> None:
        self._floor = (THRESHOLD * SENSITIVITY_RANGE ** (0.5 - sensitivity)) ** 2

    @property
    def quiet_step(self) -> float:
        """How many dots wide a window's samples must be for their noise not to hide a target."""
        return math.sqrt(NOISE_SIGMAS * self._fine_noise / (2 * change.FINE_FLOOR * self._floor))

    def restlessness(self, edges: tuple[float, float, float, float]) -> float:
        """How far the background's own movement within these edges has raised the threshold: 0 if calm, 1 at most."""
        unrest = self.unrest[self.grid.cells(*edges)]
        usual = (float(unrest.mean()) if unrest.size else 0.0) - self._fine_noise / self.grid.split**2
        return min(max(float(change.SIGMAS) * usual / (2 * self._floor), 0.0), 1.0)

    def take(self, tile: Tile) -> bool:
        """Load a survey into `now`; False if the tile does not hold the whole field."""
        grid, window = self.grid, tile.window
        ratio, rest = divmod(grid.dot * grid.split, window.depth)
        rows, cols = grid.rows * ratio, grid.cols * ratio
        if rest or window.x or window.y or window.rows < rows or window.cols < cols:
            return False
        if ratio == 1:
            self._scaled(tile, self.now)
        else:
            for plane, out in zip(self._scaled(tile), self.now, strict=True):
                out[:] = cv2.resize(plane[:rows, :cols], (grid.cols, grid.rows), interpolation=cv2.INTER_AREA)
        self.level = cv2.mean(self.now[0])[0]
        return True

    def restart(self, time: float) -> None:
        """Take `now` for the empty scene, except behind targets."""
        if self.known:
            change.adopt(self.now, self.held, self.base)
        else:
            self.base[:] = self.now
            self.unrest[:] = 0
            self._began = time
        self.known, self.shift, self._changed = True, (0.0, 0.0), 0.0
        self._earlier[:] = self._recent[:] = self.now[0]
        self._detail[0], self._detail[1:], self.stale[:] = 1, 0, 1
        self.restarted_at = self._stirred = self._shifted_since = time
        self._landmarks_due = self._means_due = self._shaken_until = -math.inf
        self._steady_shift, self._revert_until = self.shift, -math.inf
        self._since, self._former_until = np.full(self.held.shape, time), np.zeros(self.held.shape)

    def survey(self, time: float, elapsed: float) -> None:
        """Compare `now` with the background."""
        changed = self._compare(time)
        if self._upheaval(changed) or time - self._shifted_since > BUMPED_S:
            self.restart(time)
            changed = self._compare(time)
        self._changed += (changed - self._changed) * rate(elapsed, STIR_S)
        self._time = time
        if time < self._revert_until:
            self._revert()
        if time - self._began < WARM_UP_S:
            self._absorb(change.find_uncovered(self.now, self._expected, self.scores))
        change.coarse_view(self.now, self._expected, self.scores, self.coarse)
        self.stamp = self.stamp % 255 + 1
        if self.stamp == 1:
            self.stamps[:] = 0
        self._slack = SHAKEN_SLACK if time < self._shaken_until else STEADY_SLACK

    def inspect(self, tile: Tile) -> None:
        """Compare a finer window with the background, and learn the detail of its empty parts."""
        window, dot = tile.window, self.grid.dot
        if window.depth % dot or window.x % dot or window.y % dot:
            return
        left, top, step = window.x // dot, window.y // dot, window.depth // dot
        across, down = round(self.shift[0]), round(self.shift[1])
        samples = self._scaled(tile)
        floor = change.FINE_FLOOR * self._floor + NOISE_SIGMAS * self._fine_noise / step**2
        noise, count = change.compare_window(
            *(samples, left, top, step, across, down, self._lit, self._detail, self.stale, self.scores),
            *(self.unrest, self.level, floor, self._slack, self.fine, self.stamps, self.stamp),
        )
        if step == 1:
            self._fine_noise += (noise - count * self._fine_noise) / (count + NOISE_DOTS)
            change.learn_detail(
                *(samples, left - across, top - down, self._lit, self.scores, self.held),
                *(self._slack == SHAKEN_SLACK, self._detail, self.stale),
            )

    def learn(self, time: float, elapsed: float) -> None:
        """Learn from this frame, in the cells that `held` leaves free."""
        if time - self._stirred >= STIR_S * 0.75:
            self._earlier, self._recent, self._stirred = self._recent, self._earlier, time
            self._recent[:] = self.now[0]
        # At first there is little to average over, and the variance is needed at once.
        unrest_rate = rate(elapsed, min(UNREST_S, time - self._began + STIR_S))
        change.learn_survey(
            *(self.now, self._expected, self._lit, self._earlier, self._differences, self.scores, self.held),
            *(self.level, rate(elapsed, LEARN_S), rate(elapsed, LEARN_CHANGED_S), unrest_rate, self.base, self.unrest),
        )

    def absorb(self, edges: tuple[float, float, float, float]) -> None:
        """Make what is now within these edges, in dots, part of the background; targets are spared."""
        cells = self.grid.cells(*edges)
        taken = np.zeros(self.held.shape, np.bool_)
        taken[cells] = (self.held[cells] != TARGET) & (self.scores[cells] > change.QUIET)
        self._absorb(taken)

    def _revert(self) -> None:
        """Take back the background that was there before something was absorbed, where it shows again."""
        back = change.find_returned(self.now, self._former, self._light[0], self.scores, self._former_until, self._time)
        if back.any():
            self._absorb(back)
            self._former_until[back], self._since[back] = 0, self._began

    def _absorb(self, taken: NDArray[np.bool_]) -> None:
        rows, cols = np.nonzero(taken)
        if not rows.size:
            return
        # What stood longer is the likelier background: it is kept for as long again, in case it comes back.
        until = 2 * self._time - self._since[rows, cols]
        longer = until > self._former_until[rows, cols]
        kept = rows[longer], cols[longer]
        self._former[:, *kept], self._former_until[kept] = self.base[:, *kept], until[longer]
        self._since[rows, cols] = self._time
        self._revert_until = max(self._revert_until, until.max())
        step = self.now[:, rows, cols] - self._expected[:, rows, cols]
        self.base[:, rows, cols] += step / self._light[0, rows, cols]
        self._lit[:, rows, cols] += step
        self._shifted[:, rows, cols] += step
        self.scores[rows, cols] = self._differences[rows, cols] = 0
        self.stale[rows, cols] = 1
        grid = self.grid
        by_cell = self._detail.reshape(3, grid.rows, grid.split, grid.cols, grid.split)
        by_cell[0, rows, :, cols], by_cell[1:, rows, :, cols] = 1, 0

    def _scaled(self, tile: Tile, out: Floats | None = None) -> Floats:
        if out is None:
            out = np.empty((3, *tile.grey.shape), np.float32)
        _, rows, cols = out.shape
        np.multiply(tile.grey[:rows, :cols], self._unit, out[0])
        if tile.chroma is None:
            out[1:] = 0
        else:
            np.multiply(tile.chroma[:, :rows, :cols], self._unit, out[1:])
        return out

    def _compare(self, time: float) -> float:
        measure_light(self.now, self.base, self.held, self._light)
        self.shift = self._find_shift(time)
        base, self._expected = self.base, self._lit
        if self.shift != (0.0, 0.0):
            self._shaken_until = time + LANDMARKS_S
            base, self._expected = self._moved, self._shifted
            shake.shift_background(self.base, self._means, self.grid.split, *self.shift, base)
            measure_light(self.now, base, self.held, self._light)
        if math.dist(self.shift, self._steady_shift) > 0.5 or self.shift == (0.0, 0.0):
            self._steady_shift, self._shifted_since = self.shift, time
        change.relight(base, self._light, self._expected)
        follow_soft_light(self.now, self._expected, self._light)
        change.relight(base, self._light, self._expected)
        if base is not self.base:
            change.relight(self.base, self._light, self._lit)
        changed = change.compare_survey(
            self.now, self._expected, self.unrest, self.held, self.level, self._floor, self._differences, self.scores
        )
        if self.shift != (0.0, 0.0):
            self._ignore_rim()
        return changed

    def _find_shift(self, time: float) -> tuple[float, float]:
        grey, base = self.now[0], self.base[0]
        if time >= self._landmarks_due:
            self._landmarks, self._landmarks_due = shake.find_landmarks(base, self.unrest), time + LANDMARKS_S
        if shake.unshifted_error(grey, base, self._light[0], self.held, self._landmarks) < shake.STEADY:
            return 0.0, 0.0
        if time >= self._means_due:
            shake.integrate(base, self._detail[0], self.grid.split, self._means)
            self._means_due = time + LANDMARKS_S
        return shake.find_shift(grey, base, self._light[0], self.held, self._landmarks, self._means, self.grid.split)

    def _ignore_rim(self) -> None:
        """A shift brings in a rim of which nothing is known."""
        across, down = (int(math.copysign(abs(shift) / self.grid.split + 0.8, shift)) for shift in self.shift)
        for rim in (
            np.s_[:, :across] if across >= 0 else np.s_[:, across:],
            np.s_[:down] if down >= 0 else np.s_[down:],
        ):
            self.scores[rim] = self._differences[rim] = 0

    def _upheaval(self, changed: float) -> bool:
        """Whether the scene has just changed in a way that neither light nor a visitor explains."""
        if changed - self._changed < RELIT_SHARE:
            return False
        new, shared, old = change.compare_edges(self.now[0], self._expected[0], self.scores, 1.0)
        return changed - self._changed > UPHEAVAL_SHARE or shared > RELIT_LIKENESS * math.sqrt(new * old)
