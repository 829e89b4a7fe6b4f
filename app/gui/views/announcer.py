"""An alert's sound and desktop notification. A system that has neither still gets the banner."""

import sys
from time import monotonic
from typing import TYPE_CHECKING, cast

from PyQt6.QtCore import QLoggingCategory, QMetaType, QUrl
from PyQt6.QtWidgets import QApplication, QSystemTrayIcon, QWidget

from . import theme

if TYPE_CHECKING:
    from PyQt6.QtMultimedia import QSoundEffect

QUIET_S = 2.0  # a group that walks in together rings once
_SERVICE = "org.freedesktop.Notifications"


class Announcer:
    def __init__(self, window: QWidget) -> None:
        self._window = window
        self._effect: QSoundEffect | None = None
        self._tray: QSystemTrayIcon | None = None
        self._quiet_until = 0.0

    def announce(self, text: str, *, muted: bool) -> None:
        if not muted and monotonic() >= self._quiet_until:
            self._quiet_until = monotonic() + QUIET_S
            self.ring()
        if not self._window.isActiveWindow():  # otherwise the banner is in front of the user
            QApplication.alert(self._window)
            self.notify(text)

    def ring(self) -> None:
        QLoggingCategory.setFilterRules("qt.multimedia*=false")  # it lists every audio system that it does not find
        try:
            from PyQt6.QtMultimedia import QMediaDevices, QSoundEffect
        except ImportError:  # it needs libpulse
            QApplication.beep()
            return
        if QMediaDevices.defaultAudioOutput().isNull():
            QApplication.beep()
            return
        if self._effect is None:
            self._effect = QSoundEffect(self._window)
            self._effect.setSource(QUrl.fromLocalFile(str(theme.RESOURCES / "alert.wav")))
        self._effect.play()

    def notify(self, text: str) -> None:
        if sys.platform not in ("win32", "darwin"):
            _notify_over_dbus(text)
        elif QSystemTrayIcon.isSystemTrayAvailable():
            if self._tray is None:
                self._tray = QSystemTrayIcon(theme.icon("foveate"), self._window)
                self._tray.show()
            self._tray.showMessage("Foveate", text)


def _notify_over_dbus(text: str) -> None:
    """Qt's own way needs a system tray, which GNOME lacks. The text is the summary, which is never markup."""
    from PyQt6.QtDBus import QDBusArgument, QDBusConnection, QDBusMessage

    # First, since PyQt cannot convert a QDBusArgument until there is a connection.
    bus: QDBusConnection = QDBusConnection.sessionBus()
    message: QDBusMessage = QDBusMessage.createMethodCall(
        _SERVICE, "/org/freedesktop/Notifications", _SERVICE, "Notify"
    )
    unsigned, strings = (cast(int, kind.value) for kind in (QMetaType.Type.UInt, QMetaType.Type.QStringList))
    replaces, actions = QDBusArgument(0, unsigned), QDBusArgument([], strings)
    message.setArguments(
        ["Foveate", replaces, str(theme.RESOURCES / "icons" / "foveate.svg"), text, "", actions, {}, -1]
    )
    bus.send(message)
