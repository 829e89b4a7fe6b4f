"""Sensors. The names listed here are public API."""

from .opening import open_sensor
from .source import OpenSensor

__all__ = ["OpenSensor", "open_sensor"]
