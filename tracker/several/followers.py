"""The follower of each method."""

from collections.abc import Callable
from typing import Protocol

from ...core.box import Box
from ...core.errors import InputError
from ...core.limits import Limits
from ...core.protocols import Tracker
from ...core.settings import Method


class Follower(Tracker, Protocol):
    """Follows one target, and passes over any place for which `taken` is true."""

    taken: Callable[[Box], bool]


def follower_for(method: Method, box: Box | None, limits: Limits) -> Follower:
    """Each is imported when it is chosen, since importing it loads or compiles its kernels."""
    box = None if box is None else limits.clip(box)
    if method == "correlation":
        if box is None:
            raise InputError("Following by correlation needs a box around the target.")
        from ..follow import CorrelationFollower

        return CorrelationFollower(box)
    from ..spot import BrightestFollower, CentroidFollower

    return CentroidFollower(box) if method == "centroid" else BrightestFollower(box)
