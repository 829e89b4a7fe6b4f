"""Measuring motion in a video: units, velocities, the table, and work that can be corrected and saved. No Qt."""

from .calibration import Calibration, parse_scale
from .table import EARLIER_RUN, MeasurementsFile

__all__ = ["EARLIER_RUN", "Calibration", "MeasurementsFile", "parse_scale"]
