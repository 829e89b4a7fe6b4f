"""The sink: when answers arrive, and what happens when they cannot."""

import threading
import time

import numpy as np
import pytest

from foveate.app.recognise import Recogniser, recogniser
from foveate.app.recognise.hub import DownloadError
from foveate.core import InputError, Loop, Plan, Readout, Result, Step, Window
from foveate.core.commands import Identified, Recognise
from support.arrays import sampler
from support.detectors import flat_tile, write_yolo

ON, OFF = Recognise(True), Recognise(False)


class Gated:
    """A detector that sees nothing, once it is let through."""

    def __init__(self):
        self.gate = threading.Event()
        self.gate.set()
        self.error = None

    def find(self, *_):
        assert self.gate.wait(30)
        if self.error:
            raise self.error
        return ()


class Asker:
    """A tracker that asks about every frame while a recogniser is there."""

    def start(self, limits):
        self.plan = Plan()
        return self.plan

    def step(self, readout):
        return Result((), (), self.plan)

    def obey(self, command):
        if isinstance(command, Recognise):
            self.plan = Plan((Window(0, 0, 64, 64, role="identify"),) if command.ready else ())
        return self.plan


@pytest.fixture
def detector(monkeypatch):
    detector = Gated()
    monkeypatch.setattr(recogniser, "load_detector", lambda *_: detector)
    return detector


@pytest.fixture
def sent():
    return []


@pytest.fixture
def make(sent):
    made = []

    def make(**options):
        made.append(Recogniser(sent.append, 255, **options))
        return made[-1]

    yield make
    for sink in made:
        sink.close()


def step(frame, fps=10, role="identify"):
    tile = flat_tile(Window(0, 0, 8, 8, role=role))
    return Step(Readout(frame, (frame - 1) / fps, Plan((tile.window,)), (tile,)), (), (), Plan())


def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def test_in_a_loop_every_tile_is_answered_two_frames_later(tmp_path):
    model = write_yolo(tmp_path / "a.onnx", [(32, 32, 8, 8, {0: 0.9})])
    loop = Loop(sampler(*(np.full((64, 64), 255 * (index == 3), np.uint8) for index in range(8))), Asker())
    sink, obeyed = Recogniser(loop.send, 255, model=model), []
    for each in loop:
        sink.write(each)
        obeyed += [(each.frame, command) for command in each.commands]
    sink.close()
    assert obeyed[0] == (1, ON)
    answers = [(frame, answer.frame, len(answer.findings)) for frame, answer in obeyed[1:]]
    assert answers == [(3, 1, 0), (4, 2, 0), (5, 3, 0), (6, 4, 1), (7, 5, 0), (8, 6, 0)]


@pytest.mark.parametrize("fps, frames_later", [(2, 1), (5, 1), (12, 3), (25, 5), (30, 6)])
def test_a_file_waits_for_a_slow_answer(detector, make, sent, fps, frames_later):
    sink = make()
    detector.gate.clear()
    threading.Timer(0.03, detector.gate.set).start()
    frame = 0
    while sent == [ON]:
        frame += 1
        sink.write(step(frame, fps, "identify" if frame == 4 else "track"))
    assert sent == [ON, Identified(4, ())] and frame + 1 == 4 + frames_later


def test_a_live_loop_never_waits_and_does_without_while_it_is_behind(detector, make, sent, caplog):
    detector.gate.clear()
    sink = make(live=True)
    until(lambda: sent)
    for frame in range(1, 100):
        sink.write(step(frame))
    assert sent == [ON, OFF]
    detector.gate.set()
    until(lambda: sent[-1] == ON)
    assert sent[2:-1] == [Identified(frame, ()) for frame in range(1, 9)]
    assert len(caplog.messages) == 1 and "cannot keep up" in caplog.text


def test_a_live_look_that_hangs_does_not_silence_the_alarm(detector, make, sent):
    detector.gate.clear()
    sink = make(live=True)
    until(lambda: sent)
    sink.write(step(1))
    sink.write(step(20, role="track"))
    assert sent == [ON]
    sink.write(step(200, role="track"))
    assert sent == [ON, OFF]
    detector.gate.set()


@pytest.mark.parametrize("live", [False, True])
def test_a_failure_is_told_once_and_the_watcher_goes_on_alone(detector, make, sent, caplog, live):
    detector.error = MemoryError("no room\nfor it")
    sink = make(live=live)
    until(lambda: sent)
    for frame in range(1, 6):
        sink.write(step(frame))
    until(lambda: sink.state == "failed")
    sink.close()
    assert sent == [ON, OFF]
    assert caplog.messages == [sink.problem] == ["Recognition is off, so any movement alerts: no room for it."]


def test_a_bad_model_is_raised_on_a_file_and_logged_in_the_background(tmp_path, make, sent, caplog):
    (tmp_path / "a.onnx").write_text("not a model")
    with pytest.raises(InputError, match="not an ONNX detector"):
        make(model=tmp_path / "a.onnx")
    with pytest.raises(InputError, match="does not exist"):
        make(model=tmp_path / "b.onnx", live=True)
    sink = make(model=tmp_path / "a.onnx", background=True)
    until(lambda: sink.state == "failed")
    assert not sent and "not an ONNX detector" in caplog.text


def test_a_live_source_gets_its_model_when_the_network_comes_up(monkeypatch, make, sent, caplog):
    network = threading.Event()
    tries = []

    def load(*_):
        tries.append(None)
        if not network.is_set():
            raise DownloadError("The network is down.")
        return Gated()

    monkeypatch.setattr(recogniser, "load_detector", load)
    monkeypatch.setattr(recogniser, "RETRY_S", 0.002)
    sink = make(live=True)
    until(lambda: len(tries) > 3)
    assert (sink.state, sent) == ("failed", [])
    network.set()
    until(lambda: sent)
    assert (sink.state, sink.problem, sent) == ("ready", None, [ON])
    assert caplog.messages == ["Recognition is off, so any movement alerts: the network is down.", "Recognition is on."]


def test_closing_withdraws_it_and_ends_its_thread(detector, make, sent):
    before = set(threading.enumerate())
    sink = make()
    sink.write(step(1))
    sink.close()
    sink.write(step(9))
    assert sent == [ON, OFF]
    until(lambda: set(threading.enumerate()) <= before)
