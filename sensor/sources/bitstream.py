"""The little that has to be read from compressed video itself, because FFmpeg does not pass it on."""

import re
from collections.abc import Iterator

START_CODE = b"\0\0\1"
UNITS_SNIFFED = 4
_JPEG_START, _JPEG_SCAN, _JPEG_END = b"\xff\xd8\xff", b"\xff\xda", b"\xff\xd9"
_PICTURE_UNITS = (1, 5)  # of H.264
_SEQUENCE_UNIT = 7
_PROFILES_WITH_CHROMA = (44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244)
_HEADER_BYTES = 16  # of a slice; its frame number is within them


def jpeg_has_end(data: bytes) -> bool:
    return data.rfind(_JPEG_END) > data.rfind(_JPEG_SCAN)  # not that of a thumbnail


def bare_kind(start: bytes) -> str | None:
    """FFmpeg's name for a stream with no container that begins with these bytes, if they are enough to tell."""
    if start.startswith(_JPEG_START):
        return "mjpeg" if _JPEG_END + _JPEG_START in start else None
    heads = [unit[:2] for unit in _units(start) if len(unit) > 1]
    if len(heads) < UNITS_SNIFFED or any(head[0] & 0x80 for head in heads):
        return None
    # H.265 has a second header byte, which is small for the base layer.
    if all(not head[0] & 1 and 0 < head[1] < 8 for head in heads):
        return "hevc"
    return "h264" if all(0 < head[0] & 31 < 13 for head in heads) else None


def parameter_sets(codec: str, data: bytes) -> bytes:
    """The units of an H.264 or H.265 key packet that describe the stream."""
    if codec not in ("h264", "hevc"):
        return b""
    units = dict.fromkeys(  # each once
        b"\0" + START_CODE + unit.rstrip(b"\0")
        for unit in _units(data)
        if (unit[0] & 31 in (7, 8) if codec == "h264" else unit[0] >> 1 in (32, 33, 34))
    )
    return b"".join(units)


class FrameCounter:
    """Notices whole H.264 frames missing, as when a congested camera drops some. The decoder hides that in silence.

    Each frame carries a count of the reference frames before it, which rises by at most one. This reads streams whose
    units have start codes, as those from the network do.
    """

    def __init__(self, extradata: bytes) -> None:
        self._bits = 0  # of the count; 0 until known, or where it is allowed to jump
        self._last: int | None = None
        self._note_sequence(next((unit for unit in _units(extradata) if unit[0] & 31 == _SEQUENCE_UNIT), b""))

    def skips(self, packet: bytes) -> bool:
        """Whether frames are missing before this one."""
        place = packet.find(START_CODE, 0, 4)
        while 0 <= place < len(packet) - 4:
            kind, body = packet[place + 3] & 31, place + 4
            if kind in _PICTURE_UNITS:
                return self._is_jump(packet[body : body + _HEADER_BYTES], kind == 5, bool(packet[place + 3] & 0x60))
            place = packet.find(START_CODE, body)
            if kind == _SEQUENCE_UNIT:
                self._note_sequence(packet[body - 1 : place if place > 0 else None])
        return False

    def _is_jump(self, header: bytes, restarts: bool, is_reference: bool) -> bool:
        if not self._bits:
            return False
        bits = _Bits(header)
        for _ in range(3):  # the first block, the kind of slice, and the set of picture parameters
            bits.golomb()
        count, last = bits.take(self._bits), self._last
        self._last = count if is_reference else count - 1
        return not restarts and last is not None and (count - last) % (1 << self._bits) > 1

    def _note_sequence(self, unit: bytes) -> None:
        """H.264, section 7.3.2.1.1, as far as gaps_in_frame_num_value_allowed_flag."""
        self._bits = 0
        if len(unit) < 5:
            return
        bits = _Bits(unit[4:])
        bits.golomb()
        if unit[1] in _PROFILES_WITH_CHROMA:
            if bits.golomb() == 3 and bits.take(1):
                return  # separate colour planes lengthen the slice header
            bits.golomb()  # the depth of luma
            bits.golomb()  # and of chroma
            bits.take(1)
            if bits.take(1):
                return  # scaling lists come next, and cameras seldom have them
        width, order = bits.golomb() + 4, bits.golomb()
        if order == 1:
            return
        for _ in range(2 if order == 0 else 1):
            bits.golomb()
        self._bits = 0 if bits.take(1) or width > 16 else width


class _Bits:
    """Past their end they read as ones."""

    def __init__(self, data: bytes) -> None:
        data = data.replace(b"\0\0\3", b"\0\0")
        self._value, self._left = int.from_bytes(data), 8 * len(data)

    def take(self, count: int) -> int:
        if count > self._left:
            self._left = 0
            return (1 << count) - 1
        self._left -= count
        return self._value >> self._left & (1 << count) - 1

    def golomb(self) -> int:
        zeros = 0
        while not self.take(1):
            zeros += 1
        return (1 << zeros) - 1 + self.take(zeros)


def _units(data: bytes) -> Iterator[bytes]:
    return (unit for unit in re.split(b"\0?" + START_CODE, data)[1:] if unit)
