"""What cannot be read gets one sentence; what can be read in part gets a warning."""

import os
import socket
import struct
import subprocess
import sys
import wave
import zlib
from contextlib import closing, suppress

import av
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st

from foveate.core.errors import InputError
from foveate.sensor.sources import open_source
from support.clips import COUNT, card, cards, read_all, read_card, write_image, write_video


def sound(path):
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
        file.writeframes(bytes(16000))


def sound_with_cover(path):
    with av.open(str(path), "w") as output:
        audio, cover = output.add_stream("flac", 8000, layout="mono"), output.add_stream("png")
        cover.width, cover.height, cover.pix_fmt = 96, 64, "gray"
        cover.disposition = av.stream.Disposition.attached_pic
        output.mux(cover.encode(av.VideoFrame.from_ndarray(card(0), "gray")) + cover.encode())
        samples = av.AudioFrame.from_ndarray(np.zeros((1, 8000), np.int16), "s16", "mono")
        samples.rate = 8000
        output.mux(audio.encode(samples) + audio.encode())


def png_claiming(side):
    def make(path):
        data = bytearray(write_image(path, card(0)).read_bytes())
        struct.pack_into(">II", data, 16, side, side)
        struct.pack_into(">I", data, 29, zlib.crc32(data[12:29]))
        path.write_bytes(data)

    return make


def huge_tiff(path):
    tifffile.imwrite(path, card(0))
    with tifffile.TiffFile(path, mode="r+") as tiff:
        for tag in ("ImageWidth", "ImageLength"):
            tiff.pages.first.tags[tag].overwrite(60000)


def in_folder(make):
    return lambda path: (path.mkdir(), make(path / "1.png"))


def holding(data):
    return lambda path: path.write_bytes(data)


def cut(path, share=0.6):
    data = path.read_bytes()
    path.write_bytes(data[: int(len(data) * share)])
    return path


REFUSED = [
    ("missing.mp4", lambda path: None, "does not exist"),
    ("empty.mp4", holding(b""), "is empty"),
    ("notes.txt", holding(b"Not a video at all.\n" * 500), "is not a video"),
    ("noise.mp4", holding(np.random.default_rng(0).bytes(5000)), "is not a video"),
    ("noise.h264", holding(b"\x07" * 5000), "is not a video"),
    ("sound.wav", sound, "sound but no video"),
    ("album.flac", sound_with_cover, "sound but no video"),
    ("no index.mp4", lambda path: cut(write_video(path), 0.3), "cut off before its index"),
    ("broken.tif", holding(b"II*\0" + b"\xff" * 99), "not a TIFF"),
    ("no images", lambda path: path.mkdir(), "holds no images"),
    ("bad images", in_folder(holding(b"\x89PNG no")), "holds no frame"),
    ("wide.mkv", lambda path: write_video(path, cards(1, (8200, 16)), codec="ffv1"), "8200x16 pixels"),
    ("large.png", png_claiming(12000), "12000x12000 pixels"),
    ("huge.png", png_claiming(60000), "60000x60000 pixels"),
    ("huge images", in_folder(png_claiming(12000)), "12000x12000 pixels"),
    ("huge.tif", huge_tiff, "60000x60000 pixels"),
    ("huge.y4m", holding(b"YUV4MPEG2 W12000 H12000 F25:1 Cmono\nFRAME\n" + bytes(99)), "12000x12000 pixels"),
]


@pytest.mark.parametrize(("name", "make", "cause"), REFUSED, ids=[name for name, _, _ in REFUSED])
def test_one_sentence_and_status_2(name, make, cause, tmp_path, cli, caplog):
    make(tmp_path / name)
    status, _, error = cli("sample", tmp_path / name, "--window", "0,0,1,1,1", "--out", tmp_path / "out.npy")
    assert (status, error.count("\n"), caplog.messages) == (2, 1, [])
    assert name in error and cause in error


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("", {}, "is empty"),
        ("gopher://127.0.0.1/x", {}, "must start with"),
        ("a.mp4", {"fps": float("nan")}, "above 0"),
        ("a.mp4", {"size": (640, 480)}, "Only a camera"),
        ("0", {"size": (0, 480)}, "at least 1x1"),
        ("0", {"size": (90000, 480)}, "too large"),
    ],
)
def test_bad_arguments(name, options, cause):
    with pytest.raises(InputError, match=cause):
        open_source(name, **options)


def test_a_recording_points_to_replay(tmp_path):
    (tmp_path / "run.mcap").write_bytes(b"\x89MCAP0\r\n" + bytes(99))
    with pytest.raises(InputError, match="foveate replay"):
        open_source(str(tmp_path / "run.mcap"))


def test_8k_works(tmp_path):
    for path in (
        write_image(tmp_path / "8k.jpg", card(5, (8192, 4320))),
        write_video(tmp_path / "8k.mp4", [np.zeros((4320, 7680), np.uint8)], pixels="gray", preset="ultrafast"),
    ):
        (frame,) = read_all(open_source(str(path)))
        assert frame.size[1] == 4320


def grainy():
    grain = np.random.default_rng(0).integers(0, 3, (40, 64, 96), np.uint8)
    return list(np.stack(cards(40)) + grain)


@pytest.mark.parametrize(
    ("name", "how"),
    [
        ("a.mp4", {"muxing": {"movflags": "faststart"}}),
        ("a.mkv", {}),
        ("a.avi", {"codec": "mjpeg", "pixels": "yuvj420p"}),
        ("a.avi", {}),
        ("a.h264", {"crf": "1"}),
    ],
)
def test_a_cut_video_yields_its_start_and_warns(name, how, tmp_path, caplog, capfd):
    frames = read_all(open_source(str(cut(write_video(tmp_path / name, grainy(), bf="0", **how)))))
    assert 10 < len(frames) < 40
    assert [read_card(frame) for frame in frames[:-1]] == list(range(len(frames) - 1))
    assert len(caplog.messages) == 1 and "cut short" in caplog.text
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("name", ["a.mp4", "a.ts", "a.mkv", "a.avi"])
def test_reading_goes_on_after_damage(name, tmp_path, caplog):
    path = write_video(tmp_path / name, grainy(), g="5", bf="0", crf="1")
    data = bytearray(path.read_bytes())
    data[len(data) // 3 : len(data) // 3 + 5000] = bytes(5000)
    path.write_bytes(data)
    last = read_all(open_source(str(path)))[-1]
    assert read_card(last) == 39
    assert len(caplog.messages) == 1 and "damaged" in caplog.text


@pytest.mark.parametrize("how", [{}, {"compression": "zlib"}, {"imagej": True}])
def test_a_cut_stack_yields_its_start_and_warns(how, tmp_path, caplog):
    tifffile.imwrite(tmp_path / "a.tif", np.stack(cards()), **how)
    frames = read_all(open_source(str(cut(tmp_path / "a.tif"))))
    assert [read_card(frame) for frame in frames] == list(range(len(frames)))
    assert 5 <= len(frames) < COUNT
    assert "cut short" in caplog.text


def test_a_damaged_image_is_skipped_and_keeps_its_place_in_time(tmp_path, caplog, capfd):
    for number in range(4):
        write_image(tmp_path / f"{number}.png", card(number))
    cut(tmp_path / "2.png")
    frames = read_all(open_source(str(tmp_path), fps=1))
    assert [(read_card(frame), frame.time) for frame in frames] == [(0, 0), (1, 1), (3, 3)]
    assert len(caplog.messages) == 1 and "2.png is damaged" in caplog.text
    assert capfd.readouterr().err == ""


@pytest.fixture(scope="module")
def whole_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    tifffile.imwrite(folder / "a.tif", np.stack(cards(5, (16, 8))))
    write_image(folder / "a.png", card(0))
    for name in ("a.mp4", "a.mkv", "a.ts", "a.avi"):
        write_video(folder / name)
    return sorted(folder.iterdir())


@settings(max_examples=80)
@given(st.integers(0, 5), st.lists(st.tuples(st.floats(0, 0.999), st.integers(0, 255)), max_size=8), st.floats(0, 2))
def test_any_damage_gives_frames_or_a_sentence(whole_files, which, changes, share):
    data = bytearray(whole_files[which].read_bytes())
    for place, value in changes:
        data[int(place * len(data))] = value
    path = whole_files[which].with_stem("damaged")
    path.write_bytes(data[: int(share * len(data))])
    with suppress(InputError):
        source = open_source(str(path))
        frames = read_all(source)
        assert {frame.size for frame in frames} == {(source.info.width, source.info.height)}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("list.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{url}\n#EXT-X-ENDLIST\n"),
        ("list.ffconcat", "ffconcat version 1.0\nfile {url}\n"),
    ],
)
def test_a_local_playlist_cannot_reach_the_network(name, text, tmp_path):
    with closing(socket.create_server(("127.0.0.1", 0))) as listener:
        (tmp_path / name).write_text(text.format(url=f"http://127.0.0.1:{listener.getsockname()[1]}/a.ts"))
        with pytest.raises(InputError):
            open_source(str(tmp_path / name))
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_a_file_url_is_a_path(tmp_path):
    assert len(read_all(open_source(write_video(tmp_path / "a b%.mp4").as_uri()))) == COUNT


@pytest.mark.skipif(sys.platform == "win32", reason="needs named pipes")
def test_a_pipe_loses_no_frames(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with subprocess.Popen(["cp", write_video(tmp_path / "a.mkv"), tmp_path / "pipe"]):
        assert [read_card(frame) for frame in read_all(open_source(str(tmp_path / "pipe")))] == list(range(COUNT))
