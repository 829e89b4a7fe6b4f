"""Trackers. The names listed here are public API."""

from .pilot import Pilot

__all__ = ["Pilot"]
