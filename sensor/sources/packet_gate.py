"""Which packets of a live stream are worth decoding."""

import av

from .bitstream import jpeg_has_end

KEY_FRAME_WAIT_S = 4.0  # after joining; some encoders never mark a key frame
LOAD_WINDOW_S = 1.0  # over which the reader's idle time is measured
LEAST_IDLE = 0.05  # share of that window; a reader that waits less for packets is falling behind
CAUGHT_UP_S = 0.1  # of waiting while skipping; a backlog is read in far less


class PacketGate:
    """Holds back what would decode to a broken picture, and skips ahead when decoding cannot keep up.

    Dropping decoded frames is not enough then: the delay would build up in the network's buffers.
    """

    def __init__(self, now: float, *, is_jpeg: bool) -> None:
        self._is_jpeg = is_jpeg
        self._jpegs_have_ends = False
        self._key_deadline: float | None = now + KEY_FRAME_WAIT_S
        self._since, self._idle = now, 0.0
        self._behind = False

    def admits(self, packet: "av.Packet[av.VideoStream]", now: float, waited: float) -> bool:
        """`waited` is how many seconds it took to read `packet`, and `now` is monotonic."""
        self._idle += waited
        if self._is_jpeg and (packet.is_corrupt or self._is_cut_jpeg(packet)):
            return False
        if self._key_deadline is not None:
            if not packet.is_keyframe and now < self._key_deadline:
                return False
            self._key_deadline = None
        if self._behind:
            if self._idle < CAUGHT_UP_S or not packet.is_keyframe:
                return False
            self._behind, self._since, self._idle = False, now, 0.0
        elif now - self._since >= LOAD_WINDOW_S:
            self._behind = self._idle < LEAST_IDLE * (now - self._since)
            self._since, self._idle = now, 0.0
        return not self._behind

    def _is_cut_jpeg(self, packet: "av.Packet[av.VideoStream]") -> bool:
        """FFmpeg decodes a cut JPEG without complaint. Some cameras never send the end marker, so they are let be."""
        has_end = jpeg_has_end(bytes(packet))
        self._jpegs_have_ends |= has_end
        return self._jpegs_have_ends and not has_end
