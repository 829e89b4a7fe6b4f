"""Following several targets at once, by any method."""

from .followers import Follower, follower_for
from .group import Group

__all__ = ["Follower", "Group", "follower_for"]
