import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from foveate.app.recording import Recorder, context_path, open_context, recorder
from foveate.core import Arm, InputError, Watch
from foveate.core.recording import Recording
from foveate.core.recording.writer import CHUNK_FRAMES, Writer
from support import recordings as made
from support.recordings import Camera, Orders, essence


def wait_until(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def plain(first, last):
    steps = made.steps(first, last)
    for step in steps:
        step.events = step.commands = ()
    return steps


@pytest.fixture
def disk(monkeypatch):
    """An event: chunks are written only while it is set."""
    ready, write = threading.Event(), Writer.write
    monkeypatch.setattr(Writer, "write", lambda writer, items: ready.wait() and write(writer, items))
    yield ready
    ready.set()


def test_a_session_is_recorded_from_the_middle_without_its_password(tmp_path):
    steps = [*made.steps(50, 200), made.offline_after(200)]
    sink = Recorder(tmp_path / "a.mcap", Camera(), Orders(*made.COMMANDS))
    for step in steps:
        sink.write(step)
    sink.close()
    assert sink.state == (151, sink.path.stat().st_size, 0, None, False)
    assert b"secret" not in sink.path.read_bytes()
    with Recording(sink.path) as recording:
        assert list(map(essence, recording.steps())) == list(map(essence, steps))
        assert recording.session.orders == made.COMMANDS and recording.problems() == []


def test_a_lone_step_reaches_the_disk_without_another(tmp_path):
    sink = Recorder(tmp_path / "a.mcap", Camera(live=True), Orders())
    sink.write(made.step_at(1))
    wait_until(lambda: sink.state.frames)
    with Recording(sink.path) as recording:
        assert recording.frames == 1 and recording.cut
    sink.close()


def test_a_live_source_leaves_marked_gaps_and_keeps_events(tmp_path, disk, monkeypatch, caplog):
    monkeypatch.setattr(recorder, "LIVE_BACKLOG_CHUNKS", 1)
    pilot = Orders()
    sink = Recorder(tmp_path / "a.mcap", Camera(live=True), pilot)
    pilot.now = (Watch(), Arm(False))
    for step in (*plain(1, 83), made.step_at(84), *plain(85, 99)):
        sink.write(step)
    disk.set()
    sink.close()
    with Recording(sink.path) as recording:
        assert [step.frame for step in recording.steps()] == [*range(1, CHUNK_FRAMES + 1), 84]
        assert recording.gaps == [(CHUNK_FRAMES + 1, 83, pilot.now, False), (85, 99, pilot.now, False)]
        assert not recording.damaged
    assert sink.state.gaps == 2 and "cannot keep up" in caplog.text


def test_a_file_source_waits_for_the_disk(tmp_path, disk):
    sink, taken = Recorder(tmp_path / "a.mcap", Camera(), Orders()), []
    wait_until(lambda: not sink.state.preparing)
    loop = threading.Thread(target=lambda: [taken.append(sink.write(step)) for step in plain(1, 300)], daemon=True)
    loop.start()
    bound = recorder.FILE_BACKLOG_CHUNKS * CHUNK_FRAMES
    wait_until(lambda: len(taken) >= bound)
    loop.join(0.1)
    assert len(taken) == bound
    disk.set()
    loop.join()
    sink.close()
    assert (sink.state.frames, sink.state.gaps) == (300, 0)


def test_a_file_plays_on_while_the_compiler_works_and_nothing_is_lost(tmp_path, monkeypatch):
    compiled, begin = threading.Event(), Writer.__init__
    monkeypatch.setattr(Writer, "__init__", lambda *arguments: compiled.wait() and begin(*arguments))
    sink = Recorder(tmp_path / "a.mcap", Camera(), Orders())
    for step in plain(1, 600):
        sink.write(step)
    sink.end()
    assert sink.state.preparing and not sink.finished
    compiled.set()
    sink.close()
    with Recording(sink.path) as recording:
        assert recording.frames == 600 and recording.problems() == [] and not sink.state.preparing


def test_importing_the_recorders_compiles_nothing():
    code = "import sys, foveate.app.recording.visits; sys.exit('foveate.core.recording.samples' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("name", ["a.mcap", "a.context.mp4"])
def test_an_existing_file_is_kept_unless_asked(tmp_path, name):
    (tmp_path / name).write_text("precious")
    with pytest.raises(InputError, match="already exists"):
        Recorder(tmp_path / "a.mcap", Camera(), Orders(), video=True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "precious")]
    sink = Recorder(tmp_path / "a.mcap", Camera(), Orders(), video=True, overwrite=True)
    sink.write(made.step_at(1))
    sink.close()
    assert b"precious" not in (tmp_path / name).read_bytes()


def test_the_context_video_gives_each_frames_own_picture(tmp_path):
    camera = Camera()
    sink = Recorder(tmp_path / "a%d: b.mcap", camera, Orders(), video=True)
    for step in made.steps(101, 180):
        camera.level = step.frame * 37 % 256
        sink.write(step)
    sink.close()
    with Recording(sink.path) as recording:
        video = open_context(recording)
        for frame in (101, 102, 103, 180, 179, 131, 130, 170, 101):
            picture = video.rgb_at(recording.step_at(frame).time)
            assert picture.shape == (96, 128, 3) and picture.mean() == pytest.approx(frame * 37 % 256, abs=5)
        assert video.rgb_at(0.0) is None and video.rgb_at(100.0) is None
        video.close()
    Recorder(sink.path, camera, Orders(), overwrite=True).close()
    with Recording(sink.path) as recording:
        assert context_path(sink.path).exists() and open_context(recording) is None


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_disk_that_is_full_from_the_start_stops_only_the_recording(caplog):
    sink = Recorder("/dev/full", Camera(), Orders())
    for step in plain(1, 300):
        sink.write(step)
    sink.close()
    assert sink.state.failure == "Recording to /dev/full has stopped: No space left on device."
    assert caplog.text.count("Tracking and alerts go on") == 1


def foveate(*arguments, before=""):
    code = f"{before}\nfrom foveate.app.cli import main; main()"
    return subprocess.Popen([sys.executable, "-c", code, *map(str, arguments)], stderr=subprocess.PIPE, text=True)


@pytest.mark.skipif(sys.platform == "win32", reason="needs resource limits")
def test_a_disk_that_fills_leaves_a_cut_recording_and_a_whole_run(tmp_path, cli, caplog):
    arguments = "follow", "demo:beacon", "--method", "centroid", "--frames", 3000, "--record", tmp_path / "a.mcap"
    # Imports come first, since they may write caches.
    limit = (
        "import resource, foveate.core.recording.samples, foveate.tracker.spot, foveate.sensor"
        "\nfoveate.sensor.open_sensor('demo:beacon')"
        "\nresource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))"
    )
    process = foveate(*arguments, before=limit)
    error = process.communicate(timeout=280)[1]
    assert process.returncode == 1 and "Traceback" not in error
    assert "has stopped: File too large" in error and "3,000 frames" in error
    assert cli("replay", tmp_path / "a.mcap", "--verify")[0] == 0 and "was cut short after frame" in caplog.text


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_kill_9_leaves_a_recording_and_a_video_that_play(tmp_path, cli, caplog):
    path, mot = tmp_path / "a.mcap", tmp_path / "live.txt"
    process = foveate("follow", "demo:beacon", "--method", "centroid", "--record", path, "--record-video", "--mot", mot)
    try:
        video = context_path(path)
        wait_until(lambda: process.poll() is not None or (video.exists() and b"mdat" in video.read_bytes()))
        wait_until(lambda: process.poll() is not None or path.stat().st_size > 100_000)
    finally:
        process.send_signal(signal.SIGKILL)
        error = process.communicate()[1]
    assert process.returncode == -signal.SIGKILL, error
    assert cli("replay", path, "--mot", tmp_path / "again.txt")[0] == 0 and "was cut short" in caplog.text
    live, again = mot.read_bytes(), (tmp_path / "again.txt").read_bytes()
    assert again and (live.startswith(again) or again.startswith(live))
    with Recording(path) as recording:
        # No more is lost than the queue holds, however slow the machine.
        assert live.count(b"\n") - recording.frames <= (recorder.FILE_BACKLOG_CHUNKS + 1) * CHUNK_FRAMES
        context = open_context(recording)
        assert context.rgb_at(recording.first_time) is not None
        context.close()
