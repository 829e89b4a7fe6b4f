"""Stage 1: what the scene looks like with nobody in it, and how far each cell now is from that."""

import math

import cv2
import numpy as np

from ...core.box import Box
from . import cells
from .cells import BLACK, BLOCK, FREE, MASKED, TARGET
from .grid import Bytes, Floats, Grid, cells_of, rate
from .shake import Stabiliser

FAINTEST, FAINTEST_SHARE = 0.012, 0.04  # the least difference that counts: of white, plus this share of the level
EDGE_MARGIN = 0.08  # plus this share of the background's range round a cell, which a slight shift would give,
SHIFT_MARGIN = 3.0  # or this many times the share that the frame's edges do show
NOISE_MARGIN, FRAME_MARGIN = 2.2, 4.0  # nor do these multiples of a cell's noise and of the frame's usual difference
MEAN_S, DRIFT_S = 4.0, 8.0  # time constants of the mean, in background and in foreground that nothing holds
NOISE_S, NOISE_RATIO = 1.5, 5.0  # noise rises by e in the first, and falls so much more slowly
RESTLESS = 0.025  # of white: more noise than this is movement
SETTLE_S = 1.0  # foreground that nothing holds is background once it has been still for this long
GHOST_S, WITNESS_S = 0.1, 0.8  # how long a ghost, and the background that it is compared with, must have been still
GENTLE = 0.15  # the largest change of a block's light in one frame, beyond that of the whole picture
UPHEAVAL, SWITCH = 0.3, 1.3  # the scene is learned afresh if this share changes at once, or the light by this factor
DAMAGED = 0.1  # of the usual pace: how fast a damaged picture is learned
LEARNED = 0.2  # someone is part of the background if less of their box is foreground
NEIGHBOURS = np.ones((3, 3), np.uint8)


class Background:
    """After `compare`, `now` is the steadied survey, `contrast` its distance from the mean, and `score` that
    distance over the least one that counts. `held` says which cells must not be learned.
    """

    def __init__(self, grid: Grid) -> None:
        shape = grid.rows, grid.cols
        self.now, self.mean, self._resting = (np.zeros((3, *shape), np.float32) for _ in range(3))
        self.contrast, self.score, self.still_s, self._noise, self._least = (
            np.zeros(shape, np.float32) for _ in range(5)
        )
        self._proven_s = np.zeros(shape, np.float32)
        self.held: Bytes = np.zeros(shape, np.uint8)
        self.stabiliser = Stabiliser()
        self.dullness = 1.0
        self.age = 0.0
        self.known = False
        self._probes = np.arange(grid.rows * grid.cols).reshape(shape)[::4, ::4].ravel()
        self._sums = np.zeros((-(-grid.rows // BLOCK), -(-grid.cols // BLOCK), 4), np.float32)
        self._changed, self._pace = 0.0, 1.0

    def compare(self, picture: Floats, elapsed: float, *, suspect: bool = False, damaged: bool = False) -> None:
        """Score a survey. A `suspect` one may show another scene; a `damaged` one is no reason to think so."""
        self.now, self._pace = picture, DAMAGED if damaged else 1.0
        if not self.known:
            self._begin()
            return
        self.age += elapsed
        overall = self._overall_light()
        if damaged and not 1 / SWITCH < overall[0] < SWITCH:
            overall = np.array((1, 0, 0), np.float32)
        self.now = self.stabiliser.steady(picture, self.mean, float(overall[0]), self.held, elapsed)
        self._match_light(overall, GENTLE)
        self._score()
        changed = np.count_nonzero((self.score > 1) & (self.held == FREE)) / self.score.size
        upheaval = changed - self._changed > UPHEAVAL or not 1 / SWITCH < overall[0] < SWITCH
        self._changed = changed
        if suspect or self.stabiliser.displaced or (upheaval and not damaged):
            self._relearn()
        cells.time_stillness(self.now, self._resting, self.contrast, self._least, self.still_s, elapsed)
        still = ((self.score > 1) & (self.still_s >= GHOST_S) & (self.held != TARGET)).view(np.uint8)
        if cv2.countNonZero(still):
            count, labels = cv2.connectedComponents(still, connectivity=4)
            witness_s = min(WITNESS_S, 0.9 * self.age)
            cells.heal_ghosts(self.now, self.mean, self.contrast, self.score, self.still_s, labels, count, witness_s)

    def learn(self, elapsed: float) -> None:
        """Call this once `held` is up to date. A young background learns faster."""
        paced = elapsed * self._pace
        step = min(paced / min(NOISE_S, 0.3 + self.age / 2), 0.3)
        shares = rate(paced, min(MEAN_S, 0.1 + self.age)), rate(paced, DRIFT_S)
        noise = math.exp(step), math.exp(-step / NOISE_RATIO), FAINTEST / 3
        times = min(SETTLE_S, self.age / 3) / self._pace, elapsed
        maps = self._noise, self.contrast, self.score, self.still_s, self._proven_s
        cells.learn(self.now, self.mean, *maps, self.held, *shares, *noise, *times)

    def absorb(self, box: Box) -> None:
        rows, cols = cells_of(box, 1)
        self.mean[:, rows, cols] = self.now[:, rows, cols]

    def doubt(self, box: Box) -> None:
        """Make foreground of someone who has been learned as background: guess from both sides what is behind."""
        rows, cols = cells_of(box)
        mean = self.mean[:, rows, cols]
        if mean.size and np.mean(self.score[rows, cols] > 1) < LEARNED:
            sides = self.mean[:, rows, [max(cols.start - 1, 0), min(cols.stop, self.mean.shape[2] - 1)]]
            mean[:] = sides[..., :1] + np.diff(sides) * np.linspace(0, 1, mean.shape[2], dtype=np.float32)
            self._noise[rows, cols], self.still_s[rows, cols], self._proven_s[rows, cols] = FAINTEST / 2, 0, math.inf

    def restlessness(self, box: Box) -> float:
        """0 in a place that keeps still, and 1 more for each doubling of its noise past that."""
        noise = self._noise[cells_of(box)]
        return max(math.log2(float(noise.mean()) / RESTLESS), 0.0) if noise.size else 0.0

    def is_still(self, box: Box, seconds: float) -> bool:
        still_s = self.still_s[cells_of(box)]
        return bool(still_s.size and np.mean(still_s < min(seconds, self.age)) < LEARNED)

    def is_masked(self, box: Box) -> bool:
        held = self.held[cells_of(box)]
        return not held.size or bool(np.mean(held == MASKED) > 0.5)

    def _begin(self) -> None:
        self.mean[:] = self._resting[:] = self.now
        self.score[:] = self.contrast[:] = self.still_s[:] = self._proven_s[:] = 0
        self._noise[:] = FAINTEST / 2
        self.stabiliser.reset()
        self.known, self.age, self._changed = True, 0.0, 0.0

    def _relearn(self) -> None:
        """Behind a target, the background changes as its surroundings did."""
        self._match_light(np.array((1, 0, 0), np.float32), math.inf)
        np.copyto(self.mean, self.now, where=self.held != TARGET)
        self.stabiliser.reset()
        self._score()
        self.age = self._changed = 0.0

    def _overall_light(self) -> Floats:
        """The gain of grey and the shift of colour that most free cells show."""
        grey, usual = self.now[0].take(self._probes), self.mean[0].take(self._probes)
        usable = (self.held.take(self._probes) == FREE) & (np.maximum(grey, usual) < 0.97) & (usual > BLACK / 2)
        probes = self._probes[usable]
        if len(probes) < len(usable) / 8:
            return np.array((1, 0, 0), np.float32)
        now, mean = self.now.reshape(3, -1).take(probes, 1), self.mean.reshape(3, -1).take(probes, 1)
        changes = now - mean
        changes[0] = now[0] / mean[0]
        middle = now.shape[1] // 2
        return np.partition(changes, middle)[:, middle].copy()

    def _match_light(self, overall: Floats, most: float) -> None:
        cells.sum_light(self.now, self.mean, self.held, overall, most, self._sums)
        sums = np.asarray(cv2.GaussianBlur(self._sums, (5, 5), 0.8), np.float32)
        rows, cols = self.held.shape
        local = cv2.resize(sums / (sums[..., 3:] + 1), (cols, rows))
        cells.relight(self.mean, overall, np.asarray(local, np.float32))

    def _score(self) -> None:
        cells.differ(self.now, self.mean, self.contrast)
        sample = self.contrast.take(self._probes)
        usual = _quantile(sample, 0.33)
        grey = self.mean[0]
        edges = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, NEIGHBOURS)
        slopes = edges.take(self._probes)
        steep = slopes > slopes.sum() / len(slopes)
        blur = _quantile(sample[steep] / slopes[steep], 0.4)
        least = cv2.addWeighted(
            grey, FAINTEST_SHARE * self.dullness, edges, max(EDGE_MARGIN, SHIFT_MARGIN * blur), FAINTEST * self.dullness
        )
        self._least = np.maximum(np.maximum(least, NOISE_MARGIN * self._noise), np.float32(FRAME_MARGIN * usual))
        np.divide(self.contrast, self._least, out=self.score)
        self.score[self.held == MASKED] = 0


def _quantile(values: Floats, share: float) -> float:
    rank = int(share * len(values))
    return float(np.partition(values, rank)[rank]) if len(values) else 0.0
