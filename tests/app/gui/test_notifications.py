"""The Notifications dialog, against a webhook on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from PyQt6.QtTest import QTest

from foveate.app.gui.model.notifications import Form
from foveate.app.gui.views.notifications import NotificationsDialog
from foveate.core.settings import AlertSettings, MqttSettings
from support.gui_events import click


@pytest.fixture
def webhook():
    """Its `url` takes notices into `received`; any other path is not found."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200 if self.path == "/hook" else 404)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.received, server.url = [], f"http://127.0.0.1:{server.server_port}/hook"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def dialog(window, walk):
    window.driver.open(walk)
    click(window, window.alerts.notifications)
    return window.findChild(NotificationsDialog)


def outcome(window, dialog):
    click(window, dialog.test)
    window.driver.until(dialog.test.isEnabled)
    return dialog.result_text.text()


def test_a_webhook_is_tested_and_then_gets_the_running_sessions_alerts(window, dialog, webhook):
    assert "nothing to test" in outcome(window, dialog)
    QTest.keyClicks(dialog.webhook, f"{webhook.url}x")
    assert "404" in outcome(window, dialog)
    dialog.webhook.backspace()
    assert outcome(window, dialog).startswith("✓")
    assert window.bench.settings.alerts.webhook is None, "a test saves nothing"
    dialog.dwell.setValue(0.5)
    click(window, dialog.save)
    assert window.bench.settings.watch.dwell_s == 0.5
    window.driver.step(50)
    window.driver.until(lambda: len(webhook.received) == 3)
    assert [notice.get("test") for notice in webhook.received] == [True, True, None]


@pytest.mark.parametrize(("field", "text", "word"), [("webhook", "door", "webhook"), ("command", 'say "hi', "quote")])
def test_a_wrong_field_is_named_and_nothing_is_saved(window, dialog, field, text, word):
    getattr(dialog, field).setText(text)
    click(window, dialog.save)
    assert (word in dialog.result_text.text(), dialog.isVisible()) == (True, True)
    assert window.bench.settings.alerts == AlertSettings()


def test_an_untouched_form_changes_nothing():
    broker = MqttSettings(host="broker", username="me", password=" p ", tls=True)
    for alerts in (AlertSettings(), AlertSettings(command=("say", "it's $HOME", ""), mqtt=broker, retries=7)):
        assert Form.of(alerts).settings(alerts) == alerts
