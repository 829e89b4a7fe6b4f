"""Starting and ending the desktop application."""

import logging
import os
import signal
import sys
from functools import partial
from pathlib import Path
from types import TracebackType

import cv2
from PyQt6.QtCore import QMessageLogContext, QTimer, QtMsgType, qInstallMessageHandler
from PyQt6.QtWidgets import QApplication

from ..session import Request
from .model.feed import drain, explain
from .model.preferences import Preferences, settings_path
from .model.workbench import Workbench
from .views import theme
from .views.main_window import MainWindow

log = logging.getLogger(__name__)

# Python's 5 ms would make the window wait that long, many times a repaint, for a loop that never sleeps.
SWITCH_INTERVAL_S = 0.001


def prepare() -> QApplication:
    """The application object, in a process set up to share itself between a window and a loop."""
    cv2.setNumThreads(1)  # on windows this small, its thread pool costs more CPU than it saves time
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    application = QApplication(["foveate"])
    application.setApplicationName("Foveate")
    theme.apply(application)
    return application


def launch(request: Request, config: Path | None, *, paused: bool = False, measure: bool = False) -> int:
    """Run the window until it is closed, and return the exit status."""
    bench = Workbench(Preferences(settings_path(), config))
    qInstallMessageHandler(_on_qt_message)
    logging.getLogger("foveate").addHandler(bench.notices)
    application = prepare()
    bench.open(request, paused=paused, measure=measure)  # kernels load while the window is being built
    # Without a hook of our own, PyQt aborts on an exception in a slot, and a recording would be left unfinished.
    sys.excepthook = partial(_on_exception, bench)
    window = MainWindow(bench)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, partial(_on_signal, window))
    window.show()
    status = application.exec()
    finished = bench.close()
    for notice in drain(bench.notices.queue):
        if notice.level == "error" or notice.path:
            log.warning("%s", notice.text)
    if not finished:
        os._exit(status)  # a thread inside the compiler or a connection would crash or hold up Python's own exit
    return status


def _on_signal(window: MainWindow, number: int, *_: object) -> None:
    """Handlers run between any two lines, so closing waits for the event loop. A second signal kills."""
    signal.signal(number, signal.SIG_DFL)
    QTimer.singleShot(0, window.leave)


def _on_exception(bench: Workbench, kind: type[BaseException], error: BaseException, _: TracebackType | None) -> None:
    bench.notices.post("error", explain(error))


def _on_qt_message(kind: QtMsgType, context: QMessageLogContext, text: str | None) -> None:
    # Its warnings are about things like a missing sound server, which the window does without.
    if kind in (QtMsgType.QtCriticalMsg, QtMsgType.QtFatalMsg):
        print(f"foveate: Qt: {(text or '').strip()}", file=sys.stderr, flush=True)
    if kind == QtMsgType.QtFatalMsg:
        os._exit(1)  # Qt would abort with a core dump
