"""A camera's large stream, beside the small one that is tracked. It is decoded only for a picture."""

import threading
from collections import deque
from collections.abc import Iterator
from time import monotonic, sleep
from typing import TYPE_CHECKING

import cv2
import numpy as np

from ...core.protocols import Picture
from .mp4 import Image
from .recent_packets import RecentPackets

if TYPE_CHECKING:
    from ...sensor.frame import Frame
    from ...sensor.packets import Packet

SKEW_S = 0.5  # the most by which one stream is taken to arrive before the other
SILENCE_S = 2.5  # without a packet, after which the small stream stands in
_POLL_S = 0.5
_ARRIVALS_COMPARED = 100
_THUMBNAIL = (160, 90)


class MainStream:
    """Connects, and reconnects, in the background. InputError means a URL that could never work.

    Any thread may use it. Close it after the sinks that it was given to.
    """

    def __init__(self, url: str, *, insecure: bool = False) -> None:
        from ...sensor.sources import open_packets

        self._stream = open_packets(url, insecure=insecure)
        self.name = self._stream.name
        self._lock = threading.Lock()
        self._recent = RecentPackets(SILENCE_S)
        self._incomplete: deque[_SharpPicture] = deque()  # those whose last packets are still to come
        self._delays: deque[float] = deque(maxlen=_ARRIVALS_COMPARED)
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._poll, name="recording: main stream", daemon=True)
        self._thread.start()

    def picture(self, small: Picture | None) -> Picture | None:
        """The large picture for the small one that was just read. Taking it is cheap.

        Its `rgb` decodes, may wait up to SKEW_S for packets, and gives `small` itself if the main stream is down.
        """
        with self._lock:
            if self._newest() is None or small is None:
                return small
            now = monotonic()
            time = now - min(self._delays)
            picture = _SharpPicture(self, small, time, now + SKEW_S, self._recent.runs_since(time - SKEW_S))
            self._incomplete.append(picture)
            return picture

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        self._stream.close()

    @property
    def working(self) -> bool:
        """Whether packets that can be decoded are arriving."""
        with self._lock:
            return self._newest() is not None

    @property
    def epoch(self) -> float:
        """The monotonic time of the packets' time 0, going by those that were delayed least."""
        with self._lock:
            return min(self._delays, default=0.0)

    def keep(self, seconds: float) -> None:
        """Hold at least this much for a clip's lead-in."""
        self._recent.keep_s = max(self._recent.keep_s, seconds + SKEW_S)

    def since(self, time: float) -> "list[Packet]":
        with self._lock:
            return self._recent.since(time)

    def after(self, earlier: "Packet") -> "list[Packet]":
        with self._lock:
            self._take()
            return self._recent.after(earlier)

    def wait_until(self, moment: float) -> None:
        """Return once the packets that arrive by that monotonic time have been taken in."""
        sleep(max(moment - monotonic(), 0))
        with self._lock:
            self._take()

    def _poll(self) -> None:
        """The loop takes packets in too, but not between alerts, nor while the small stream is down."""
        while not self._closed.wait(_POLL_S):
            with self._lock:
                self._take()

    def _newest(self) -> "Packet | None":
        self._take()
        newest = self._recent.newest
        return newest if newest is not None and newest.arrival > monotonic() - SILENCE_S else None

    def _take(self) -> None:
        for packet in self._stream.take():
            if packet.after_gap:
                self._delays.clear()
                self._incomplete.clear()
            self._delays.append(packet.arrival - packet.decode_time)
            self._recent.add(packet)
            while self._incomplete and self._incomplete[0].complete_at < packet.arrival:
                self._incomplete.popleft()
            if packet.key:
                for picture in self._incomplete:
                    picture.runs += self._recent.runs_since(packet.time)


class _SharpPicture:
    """Holds on to the `runs` of packets round `time`, which go on growing until the monotonic time `complete_at`."""

    def __init__(
        self, stream: MainStream, small: Picture, time: float, complete_at: float, runs: "list[list[Packet]]"
    ) -> None:
        self.complete_at, self.runs = complete_at, runs
        self._stream, self._small, self._time = stream, small, time
        self._lock = threading.Lock()
        self._rgb: Image | None = None

    def rgb(self) -> Image:
        with self._lock:
            if self._rgb is None:
                self._rgb = self._likest_to(self._small.rgb())
            return self._rgb

    def _likest_to(self, small: Image) -> Image:
        """The streams share no clock, so the picture is chosen by its looks: a box must fit whoever is moving."""
        self._stream.wait_until(self.complete_at)
        wanted = _thumbnail(cv2.cvtColor(small, cv2.COLOR_RGB2GRAY))
        best = min(self._near(), key=lambda frame: cv2.norm(_thumbnail_of(frame), wanted), default=None)
        return small if best is None else best.rgb()

    def _near(self) -> "Iterator[Frame]":
        from ...sensor.packets import pictures_of

        coding = self.runs[-1][0].coding
        packets = [packet for run in self.runs for packet in run if packet.coding is coding]
        frames = pictures_of([packet for packet in packets if packet.decode_time <= self._time + SKEW_S])
        return (frame for frame in frames if frame.time >= self._time - SKEW_S)


def _thumbnail_of(frame: "Frame") -> np.ndarray:
    stride = max(min(frame.luma.shape) // (3 * min(_THUMBNAIL)), 1)
    return _thumbnail(np.rot90(frame.luma[::stride, ::stride], frame.turns))


def _thumbnail(grey: np.ndarray) -> np.ndarray:
    """With a mean of 0 and a spread of 1, since the streams' levels can differ."""
    small = cv2.resize(grey.astype(np.float32), _THUMBNAIL, interpolation=cv2.INTER_AREA)
    return np.asarray((small - small.mean()) / max(small.std(), 1e-3))
