"""Following several targets at once, by any method."""

from .group import Follower, Group

__all__ = ["Follower", "Group"]
