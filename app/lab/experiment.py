"""Foveal against uniform reading: each policy on the same seeded scenes, scored against their truth."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Any

from ...core.loop import Loop, Step
from ...sensor.chips import chip_on_scene
from ...sensor.scenes.visitors import LIFETIME_S, PEAK, SIGMA, SPEED, Visitor, Visitors
from ...tracker.spot.policy import ReadingPolicy

FORMAT_VERSION = 1
CHIP = "jpl-foveal"
# name: (depth of the whole field, foveas). Depths come in powers of two, so two bracket the foveal pixel budget.
POLICIES = {"foveal": (8, 2), "uniform-1": (1, 0), "uniform-4": (4, 0), "uniform-8": (8, 0)}
DETECTED_PIXELS = 8.0  # a report this near a target detects it: one sample of the coarsest policy
LOCATED_PIXELS = 1.0
TRAITS = {"lifetime_s": LIFETIME_S, "sigma": SIGMA, "peak": PEAK, "speed": SPEED}
BANDS = 4  # into which each trait's range is cut


@dataclass
class Fate:
    """What one policy made of one target. `delay_s` runs from its arrival to the end of the read that detected it."""

    visitor: Visitor
    scene: int
    delay_s: float | None = None
    errors: list[float] = field(default_factory=list)

    @property
    def error(self) -> float:
        """Pixels: the median over the frames in which it was reported."""
        return median(self.errors) if self.errors else math.inf


@dataclass
class Outcome:
    """One policy's record over all scenes. `fates` is in the same order for every policy."""

    fates: list[Fate] = field(default_factory=list)
    false_detections: int = 0
    frames: int = 0
    samples: int = 0
    seconds: float = 0.0

    @property
    def detected(self) -> list[Fate]:
        return [fate for fate in self.fates if fate.delay_s is not None]

    @property
    def delays_s(self) -> list[float]:
        return [fate.delay_s for fate in self.fates if fate.delay_s is not None]


class Scorer:
    """Adds the steps of one run on one scene to `outcome`."""

    def __init__(self, scene: Visitors, number: int, outcome: Outcome) -> None:
        self._scene, self._outcome = scene, outcome
        self._fates = {visitor.id: Fate(visitor, number) for visitor in scene.visitors}
        self._reported: set[int] = set()
        outcome.fates += self._fates.values()
        outcome.seconds += scene.end_s

    def add(self, step: Step) -> None:
        outcome = self._outcome
        outcome.frames += 1
        outcome.samples += step.readout.samples
        known_at = step.time + (self._scene.exposure_s or 0.0) / 2 + step.readout.readout_s
        truth = self._scene.truth(step.time)
        pairs = sorted(
            (math.dist(target.box.centre, box.centre), target.id, visitor)
            for target in step.targets
            for visitor, box in truth.items()
        )
        spare = {target.id for target in step.targets}
        for apart, track, visitor in pairs:
            if apart <= DETECTED_PIXELS and track in spare and visitor in truth:
                spare.remove(track)
                del truth[visitor]
                fate = self._fates[visitor]
                fate.errors.append(apart)
                if fate.delay_s is None:
                    fate.delay_s = known_at - fate.visitor.start_s
        outcome.false_detections += len(spare - self._reported)
        self._reported.update(target.id for target in step.targets)


def run(
    seeds: Sequence[int], seconds: float, exposure_s: float | None, on_run: Callable[[], None] = lambda: None
) -> dict[str, Outcome]:
    """Each policy's outcome. `on_run` is called after each policy has run on each scene."""
    outcomes = {name: Outcome() for name in POLICIES}
    for number, seed in enumerate(seeds):
        scene = Visitors(seed, seconds, exposure_s)
        for name, reading in POLICIES.items():
            scorer = Scorer(scene, number, outcomes[name])
            with chip_on_scene(CHIP, scene, seed=seed) as chip:
                for step in Loop(chip, ReadingPolicy(*reading)):
                    if step.time >= scene.end_s:
                        break
                    scorer.add(step)
            on_run()
    return outcomes


def figures(
    outcomes: dict[str, Outcome], seeds: Sequence[int], seconds: float, exposure_s: float | None
) -> dict[str, Any]:
    """The results as plain data. A figure that has nothing to stand on is None."""
    foveal = outcomes["foveal"]
    return {
        "experiment": FORMAT_VERSION,
        "simulated": True,
        "chip": CHIP,
        "seeds": list(seeds),
        "seconds": seconds,
        "exposure_s": exposure_s,
        "targets": len(foveal.fates),
        "policies": {name: _totals(outcome) for name, outcome in outcomes.items()},
        "foveal_against": {name: _ratios(foveal, other) for name, other in outcomes.items() if other is not foveal},
    }


def _totals(outcome: Outcome) -> dict[str, Any]:
    detected = outcome.detected
    return {
        "rate_hz": outcome.frames / outcome.seconds,
        "samples_per_frame": outcome.samples / outcome.frames,
        "detected": len(detected),
        "located": sum(fate.error <= LOCATED_PIXELS for fate in detected),
        "false_detections": outcome.false_detections,
        "median_delay_s": _median(outcome.delays_s),
        "median_error_pixels": _median([fate.error for fate in detected]),
        "share_detected_by": {trait: _by_band(outcome, trait) for trait in TRAITS},
    }


def _ratios(foveal: Outcome, other: Outcome) -> dict[str, Any]:
    """Above 1, foveal reading is better. Delays and errors are those of the targets that both detected."""
    both = [
        (ours, theirs) for ours, theirs in zip(foveal.fates, other.fates, strict=True) if ours.errors and theirs.errors
    ]
    delays = [_median([pair[side].delay_s or 0.0 for pair in both]) for side in (1, 0)]
    errors = [_median([pair[side].error for pair in both]) for side in (1, 0)]
    by_scene = [
        _ratio(*(sum(fate.scene == scene for fate in outcome.detected) for outcome in (foveal, other)))
        for scene in sorted({fate.scene for fate in foveal.fates})
    ]
    return {
        "detections": _ratio(len(foveal.detected), len(other.detected)),
        "detections_by_scene": by_scene,
        "speed": _ratio(*delays),
        "accuracy": _ratio(*errors),
    }


def _by_band(outcome: Outcome, trait: str) -> list[dict[str, float | None]]:
    low, high = TRAITS[trait]
    bands: list[dict[str, float | None]] = []
    for band in range(BANDS):
        start, end = (low * (high / low) ** (edge / BANDS) for edge in (band, band + 1))
        fates = [fate for fate in outcome.fates if start <= getattr(fate.visitor, trait) < end]
        bands.append({"from": start, "to": end, "share": _ratio(sum(bool(fate.errors) for fate in fates), len(fates))})
    return bands


def _median(values: Sequence[float]) -> float | None:
    return median(values) if values else None


def _ratio(top: float | None, bottom: float | None) -> float | None:
    return top / bottom if top is not None and bottom else None
