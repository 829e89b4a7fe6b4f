"""Sources and steps made from arrays, for tests that need no decoder."""

from foveate.core import EndOfSource
from foveate.sensor.frame import Frame
from foveate.sensor.roi_sampler import RoiSampler
from foveate.sensor.source import SourceInfo


class Frames:
    """A Source that plays a list. An array becomes a frame, ten to the second; an exception is raised."""

    def __init__(self, items):
        self._items = [
            item if isinstance(item, Frame | Exception) else Frame.from_array(item, index / 10)
            for index, item in enumerate(items)
        ]
        first = self._items[0]
        self.info = SourceInfo("frames", *first.size, colour=first.chroma is not None, bits=first.bits)

    def next_frame(self):
        item = self._items.pop(0) if self._items else EndOfSource()
        if isinstance(item, Exception):
            raise item
        return item

    def close(self):
        self._items.clear()


def sampler(*items):
    return RoiSampler(Frames(items))
