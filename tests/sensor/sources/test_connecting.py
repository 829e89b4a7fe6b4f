"""Getting a first frame from a camera that is off, slow or untrusted, and letting go of it at the end."""

import shutil
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace

import pytest

from foveate.core import InputError, NoFrameYet
from foveate.sensor.sources import live_video, open_source
from support.clips import COUNT, cards, read_all, read_card, write_video
from support.live import QUICK, next_frame, until, until_offline
from support.stream_servers import Server, has_rtsp_server, write_loop


def test_a_camera_that_is_off_at_the_start_is_waited_for(server, caplog):
    server.kill()
    started = []

    def on_wait(offline):
        if offline and not started:
            started.append(server.start())

    with closing(open_source(server.url(), patience=replace(QUICK, wait=True, on_wait=on_wait))) as source:
        with pytest.raises(NoFrameYet) as outage:
            source.next_frame()
        assert outage.value.offline and next_frame(source).time == 0
    assert "connection refused. Waiting" in caplog.text


def test_the_caller_can_give_up_waiting(webcam):
    webcam.plugged = False
    with pytest.raises(ZeroDivisionError):
        open_source("0", patience=replace(QUICK, wait=True, on_wait=lambda offline: offline and 1 / 0))


def test_waiting_does_not_try_a_wrong_password_for_ever(loops):
    with Server("http", loops["http"], login="me:right") as server, pytest.raises(InputError, match="password"):
        open_source(server.url(login="me:wrong"), patience=replace(QUICK, wait=True))


@pytest.mark.parametrize("scheme", ["http", "rtsp"])
def test_a_key_frame_is_awaited_for_as_long_as_video_arrives(scheme, tmp_path, monkeypatch, caplog):
    if scheme == "rtsp" and not has_rtsp_server():
        pytest.skip("GStreamer's RTSP server is absent")
    monkeypatch.setattr(live_video, "KEY_FRAME_NOTICE_S", 0.2)
    folder = write_loop(tmp_path / "loop", "rtsp", cards(90), 25, g="999", sc_threshold="0")
    with Server(scheme, folder, 25) as server:
        url = server.url("raw")
        with closing(open_source(url, patience=replace(QUICK, open_s=1.5))) as source:
            frame = next_frame(source)
    assert read_card(frame) < 80 and frame.packets[0].key and frame.packets[0].coding.width == 96
    assert "waiting for a key frame" in caplog.text


def test_a_snapshot_url_is_polled_through_an_outage(loops):
    with (
        Server("http", loops["http"], 50) as server,
        closing(open_source(server.url("snapshot"), fps=20, patience=QUICK)) as source,
    ):
        assert source.info.live
        first = read_card(next_frame(source))
        until(lambda: read_card(next_frame(source)) != first)
        server.kill()
        until_offline(source)
        server.start()
        assert next_frame(source).discontinuity


def test_jpegs_sent_end_to_end_are_a_stream(loops):
    with (
        Server("http", loops["http"], 50) as server,
        closing(open_source(server.url("raw"), patience=replace(QUICK, open_s=1.5))) as source,
    ):
        until(lambda: read_card(next_frame(source)) > 30)


def test_standard_input(tmp_path):
    code = "from support.clips import *; from foveate.sensor.sources import open_source as o\n"
    code += "print(*map(read_card, read_all(o('-'))))"
    video = write_video(tmp_path / "a.mkv").read_bytes()
    line = [sys.executable, "-c", f"import sys; sys.path[:0] = {sys.path}\n{code}"]
    assert subprocess.run(line, input=video, capture_output=True).stdout.split() == [b"%d" % n for n in range(COUNT)]


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
@pytest.mark.parametrize("host", ["localhost", "127.0.0.1"])
@pytest.mark.parametrize("named", [True, False])
def test_certificates_are_verified(host, named, tmp_path, monkeypatch):
    certificate, folder = tmp_path / "server.pem", tmp_path / "files"
    names = "DNS:localhost,IP:127.0.0.1" if named else "DNS:other.invalid"
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=camera -keyout - -addext"
    certificate.write_bytes(subprocess.run([*make.split(), f"subjectAltName={names}"], capture_output=True).stdout)
    folder.mkdir()
    write_video(folder / "a.mkv")
    with Server("http", folder) as server:
        url = f"https://{host}:{server.port}/a.mkv"
        with pytest.raises(InputError, match=r"certificate is not trusted.*--insecure"):
            open_source(url)
        assert len(read_all(open_source(url, insecure=True))) == COUNT
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        if named:
            assert len(read_all(open_source(url))) == COUNT
        else:
            with pytest.raises(InputError, match="mismatch"):
                open_source(url)


def test_srt_is_not_offered():
    with pytest.raises(InputError, match="must start with") as refusal:
        open_source("srt://127.0.0.1:9")
    assert "srt" not in str(refusal.value).partition("one of")[2]


def test_a_stalled_reader_ends_before_python_does(loops):
    """Left running, it would call into an interpreter that is gone. The time-out is far too long to sit out."""
    code = (
        "import atexit, sys, threading; atexit.register(lambda: print(threading.active_count()))\n"
        "from foveate.sensor.sources import *\n"
        "source = open_source(sys.argv[1], patience=Patience(read_s=3600)); print(flush=True); input()"
    )
    with Server("http", loops["http"], 50) as server:
        line = [sys.executable, "-c", code, server.url()]
        with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
            process.stdout.readline()
            server.stall()
            time.sleep(0.2)
            assert (process.communicate("\n", timeout=120)[0], process.returncode) == ("1\n", 0)
