"""Following one chosen target by correlation."""

from .follower import CorrelationFollower

__all__ = ["CorrelationFollower"]
