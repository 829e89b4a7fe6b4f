import getpass
import json
import queue
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from foveate.app.alerts import dispatcher_for
from foveate.app.alerts.trial import send_test
from foveate.core import Box, Event, Plan, Step
from foveate.core.settings import AlertSettings
from support import live
from support.arrays import sampler

PATIENCE_S = 30


def start(labels=False, **settings):
    sensor = sampler(*[np.zeros((32, 32), np.uint8)] * 9)
    sink = dispatcher_for(AlertSettings(**settings), "door", labels=labels)
    sink.look_through(sensor, sensor.picture)

    def feed(kind, label=None):
        readout = sensor.read(Plan())
        event = Event(kind, readout.frame, readout.time, track=7, box=Box(1, 1, 9, 9), label=label)
        sink.write(Step(readout, (), (event,), Plan()))

    return sink, feed


class Broker:
    def __init__(self, program, folder):
        with socket.create_server(("127.0.0.1", 0)) as taken:
            self.port = taken.getsockname()[1]
        self._config = folder / "mosquitto.conf"
        self._line = [program, "-c", str(self._config)]
        self._process, self._clients = None, []

    def start(self, extra=""):
        self._config.write_text(f"listener {self.port} 127.0.0.1\nallow_anonymous true\n{extra}")
        self._process = subprocess.Popen(self._line, stderr=subprocess.DEVNULL)
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.02)

    def listen(self):
        """A function that waits for the next payload on a topic."""
        from paho.mqtt.client import CallbackAPIVersion, Client

        messages, subscribed = queue.SimpleQueue(), threading.Event()
        client = Client(CallbackAPIVersion.VERSION2)
        client.on_message = lambda _, __, message: messages.put((message.topic, message.payload.decode()))
        client.on_subscribe = lambda *_: subscribed.set()
        client.connect("127.0.0.1", self.port)
        client.subscribe("#", qos=1)
        client.loop_start()
        self._clients.append(client)
        assert subscribed.wait(PATIENCE_S)
        latest = {}

        def until(topic):
            while True:
                heard, payload = messages.get(timeout=PATIENCE_S)
                latest[heard] = payload
                if heard == topic:
                    return dict(latest)

        return until

    def hang(self):
        self._process.send_signal(signal.SIGSTOP)

    def stop(self):
        for client in self._clients:
            client.disconnect()
            client.loop_stop()
        if self._process:
            self._process.kill()
            self._process.wait()


@pytest.fixture
def broker(tmp_path):
    pytest.importorskip("paho.mqtt")
    program = shutil.which("mosquitto") or shutil.which("/usr/sbin/mosquitto")
    if not program:
        pytest.skip("mosquitto is not installed")
    running = Broker(program, tmp_path)
    yield running
    running.stop()


def test_mqtt_publishes_availability_discovery_states_and_events(broker):
    broker.start()
    until = broker.listen()
    sink, feed = start(mqtt={"host": "127.0.0.1", "port": broker.port, "topic": "home/door"}, timeout_s=PATIENCE_S)
    heard = until("home/door/availability")
    entities = [json.loads(payload) for topic, payload in heard.items() if topic.startswith("homeassistant/")]
    assert [heard[entity["state_topic"]] for entity in entities] == ["OFF", "OFF"]
    assert [heard[entity["availability_topic"]] for entity in entities] == ["online", "online"]
    story = (("intruder", "ON", "OFF"), ("left", "OFF", "OFF"), ("blind", "OFF", "ON"), ("restored", "OFF", "OFF"))
    for event, intruder, problem in story:
        feed(event)
        heard = until("home/door/event")
        assert json.loads(heard["home/door/event"])["type"] == event
        assert (heard["home/door/intruder"], heard["home/door/problem"]) == (intruder, problem)
    sink.close()
    assert until("home/door/availability")["home/door/availability"] == "offline"


def test_mqtt_reaches_a_broker_that_starts_late(broker, caplog):
    sink, feed = start(mqtt={"host": "127.0.0.1", "port": broker.port}, timeout_s=PATIENCE_S)
    feed("intruder")
    deadline = time.monotonic() + PATIENCE_S
    while "cannot be reached" not in caplog.text and time.monotonic() < deadline:
        time.sleep(0.01)
    broker.start()
    assert broker.listen()("foveate/intruder")["foveate/intruder"] == "ON"
    sink.close()
    assert "cannot be reached" in caplog.text and "did not reach" not in caplog.text


def test_each_label_has_a_sensor(broker):
    broker.start()
    until = broker.listen()
    sink, feed = start(labels=True, mqtt={"host": "127.0.0.1", "port": broker.port}, timeout_s=PATIENCE_S)
    heard = until("foveate/availability")
    topics = [json.loads(text)["state_topic"] for topic, text in heard.items() if topic.startswith("homeassistant/")]
    assert {"foveate/person", "foveate/vehicle", "foveate/animal", "foveate/other"} < set(topics)
    for kind, label in (("intruder", "other"), ("labelled", "person"), ("left", None)):
        feed(kind, label)
        heard = until("foveate/event")
        on = {topic for topic in topics if heard[topic] == "ON"}
        assert on == ({"foveate/intruder", f"foveate/{label}"} if label else set())
    sink.close()


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGSTOP")
def test_a_visit_during_an_outage_does_not_leave_the_intruder_on(broker, caplog):
    broker.start()
    sink, feed = start(mqtt={"host": "127.0.0.1", "port": broker.port}, timeout_s=0.3, retries=0)
    broker.listen()("foveate/availability")
    broker.hang()
    feed("intruder")
    live.until(lambda: "did not reach" in caplog.text)
    broker.stop()
    feed("left")
    live.until(lambda: caplog.text.count("did not reach") == 2)
    broker.start()
    broker.listen()("foveate/availability")
    time.sleep(0.3)  # for anything stale to follow
    assert broker.listen()("foveate/intruder")["foveate/intruder"] == "OFF"
    sink.close()


def test_an_earlier_sessions_farewell_does_not_leave_the_next_unavailable(broker):
    broker.start()
    until, mqtt = broker.listen(), {"host": "127.0.0.1", "port": broker.port}
    earlier, _ = start(mqtt=mqtt, timeout_s=PATIENCE_S)
    until("foveate/availability")
    later, feed = start(mqtt=mqtt, timeout_s=PATIENCE_S)
    feed("intruder")
    until("foveate/event")
    earlier.close()
    assert until("foveate/availability")["foveate/availability"] == "offline"
    heard = until("foveate/availability")
    assert (heard["foveate/availability"], heard["foveate/intruder"]) == ("online", "ON")
    later.close()


def test_a_test_publishes_only_an_event(broker):
    broker.start()
    until = broker.listen()
    (outcome,) = send_test(AlertSettings(mqtt={"host": "127.0.0.1", "port": broker.port}, timeout_s=PATIENCE_S))
    assert outcome.ok and list(until("foveate/event")) == ["foveate/event"]


def test_an_untrusted_certificate_is_named_and_can_be_trusted(broker, tmp_path, caplog):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    line = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key.pem -out cert.pem"
    names = ["-subj", "/CN=broker", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*line.split(), *names], cwd=tmp_path, check=True, capture_output=True)
    broker.start(f"certfile {tmp_path / 'cert.pem'}\nkeyfile {tmp_path / 'key.pem'}\nuser {getpass.getuser()}\n")
    mqtt = {"host": "127.0.0.1", "port": broker.port, "tls": True}
    sink, _ = start(mqtt=mqtt, timeout_s=PATIENCE_S)
    assert "certificate is not trusted" in live.until(lambda: caplog.text)
    sink.close()
    for name, said in (("cert.pem", "took the test"), ("key.pem", "holds no PEM certificate")):
        (outcome,) = send_test(AlertSettings(mqtt=mqtt | {"ca_file": str(tmp_path / name)}, timeout_s=PATIENCE_S))
        assert said in outcome.message
