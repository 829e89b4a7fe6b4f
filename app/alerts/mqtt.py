"""Publishing alerts to an MQTT broker, in the form that Home Assistant discovers."""

import hashlib
import json
import logging
import ssl
import sys
import threading
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.settings import MqttSettings
from .courier import Undelivered

log = logging.getLogger(__name__)

KEEPALIVE_S = 30  # the broker announces `offline` after one and a half of these in silence
LONGEST_RECONNECT_S = 15
UNSENT_LIMIT = 200
# The retained ON/OFF topics, each with its device class in Home Assistant.
_STATES = {"intruder": "occupancy", "problem": "problem"}
_LABEL_STATES = dict.fromkeys(("person", "vehicle", "animal", "other"), "occupancy")


class Mqtt:
    """Connects in the background, and again whenever the connection drops.

    With `labels` there is a state for each label. A `trial` publishes only events, and so leaves alone the retained
    topics of a session that is running.

    Retained topics are sent at QoS 0, and afresh on every connection. At QoS 1, paho would send an unconfirmed old
    value again after the new one.
    """

    def __init__(self, settings: MqttSettings, timeout_s: float, *, labels: bool = False, trial: bool = False) -> None:
        try:
            from paho.mqtt import client, enums
        except ImportError:
            raise InputError("MQTT alerts need the mqtt extra: pip install paho-mqtt.") from None
        self.name = f"the MQTT broker at {settings.host}:{settings.port}"
        self._settings, self._timeout_s, self._trial = settings, timeout_s, trial
        self._availability = f"{settings.topic}/availability"
        self._classes = _STATES | _LABEL_STATES if labels else _STATES
        self._on: set[str] = set()
        self._speaking = threading.Lock()  # so that an older state never follows a newer one
        self._connected = threading.Event()
        self._closing = False
        self._complaint = ""
        self._client = client.Client(enums.CallbackAPIVersion.VERSION2)
        self._client.on_connect = self._on_connect
        self._client.on_connect_fail = lambda *_: self._complain(_why_not(sys.exception()))
        self._client.on_disconnect = self._on_disconnect
        self._client.on_message = self._on_availability
        self._client.connect_timeout = timeout_s
        self._client.max_queued_messages_set(UNSENT_LIMIT)
        self._client.reconnect_delay_set(1, LONGEST_RECONNECT_S)
        if not trial:
            self._client.will_set(self._availability, "offline", qos=1, retain=True)
        if settings.username is not None:
            self._client.username_pw_set(settings.username, settings.password)
        if settings.tls or settings.ca_file:
            self._client.tls_set_context(_trusting(settings.ca_file))
        self._client.connect_async(settings.host, settings.port, KEEPALIVE_S)
        self._client.loop_start()

    def set_states(self, notice: dict[str, Any]) -> None:
        """Make the retained topics say what `notice` does. It never waits for the broker."""
        on = {name for name, key in (("intruder", "visitors"), ("problem", "problem")) if notice[key]}
        self._on = on.union(notice.get("labels", ()))
        self._publish_states()

    def deliver(self, notice: dict[str, Any]) -> None:
        if not self._connected.wait(self._timeout_s):
            raise Undelivered(self._complaint or "there is no connection")
        if not self._publish_and_wait(f"{self._settings.topic}/event", json.dumps(notice), retain=False):
            raise Undelivered(f"it did not confirm within {self._timeout_s:g} s")

    def close(self) -> None:
        self._closing = True
        # A clean disconnection cancels the will, so the farewell has to be sent by hand.
        if self._connected.is_set() and not self._trial:
            self.set_states({"visitors": 0, "problem": None})
            self._publish_and_wait(self._availability, "offline", retain=True)
        self._client.disconnect()
        self._client.loop_stop()

    def _publish_and_wait(self, topic: str, payload: str, *, retain: bool) -> bool:
        message = self._client.publish(topic, payload, qos=1, retain=retain)
        try:
            message.wait_for_publish(self._timeout_s)
            return message.is_published()
        except (RuntimeError, ValueError):  # paho's words for no connection and for a full queue
            return False

    def _publish_states(self) -> None:
        with self._speaking:
            if self._client.is_connected():
                on = self._on
                for name in self._classes:
                    self._client.publish(f"{self._settings.topic}/{name}", "ON" if name in on else "OFF", retain=True)

    def _come_online(self) -> None:
        self._publish_states()
        self._client.publish(self._availability, "online", retain=True)

    def _on_connect(self, _client: Any, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            self._complain(f"it refused the connection ({reason})")
            return
        self._complaint = ""
        if not self._trial:
            if self._settings.discovery:
                self._publish_discovery()
            self._come_online()
            self._client.subscribe(self._availability)
        self._connected.set()

    def _on_disconnect(self, *_: Any) -> None:
        if not (self._connected.is_set() or self._complaint or self._closing):
            hint = "" if self._settings.tls or self._settings.ca_file else "; it may need tls = true"
            self._complain(f"it closed the connection without an answer{hint}")
        self._connected.clear()

    def _on_availability(self, _client: Any, _data: Any, message: Any) -> None:
        """An earlier session's farewell or will can come after this one has begun."""
        if message.payload == b"offline" and not self._closing:
            self._come_online()

    def _publish_discovery(self) -> None:
        topic = self._settings.topic
        device = f"foveate_{hashlib.sha256(topic.encode()).hexdigest()[:12]}"  # ids allow fewer characters than topics
        for name, device_class in self._classes.items():
            entity = {
                "name": name.capitalize(),
                "unique_id": f"{device}_{name}",
                "device_class": device_class,
                "state_topic": f"{topic}/{name}",
                "availability_topic": self._availability,
                "device": {"identifiers": [device], "name": topic, "model": "Foveate"},
            }
            self._client.publish(f"homeassistant/binary_sensor/{device}/{name}/config", json.dumps(entity), retain=True)

    def _complain(self, reason: str) -> None:
        if reason != self._complaint:
            self._complaint = reason
            if not self._trial:
                log.warning("Still trying %s: %s.", self.name, reason)


def _trusting(ca_file: str | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=Path(ca_file).expanduser() if ca_file else None)
    except (OSError, ValueError, RuntimeError) as error:
        reason = "it holds no PEM certificate" if isinstance(error, ssl.SSLError) else getattr(error, "strerror", error)
        raise InputError(f"Cannot use {ca_file} as the MQTT broker's ca_file: {str(reason).rstrip('.')}.") from None


def _why_not(error: BaseException | None) -> str:
    """paho passes no error to its callback, but calls it while handling one."""
    if isinstance(error, ssl.SSLCertVerificationError):
        reason = error.verify_message.rstrip(".")
        return f"its certificate is not trusted ({reason}); alerts.mqtt.ca_file can name the one to trust"
    if isinstance(error, ssl.SSLError | ConnectionResetError):
        return "it did not agree to TLS on that port"
    return "it cannot be reached"
