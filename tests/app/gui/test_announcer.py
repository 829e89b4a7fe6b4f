import os
import shutil
import subprocess
import sys
import wave

import pytest

from foveate.app.gui.views.theme import RESOURCES

# Two processes on a private bus: a connection of the server's would prepare Qt for the announcer, and hide faults.
ANNOUNCER = """
import sys
from PyQt6.QtWidgets import QApplication, QWidget
from foveate.app.gui.views.announcer import Announcer

application = QApplication([])
Announcer(QWidget()).announce("Intruder #1 in <b>R&D</b>", muted=True)
sys.stdin.read()
"""
SERVER = """
import subprocess, sys
from PyQt6.QtCore import QCoreApplication, QObject, QTimer, pyqtClassInfo, pyqtSlot
from PyQt6.QtDBus import QDBusConnection, QDBusMessage

@pyqtClassInfo("D-Bus Interface", "org.freedesktop.Notifications")
class Server(QObject):
    @pyqtSlot(QDBusMessage)
    def Notify(self, message):
        print(message.signature(), message.arguments()[3])
        application.quit()

application, server, bus = QCoreApplication([]), Server(), QDBusConnection.sessionBus()
bus.registerObject("/org/freedesktop/Notifications", server, QDBusConnection.RegisterOption.ExportAllSlots)
bus.registerService("org.freedesktop.Notifications")
QTimer.singleShot(30_000, application.quit)
with subprocess.Popen([sys.executable, "-c", sys.argv[1]], stdin=subprocess.PIPE):
    application.exec()
"""


@pytest.mark.skipif(not shutil.which("dbus-run-session"), reason="needs dbus-run-session")
def test_a_notification_reaches_the_desktop_in_the_standard_form():
    command = ["dbus-run-session", "--", sys.executable, "-c", SERVER, ANNOUNCER]
    run = subprocess.run(command, env=os.environ | {"QT_QPA_PLATFORM": "offscreen"}, capture_output=True, text=True)
    assert run.stdout.strip() == "susssasa{sv}i Intruder #1 in <b>R&D</b>", run.stderr


def test_the_sound_is_of_a_kind_that_qt_plays():
    with wave.open(str(RESOURCES / "alert.wav")) as sound:
        assert (sound.getcomptype(), sound.getsampwidth()) == ("NONE", 2)
        assert any(sound.readframes(1000))
