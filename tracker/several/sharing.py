"""Sharing a sensor's windows among several followers, and its tiles among them again."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ...core.limits import Limits
from ...core.readout import Samples, Tile
from ...core.window import Plan, Window

SHARED = 0  # the tag of a window that serves more than one target
LEAST_PART = 0.7  # of a window's width and of its height: less is no use to its follower


def share(limits: Limits, room: int, needed: Iterable[Window], spare: Iterable[Window], budget: float) -> list[Window]:
    """At most `room` legal windows. Neighbours among the `needed` are read as one, up to `budget` samples in all.

    Those that are still left over wait, so the one that has waited longest should come first.
    """
    if not room:
        return []
    chosen: list[Window] = []
    for window in needed:
        trial = [*chosen, window]
        while len(trial) > 1 and not _fits(limits, room, trial):
            trial = _join_nearest(limits, trial)
        if len(trial) > len(chosen) or _samples(trial) <= max(budget, _samples([*chosen, window])):
            chosen = trial
    for window in spare:
        if not any(_covers(other, window) for other in chosen) and _fits(limits, room, [*chosen, window]):
            chosen.append(window)
    return _largest_first(chosen)


def cut(tiles: Sequence[Tile], wish: Window) -> Tile | None:
    """The tile that `wish` would have given, from one that covers it at the same depth or a finer one."""
    for tile in tiles:
        if _covers(tile.window, wish):
            chroma = _binned(tile.chroma, tile.window, wish) if wish.colour and tile.chroma is not None else None
            return Tile(wish, _binned(tile.grey, tile.window, wish), chroma)
    return None


def nearly(tiles: Sequence[Tile], wish: Window) -> Tile | None:
    """Like `cut`, for a sensor that lags: its tiles were planned for an earlier wish, and may lack this one's edge."""
    parts = (cut([tile], part) for tile in tiles if (part := _part_within(wish, tile.window)))
    return max(filter(None, parts), key=lambda part: part.grey.size, default=None)


def _part_within(wish: Window, host: Window) -> Window | None:
    inside, depth = wish.box.intersection(host.box), wish.depth
    col, row = math.ceil((inside.x - wish.x) / depth), math.ceil((inside.y - wish.y) / depth)
    cols, rows = int(inside.right - wish.x) // depth - col, int(inside.bottom - wish.y) // depth - row
    if cols < LEAST_PART * wish.cols or rows < LEAST_PART * wish.rows:
        return None
    return replace(wish, x=wish.x + col * depth, y=wish.y + row * depth, cols=cols, rows=rows)


def _binned(samples: Samples, host: Window, wish: Window) -> Samples:
    left, top, factor = (wish.x - host.x) // host.depth, (wish.y - host.y) // host.depth, wish.depth // host.depth
    part = samples[..., top : top + wish.rows * factor, left : left + wish.cols * factor]
    if factor > 1:
        part = part.reshape(*part.shape[:-2], wish.rows, factor, wish.cols, factor).mean((-3, -1), np.float32)
    return np.ascontiguousarray(part)


def _covers(host: Window, wish: Window) -> bool:
    across, down = wish.x - host.x, wish.y - host.y
    return (
        0 <= across <= host.width - wish.width
        and 0 <= down <= host.height - wish.height
        and not (wish.depth % host.depth or across % host.depth or down % host.depth)
        and (host.colour or not wish.colour)
    )


def _fits(limits: Limits, room: int, windows: list[Window]) -> bool:
    if len(windows) > room:
        return False
    plan = Plan(tuple(_largest_first(windows)))
    return limits.fit(plan) is plan


def _largest_first(windows: list[Window]) -> list[Window]:
    """Chips let their first window overlap the others."""
    return sorted(windows, key=lambda window: -window.width * window.height)


def _join_nearest(limits: Limits, windows: list[Window]) -> list[Window]:
    options = (
        [_joined(limits, windows[one], windows[two]), *(each for n, each in enumerate(windows) if n not in (one, two))]
        for one, two in combinations(range(len(windows)), 2)
    )
    return min(options, key=_samples)


def _joined(limits: Limits, one: Window, two: Window) -> Window:
    left, top = min(one.x, two.x), min(one.y, two.y)
    right, bottom = max(one.x + one.width, two.x + two.width), max(one.y + one.height, two.y + two.height)
    common = math.gcd(one.depth, two.depth)
    depth = max((each for each in limits.depths if common % each == 0), default=limits.depths[0])
    cols, rows = (right - left) // depth, (bottom - top) // depth
    return replace(one, x=left, y=top, cols=cols, rows=rows, depth=depth, colour=one.colour or two.colour, tag=SHARED)


def _samples(windows: Iterable[Window]) -> int:
    return sum(window.cols * window.rows for window in windows)
