import signal
import subprocess
import sys
from contextlib import closing
from io import FileIO
from pathlib import Path
from types import SimpleNamespace

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foveate.app.recording import Recorder, context_path, open_clip, open_context, recent_packets, recorder
from foveate.app.recording.context import video_files
from foveate.app.recording.visits import VisitRecorder, VisitRules
from foveate.core.recording import Recording
from foveate.sensor import open_sensor
from support.clips import cards, write_video
from support.live import until
from support.recordings import Orders, number_on, visited
from support.stream_servers import RTSP_PACKAGES, Server, has_rtsp_server, write_loop

KEYS = {"g": "10", "sc_threshold": "0"}
HEVC = {"codec": "libx265", "preset": "ultrafast", "x265-params": "keyint=10:scenecut=0:crf=12:log-level=none"}
COPIED = {
    "b-frames.mp4": {**KEYS, "bf": "3", "b_strategy": "0"},
    "start-codes.ts": KEYS,
    "bare.h264": {**KEYS, "bf": "0"},
    "open-gop.mkv": HEVC,
    "vp9.webm": {"codec": "libvpx-vp9", "g": "10", "lossless": "1", "deadline": "realtime"},
    "part-2.avi": {"codec": "mpeg4", "g": "10", "sc_threshold": "1000000000", "qmax": "2"},
    "mpeg-2.ts": {"codec": "mpeg2video", "g": "10", "sc_threshold": "1000000000", "qmax": "2"},
    "jpeg.avi": {"codec": "mjpeg", "pixels": "yuvj420p", "qmax": "2"},
}


def visit_in(source, folder, stay=(36, 44)):
    """The recording of one visit, with half a second on each side."""
    with open_sensor(source) as sensor, closing(VisitRecorder(folder, sensor, Orders(), VisitRules(0.5, 0.5))) as sink:
        for step in visited(sensor, *stay):
            sink.write(step)
    (path,) = folder.glob("*.mcap")
    return path


def assert_each_frame_has_its_picture(path):
    with Recording(path) as recording, closing(open_context(recording)) as video:
        steps = list(recording.steps())
        assert len(steps) > 10
        for step in (*steps, *reversed(steps)):
            assert number_on(video.rgb_at(step.time)) == step.frame - 1


def decoded(path):
    with av.open(str(path)) as video:
        return video.streams.video[0].codec.canonical_name, [f.to_ndarray().tobytes() for f in video.decode(video=0)]


@pytest.mark.parametrize("name", COPIED)
def test_a_clip_is_the_sources_own_pictures_from_a_key_frame_before_the_visit(tmp_path, name):
    source = write_video(tmp_path / name, cards(60), **COPIED[name])
    path = visit_in(source, tmp_path / "visits")
    assert_each_frame_has_its_picture(path)
    (codec, clip), (original_codec, original) = decoded(context_path(path)), decoded(source)
    first = original.index(clip[0])
    assert codec == original_codec and 20 <= first <= 30 and clip[: 49 - first] == original[first:49]


@pytest.mark.parametrize(("name", "options"), [("lossless.mkv", {"codec": "ffv1"}), ("b-frames.h264", {"bf": "3"})])
def test_what_cannot_be_copied_is_encoded(tmp_path, name, options):
    path = visit_in(write_video(tmp_path / name, cards(60), **options), tmp_path / "visits")
    assert_each_frame_has_its_picture(path)
    assert decoded(context_path(path))[0] == "h264"


def test_a_copy_is_turned_upright(tmp_path):
    sideways = [np.ascontiguousarray(np.rot90(card, -1)) for card in cards(60)]
    source = write_video(tmp_path / "a.mp4", sideways, prepare=lambda stream: stream.set_display_rotation(90), **KEYS)
    path = visit_in(source, tmp_path / "visits")
    assert_each_frame_has_its_picture(path)
    with closing(open_clip(context_path(path))) as clip:
        assert clip.size == (96, 64) and clip.start == pytest.approx(3.0) and clip.end >= 4.85


@pytest.mark.parametrize(("name", "codec"), [("copied.mp4", "libx264"), ("encoded.mkv", "ffv1")])
def test_bt709_keeps_its_colours_in_any_player(tmp_path, name, codec):
    green = (40, 200, 40)
    with av.open(str(tmp_path / name), "w") as output:
        stream = output.add_stream(codec, 10, width=96, height=64, pix_fmt="yuv420p")
        stream.codec_context.colorspace = 1
        for _ in range(12):
            frame = av.VideoFrame.from_ndarray(np.full((64, 96, 3), green, np.uint8), "rgb24")
            output.mux(stream.encode(frame.reformat(format="yuv420p", dst_colorspace="ITU709", dst_color_range="MPEG")))
        output.mux(stream.encode())
    video = context_path(visit_in(tmp_path / name, tmp_path / "visits", (3, 5)))
    with closing(open_clip(video)) as clip, av.open(str(video)) as player:
        frame = next(player.decode(video=0))
        by_its_tag = frame.reformat(format="rgb24", src_colorspace={1: "ITU709", 6: "ITU601"}[frame.colorspace])
        for picture in (clip.rgb_at(0.3), by_its_tag.to_ndarray()):
            assert picture[30, 40].tolist() == pytest.approx(green, abs=4)


def test_a_change_of_stream_goes_on_in_another_file_and_overwrites_none(tmp_path):
    (tmp_path / "day").mkdir()
    write_video(tmp_path / "day" / "1.mp4", cards(10))
    write_video(tmp_path / "day" / "2.mp4", cards(10, first=10))
    write_video(tmp_path / "day" / "3.mp4", cards(10, first=20), **HEVC)
    (tmp_path / "a.context.2.mp4").write_text("precious")
    with open_sensor(tmp_path / "day") as sensor:
        sink = Recorder(tmp_path / "a.mcap", sensor, Orders(), video=True)
        for step in visited(sensor, 1, 99):
            sink.write(step)
        sink.close()
    assert_each_frame_has_its_picture(sink.path)
    first, foreign, second = video_files(context_path(sink.path))
    assert (len(decoded(first)[1]), foreign.read_text(), decoded(second)[0]) == (20, "precious", "hevc")


def test_a_recording_begun_between_key_frames_has_every_picture(tmp_path):
    with open_sensor(write_video(tmp_path / "a.mp4", cards(30), **KEYS)) as sensor:
        steps = visited(sensor, 1, 99)
        next(steps)
        with closing(Recorder(tmp_path / "a.mcap", sensor, Orders(), video=True)) as sink:
            for step in steps:
                sink.write(step)
    assert_each_frame_has_its_picture(sink.path)
    assert len(video_files(context_path(sink.path))) == 1


def test_a_video_with_no_picture_is_deleted_only_once_it_is_closed(tmp_path, monkeypatch):
    files, unlink, deleted_open = [], Path.unlink, []
    monkeypatch.setattr(recorder, "FileIO", lambda *args: files.append(FileIO(*args)) or files[-1])
    monkeypatch.setattr(Path, "unlink", lambda path, **_: deleted_open.append(not files[1].closed) or unlink(path))
    with open_sensor("demo:beacon") as sensor:
        Recorder(tmp_path / "a.mcap", sensor, Orders(), video=True).close()
    assert deleted_open == [False] and [path.name for path in tmp_path.iterdir()] == ["a.mcap"]


@given(st.lists(st.sampled_from(["key", "delta", "delta", "delta", "gap"]), max_size=60), st.integers(0, 20))
def test_recent_packets_give_only_what_can_be_decoded(kinds, keep_s):
    held, decodable = recent_packets.RecentPackets(keep_s), []
    for time, kind in enumerate(kinds):
        packet = SimpleNamespace(key=kind == "key", after_gap=kind == "gap", time=time, decode_time=time, size=1)
        held.add(packet)
        if packet.key or (kind == "delta" and decodable and decodable[-1].time == time - 1):
            decodable.append(packet)
    if decodable:
        wanted = decodable[-1].time - keep_s
        first = max((each.time for each in decodable if each.key and each.time <= wanted), default=0)
        lead_in = held.since(wanted)
        assert lead_in == held.since(-1) == [each for each in decodable if each.time >= first]
        assert held.after(lead_in[0]) == lead_in[1:]
    assert (held.newest is not None) == bool(decodable and decodable[-1].time == len(kinds) - 1)


def test_a_stream_with_key_frames_too_far_apart_for_memory_is_encoded(tmp_path, monkeypatch):
    monkeypatch.setattr(recent_packets, "MOST_BYTES", 10_000)
    source = write_video(tmp_path / "a.mp4", cards(60), g="100", sc_threshold="0")
    path = visit_in(source, tmp_path / "visits")
    assert_each_frame_has_its_picture(path)
    assert len(decoded(context_path(path))[1]) < 25


@pytest.mark.skipif(sys.platform == "win32" or not has_rtsp_server(), reason=f"needs SIGKILL and {RTSP_PACKAGES}")
def test_a_copied_clip_plays_after_kill_9(tmp_path):
    path, video = tmp_path / "a.mcap", tmp_path / "a.context.mp4"
    with Server("rtsp", write_loop(tmp_path / "loop", "rtsp", cards(256), 50), 50) as server:
        arguments = "follow", server.url(), "--method", "brightest", "--record", path, "--record-video", "--quiet"
        process = subprocess.Popen([sys.executable, "-c", "from foveate.app.cli import main; main()", *arguments])
        try:
            until(lambda: process.poll() is not None or (video.exists() and video.read_bytes().count(b"mdat") > 2))
        finally:
            process.kill()
    assert process.wait() == -signal.SIGKILL
    with av.open(str(video)) as clip:
        numbers = [number_on(frame.to_ndarray(format="rgb24")) for frame in clip.decode(video=0)]
    assert len(numbers) >= 40 and numbers[0] % 8 == 0 and set(np.diff(numbers[:40]) % 256) == {1}
