"""Every way to choose a source: demos, cameras, files, folders and recent ones."""

import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QFileDialog, QMenu, QWidget

from ....core.errors import FoveateError
from ...session import DEMO, SPOT_DEMO, Request
from ..model import wording
from ..model.workbench import Workbench
from .widgets import literal_caption

if TYPE_CHECKING:
    from ....sensor.sources import Camera

DEMOS = {DEMO: "Intruder demo", SPOT_DEMO: "Beacon demo"}
HIDDEN_SECRET = "***"


class SourceMenu(QMenu):
    """`address_wanted` asks for the address field, with this text in it."""

    address_wanted = pyqtSignal(str, arguments=["text"])
    _cameras_found = pyqtSignal(list, arguments=["cameras"])
    _industrial_found = pyqtSignal(list, arguments=["sources"])

    def __init__(self, bench: Workbench, window: QWidget) -> None:
        super().__init__("&Source", window)
        self._bench = bench
        self._window = window
        self._search: threading.Thread | None = None
        self._add(self, "&Video or image file…", self._ask_for_file).setShortcut(QKeySequence.StandardKey.Open)
        self._add(self, "&Folder of images or videos…", self._ask_for_folder)
        self._add(self, "Stream &address…", lambda: self.address_wanted.emit("")).setShortcut("Ctrl+L")
        self.cameras = self._submenu("&Camera", self._look_for_cameras)
        self.industrial = QMenu("&Industrial camera", self)
        self.addAction(self.industrial.menuAction())
        self._list_industrial([])
        self._add(self, "&Recording…", self._ask_for_recording).setShortcut("Ctrl+Shift+O")
        self.recent = self._submenu("R&ecent", self._list_recent)
        self.addSeparator()
        for source, caption in DEMOS.items():
            self._add(self, f"&{caption}", partial(self.open, source))
        self._cameras_found.connect(self._list_cameras)
        self._industrial_found.connect(self._list_industrial)

    def open(self, source: str) -> None:
        if source:
            self._bench.open(Request(source))

    def _add(self, menu: QMenu, caption: str, act: Callable[[], None] | None) -> QAction:
        action = QAction(caption, menu)
        action.setEnabled(act is not None)
        if act is not None:
            action.triggered.connect(lambda: act())
        menu.addAction(action)
        return action

    def _submenu(self, caption: str, fill: Callable[[], None]) -> QMenu:
        menu = QMenu(caption, self)
        menu.aboutToShow.connect(fill)
        self.addAction(menu.menuAction())
        return menu

    def _last_folder(self) -> str:
        recent = (Request(source) for source in self._bench.settings.window.recent)
        return next((str(Path(each.source).parent) for each in recent if each.is_path), "")

    def _ask_for_file(self) -> None:
        self.open(QFileDialog.getOpenFileName(self._window, "Open a video or image file", self._last_folder())[0])

    def _ask_for_folder(self) -> None:
        self.open(
            QFileDialog.getExistingDirectory(self._window, "Open a folder of images or videos", self._last_folder())
        )

    def _ask_for_recording(self) -> None:
        folder, kinds = str(self._bench.preferences.recordings), "Recordings (*.mcap);;All files (*)"
        self.open(QFileDialog.getOpenFileName(self._window, "Open a recording", folder, kinds)[0])

    def _list_recent(self) -> None:
        self.recent.clear()
        for source in self._bench.settings.window.recent:
            request = Request(source)
            # A password is never kept, so the user puts it back.
            act = partial(self.address_wanted.emit if HIDDEN_SECRET in source else self.open, source)
            self._add(self.recent, literal_caption(request.title if request.is_camera else source), act)
        if self.recent.isEmpty():
            self._add(self.recent, "None yet", None)

    def _look_for_cameras(self) -> None:
        """Afresh each time, since cameras come and go; on a thread, since some systems take seconds."""
        if self._search is None or not self._search.is_alive():
            self.cameras.clear()
            self._add(self.cameras, "Looking…", None)
            self._search = threading.Thread(target=self._find_cameras, name="foveate-cameras", daemon=True)
            self._search.start()

    def _find_cameras(self) -> None:
        from ....sensor.sources import list_cameras

        self._cameras_found.emit(list(list_cameras()))

    def _list_cameras(self, cameras: "list[Camera]") -> None:
        self.cameras.clear()
        for camera in cameras:
            caption = f"{camera.number}: {camera.name}" + (f" ({camera.problem})" if camera.problem else "")
            self._add(self.cameras, literal_caption(caption), partial(self.open, str(camera.number)))
        if not cameras:
            self._add(self.cameras, "No camera found", None)

    def _look_for_industrial(self) -> None:
        """Only when asked, since it broadcasts on the network."""
        self._bench.notices.post("info", "Looking for industrial cameras…")
        threading.Thread(target=self._find_industrial, name="foveate-cameras", daemon=True).start()

    def _find_industrial(self) -> None:
        from ....sensor.genicam import discover

        try:
            sources = [camera.source for camera in discover()]
        except FoveateError as error:
            self._bench.notices.post("warning", str(error))
            return
        self._industrial_found.emit(sources)
        where = ": see Source > Industrial camera" if sources else ""
        self._bench.notices.post("info", f"Found {wording.count(len(sources), 'industrial camera')}{where}.")

    def _list_industrial(self, sources: list[str]) -> None:
        self.industrial.clear()
        for source in sources:
            self._add(self.industrial, literal_caption(source), partial(self.open, source))
        self._add(self.industrial, "By &address…", lambda: self.address_wanted.emit("genicam:"))
        self._add(self.industrial, "&Search the network and USB", self._look_for_industrial)
