"""Real servers on loopback, stalled and killed. Deadlines are far off: they only keep a failure from hanging."""

import json
import signal
import socket
import subprocess
import sys
import time
import traceback
from contextlib import closing, contextmanager
from itertools import pairwise
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from foveate.core.commands import Watch
from foveate.core.errors import EndOfSource, InputError
from foveate.core.loop import Loop
from foveate.sensor.frame import Frame
from foveate.sensor.roi_sampler import RoiSampler
from foveate.sensor.sources import Patience, open_source
from foveate.sensor.sources.packet_gate import KEY_FRAME_WAIT_S, PacketGate
from foveate.sensor.sources.reel import Reel
from foveate.sensor.sources.threaded import ThreadedSource
from foveate.tracker import Pilot
from support.clips import card, cards, read_all, read_card, write_video
from support.live import QUICK, next_frame, until, until_offline
from support.stream_servers import Server, write_loop

FOVEATE = [sys.executable, "-c", "from foveate.app.cli import main; main()"]


def test_a_slow_reader_gets_the_newest_frame_and_a_count_of_the_rest(loops):
    with Server("http", loops["http"], 50) as server, closing(open_source(server.url())) as source:
        before = next_frame(source)
        for _ in range(3):
            time.sleep(0.2)
            frame = next_frame(source)
            assert frame.dropped < (read_card(frame) - read_card(before)) % 256  # the server may skip some too
            before = frame
        until(lambda: time.sleep(0.2) or next_frame(source).dropped >= 5)


@pytest.mark.parametrize("server", ["rtsp"], indirect=True)
def test_every_frame_of_an_rtsp_stream_is_read_or_counted(server):
    with closing(open_source(server.url())) as source:
        frames = [time.sleep(0.1) or next_frame(source) for _ in range(5)]
    for before, frame in pairwise(frames):
        assert (read_card(frame) - read_card(before)) % 256 == frame.dropped + 1
        assert frame.time - before.time == pytest.approx((frame.dropped + 1) / 50, abs=0.05)


@pytest.mark.parametrize("fault", ["kill", "stall"])
def test_an_outage_is_reported_and_mended(server, fault, capfd):
    with closing(open_source(server.url(), patience=QUICK)) as source:
        next_frame(source)
        getattr(server, fault)()
        last = until_offline(source)
        went = time.monotonic()
        time.sleep(0.3)
        outage = time.monotonic() - went
        server.start() if fault == "kill" else server.resume()
        frame = next_frame(source)
        assert frame.discontinuity
        assert frame.time > last + outage
        read_card(frame)
        until(lambda: not next_frame(source).discontinuity)
    assert capfd.readouterr().err == ""


def test_a_camera_that_comes_back_changed_raises_offline_and_restored_but_no_alert(tmp_path):
    scene = cv2.resize(np.random.default_rng(0).integers(40, 200, (12, 16), np.uint8), (320, 240))
    moved = cv2.resize(scene, (640, 480))
    moved[100:300, 200:280] = 255
    folder = write_loop(tmp_path / "loop", "http", [scene], 50)
    events, frames = [], 0
    with Server("http", folder, 50) as server, RoiSampler(open_source(server.url(), patience=QUICK)) as sensor:
        for step in Loop(sensor, Pilot(Watch()), frames=150):
            events += [event.type for event in step.events]
            frames += 1
            if frames == 70:
                server.kill()
            elif step.offline and frames > 70:
                cv2.imwrite(str(folder / "000000.jpg"), moved)
                server.kill()
                server.start()
    assert set(events) == {"offline", "restored"} and events[-1] == "restored"


def test_mjpeg_without_lengths(loops):
    with Server("http", loops["http"], 50) as server, closing(open_source(server.url("bare"))) as source:
        assert source.info.live
        assert read_card(next_frame(source)) != read_card(next_frame(source))


def test_passwords_are_used_but_never_shown(loops, caplog, capfd):
    with Server("http", loops["http"], 50, login="me:s3c ret@") as server:
        with pytest.raises(InputError, match="user name and password") as refusal:
            open_source(server.url(login="me:s3cond"))
        with closing(open_source(server.url(login="me:s3c ret@"), patience=QUICK)) as source:
            server.kill()
            until(lambda: "connection refused" in caplog.text)
    shown = [source.info.name, caplog.text, *capfd.readouterr(), *traceback.format_exception(refusal.value, limit=0)]
    assert "s3c" not in "".join(shown) and "ret@" not in "".join(shown)


def test_a_missing_path_and_a_dead_server_are_named(server):
    with pytest.raises(InputError, match="404"):
        open_source(server.url("nothing"))
    server.stall()
    with pytest.raises(InputError, match="timed out"):
        open_source(server.url(), patience=Patience(open_s=0.2))
    server.kill()
    with pytest.raises(InputError, match="connection refused"):
        open_source(server.url())


def test_a_web_page_is_not_a_camera(tmp_path):
    (tmp_path / "index.html").write_text("<html>Log in</html>")
    with Server("http", tmp_path) as server, pytest.raises(InputError, match="does not send video"):
        open_source(server.url(""))


def test_a_long_video_from_a_server_that_cannot_seek_is_read_whole(tmp_path, caplog):
    grain = np.random.default_rng(0).integers(0, 4, (60, 240, 320), np.uint8)
    write_video(tmp_path / "a.mp4", list(np.stack(cards(60, (320, 240))) + grain), crf="1", preset="ultrafast")
    with Server("http", tmp_path) as server:
        assert [read_card(frame) for frame in read_all(open_source(server.url("a.mp4")))] == list(range(60))
    assert not caplog.messages


def test_close_does_not_wait_for_a_stalled_read(loops):
    with Server("http", loops["http"], 50) as server:
        source = open_source(server.url(), patience=Patience(read_s=3600))
        server.stall()
        source.close()
        with pytest.raises(EndOfSource):
            source.next_frame()


def test_retries_back_off():
    attempts = []

    @contextmanager
    def connect():
        attempts.append(time.monotonic())
        if len(attempts) > 1:
            raise InputError("Still dead.")
        yield Reel(iter([Frame(card(0), 0.0)]), live=True)

    with closing(ThreadedSource("camera", connect, Patience(first_retry_s=0.01, longest_retry_s=0.16))):
        until(lambda: len(attempts) > 6)
    assert (np.diff(attempts[:7]) >= [0.009, 0.019, 0.039, 0.079, 0.159, 0.159]).all()


def test_a_fault_in_the_reader_reaches_the_caller():
    def frames():
        yield Frame(card(0), 0.0)
        raise MemoryError

    with closing(ThreadedSource("camera", contextmanager(lambda: (yield Reel(frames(), live=True))), QUICK)) as source:
        source.next_frame()
        with pytest.raises(MemoryError):
            next_frame(source)


def packet(key):
    return SimpleNamespace(is_keyframe=key, is_corrupt=False)


def test_decoding_starts_at_a_key_frame_if_one_comes():
    gate = PacketGate(0, is_jpeg=False)
    assert [gate.admits(packet(key), 0.1, 0.1) for key in (False, True, False)] == [False, True, True]
    assert PacketGate(0, is_jpeg=False).admits(packet(False), KEY_FRAME_WAIT_S, KEY_FRAME_WAIT_S)


@pytest.mark.parametrize("decode_s", [0.03, 0.1])
def test_delay_stays_bounded_when_decoding_cannot_keep_up(decode_s):
    gate, now, delays = PacketGate(0, is_jpeg=False), 0.0, []
    for index in range(2500):
        sent = index / 25
        waited = max(sent - now, 1e-4)
        now += waited
        if gate.admits(packet(index % 25 == 0), now, waited):
            delays.append(now - sent)
            now += decode_s
    assert max(delays) < 1.5
    assert len(delays) == 2500 if decode_s < 1 / 25 else len(delays) > 400


def test_half_a_jpeg_is_not_shown(tmp_path):
    folder = write_loop(tmp_path / "loop", "http", cards(3, (320, 240)), 50)
    (folder / "000001.jpg").write_bytes((folder / "000001.jpg").read_bytes()[:-600])
    with Server("http", folder, 50) as server, closing(open_source(server.url())) as source:
        until(lambda: next_frame(source).time > 0.1)
        assert {read_card(next_frame(source)) for _ in range(12)} <= {0, 2}


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
class TestSignals:
    def test_during_a_stalled_open(self, number):
        with closing(socket.create_server(("127.0.0.1", 0))) as listener:
            url = f"rtsp://127.0.0.1:{listener.getsockname()[1]}/live"
            listener.settimeout(120)
            with running("watch", url) as process, listener.accept()[0]:
                process.send_signal(number)
                assert "Traceback" not in process.communicate(timeout=60)[1]
        assert process.returncode == 130

    def test_during_a_stalled_read(self, number, loops, tmp_path):
        stats, events = tmp_path / "stats.json", tmp_path / "events.jsonl"
        with (
            Server("http", loops["http"], 50) as server,
            running("watch", server.url(), "--stats", stats, "--events", events, "--quiet") as process,
        ):
            until(events.exists)
            server.stall()
            time.sleep(0.3)
            process.send_signal(number)
            assert "Traceback" not in process.communicate(timeout=60)[1]
        assert process.returncode == 0
        assert json.loads(stats.read_text())["width"] == 96
        assert "offline" not in events.read_text()  # it did not sit out the time-out


@contextmanager
def running(*arguments):
    def default_interrupt():  # a shell that starts the tests in the background leaves Ctrl-C ignored
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = [*FOVEATE, *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=default_interrupt) as process:
        try:
            yield process
        finally:
            process.kill()
