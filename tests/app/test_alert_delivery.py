import json
import socket
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import cv2
import numpy as np
import pytest

from foveate.app.alerts import courier, dispatcher_for
from foveate.app.alerts.trial import send_test
from foveate.core import Box, Event, Follow, InputError, Plan, Step, Target, Watch
from foveate.core.settings import AlertSettings
from support.arrays import sampler
from support.live import until

PATIENCE_S = 30
ZONE = 'porch "$(touch x)"; ../é'
# A visitor who is cut by the edge, then whole and near, then far. The grey level tells the frames apart.
VIEWS = ((Box(0, 20, 30, 70), 60), (Box(50, 20, 30, 60), 200), (Box(100, 20, 10, 20), 120))


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(courier, "FIRST_PAUSE_S", 0.01)


def start(labels=False, **settings):
    sensor = sampler(*(np.full((120, 160), level, np.uint8) for _, level in VIEWS), *[np.zeros((120, 160), "u1")] * 4)
    sink = dispatcher_for(AlertSettings(**settings), "door", labels=labels)
    sink.look_through(sensor, sensor.picture)

    def feed(box=None, event=None, label=None, commands=()):
        readout = sensor.read(Plan())
        events = (Event(event, readout.frame, readout.time, track=7, box=box, zone=ZONE, label=label),) if event else ()
        sink.write(Step(readout, (Target(7, box),) if box else (), events, Plan(), commands=commands))

    return sink, feed


def visit(leaves=True, **settings):
    sink, feed = start(**settings)
    for index, (box, _) in enumerate(VIEWS):
        feed(box, None if index else "intruder")
    if leaves:
        feed(event="left")
    sink.close()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        return taken.getsockname()[1]


@pytest.fixture
def web():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.posts.append(
                (self.path, self.headers, json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            )
            server.may_answer.wait(PATIENCE_S)
            self.send_response(server.answers.pop(0) if server.answers else 204)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.posts, server.answers, server.may_answer = [], [], threading.Event()
    server.may_answer.set()
    server.url = f"http://me:s3cret@127.0.0.1:{server.server_port}/hook/t0ken"
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    yield server
    server.may_answer.set()
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize("leaves", [True, False])
def test_a_visit_leaves_a_boxed_snapshot_and_its_best_close_up(tmp_path, leaves):
    visit(leaves, folder=str(tmp_path / "new" / "alerts"))
    close_up, snapshot = (cv2.imread(str(path)) for path in sorted((tmp_path / "new" / "alerts").iterdir()))
    assert snapshot.shape == (120, 160, 3)
    assert abs(int(snapshot[50, 15, 2]) - 60) < 5
    assert snapshot[50, 31, 2] > snapshot[50, 31, 0] + 50
    assert close_up.shape == (84, 54, 3)
    assert abs(close_up.mean() - 200) < 3


def test_pictures_are_never_overwritten(tmp_path):
    for _ in range(3):
        visit(folder=str(tmp_path))
    assert len(list(tmp_path.iterdir())) == 6


def test_unusable_destinations_are_refused_at_the_start(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="it is a file"):
        start(folder=str(tmp_path / "file"))
    with pytest.raises(InputError, match="no-such-program"):
        start(command=["no-such-program"])


def test_webhook_gets_the_alert_once_with_its_login_and_pictures(web, tmp_path):
    visit(webhook=web.url, folder=str(tmp_path))
    ((path, headers, notice),) = web.posts
    assert path == "/hook/t0ken"
    assert headers["Authorization"] == "Basic bWU6czNjcmV0"
    assert (notice["type"], notice["track"], notice["zone"], notice["box"]) == ("intruder", 7, ZONE, [0, 20, 30, 70])
    assert {notice["snapshot"], notice["close_up"]} == {str(path.resolve()) for path in tmp_path.iterdir()}


def test_webhook_gets_the_chosen_events(web):
    visit(webhook=web.url, events=["left"])
    assert [notice["type"] for *_, notice in web.posts] == ["left"]


@pytest.mark.parametrize(
    ("answers", "tries", "complaint"),
    [([503, 429], 3, None), ([500] * 9, 3, "status 500"), ([404], 1, "status 404"), ([302], 1, "status 302")],
)
def test_webhook_retries_are_bounded_and_failures_reported_without_secrets(web, caplog, answers, tries, complaint):
    web.answers = list(answers)
    visit(webhook=web.url, retries=2)
    assert len(web.posts) == tries
    assert len({notice["id"] for *_, notice in web.posts}) == 1
    assert complaint in caplog.text if complaint else not caplog.text
    assert "s3cret" not in caplog.text and "t0ken" not in caplog.text


def test_a_stalled_webhook_holds_up_neither_the_loop_nor_the_command(web, tmp_path):
    web.may_answer.clear()
    done = tmp_path / "done"
    script = "import sys; open(sys.argv[1], 'w')"
    sink, feed = start(webhook=web.url, timeout_s=PATIENCE_S, command=[sys.executable, "-c", script, str(done)])
    web.answers = [204]
    feed(VIEWS[0][0], "intruder")
    deadline = time.monotonic() + PATIENCE_S
    while not (done.exists() and web.posts) and time.monotonic() < deadline:
        time.sleep(0.01)
    feed(VIEWS[1][0])
    assert done.exists() and web.answers == [204]
    web.may_answer.set()
    sink.close()


def test_silent_and_absent_webhooks_are_reported(web, caplog):
    web.may_answer.clear()
    visit(webhook=web.url, timeout_s=0.3, retries=0)
    assert "no answer came within 0.3 s" in caplog.text or "not delivered" in caplog.text
    visit(webhook=f"http://127.0.0.1:{free_port()}/", retries=1)
    assert "in 2 tries" in caplog.text


def test_command_gets_details_as_text_and_no_shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = "import json, os, sys; json.dump([sys.argv[1], dict(os.environ)], open('out', 'w'))"
    visit(command=[sys.executable, "-c", script, "$FOVEATE_ZONE; *"], timeout_s=PATIENCE_S)
    argument, environment = json.loads((tmp_path / "out").read_text())
    assert argument == "$FOVEATE_ZONE; *"
    assert (environment["FOVEATE_ZONE"], environment["FOVEATE_BOX"]) == (ZONE, "0.0,20.0,30.0,70.0")
    assert json.loads(environment["FOVEATE_JSON"])["track"] == 7
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_failing_and_hanging_commands_are_reported(caplog):
    visit(command=[sys.executable, "-c", "raise SystemExit(3)"], retries=1, timeout_s=PATIENCE_S)
    assert "in 2 tries: it ended with status 3" in caplog.text
    visit(command=[sys.executable, "-c", "import time; time.sleep(60)"], timeout_s=0.7)
    assert "stopped after 0.7 s" in caplog.text


def test_the_backlog_is_bounded(caplog):
    release, delivered = threading.Event(), []
    slow = courier.Courier("a test", lambda item: (release.wait(PATIENCE_S), delivered.append(item)), backlog=3)
    accepted = [item for item in range(10) if slow.post(item)]
    release.set()
    slow.close(PATIENCE_S)
    assert delivered == accepted and len(accepted) <= 4
    assert "was dropped" in caplog.text


def test_a_track_id_used_again_after_a_change_of_task_is_another_visit(web, tmp_path):
    sink, feed = start(folder=str(tmp_path), webhook=web.url, events=["intruder", "left"])
    feed(Box(50, 20, 10, 20), "intruder")
    feed(Box(40, 10, 80, 80), commands=(Follow(Box(40, 10, 80, 80)),))  # the wall, a far better view
    feed(Box(50, 20, 10, 20), "intruder", commands=(Watch(),))
    sink.close()
    first, left, second = (notice for *_, notice in web.posts)
    assert left["type"] == "left" and first["visit"] == left["visit"] != second["visit"]
    assert [round(cv2.imread(notice["close_up"]).mean()) for notice in (first, second)] == [60, 120]


def test_blindness_ends_with_the_watching(web):
    sink, feed = start(webhook=web.url)
    feed(event="blind")
    feed(commands=(Follow(Box(40, 10, 80, 80)),))
    sink.close()
    assert [(notice["type"], notice["problem"]) for *_, notice in web.posts] == [("blind", "blind"), ("restored", None)]


def test_a_late_label_reaches_the_webhook_the_command_and_the_snapshot(web, tmp_path):
    script = "import os, sys; print(os.environ['FOVEATE_LABEL'], file=open(sys.argv[1], 'a'))"
    sink, feed = start(
        labels=True,
        folder=str(tmp_path),
        webhook=web.url,
        command=[sys.executable, "-c", script, str(tmp_path / "labels")],
        events=["intruder", "labelled", "left"],
        timeout_s=PATIENCE_S,
    )
    box = Box(50, 40, 30, 60)
    feed(box, "intruder")
    above = np.s_[24:36, 52:80, 2]
    assert cv2.imread(until(lambda: web.posts)[0][2]["snapshot"])[above].mean() < 70
    feed(box, "labelled", "person")
    feed(event="left")
    sink.close()
    told = [(notice.get("label"), notice["labels"]) for *_, notice in web.posts]
    assert told == [(None, []), ("person", ["person"]), ("person", [])]
    assert (tmp_path / "labels").read_text().splitlines() == ["", "person", "person"]
    assert cv2.imread(web.posts[1][2]["snapshot"])[above].mean() > 200


def test_a_test_notice_says_what_happened_at_each_receiver(web, tmp_path):
    script = "import os; raise SystemExit(os.environ['FOVEATE_TEST'] != 'True')"
    good = AlertSettings(
        folder=str(tmp_path), webhook=web.url, command=[sys.executable, "-c", script], timeout_s=PATIENCE_S
    )
    assert [outcome[:2] for outcome in send_test(good)] == [("folder", True), ("webhook", True), ("command", True)]
    assert web.posts[0][2]["test"] is True and list(tmp_path.iterdir()) == []
    web.answers = [404]
    (tmp_path / "file").touch()
    outcomes = send_test(AlertSettings(folder=str(tmp_path / "file"), webhook=web.url, command=["no-such-program"]))
    for outcome, cause in zip(outcomes, ("it is a file", "status 404", "was not found"), strict=True):
        assert not outcome.ok and cause in outcome.message
        assert "s3cret" not in outcome.message and "t0ken" not in outcome.message
    assert send_test(AlertSettings()) == []
