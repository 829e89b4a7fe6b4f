"""Measuring motion in a video: what the window shows and can do then."""

from .feed import MeasuringFeed, is_saved_work

__all__ = ["MeasuringFeed", "is_saved_work"]
