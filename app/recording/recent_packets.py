"""The last seconds of a compressed stream, kept so that a clip can begin before the moment it is asked for."""

from collections import deque
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ...sensor.packets import Packet

MOST_BYTES = 128e6  # two minutes at 8 Mbit/s
_PACKET_OVERHEAD_BYTES = 1000


class RecentPackets:
    """Whole runs of packets, each from a key frame, reaching back at least `keep_s` if they fit in memory."""

    def __init__(self, keep_s: float) -> None:
        self.keep_s = keep_s
        self._runs: deque[list[Packet]] = deque()
        self._bytes = 0
        self._unbroken = False

    @property
    def newest(self) -> "Packet | None":
        """None while there is no key frame from which to decode what is arriving."""
        return self._runs[-1][-1] if self._unbroken else None

    def add(self, packet: "Packet") -> None:
        runs = self._runs
        if packet.key:
            runs.append([])
        self._unbroken = packet.key or (self._unbroken and not packet.after_gap)
        if not self._unbroken:
            return
        runs[-1].append(packet)
        self._bytes += weight_of(packet)
        while self._bytes > MOST_BYTES or (len(runs) > 1 and runs[1][0].time <= packet.decode_time - self.keep_s):
            self._bytes -= sum(map(weight_of, runs.popleft()))
        self._unbroken = bool(runs)

    def runs_since(self, time: float) -> "list[list[Packet]]":
        """From the last key frame that is shown at or before `time`, or else from the oldest. The last still grows."""
        runs = []
        for run in reversed(self._runs):
            runs.append(run)
            if run[0].time <= time:
                break
        return runs[::-1]

    def since(self, time: float) -> "list[Packet]":
        return [packet for run in self.runs_since(time) for packet in run]

    def after(self, earlier: "Packet") -> "list[Packet]":
        """Those that follow `earlier`. If some are no longer held, the rest begin with a key frame."""
        later: list[Packet] = []
        for run in reversed(self._runs):
            for packet in reversed(run):
                if packet is earlier:
                    return later[::-1]
                later.append(packet)
        return later[::-1]


def weight_of(packet: "Packet") -> int:
    return packet.size + _PACKET_OVERHEAD_BYTES
