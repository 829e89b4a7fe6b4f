"""Saying what is in the watcher's close-ups. Imported only when recognition is asked for."""

from .detector import Detector, pixel_aspect_of
from .loading import load_detector
from .progress import Progress
from .recogniser import Recogniser

__all__ = ["Detector", "Progress", "Recogniser", "load_detector", "pixel_aspect_of"]
