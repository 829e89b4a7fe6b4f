"""What the empty scene looks like, and how this frame differs from it."""

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from ...core.readout import Tile
from . import change, shake, view
from .exact import ONE
from .grid import FREE, SUSPECT, TARGET, Bytes, Floats, Grid
from .light import BLACK, follow_soft_light, measure_light
from .track import Edges

THRESHOLD = 0.095  # relative difference at which a calm cell has changed, at middling sensitivity
SENSITIVITY_RANGE = 4.0  # the threshold at sensitivity 0 over that at 1
WARM_UP_S = 3.0  # for so long, the background may hold people who were in the first frame
FINE_FLOOR = 1.7  # squared: the threshold for dots over that for cells, which dilute a target's edges
NOISE_MARGIN = 14.0  # the squared threshold is at least this times the squared difference of the calmest third of cells
TINT_MARGIN = 9.0  # the same for the squared chroma difference that is put down to noise
TINT_STEP = (2 / 255) ** 2  # and at least this much is: codecs move chroma so, however dark the scene
LIGHT_S = 15.0  # time constant with which light becomes part of the background; slow, so that clouds leave no mark
LIGHT_EVERY_S = 0.45  # light and shake are measured this often, and at once if
RELIGHT_SHARE = 0.012  # this much more of the field stirs
PATCH_GAIN = 0.35  # light that has changed by this much of itself
PATCH_SHARE = 0.15  # in less of the field than this may be a passing coat, and is measured again in the next frame
NOISE_EVERY_S = 1.5  # how often noise is measured, once the background has settled
LEARN_EVERY_S = 0.15  # faster frames add nothing to what is learned
LEARN_S = 2.0  # time constant of the background
LEARN_CHANGED_S = 8.0  # the same where a change is too small or too many to be tracked
UNREST_S = 5.0  # time constant of each cell's variance
STIR_S = 0.25  # the lag over which a cell is seen to keep changing
ACTIVE = 0.5  # of the threshold: a cell that differs this much over that lag is changing
LANDMARKS_S = 1.0  # how often landmarks, and the fine background's means, are renewed
BUMPED_S = 3.0  # a shift that stays the same this long is the camera's new position
RELIT_SHARE = 0.08  # of the field: a change this large that keeps the scene's edges is light
SWITCH, SWITCHED_SHARE = 0.08, 0.015  # a smaller change will do if the whole scene's level has jumped so
RELIT_LIKENESS = 0.6  # correlation of edges that counts as keeping them
UPHEAVAL_SHARE = 0.6  # of the field: a change this large in one step is no visitor
NEW_VIEW_SHARE = 0.03  # of the free cells: if so many change at a discontinuity, the scene is relearned
NOISE_SIGMAS = 5.0  # squared: a stray noisy dot does no harm, so the margin is less than a cell's
NOISE_DOTS = 700  # how many dots the estimate of their noise remembers
STEADY_SLACK, SHAKEN_SLACK = 0.25, 0.8  # dots by which an edge may be out of place
NO_CHROMA = np.zeros((0, 0, 0), np.float32)


def rate(elapsed: float, time_constant: float) -> float:
    """The share of the way that an exponential average moves in `elapsed` seconds."""
    return 1 - math.exp(-elapsed / time_constant)


def _known_span(first: int, count: int, step: int, shift: int, extent: int) -> tuple[int, int, int]:
    """Trim a row of samples to the dots of which, shifted or not, something is known: first dot, samples cut, kept."""
    skip = max(-((first - shift) // step), 0)
    return first + skip * step, skip, min(count, (extent + min(shift, 0) - first) // step) - skip


def _planes(tile: Tile) -> tuple[Floats, Floats]:
    return tile.grey, NO_CHROMA if tile.chroma is None else np.ascontiguousarray(tile.chroma)


class Background:
    """A mean and a variance for each cell, and each dot's ratio to its cell.

    Since dots are stored as ratios, the survey alone keeps the fine background in step with the light.
    After `survey` and `inspect`, `view` holds this frame.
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
        self._detail = np.zeros((*dots, 3), np.float32)
        self._means = np.zeros(dots, np.float32)
        self.view = view.View(grid)
        self.level = 0.0
        self.shift = (0.0, 0.0)
        self.known = False
        self._floor = THRESHOLD**2
        self._tint_noise = self._noise = self._fine_noise = self._unlearned = 0.0
        self._changed = self._stirred_share = 0.0

    def set_sensitivity(self, sensitivity: float) -> None:
        self._floor = (THRESHOLD * SENSITIVITY_RANGE ** (0.5 - sensitivity)) ** 2

    @property
    def quiet_step(self) -> float:
        """How many dots wide a window's samples must be for their noise not to hide a target."""
        return math.sqrt(NOISE_SIGMAS * self._fine_noise / (2 * FINE_FLOOR * self._floor))

    def restlessness(self, edges: Edges) -> float:
        """How far the background's own movement within these edges has raised the threshold: 0 if calm, 1 at most."""
        unrest = self.unrest[self.grid.cells(*edges)]
        usual = (float(unrest.mean()) if unrest.size else 0.0) - self._fine_noise / self.grid.split**2
        return min(max(float(change.SIGMAS) * usual / (2 * self._floor), 0.0), 1.0)

    def activity(self, edges: Edges) -> float:
        """The share of the cells within these edges that look different from a moment ago."""
        cells = self.grid.cells(*edges)
        return self._differing(self.now[0][cells], self._earlier[cells])

    def is_same_view(self) -> bool:
        """Whether `now` is the picture of a moment ago, but for its sharpness and what is tracked."""
        free = self.held == FREE
        now, recent = (np.asarray(cv2.blur(grey, (3, 3)), np.float32)[free] for grey in (self.now[0], self._recent))
        return self._differing(now, recent) < NEW_VIEW_SHARE

    def _differing(self, now: Floats, earlier: Floats) -> float:
        differs = np.abs(now - earlier) > ACTIVE * math.sqrt(self._floor) * (earlier + BLACK)
        return np.count_nonzero(differs) / max(now.size, 1)

    def take(self, tile: Tile) -> bool:
        """Load a survey into `now`; False if the tile does not hold the whole field."""
        grid, window = self.grid, tile.window
        ratio, rest = divmod(grid.dot * grid.split, window.depth)
        rows, cols = grid.rows * ratio, grid.cols * ratio
        if rest or window.x or window.y or window.rows < rows or window.cols < cols:
            return False
        if ratio == 1:
            view.load(*_planes(tile), 0, 0, self._unit, self.now)
        else:
            planes = np.empty((3, rows, cols), np.float32)
            view.load(*_planes(tile), 0, 0, self._unit, planes)
            for plane, out in zip(planes, self.now, strict=True):
                out[:] = cv2.resize(plane, (grid.cols, grid.rows), interpolation=cv2.INTER_AREA)
        self._last_level, self.level = self.level, cv2.mean(self.now[0])[0]
        return True

    def restart(self, time: float) -> None:
        """Take `now` for the empty scene, except behind targets."""
        if self.known:
            change.adopt(self.now, self.base.copy(), self.held, self.base)
        else:
            self.base[:] = self.now
            self.unrest[:] = 0
            self._began = time
        self.known, self.shift, self._changed = True, (0.0, 0.0), 0.0
        self._earlier[:] = self._recent[:] = self.now[0]
        self._detail[:], self.stale[:] = 0, 1
        self._detail[..., 0] = 1
        self.restarted_at = self._stirred = self._shifted_since = time
        self._noise_due = self._light_due = self._landmarks_due = self._means_due = self._shaken_until = -math.inf
        self._steady_shift, self._revert_until = self.shift, -math.inf
        self._since, self._former_until = np.full(self.held.shape, time), np.zeros(self.held.shape)

    def survey(self, time: float, elapsed: float) -> None:
        """Compare `now` with the background."""
        self._time = time
        changed = self._compare(time)
        if self._upheaval(changed) or time - self._shifted_since > BUMPED_S:
            self.restart(time)
            changed = self._compare(time)
        self._changed += (changed - self._changed) * rate(elapsed, STIR_S)
        if time < self._revert_until:
            self._revert()
        if time - self.restarted_at < WARM_UP_S and changed < 2 * RELIT_SHARE:
            self._absorb(change.find_uncovered(self.now, self._expected, self.scores))
        self.view.begin(self.now, self._expected, self.scores)

    def inspect(self, tile: Tile) -> None:
        """Compare a finer window with the background, and learn the detail of its empty parts."""
        window, grid = tile.window, self.grid
        if window.depth % grid.dot or window.x % grid.dot or window.y % grid.dot:
            return
        step, across, down = window.depth // grid.dot, round(self.shift[0]), round(self.shift[1])
        left, skip_x, cols = _known_span(window.x // grid.dot, window.cols, step, across, grid.width)
        top, skip_y, rows = _known_span(window.y // grid.dot, window.rows, step, down, grid.height)
        start = self.view.reserve(rows * cols) if rows > 1 and cols > 1 else None
        if start is None:
            return
        shaken = self._time < self._shaken_until
        floor = FINE_FLOOR * self._floor + NOISE_SIGMAS * self._fine_noise / step**2
        tint_noise = max(TINT_STEP, self._tint_noise * (grid.split / step) ** 2)
        margins = float(self._unit), self.level, floor, tint_noise, (SHAKEN_SLACK if shaken else STEADY_SLACK) / step
        noise, count = view.inspect(
            *(
                *_planes(tile),
                (skip_x, skip_y, cols, rows),
                (left, top, step, across, down),
                margins,
                shaken or window.role != "refresh",
            ),
            *(self._lit, self.scores, self.unrest, self.held, self._detail, self.stale),
            *(self.view.samples, self.view.numbers, self.view.first, start),
        )
        if step == 1:
            self._fine_noise += (noise - count * self._fine_noise) / (count + NOISE_DOTS)

    def learn(self, time: float, elapsed: float) -> None:
        """Learn from this frame, in the cells that `held` leaves free."""
        if time - self._stirred >= STIR_S * 0.75:
            self._earlier, self._recent, self._stirred = self._recent, self._earlier, time
            self._recent[:] = self.now[0]
        if time > self.restarted_at and time >= self._noise_due:
            self._measure_noise()
            self._noise_due = time + min(time - self.restarted_at, NOISE_EVERY_S)
        self._unlearned += elapsed
        if self._unlearned < LEARN_EVERY_S:
            return
        # At first there is little to average over, so each frame counts for more.
        elapsed, age, self._unlearned = self._unlearned, time - self._began + 2 * STIR_S, 0.0
        spans = LIGHT_S, min(LEARN_S, age), LEARN_CHANGED_S, min(UNREST_S, age)
        light_rate, usual_rate, slow_rate, unrest_rate = (np.float32(rate(elapsed, span)) for span in spans)
        change.learn_survey(
            *(self.now, self._expected, self._lit, self._light[0], self._earlier, self._differences, self.scores),
            *(self.held, np.float32(self.level), light_rate, usual_rate, slow_rate, unrest_rate),
            *(self.base, self.unrest),
        )

    def absorb(self, edges: Edges) -> None:
        """Make what is now within these edges, in dots, part of the background; targets are spared."""
        cells = self.grid.cells(*edges)
        taken = np.zeros(self.held.shape, np.bool_)
        taken[cells] = (self.held[cells] != TARGET) & (self.scores[cells] > change.QUIET)
        self._absorb(taken)

    def _measure_noise(self) -> None:
        some = np.s_[::6, ::6]
        free = self.held[some] < SUSPECT
        blue, red = self.now[1:, *some] - self._expected[1:, *some]
        squares = np.stack((self._differences[some], blue * blue + red * red))[:, free]
        if squares.size:
            third = squares.shape[1] // 3
            self._noise, tint = np.partition(squares, third)[:, third].tolist()
            self._tint_noise = TINT_MARGIN * tint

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
        absorbed = self.base[:, rows, cols] + step / self._light[0, rows, cols]
        self.base[:, rows, cols] = np.clip(absorbed, ((0,), (-0.5,), (-0.5,)), 1)
        self._lit[:, rows, cols] += step
        self._shifted[:, rows, cols] += step
        self.scores[rows, cols] = self._differences[rows, cols] = 0
        self.stale[rows, cols] = 1
        grid = self.grid
        self._detail.reshape(grid.rows, grid.split, grid.cols, grid.split, 3)[rows, :, cols] = 1, 0, 0

    def _compare(self, time: float) -> float:
        """Fill `scores`, and return the share of the field that has changed outside targets."""
        if time < self._light_due:
            changed, stirred = self._score(self.base, relight=not self._unlearned)
            if stirred < self._stirred_share + RELIGHT_SHARE:
                return changed
        base, before = self.base, self._light[0].copy()
        measure_light(self.now, base, self.held, self._light)
        self.shift = self._find_shift(time)
        if self.shift != (0.0, 0.0):
            self._shaken_until, base = time + LANDMARKS_S, self._moved
            shake.shift_background(self.base, self._means, self.grid.split, *self.shift, base)
            measure_light(self.now, base, self.held, self._light)
        if math.dist(self.shift, self._steady_shift) > 0.5 or self.shift == (0.0, 0.0):
            self._steady_shift, self._shifted_since = self.shift, time
        follow_soft_light(self.now, base, self._light)
        changed, self._stirred_share = self._score(base)
        patchy = 0 < np.count_nonzero(np.abs(self._light[0] - before) > PATCH_GAIN * before) < PATCH_SHARE * before.size
        self._light_due = time if patchy or time < self._shaken_until else time + LIGHT_EVERY_S
        if base is self._moved:
            self._ignore_rim()
        return changed

    def _score(self, base: Floats, *, relight: bool = True) -> tuple[float, float]:
        if relight:
            change.relight(self.base, self._light, self._lit)
        self._expected = self._lit
        if base is self._moved:
            change.relight(base, self._light, self._shifted)
            self._expected = self._shifted
        floor, tint_noise = max(self._floor, NOISE_MARGIN * self._noise), max(TINT_STEP, self._tint_noise)
        level, least, tint = np.float32(self.level), np.float32(floor), np.float32(tint_noise)
        return change.compare_survey(
            self.now, self._expected, self.unrest, self.held, level, least, tint, self._differences, self.scores
        )

    def _find_shift(self, time: float) -> tuple[float, float]:
        grey, base = self.now[0], self.base[0]
        if time >= self._landmarks_due:
            self._landmarks, self._landmarks_due = shake.find_landmarks(base, self.unrest), time + LANDMARKS_S
        if shake.unshifted_error(grey, base, self._light[0], self.held, self._landmarks) < shake.STEADY:
            return 0.0, 0.0
        if time >= self._means_due:
            shake.integrate(base, self._detail, self.grid.split, self._means)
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
            self._shifted[0][rim] = self.now[0][rim]  # so that nothing is learned from it either

    def _upheaval(self, changed: float) -> bool:
        """Whether the scene has just changed in a way that neither light nor a visitor explains."""
        switched = abs(self.level - self._last_level) > SWITCH * self.level
        if (
            changed - self._changed < (SWITCHED_SHARE if switched else RELIT_SHARE)
            or self._time - self.restarted_at < 3 * STIR_S
        ):
            return False
        if self._time < self._shaken_until and not switched:
            return False  # more likely a shift that was not found
        new, shared, old = change.compare_edges(self.now[0], self._expected[0], self.scores, ONE)
        return changed - self._changed > UPHEAVAL_SHARE or shared > RELIT_LIKENESS * math.sqrt(new * old)
