"""Following a spot: by its centroid, or as the brightest thing in the field."""

from .brightest import BrightestFollower
from .centroid import CentroidFollower

__all__ = ["BrightestFollower", "CentroidFollower"]
