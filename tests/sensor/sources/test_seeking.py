"""Wherever a file is entered, it gives what reading it from the start gives."""

import random
from contextlib import closing

import av
import numpy as np
import pytest
import tifffile

from foveate.core import EndOfSource, InputError, Plan
from foveate.sensor import open_sensor
from foveate.sensor.footage import open_footage
from foveate.sensor.sources import decoding, open_source, video_index
from support.clips import cards, lose_packets, read_all, read_card, write_image, write_video
from support.stream_servers import Server

COUNT = 60
GROUPS = {"g": "12", "bf": "3", "b_strategy": "0", "sc_threshold": "0"}
OPEN_GROUPS = {**GROUPS, "x264-params": "open-gop=1"}
H265 = {"codec": "libx265", "preset": "ultrafast", "x265-params": "keyint=12:log-level=none:pools=none"}
UNEVEN_MS = np.cumsum(np.random.default_rng(0).integers(10, 300, COUNT)).tolist()


def video(**how):
    return lambda path: write_video(path, cards(COUNT), **how)


def joined(path):
    path.write_bytes(b"".join(write_video(path, cards(30, first=first), **GROUPS).read_bytes() for first in (0, 30)))


def images(path):
    path.mkdir()
    for number, image in enumerate(cards(COUNT)):
        write_image(path / f"{number}.png", image)


def videos(path):
    path.mkdir()
    for name, first, fps in (("2.mp4", 0, 10), ("10.mkv", 20, 25), ("11.ts", 40, 10)):
        write_video(path / name, cards(20, first=first), fps=fps, **GROUPS)


FILES = {
    **{f"b-frames.{kind}": video(**GROUPS) for kind in ("mp4", "mkv", "ts", "avi", "flv", "h264")},
    **{f"open groups.{kind}": video(**OPEN_GROUPS) for kind in ("mp4", "ts", "h264")},
    **{f"h265.{kind}": video(**H265) for kind in ("mp4", "hevc")},
    "uneven.mp4": video(stamps_ms=UNEVEN_MS, **GROUPS),
    "trimmed.mp4": video(stamps_ms=[100 * n - 500 for n in range(COUNT)], **GROUPS),
    "fragments.mp4": video(muxing={"movflags": "frag_keyframe+empty_moov"}, **GROUPS),
    "no key frame.ts": video(keep=bool, **GROUPS),
    "refresh.mp4": video(g="12", bf="0", **{"intra-refresh": "1"}),
    "reset clock.ts": joined,
    "lossy.ts": lambda path: lose_packets(video(g="12", bf="0")(path), 17, 40),
    "lossy h265.ts": lambda path: lose_packets(video(**H265)(path), 17),
    "mpeg2.mpg": video(codec="mpeg2video", fps=25, g="12", bf="2"),
    "mpeg4.avi": video(codec="mpeg4", g="12", bf="2"),
    "vp9.webm": video(codec="libvpx-vp9", g="12", deadline="realtime"),
    "mjpeg.avi": video(codec="mjpeg", pixels="yuvj420p"),
    "stack.tif": lambda path: tifffile.imwrite(path, np.stack(cards(COUNT))),
    "images": images,
    "videos": videos,
}


def assert_same(frame, expected):
    assert (frame.number, frame.time) == (expected.number, pytest.approx(expected.time, abs=1e-9))
    assert expected.damaged or np.array_equal(frame.luma, expected.luma)


def check_seeking(path, seeks=25):
    whole = read_all(open_source(str(path)))
    numbers = random.Random(0).sample(range(1, len(whole) + 1), min(seeks, len(whole)))
    with closing(open_source(str(path))) as source:
        for number in [*numbers, len(whole), 1]:
            source.seek(number)
            for expected in whole[number - 1 : number + 2]:
                assert_same(frame := source.next_frame(), expected)
                assert frame.damaged == expected.damaged
    with open_footage(path) as footage:
        assert footage.frames == len(whole)
        for number in [*numbers[:6], *range(len(whole), max(len(whole) - 20, 0), -1)]:
            expected = whole[number - 1]
            assert_same(footage.picture(number), expected)
            assert footage.frame_at(expected.time) == footage.frame_at(expected.time + 1e-4) == number
            assert footage.rough(number).number <= number


@pytest.mark.parametrize("name", FILES)
def test_any_frame_is_the_one_read_from_the_start(name, tmp_path):
    FILES[name](tmp_path / name)
    check_seeking(tmp_path / name)


@pytest.mark.parametrize("name", ["demo.avi", "newtonscradle.gif", "no-initial-keyframe.ts", "sideways movie.mov"])
def test_real_files(name, footage):
    check_seeking(footage / "formats" / name, seeks=4)


@pytest.fixture
def decoded(monkeypatch):
    """Grows by one for each packet that is decoded, for a picture or for the index."""
    fed, decode, shown = [], decoding.Decoder.decode, video_index.Cursor.shown
    monkeypatch.setattr(decoding.Decoder, "decode", lambda self, packet: fed.append(1) or decode(self, packet))
    monkeypatch.setattr(
        video_index.Cursor, "shown", lambda self, run, *rest: shown(self, (fed.append(1) or p for p in run), *rest)
    )
    return fed


@pytest.mark.parametrize("kind", ["mp4", "ts", "h264"])
def test_a_late_start_does_not_decode_what_is_before_it(kind, tmp_path, decoded):
    path = write_video(tmp_path / f"a.{kind}", cards(250), **GROUPS)
    with open_sensor(path, start=240) as sensor:
        assert sensor.read(Plan()).frame == read_card(sensor.picture()) + 1 == 240
    assert len(decoded) < 50


def test_stepping_back_decodes_each_frame_about_once(tmp_path, decoded):
    with open_footage(write_video(tmp_path / "a.mp4", cards(COUNT), g="30", sc_threshold="0")) as footage:
        assert [read_card(footage.picture(n)) + 1 for n in range(COUNT, 0, -1)] == list(range(COUNT, 0, -1))
    assert len(decoded) < 2.5 * COUNT


def frames_of(source, **how):
    read = []
    with open_sensor(source, **how) as sensor, pytest.raises(EndOfSource):
        while True:
            readout = sensor.read(Plan())
            read.append((readout.frame, round(readout.time, 6)))
    return read


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("clip") / "a.mp4", cards(COUNT), **GROUPS)


@pytest.mark.parametrize(("start", "end"), [(31, 33), ("31", "3.2s"), ("3s", "3.29s"), ("3.05s", 33)])
def test_an_excerpt_keeps_the_files_numbers_and_times(clip, start, end):
    expected = [(31, 3.0), (32, 3.1), (33, 3.2)]
    assert frames_of(clip, start=start, end=end) == expected
    with Server("http", clip.parent) as server:
        assert frames_of(server.url(clip.name), start=start, end=end) == expected


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ({"start": 61}, "ends with frame 60, at 5.9 s"),
        ({"start": "7s"}, "after the end"),
        ({"start": 9, "end": "0.5s"}, "--from is after --to"),
        ({"start": 0}, "neither a frame"),
        ({"end": "soon"}, "neither a frame"),
        ({"override_clock": True}, "needs --fps"),
        ({"channel": 2}, "no channels"),
    ],
)
def test_bad_places(clip, how, cause):
    with pytest.raises(InputError, match=cause):
        open_sensor(clip, **how)


def test_a_live_source_has_no_places(webcam):
    with pytest.raises(InputError, match="is live"):
        open_sensor(0, start=5)
    assert webcam.users == 0


def test_a_clock_is_overridden_only_when_asked(clip, caplog):
    assert frames_of(clip, fps=200, override_clock=True, start="0.25s", end=52) == [(51, 0.25), (52, 0.255)]
    assert not caplog.messages
    assert frames_of(clip, fps=200, start=51, end=51) == [(51, 5.0)]
    assert "--override-clock" in caplog.text


def test_a_picture_that_takes_two_packets_is_one_frame(tmp_path):
    """As the fields of interlaced H.264 do; here every other packet holds only filler."""
    plain, path = write_video(tmp_path / "plain.mkv", cards(COUNT), g="12", bf="0"), tmp_path / "a.mkv"
    with av.open(str(plain)) as source, av.open(str(path), "w") as output:
        stream = output.add_stream_from_template(source.streams.video[0])
        for packet in (packet for packet in source.demux() if packet.size):
            filler = av.Packet(b"\0\0\0\3\x0c\xff\x80")
            filler.time_base, filler.pts, filler.dts = packet.time_base, packet.pts + 50, packet.pts + 50
            packet.stream = filler.stream = stream
            output.mux([packet, filler])
    with open_footage(path) as footage:
        assert footage.frames == COUNT
        assert [read_card(footage.picture(number)) + 1 for number in (50, 13, 31)] == [50, 13, 31]
