"""The one contract that every source keeps, on a generated clip of each awkward kind."""

import json
import shutil
import struct
import subprocess
import threading
from contextlib import closing, suppress
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise

import cv2
import numpy as np
import psutil
import pytest
import tifffile

from foveate.core import Plan, Window
from foveate.core.errors import EndOfSource, NoFrameYet
from foveate.sensor.roi_sampler import RoiSampler
from foveate.sensor.sources import open_source
from support.clips import CORNER, COUNT, SIZE, card, cards, read_all, read_card, write_image, write_video
from support.stream_servers import Server

UNEVEN_MS = [0, 40, 80, 500, 520, 1500, 1540, 1600, 4000, 4100, 4110, 4200]


@dataclass
class Kind:
    """`make` writes the file called `name`. The rest is what must be read back."""

    name: str
    make: object
    size: tuple = SIZE
    fps: float = 10
    times: list = None
    numbers: range = range(COUNT)
    breaks: tuple = ()
    info: dict = field(default_factory=dict)


def video(name, expected=None, **how):
    return Kind(name, lambda path: write_video(path, **how), **(expected or {}))


def turned(degrees, mirrored=False):
    stored = [np.rot90(np.fliplr(image) if mirrored else image, -degrees // 90) for image in cards()]
    return video(
        f"turned {degrees}{' mirrored' * mirrored}.mov",
        images=stored,
        prepare=lambda stream: stream.set_display_rotation(degrees, hflip=mirrored),
    )


def stuck_clock(path):
    data = bytearray(write_video(path, codec="libvpx", crf="4", b="1M").read_bytes())
    struct.pack_into("<II", data, 16, 1000, 1)
    place = 32
    while place < len(data):
        struct.pack_into("<Q", data, place + 4, 0)
        place += 12 + struct.unpack_from("<I", data, place)[0]
    path.write_bytes(data)


def joined(*sizes):
    def make(path):
        each = COUNT // len(sizes)
        parts = (write_video(path, cards(each, size, each * n), bf="0").read_bytes() for n, size in enumerate(sizes))
        path.write_bytes(b"".join(parts))

    return make


def stack(name, convert=lambda pages: pages, expected=None, **how):
    return Kind(
        name, lambda path: tifffile.imwrite(path, convert(np.stack(cards())), **how), **{"fps": 25, **(expected or {})}
    )


def lzw_stack(path):
    cv2.imwritemulti(str(path), [image * np.uint16(257) for image in cards()], [cv2.IMWRITE_TIFF_COMPRESSION, 5])


def folder(path):
    path.mkdir()
    suffixes = [".png", ".PNG", ".jpg", ".JPEG", ".tif", ".bmp", ".pgm", ".webp", ".TIFF", ".png", ".png", ".png"]
    for number, suffix in enumerate(suffixes):
        write_image(path / f"{'Shot' if number % 2 else 'shot'} {number}{suffix}", card(number))
    write_image(path / "Shot 11.png", card(11), ".jpg")
    (path / "notes.txt").write_text("stray")
    (path / "._shot 3.png").write_bytes(b"stray")
    (path / "more.png").mkdir()


def sized_folder(path):
    path.mkdir()
    for number in range(COUNT):
        write_image(path / f"{number}.png", card(number, SIZE if number < 5 else (200, 120)))


def wide_pixels(stream):
    stream.codec_context.sample_aspect_ratio = Fraction(2)


KINDS = [
    video("plain.mp4", {"info": {"colour": True, "bits": 8, "frames": COUNT, "fps": 10, "pixel_aspect": 1}}),
    *(turned(degrees, mirrored) for degrees in (0, 90, 180, -90) for mirrored in (False, True)),
    video("wide pixels.mp4", {"info": {"pixel_aspect": 2}}, prepare=wide_pixels),
    video("odd.mkv", {"size": (97, 63)}, images=cards(size=(97, 63)), codec="ffv1"),
    video("interlaced.ts", flags="+ildct+ilme"),
    video("uneven.mp4", {"times": [ms / 1000 for ms in UNEVEN_MS]}, stamps_ms=UNEVEN_MS),
    video("bare.h264"),
    video("bare.mjpeg", {"fps": 25}, codec="mjpeg", pixels="yuvj420p"),
    video("b-frames.avi", **{"bf": "3", "b_strategy": "0", "sc_threshold": "0"}),
    Kind("stuck clock.ivf", stuck_clock, fps=25),
    video("late start.ts", stamps_ms=[9_000_000 + 100 * n for n in range(COUNT)]),
    video("no key frame.ts", {"numbers": range(4, COUNT)}, keep=bool, g="4", bf="0", sc_threshold="0"),
    Kind("new size.h264", joined(SIZE, (192, 128), (64, 48)), breaks=(4, 8)),
    video("10 bit.mp4", {"info": {"bits": 10}}, pixels="yuv420p10le"),
    video("16 bit.mkv", {"info": {"bits": 16}}, codec="ffv1", pixels="yuv444p16le"),
    video("16 bit grey.nut", {"info": {"bits": 16, "colour": False}}, codec="rawvideo", pixels="gray16be"),
    video("grey.mkv", {"info": {"colour": False}}, codec="ffv1", pixels="gray"),
    video("full range.mp4", full_range=True),
    video("full range 10 bit.mp4", pixels="yuv420p10le", full_range=True),
    video("packed.avi", codec="rawvideo", pixels="yuyv422"),
    video("two planes.nut", codec="rawvideo", pixels="nv12"),
    video("4-1-1.mkv", codec="ffv1", pixels="yuv411p"),
    video("palette.mov", codec="png", pixels="pal8"),
    video("rgb.avi", codec="rawvideo", pixels="bgr24"),
    video("mjpeg.avi", codec="mjpeg", pixels="yuvj422p"),
    video("animated.gif", codec="gif", pixels="pal8"),
    video("café 100%d at 12:30.mp4"),
    Kind("50%d.png", lambda path: write_image(path, card(0)), numbers=range(1)),
    stack("8 bit.tif", expected={"info": {"colour": False, "frames": COUNT}}),
    stack("12 in 16.tif", lambda pages: pages * np.uint16(16), {"info": {"bits": 12}}, byteorder=">"),
    stack("12 in 16 rgb.tif", lambda pages: np.stack([pages * np.uint16(16)] * 3, -1), {"info": {"bits": 12}}),
    stack("planar rgb.tif", lambda pages: np.stack([pages] * 3, 1), photometric="rgb", planarconfig="separate"),
    stack("inverted.tif", np.invert, photometric="miniswhite", compression="zlib", bigtiff=True),
    stack("palette.tif", np.invert, colormap=np.tile(np.arange(255, -1, -1, dtype=np.uint16) * 257, (3, 1))),
    stack("float.tif", lambda pages: pages / np.float32(255)),
    stack("imagej.tif", expected={"fps": 50}, imagej=True, truncate=True, metadata={"axes": "TYX", "finterval": 0.02}),
    Kind("lzw.tif", lzw_stack, fps=25),
    Kind("é 5%: folder", folder, fps=25, info={"frames": COUNT}),
    Kind("two sizes", sized_folder, fps=25, breaks=(5,)),
]


def check_contract(info, frames):
    assert frames[0].time == 0
    assert all(later.time > earlier.time for earlier, later in pairwise(frames))
    assert not frames[0].discontinuity
    for frame in frames:
        assert frame.size == (info.width, info.height)
        rows, columns = frame.luma.shape
        for plane in (frame.luma, *(frame.chroma or ())):
            assert plane.dtype in (np.uint8, np.uint16) and plane.strides[1] == plane.itemsize
            assert plane.max() < 1 << frame.bits
        for plane in frame.chroma or ():
            assert plane.shape == (-(-rows >> frame.chroma_shift[1]), -(-columns >> frame.chroma_shift[0]))


def check_kind(kind, source):
    frames = read_all(source)
    check_contract(source.info, frames)
    assert (source.info.width, source.info.height, source.info.live) == (*kind.size, False)
    assert {key: getattr(source.info, key) for key in kind.info} == kind.info
    assert [read_card(frame) for frame in frames] == list(kind.numbers)
    assert [frame.time for frame in frames] == pytest.approx(kind.times or np.arange(len(frames)) / kind.fps)
    assert tuple(index for index, frame in enumerate(frames) if frame.discontinuity) == kind.breaks
    assert not any(frame.dropped for frame in frames)
    source.close()
    with pytest.raises(EndOfSource):
        source.next_frame()


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.name)
def test_file(kind, tmp_path, monkeypatch, caplog, capfd):
    kind.make(tmp_path / kind.name)
    monkeypatch.chdir(tmp_path)
    capfd.readouterr()
    source = open_source(kind.name)
    assert source.info.name == kind.name
    check_kind(kind, source)
    with RoiSampler(open_source(kind.name)) as sensor:
        tile = sensor.read(Plan((Window(8, 8, 1, 1, 16, colour=True),))).tiles[0]
    assert tile.grey[0, 0] / sensor.limits.full_scale == pytest.approx(CORNER / 255, abs=0.01)
    assert tile.chroma is None or np.abs(tile.chroma).max() < 0.02 * sensor.limits.full_scale
    assert not [file for file in psutil.Process().open_files() if str(tmp_path) in file.path]
    assert not [record for record in caplog.records if record.name.startswith("foveate.sensor")]
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("name", ["plain.mp4", "uneven.mp4", "interlaced.ts", "grey.mkv", "mjpeg.avi"])
def test_file_behind_a_url(name, tmp_path):
    kind = next(kind for kind in KINDS if kind.name == name)
    kind.make(tmp_path / name)
    with Server("http", tmp_path) as server:
        check_kind(kind, open_source(server.url(name)))


def test_a_change_of_resolution_raises_no_alert(tmp_path, cli):
    scene = cv2.resize(np.random.default_rng(0).integers(30, 220, (40, 60), np.uint8), (480, 320))
    path, events = tmp_path / "a.h264", tmp_path / "events.jsonl"
    views = (scene, cv2.resize(scene, (120, 80)), cv2.resize(scene[:, 40:440], (640, 480)))
    path.write_bytes(b"".join(write_video(path, [view] * 30, preset="ultrafast").read_bytes() for view in views))
    assert cli("watch", path, "--events", events)[0] == 0
    assert events.read_text() == ""


def check_live(name):
    threads, frames = set(threading.enumerate()), []
    with closing(open_source(name)) as source:
        readers = set(threading.enumerate()) - threads
        while len(frames) < COUNT:
            with suppress(NoFrameYet):
                frames.append(source.next_frame())
    check_contract(source.info, frames)
    assert (source.info.width, source.info.height, source.info.live, source.info.frames) == (*SIZE, True, None)
    assert len({read_card(frame) for frame in frames}) == COUNT
    with pytest.raises(EndOfSource):
        source.next_frame()
    for reader in readers:
        reader.join(30)
        assert not reader.is_alive()


def test_network_camera(server):
    check_live(server.url())


def test_webcam(webcam):
    check_live("0")
    assert webcam.users == 0


# Upright size, frames and the last one's time.
REAL = {
    "av1_video.mkv": (640, 360, 125, 4.96),
    "cursed-vfr.mp4": (3026, 1386, 63, 7.156),
    "demo.avi": (48, 48, 51, 3.333),
    "h264_10bits.mp4": (200, 200, 30, 0.967),
    "newtonscradle.gif": (200, 150, 36, 0.8),
    "no-initial-keyframe.ts": (640, 352, 15, 0.466),
    "resolution_change_500frames-vp9.ivf": (640, 360, 500, 19.96),
    "sar_2x1.mp4": (640, 360, 150, 4.967),
    "sideways movie.mov": (480, 640, 25, 0.998),
    "stuck.tif": (512, 512, 5, 0.16),
    "test-25fps-interlaced.h264": (320, 240, 250, 9.96),
    "traffic_camera_vfr.mp4": (1280, 720, 576, 34.48),
    "traffic_mjpeg.avi": (320, 240, 101, 3.333),
    "video-h265.mp4": (1920, 1080, 300, 9.967),
    "video_0.mov": (568, 320, 3, 0.067),
    "video_90.mov": (320, 568, 3, 0.067),
}


@pytest.mark.parametrize("name", REAL)
def test_real_file_through_watch(name, footage, cli, tmp_path, caplog):
    path, stats = footage / "formats" / name, tmp_path / "stats.json"
    width, height, count, last = REAL[name]
    assert cli("watch", path, "--stats", stats, "--quiet")[0] == 0
    totals = json.loads(stats.read_text())
    assert (totals["width"], totals["height"], totals["frames"], totals["dropped"]) == (width, height, count, 0)
    assert last - 0.001 <= totals["duration_s"] <= last * count / (count - 1) + 0.001
    assert not [record for record in caplog.records if record.name.startswith("foveate.sensor.sources")]


@pytest.mark.skipif(not shutil.which("ffprobe"), reason="ffprobe is not installed")
def test_real_counts_are_ffprobes(footage):
    for name, (_, _, count, _) in REAL.items():
        if name != "stuck.tif":  # FFmpeg sees one page
            # Decoding is slow, and is needed only where packets and frames differ.
            unit = "frames" if name == "no-initial-keyframe.ts" or name.endswith(".h264") else "packets"
            probe = [
                "ffprobe",
                "-v",
                "quiet",
                f"-count_{unit}",
                "-select_streams",
                "v:0",
                "-show_streams",
                "-of",
                "json",
            ]
            answer = json.loads(subprocess.check_output([*probe, footage / "formats" / name]))
            assert int(answer["streams"][0][f"nb_read_{unit}"]) == count, name
