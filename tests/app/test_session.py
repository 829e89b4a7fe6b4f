import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from foveate.app.history import History
from foveate.app.session import Request, Session
from foveate.core import Box, Configure, Follow, InputError, Settings, Watch, WatchSettings, Zone
from foveate.core.settings import AlertSettings, HistorySettings, RecogniseSettings, SensorSettings
from foveate.sensor.frame import Frame
from support.arrays import sampler

DEMO = Request("demo:intruder", chip="roi", fps=10)
CORNER = Zone(name="corner", points=((0, 0), (0.01, 0), (0, 0.01)))
NO_MODEL = RecogniseSettings(model="no-such-model.onnx")


@pytest.fixture
def live_demo(monkeypatch):
    open_it = Request.open

    def as_live(request, on_wait):
        sensor = open_it(request, on_wait)
        sensor.info = replace(sensor.info, live=True)
        return sensor

    monkeypatch.setattr(Request, "open", as_live)


def alerts_of(settings, **options):
    with Session(DEMO, settings, frames=50, **options) as session:
        return [event for step in session for event in step.events if event.type == "intruder"]


def kept():
    history = History(HistorySettings())
    history.refresh()
    return history.visits


def test_another_sources_zones_do_not_silence_this_one():
    silent = Settings(watch=WatchSettings(zones=[CORNER]))
    assert alerts_of(Settings().with_source("0", silent))
    assert not alerts_of(Settings().with_source(DEMO.source, silent))


@pytest.mark.parametrize(
    ("by_default", "enabled", "keeps"), [(True, None, True), (True, False, False), (False, None, False)]
)
def test_a_live_sources_alerts_are_kept_by_default_where_asked(live_demo, by_default, enabled, keeps):
    (alert,) = alerts_of(Settings(history=HistorySettings(enabled=enabled)), history=by_default)
    assert [(visit.frame, bool(visit.clip and visit.close_up)) for visit in kept()] == [(alert.frame, True)] * keeps


def test_a_demos_alerts_are_not_kept():
    assert alerts_of(Settings(), history=True) and kept() == []


def test_new_settings_apply_from_the_next_frame(tmp_path):
    changed = Settings(watch=WatchSettings(sensitivity=0.6), alerts=AlertSettings(folder=str(tmp_path)))
    with Session(DEMO, Settings(), frames=50) as session:
        steps = iter(session)
        next(steps)
        session.apply(changed)
        assert [step.commands for step in steps][:2] == [(Configure(changed.watch),), ()]
    assert len(list(tmp_path.glob("*.jpg"))) == 2


@pytest.mark.parametrize(
    "settings",
    [
        Settings(recognise=NO_MODEL.model_copy(update={"enabled": True})),
        Settings(recognise=NO_MODEL, watch=WatchSettings(alert_on=["person"])),
        Settings(recognise=NO_MODEL, watch=WatchSettings(zones=[Zone(**dict(CORNER) | {"alert_on": ["person"]})])),
    ],
)
def test_restricting_alerts_anywhere_asks_for_the_recogniser(settings):
    with pytest.raises(InputError, match="no-such-model"):
        Session(DEMO, settings)


def test_a_part_that_cannot_be_set_up_is_reported_and_movement_still_alerts():
    problems = []
    settings = Settings(
        recognise=NO_MODEL, watch=WatchSettings(alert_on=["vehicle"]), alerts=AlertSettings(command=["no-such-program"])
    )
    assert alerts_of(settings, on_problem=problems.append)
    assert len(problems) == 2 and "no-such-model" in problems[0] and "no-such-program" in problems[1]


def test_a_plain_run_imports_no_recogniser_history_or_qt():
    script = (
        "import sys; from foveate.app.cli import run; run(['watch', 'demo:intruder', '--chip=roi', '--frames=2']);"
        "print([name for name in sys.modules if any(map(name.count, ('app.recognise', 'app.history', 'PyQt')))])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"


@pytest.mark.parametrize(
    ("intervals", "task", "warnings"),
    [
        ([2.0] * 12, Watch(), 1),
        ([1.03] * 12, Watch(), 0),
        ([0.1] * 6 + [600.0] + [0.1] * 5, Watch(), 0),
        ([2.0] * 12, Follow(Box(9, 9, 20, 20)), 0),
    ],
)
def test_watching_under_a_frame_a_second_is_warned_of_once(monkeypatch, caplog, intervals, task, warnings):
    picture = np.random.default_rng(0).integers(0, 255, (96, 128), np.uint8)
    frames = [Frame.from_array(picture, float(time)) for time in np.cumsum(intervals)]
    monkeypatch.setattr(Request, "open", lambda *_: sampler(*frames))
    with Session(DEMO, Settings(), task) as session:
        assert len(list(session)) == 12
    assert caplog.text.count("at least 1 frame a second") == warnings


def test_pictures_come_from_the_main_stream_with_the_box_scaled(live_demo, monkeypatch, tmp_path):
    class Doubling:
        closed = False

        def picture(self, small):
            return SimpleNamespace(rgb=lambda: small.rgb().repeat(2, 0).repeat(2, 1))

        def close(self):
            self.closed = True

    main = Doubling()
    monkeypatch.setattr(Session, "_open_main_stream", lambda _: main)
    sensor = SensorSettings(main_stream="rtsp://127.0.0.1/main")
    (alert,) = alerts_of(Settings(sensor=sensor, alerts=AlertSettings(folder=str(tmp_path))))
    snapshot = cv2.imread(str(next(tmp_path.glob("*snapshot.jpg"))))
    blue, _, red = snapshot[round(2 * alert.box.centre[1]), round(2 * alert.box.right) + 2].tolist()
    assert snapshot.shape == (512, 512, 3) and red > blue + 100 and main.closed


def test_a_source_that_was_down_is_restored_with_its_first_frame(monkeypatch):
    def late(_, on_wait):
        on_wait(True)
        on_wait(True)
        return sampler(*[np.zeros((96, 128), np.uint8)] * 2)

    monkeypatch.setattr(Request, "open", late)
    events = []
    with Session(DEMO, Settings(), on_offline=events.append) as session:
        events += [event for step in session for event in step.events]
    assert [(event.type, event.frame) for event in events] == [("offline", 0), ("restored", 1)]
