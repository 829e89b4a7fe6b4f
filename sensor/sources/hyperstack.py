"""What a TIFF's description says about its pages: channels, slices and times."""

import json
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np

from .reel import Reading

if TYPE_CHECKING:
    from tifffile import TiffFile

MAX_PLANES = 10_000_000  # a description that states more is damaged
_UNITS = {
    1e-12: "ps psec picosecond",
    1e-9: "ns nsec nanosecond",
    1e-6: "us usec \u00b5s \u00b5sec \u03bcs \u03bcsec \\u00b5s \\u00b5sec microsec microsecond",
    1e-3: "ms msec millisec millisecond",
    1.0: "s sec second",
    60.0: "m min minute",
    3600.0: "h hr hour",
    86400.0: "d day",
}
_SECONDS = {name: seconds for seconds, names in _UNITS.items() for name in names.split()}


@dataclass(slots=True)
class Layout:
    """`axes` and `shape` order the planes, slowest first: C is channel, Z is slice, and any other is time.

    `pages` holds the planes, where they are not simply the file's pages in turn.
    """

    axes: str = ""
    shape: tuple[int, ...] = ()
    pages: Any = None
    interval: float | None = None
    stamps: list[float] = field(default_factory=list)
    unknown_unit: str | None = None
    series: int = 1

    @property
    def stated(self) -> int:
        return math.prod(self.shape)

    @property
    def is_hyperstack(self) -> bool:
        return sum(size > 1 for size in self.shape) > 1 and (self._size("C") > 1 or self._size("Z") > 1)

    def frames(self, path: Path, reading: Reading, samples: int) -> tuple[list[list[int]], list[str]]:
        """The planes of each frame, and what the user should be told. `samples` are channels within a pixel."""
        notes, channels, slices = [], self._size("C"), self._size("Z")
        # Programs often save a plain series as slices, and some as channels.
        if channels == self.stated and reading.channel is None:
            notes += [f"has {channels} channels and no times, so each is a frame; --channel picks one"] * (channels > 1)
            channels = 1
        if slices * channels == self.stated:
            slices = 1
        reading.check_channel(path, samples if samples > 1 else channels)
        if max(channels, samples) > 1 and reading.channel is None:
            notes.append(
                f"has {samples if samples > 1 else channels} channels; the first is read, unless --channel says"
            )
        if slices > 1:
            notes.append(f"has {slices} slices at each time; a frame is their maximum projection")
        if self.series > 1:
            notes.append(f"holds {self.series} series; only the first is read")
        if self.unknown_unit and reading.fps is None:
            notes.append(f"gives its interval in {self.unknown_unit!r}, which is no known unit of time; give --fps")
        planes, axes = np.arange(self.stated).reshape(self.shape), self.axes
        if channels > 1:
            planes = np.asarray(planes.take(0 if samples > 1 else (reading.channel or 1) - 1, axes.index("C")))
            axes = axes.replace("C", "", 1)
        if slices > 1:
            planes = np.moveaxis(planes, axes.index("Z"), -1)
        return np.reshape(planes, (-1, slices)).tolist(), notes

    def _size(self, axis: str) -> int:
        return self.shape[self.axes.index(axis)] if axis in self.axes else 1


def layout_of(tiff: "TiffFile", *, alone: bool) -> Layout:
    first = tiff.pages.first
    if tiff.is_ome and not alone and tiff.series[0].kind == "ome":
        series = tiff.series[0]
        leading = len(series.shape) - len(first.shape)
        layout = Layout(series.axes[:leading], series.shape[:leading], series, series=len(tiff.series))
        _read_ome_times(tiff.ome_metadata or "", layout)
    elif imagej := tiff.imagej_metadata:
        shape = tuple(int(imagej.get(key, 1)) for key in ("frames", "slices", "channels"))
        images = int(imagej.get("images", 1))
        layout = Layout("TZC", shape) if math.prod(shape) == images else Layout("T", (images,))
        if "finterval" in imagej:
            layout.interval = float(imagej["finterval"]) * _seconds_in(str(imagej.get("tunit", "s")), layout)
    elif first.description.startswith("{") and '"shape": [' in first.description:
        stated = json.loads(first.description)
        shape, planes = tuple(stated["shape"]), math.prod(stated["shape"]) // first.size
        axis = next((count for count in range(len(shape)) if math.prod(shape[:count]) == planes), None)
        axes = str(stated.get("axes", "")).upper()
        named = axis is not None and len(axes) == len(shape)
        layout = Layout(axes[:axis], shape[:axis]) if named else Layout("T", (planes,))
    else:
        layout = Layout()
    if not 0 < layout.stated <= MAX_PLANES:
        raise ValueError("the description is damaged")
    return layout


def _read_ome_times(xml: str, layout: Layout) -> None:
    pixels = ElementTree.fromstring(xml).find(".//{*}Pixels")
    if pixels is None:
        return
    if increment := pixels.get("TimeIncrement"):
        layout.interval = float(increment) * _seconds_in(pixels.get("TimeIncrementUnit", "s"), layout)
    stamps: dict[int, float] = {}
    for plane in pixels.iterfind("{*}Plane"):
        if delta := plane.get("DeltaT"):
            moment, seconds = (
                int(plane.get("TheT", 0)),
                float(delta) * _seconds_in(plane.get("DeltaTUnit", "s"), layout),
            )
            stamps[moment] = min(seconds, stamps.get(moment, math.inf))
    if stamps:
        layout.stamps = [stamps.get(moment, math.nan) for moment in range(min(int(pixels.get("SizeT", 1)), MAX_PLANES))]


def _seconds_in(unit: str, layout: Layout) -> float:
    seconds = seconds_in(unit)
    if math.isnan(seconds):
        layout.unknown_unit = unit
    return seconds


def seconds_in(unit: str) -> float:
    """NaN for a unit that is not known."""
    name = unit.strip().lower().rstrip(".")
    return _SECONDS.get(name) or _SECONDS.get(name.removesuffix("s"), math.nan)
