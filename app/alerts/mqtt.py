"""Publishing alerts to an MQTT broker, in the form that Home Assistant discovers."""

import hashlib
import json
import logging
import threading
from typing import Any

from ...core.errors import InputError
from ...core.settings import MqttSettings
from .courier import Undelivered

log = logging.getLogger(__name__)

KEEPALIVE_S = 30  # the broker announces `offline` after one and a half of these in silence
LONGEST_RECONNECT_S = 15
UNSENT_LIMIT = 200
# The retained ON/OFF topics: the notice's key behind each, and its device class in Home Assistant.
_STATES = {"intruder": ("visitors", "occupancy"), "problem": ("problem", "problem")}


class Mqtt:
    """Connects in the background, and again whenever the connection drops."""

    def __init__(self, settings: MqttSettings, timeout_s: float) -> None:
        try:
            from paho.mqtt import client, enums
        except ImportError:
            raise InputError("MQTT alerts need the mqtt extra: pip install paho-mqtt.") from None
        self.name = f"the MQTT broker at {settings.host}:{settings.port}"
        self._settings = settings
        self._timeout_s = timeout_s
        self._availability = f"{settings.topic}/availability"
        self._states = dict.fromkeys(_STATES, "OFF")
        self._connected = threading.Event()
        self._complaint = ""
        self._client = client.Client(enums.CallbackAPIVersion.VERSION2)
        self._client.on_connect = self._on_connect
        self._client.on_connect_fail = lambda *_: self._complain("it cannot be reached")
        self._client.on_disconnect = lambda *_: self._connected.clear()
        self._client.connect_timeout = timeout_s
        self._client.max_queued_messages_set(UNSENT_LIMIT)
        self._client.reconnect_delay_set(1, LONGEST_RECONNECT_S)
        self._client.will_set(self._availability, "offline", qos=1, retain=True)
        if settings.username is not None:
            self._client.username_pw_set(settings.username, settings.password)
        if settings.tls:
            self._client.tls_set()
        self._client.connect_async(settings.host, settings.port, KEEPALIVE_S)
        self._client.loop_start()

    def deliver(self, notice: dict[str, Any]) -> None:
        self._states = {name: "ON" if notice[key] else "OFF" for name, (key, _) in _STATES.items()}
        if not self._connected.wait(self._timeout_s):
            raise Undelivered(self._complaint or "there is no connection")
        self._publish_states()
        if not self._publish_and_wait(f"{self._settings.topic}/event", json.dumps(notice), retain=False):
            raise Undelivered(f"it did not confirm within {self._timeout_s:g} s")

    def close(self) -> None:
        # A clean disconnection cancels the will, so the farewell has to be sent by hand.
        if self._connected.is_set():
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
        for name, state in self._states.items():
            self._client.publish(f"{self._settings.topic}/{name}", state, qos=1, retain=True)

    def _on_connect(self, _client: Any, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            self._complain(f"it refused the connection ({reason})")
            return
        self._complaint = ""
        if self._settings.discovery:
            self._publish_discovery()
        self._publish_states()
        self._client.publish(self._availability, "online", qos=1, retain=True)
        self._connected.set()

    def _publish_discovery(self) -> None:
        topic = self._settings.topic
        device = f"foveate_{hashlib.sha256(topic.encode()).hexdigest()[:12]}"  # ids allow fewer characters than topics
        for name, (_, device_class) in _STATES.items():
            entity = {
                "name": name.capitalize(),
                "unique_id": f"{device}_{name}",
                "device_class": device_class,
                "state_topic": f"{topic}/{name}",
                "availability_topic": self._availability,
                "device": {"identifiers": [device], "name": topic, "model": "Foveate"},
            }
            address = f"homeassistant/binary_sensor/{device}/{name}/config"
            self._client.publish(address, json.dumps(entity), qos=1, retain=True)

    def _complain(self, reason: str) -> None:
        if reason != self._complaint:
            self._complaint = reason
            log.warning("Still trying %s: %s.", self.name, reason)
