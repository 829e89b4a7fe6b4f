"""The compressed packets that sinks copy, and the decoder's word on damage."""

import time
from contextlib import closing
from fractions import Fraction
from itertools import pairwise

import av
import numpy as np
import pytest

from foveate.core import InputError
from foveate.sensor import packets as packets_module
from foveate.sensor.packets import pictures_of
from foveate.sensor.sources import open_packets, open_source
from support.clips import cards, lose_packets, read_all, read_card, write_video
from support.live import QUICK, next_frame, until

GROUPS = {"g": "10", "sc_threshold": "0"}
H265 = {"codec": "libx265", "preset": "ultrafast", "x265-params": "keyint=10:bframes=0:log-level=none:pools=none"}


def remuxed(packets, path):
    with av.open(str(path), "w", options={"movflags": "frag_keyframe+empty_moov"}) as output:
        stream = packets[0].coding.add_to(output)
        output.mux([packet.for_stream(stream, packets[0].decode_time) for packet in packets])
    return open_source(str(path))


@pytest.mark.parametrize(
    ("name", "how"),
    [
        *((f"a.{kind}", {"bf": "3", "b_strategy": "0", **GROUPS}) for kind in ("mp4", "mkv", "ts")),
        ("a.h264", {"bf": "0", **GROUPS}),
        ("a.ts", H265),
        ("a.avi", {"codec": "mjpeg", "pixels": "yuvj420p"}),
    ],
)
@pytest.mark.parametrize("first", [1, 21])
def test_a_files_packets_make_the_same_video_after_it_is_closed(name, how, first, tmp_path):
    source = open_source(str(write_video(tmp_path / name, cards(30), **how)))
    source.seek(first)
    frames = read_all(source)
    packets = [packet for frame in frames for packet in frame.packets]
    assert packets[0].key and [packet.after_gap for packet in packets[:2]] == [True, False]
    assert sorted(packet.time for packet in packets)[first - 31 :] == pytest.approx([f.time for f in frames], abs=1e-3)
    for copies in (read_all(remuxed(packets, tmp_path / "copy.mp4")), list(pictures_of(packets))):
        np.testing.assert_array_equal([each.luma for each in copies[first - 31 :]], [each.luma for each in frames])


def test_a_copy_keeps_its_rotation_and_shape(tmp_path):
    def prepare(stream):
        stream.set_display_rotation(90)
        stream.codec_context.sample_aspect_ratio = Fraction(2)

    source = open_source(str(write_video(tmp_path / "a.mp4", prepare=prepare)))
    packets = [packet for frame in read_all(source) for packet in frame.packets]
    with closing(remuxed(packets, tmp_path / "copy.mp4")) as copy:
        assert (copy.info.width, copy.info.pixel_aspect) == (64, 0.5) == (source.info.width, source.info.pixel_aspect)


@pytest.mark.parametrize(("name", "how"), [("a.mkv", {"codec": "ffv1"}), ("a.h264", {"bf": "3"})])
def test_there_are_none_where_they_could_not_be_copied(name, how, tmp_path):
    assert not any(frame.packets for frame in read_all(open_source(str(write_video(tmp_path / name, **how)))))


def check_run(packets):
    assert packets[0].key and packets[0].after_gap
    assert all(later.decode_time > earlier.decode_time for earlier, later in pairwise(packets))


@pytest.mark.parametrize("server", ["rtsp"], indirect=True)
def test_dropped_frames_lose_no_packets_and_a_reconnection_is_marked(server, tmp_path):
    with closing(open_source(server.url())) as source:
        frames = [time.sleep(0.1) or next_frame(source) for _ in range(4)]
        packets = [packet for frame in frames for packet in frame.packets]
        server.kill()
        server.start()
        again = until(lambda: [packet for packet in next_frame(source).packets if packet.after_gap])[0]
    check_run([*packets, again])
    assert again.key and again.coding == packets[0].coding
    assert packets[-1].time == pytest.approx(frames[-1].time, abs=0.001)
    numbers = [read_card(frame) for frame in read_all(remuxed(packets, tmp_path / "copy.mp4"))]
    assert len(numbers) > len(frames) and set(np.diff(numbers) % 256) == {1}
    assert numbers[-1] == read_card(frames[-1])


@pytest.mark.parametrize("server", ["http"], indirect=True)
def test_packets_that_nobody_takes_are_bounded(server, monkeypatch):
    monkeypatch.setattr(packets_module, "MAX_HELD_BYTES", 3000)
    with closing(open_source(server.url())) as source:
        next_frame(source)
        held = until(lambda: time.sleep(0.3) or ((frame := next_frame(source)).dropped > 9 and frame)).packets
    assert held[0].after_gap and sum(packet.size for packet in held) <= 3000


def test_a_stream_is_read_without_decoding_through_an_outage(server, tmp_path):
    server.kill()
    with pytest.raises(InputError, match="connection refused"):
        open_packets(server.url(), wait=False)
    packets = []
    with closing(open_packets(server.url(), patience=QUICK)) as stream:
        until(lambda: stream.offline)
        server.start()
        until(lambda: packets.extend(stream.take()) or len(packets) > 10)
    check_run(packets)
    assert len({read_card(frame) for frame in read_all(remuxed(packets, tmp_path / "copy.mp4"))}) > 1


@pytest.mark.parametrize("how", [{"bf": "0", **GROUPS}, H265], ids=["h264", "h265"])
def test_damage_lasts_from_a_loss_to_the_next_whole_key_frame(how, tmp_path):
    grain = np.random.default_rng(0).integers(0, 12, (50, 64, 96), np.uint8)
    path = write_video(tmp_path / "a.ts", list(np.stack(cards(50)) + grain), **how)
    whole = read_all(open_source(str(path)))
    assert not any(frame.damaged for frame in whole)
    frames = {round(frame.time * 10) + 1: frame for frame in read_all(open_source(str(lose_packets(path, 15))))}
    for number, frame in frames.items():
        assert frame.damaged or np.array_equal(frame.luma, whole[number - 1].luma)
    assert set() < {number for number, frame in frames.items() if frame.damaged} <= set(range(13, 21))


@pytest.mark.parametrize("how", [{"bf": "0", "profile": "baseline"}, {"bf": "0"}, {"bf": "3", "b_strategy": "0"}])
def test_a_whole_frame_that_a_camera_dropped_is_damage_too(how, tmp_path):
    how = {"g": "25", "sc_threshold": "0", **how}
    whole = read_all(open_source(str(write_video(tmp_path / "a.ts", cards(50), **how))))
    path = write_video(tmp_path / "a.ts", cards(50), keep=lambda index: index != 9, **how)
    frames = {round(frame.time * 10): frame for frame in read_all(open_source(str(path)))}
    assert not any(frame.damaged for frame in whole)
    assert set(range(13, 25)) <= {index for index, frame in frames.items() if frame.damaged} <= set(range(7, 25))
