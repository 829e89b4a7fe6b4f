"""The dialog that says when a visitor raises an alert and where it goes."""

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import (
    QCheckBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QPushButton,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from ....core.errors import InputError
from ....core.settings import AlertSettings
from ..model.notifications import Form, Trial
from ..model.workbench import Workbench
from .widgets import heading, label, number_box, restyle, row

POLL_MS = 100


class NotificationsDialog(QDialog):
    def __init__(self, bench: Workbench, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Notifications")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(600)
        self._bench = bench
        self._trial: Trial | None = None
        self._rows = QFormLayout()
        self._rows.setHorizontalSpacing(14)
        self._add_receivers(Form.of(bench.settings.alerts))
        self._add_timing()
        self.result_text = label("", "note", wrap=True)
        self.result_text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.result_text.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.result_text.setMinimumHeight(72)
        if bench.feed is not None and not bench.delivers(bench.feed.request):
            self.result_text.setText("The demo's alerts are not sent. A camera's or a file's are, and so is a test.")
        self.test, cancel, self.save = QPushButton("Test"), QPushButton("Cancel"), QPushButton("Save")
        self.test.setToolTip("Send a made-up alert to everything that is filled in")
        self.test.clicked.connect(self._start_test)
        cancel.clicked.connect(self.reject)
        self.save.clicked.connect(self._save)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(22, 10, 22, 16)
        layout.setSpacing(12)
        layout.addLayout(self._rows)
        layout.addWidget(self.result_text, 1)
        layout.addLayout(row(self.test, None, cancel, self.save))
        self.save.setDefault(True)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._follow_test)

    def _add_receivers(self, form: Form) -> None:
        self._section("Send each alert to")
        self.folder = _field(form.folder, "a folder for each visitor's snapshot and close-up")
        browse = QPushButton("Choose…")
        browse.clicked.connect(self._choose_folder)
        self._row("Folder", self.folder, browse)
        self.webhook = _field(form.webhook, "https://host/path, which is sent JSON")
        self._row("Webhook", self.webhook)
        self.command = _field(form.command, "a program and its arguments, run without a shell")
        self._row("Command", self.command)
        self._section("MQTT")
        mqtt = form.mqtt
        self.host, self.port = _field(mqtt["host"], "host name or address"), QSpinBox()
        self.port.setRange(1, 65535)
        self.port.setValue(mqtt["port"])
        self.port.setAccessibleName("Port")
        self.tls, self.discovery = QCheckBox("TLS"), QCheckBox("Announce to Home Assistant")
        self.tls.setChecked(mqtt["tls"])
        self.discovery.setChecked(mqtt["discovery"])
        self._row("Broker", self.host, self.port, self.tls)
        self.topic = _field(mqtt["topic"], "")
        self._row("Topic", self.topic, self.discovery)
        self.username, self.password = _field(mqtt["username"], "user name"), _field(mqtt["password"], "password")
        self.password.setEchoMode(QLineEdit.EchoMode.Password)
        self._row("Login", self.username, self.password)
        self.ca_file = _field(mqtt["ca_file"], "a certificate file to trust, if the broker's is self-signed")
        self.ca_file.setEnabled(mqtt["tls"])
        self.tls.toggled.connect(self.ca_file.setEnabled)
        self._row("Trust", self.ca_file)

    def _add_timing(self) -> None:
        watch = self._bench.settings.watch
        self._section("When")
        self.dwell, self.cooldown = number_box(watch.dwell_s, " s"), number_box(watch.cooldown_s, " s")
        self._row("Dwell", self.dwell, label("that a visitor must stay before the alert", "note"), None)
        self._row("Cool-down", self.cooldown, label("after an alert, in which there is no other", "note"), None)

    def _section(self, title: str) -> None:
        widget = heading(title)
        widget.setContentsMargins(0, 12, 0, 0)
        self._rows.addRow(widget)

    def _row(self, caption: str, first: QWidget, *others: QWidget | None) -> None:
        first.setAccessibleName(caption)
        self._rows.addRow(label(caption, "dim"), row(first, *others))

    def _choose_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Keep alert pictures in", self.folder.text()):
            self.folder.setText(name)

    def _entered(self) -> AlertSettings | None:
        mqtt = {
            "host": self.host.text().strip(),
            "port": self.port.value(),
            "topic": self.topic.text().strip(),
            "username": self.username.text(),
            "password": self.password.text(),
            "tls": self.tls.isChecked(),
            "ca_file": self.ca_file.text().strip() if self.tls.isChecked() else "",
            "discovery": self.discovery.isChecked(),
        }
        form = Form(self.folder.text(), self.webhook.text(), self.command.text(), mqtt)
        try:
            return form.settings(self._bench.settings.alerts)
        except InputError as refusal:
            self._say(str(refusal), ok=False)
            return None

    def _save(self) -> None:
        if (alerts := self._entered()) is not None:
            self._bench.change("alerts", **dict(alerts))
            self._bench.change("watch", dwell_s=self.dwell.value(), cooldown_s=self.cooldown.value())
            self._bench.save_settings()
            self.accept()

    def _start_test(self) -> None:
        if (alerts := self._entered()) is not None:
            self._trial = Trial(alerts)
            self.test.setEnabled(False)
            self._say("Testing…", ok=True)
            self._timer.start(POLL_MS)

    def _follow_test(self) -> None:
        outcomes = self._trial.outcomes if self._trial else None
        if outcomes is not None:
            self._timer.stop()
            self.test.setEnabled(True)
            lines = [f"{'✓' if outcome.ok else '✕'} {outcome.message}" for outcome in outcomes]
            text = "\n".join(lines) or "There is nothing to test: fill in a folder, webhook, command or broker."
            self._say(text, ok=all(outcome.ok for outcome in outcomes))

    def _say(self, text: str, *, ok: bool) -> None:
        self.result_text.setText(text)
        restyle(self.result_text, "role", "" if ok else "remark")
        self.result_text.setMinimumHeight(max(72, self.result_text.heightForWidth(self.result_text.width())))


def _field(text: str | None, placeholder: str) -> QLineEdit:
    field = QLineEdit(text or "")
    field.setPlaceholderText(placeholder)
    return field
