"""What goes into a clip: a main stream's packets, or else the source's own, or else pictures to be encoded."""

import logging
import math
from collections import deque
from time import monotonic
from typing import TYPE_CHECKING

from ...core.loop import Step
from ...sensor import OpenSensor
from .clip_writer import ClipSpool, Copy, Shot
from .mp4 import Thinner
from .recent_packets import RecentPackets

if TYPE_CHECKING:
    from ...sensor.packets import Packet
    from .main_stream import MainStream

log = logging.getLogger(__name__)

PICTURE_SPACING_S = 1 / 70  # every frame of a 60 Hz camera, with some jitter; a kilohertz source is thinned
# A lead-in with no packets is held raw, since encoding all night would cost far more CPU than watching does.
LEAD_IN_PICTURE_BYTES = 160e6  # 5 s of 1080p at 10 pictures a second; smaller frames keep their full rate
HANDOVER_S = 5.0  # of packets kept in any case: they fill in for a main stream until it is known to be dead
_PACKETS_BEHIND_S = 1.0  # frames that run further ahead of the packets have none
_CLOCK_DRIFT = 1e-3  # the most that a camera's clock is taken to lose on ours, in seconds a second


class Footage:
    """Keeps the lead-in of a clip that may begin at any step. `advance` it with every step, on the loop's thread."""

    def __init__(self, sensor: OpenSensor, main_stream: "MainStream | None" = None) -> None:
        self.sensor, self.main_stream = sensor, main_stream
        self.packets = RecentPackets(HANDOVER_S)
        self.shots: deque[Shot] = deque()
        self.has_packets = False
        # The monotonic time of the source's time 0, going by the frames that were delayed least.
        self.epoch = math.inf
        self._time = 0.0
        self.keep(0.0)

    def keep(self, lead_in_s: float) -> None:
        self._lead_in_s = lead_in_s
        self.packets.keep_s = max(lead_in_s, HANDOVER_S)
        if self.main_stream is not None:
            self.main_stream.keep(lead_in_s)
        info = self.sensor.info
        frame_bytes = info.width * info.height * (1.5 if info.colour else 1) * math.ceil(info.bits / 8)
        self._thinner = Thinner(max(lead_in_s * frame_bytes / LEAD_IN_PICTURE_BYTES, PICTURE_SPACING_S))

    def advance(self, step: Step) -> None:
        if step.offline:
            return
        time, shots = step.time, self.shots
        earlier = math.inf if step.readout.discontinuity else self.epoch + _CLOCK_DRIFT * (time - self._time)
        self.epoch, self._time = min(monotonic() - time, earlier), time
        for packet in self.sensor.packets():
            self.packets.add(packet)
        newest = self.packets.newest
        self.has_packets = newest is not None and newest.time > time - _PACKETS_BEHIND_S
        if self.has_packets or not self._lead_in_s:
            shots.clear()
        elif self._thinner.takes(time) and (picture := self.sensor.picture()) is not None:
            shots.append(Shot(picture, time))
            while len(shots) > 1 and shots[1].time <= time - self._lead_in_s:
                shots.popleft()


class Filming:
    """Fills one clip from `footage`, from the source time `start` (or the first step's) on."""

    def __init__(self, footage: Footage, spool: ClipSpool, start: float | None) -> None:
        self._footage, self._spool = footage, spool
        self._filmed_to = start
        self._feed: RecentPackets | MainStream | None = None
        self._last: Packet | None = None
        self._shift = 0.0
        self._thinner = Thinner(PICTURE_SPACING_S)
        self._encoding = self._lagged = False

    def advance(self, step: Step) -> None:
        """Call it after the footage's."""
        footage, spool = self._footage, self._spool
        if spool.failure is not None or (step.offline and self._feed is None):
            return
        if not footage.sensor.info.live:
            spool.wait_for_room()
        elif spool.load >= 1:
            if not self._lagged:
                self._lagged = True
                log.warning("%s cannot be written at the source's rate, so it may skip pictures.", spool.path)
            return
        start = step.time if self._filmed_to is None else self._filmed_to
        feed = self._feed if step.offline else self._best_feed()
        if feed is None:
            self._shoot(step, start)
        elif feed is self._feed and self._last is not None:
            self._copy(feed.after(self._last), lead_in=False)
        else:
            self._feed, self._encoding = feed, False
            self._line_up()
            self._copy(feed.since(start - self._shift), lead_in=True)

    def _best_feed(self) -> "RecentPackets | MainStream | None":
        footage = self._footage
        if footage.main_stream is not None and footage.main_stream.working:
            return footage.main_stream
        # A clip that began between key frames goes on being encoded, so that it stays one file.
        return footage.packets if footage.has_packets and not self._encoding else None

    def _line_up(self) -> None:
        main = self._footage.main_stream
        self._shift = main.epoch - self._footage.epoch if main is not None and main is self._feed else 0.0

    def _copy(self, packets: "list[Packet]", *, lead_in: bool) -> None:
        for packet in packets:
            if packet.key and self._last is not None and packet.coding is not self._last.coding:
                self._line_up()
            self._spool.add(Copy(packet, self._shift), lead_in=lead_in)
            self._last, self._filmed_to = packet, packet.time + self._shift

    def _shoot(self, step: Step, start: float) -> None:
        footage = self._footage
        if not self._encoding:
            self._feed, self._encoding = None, True
            for shot in footage.shots:
                if start <= shot.time < step.time and self._thinner.takes(shot.time):
                    self._spool.add(shot, lead_in=True)
        if self._thinner.takes(step.time) and (picture := footage.sensor.picture()) is not None:
            self._spool.add(Shot(picture, step.time), lead_in=False)
        self._filmed_to = step.time
