"""Everything that can be asked for by menu, toolbar or key, each defined once."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtGui import QAction, QActionGroup, QKeySequence
from PyQt6.QtWidgets import QFileDialog, QWidget

from ....core.commands import Follow, Watch
from ..model import transport
from ..model.workbench import Workbench
from ..tools.steering import ToolName
from ..tools.windows import KEY_DEPTHS
from . import theme
from .canvas import Canvas
from .export import ExportDialog
from .help_sheet import HelpSheet
from .notifications import NotificationsDialog
from .widgets import ask, ask_save_path, show_in_folder

FAR_NUDGE = 10  # pixels, with Shift
_ARROWS = {"Left": (-1, 0), "Right": (1, 0), "Up": (0, -1), "Down": (0, 1)}
_SETTINGS_FILES = "Settings (*.toml);;All files (*)"
_VIEWS = {
    "scene": ("Scene", "Ctrl+1", "The whole picture, which the tracker never sees"),
    "sensor": ("Sensor", "Ctrl+2", "Only what the sensor delivered to the tracker"),
    "both": ("Both", "Ctrl+3", "The scene and the sensor side by side"),
}
_TOOLS: dict[ToolName, tuple[str, str, str, str]] = {
    "windows": ("Window", "W", "window", "Draw, move and resize the sensor's windows"),
    "follow": ("Follow", "F", "follow", "Click or box something to follow it"),
    "zone": ("Zone", "Z", "zone", "Draw and edit zones: only visitors inside one raise an alert"),
    "mask": ("Mask", "M", "mask", "Draw and edit masks: nothing is looked for inside one"),
}


class Actions:
    def __init__(self, bench: Workbench, window: QWidget, canvas: Canvas) -> None:
        self._bench = bench
        self._window = window
        make = self.make
        self.views = {
            name: make(text, keys, partial(bench.change, "window", view=name), tip=tip)
            for name, (text, keys, tip) in _VIEWS.items()
        }
        self.zoom_in = make("Zoom in", "+ =", lambda: canvas.zoom(1))
        self.zoom_out = make("Zoom out", "-", lambda: canvas.zoom(-1))
        self.fit = make("Zoom to fit", "0", canvas.fit)
        self.labels = make("Labels", "L", lambda: bench.change("window", labels=self.labels.isChecked()))
        self.tools = {
            name: make(text, keys, partial(bench.choose_tool, name), icon, tip)
            for name, (text, keys, icon, tip) in _TOOLS.items()
        }
        self.depths = [
            make(f"Depth {depth}", str(key), partial(self._set_depth, depth)) for key, depth in enumerate(KEY_DEPTHS, 1)
        ]
        self.hand_over = make("Pin or hand back", "P", self._hand_over, "pin")
        self.delete = make("Delete", "Del Backspace", self._delete)
        self.nudges = [
            make(f"Nudge {key.lower()}", f"Ctrl+{'Shift+' * (far > 1)}{key}", partial(self._nudge, far * x, far * y))
            for far in (1, FAR_NUDGE)
            for key, (x, y) in _ARROWS.items()
        ]
        self.undo = make("Undo", "Ctrl+Z", bench.undo)
        self.redo = make("Redo", "Ctrl+Shift+Z Ctrl+Y", partial(bench.undo, redo=True))
        self.watch = make("Stop following", "Shift+F", bench.watch)
        self.cancel = make("Cancel or go back to live", "Esc", bench.escape)
        self.arm = make("Armed", "A", lambda: bench.arm(not bench.armed), tip="Arm or disarm the alerts")
        self.mute = make("Mute", "Ctrl+M", self._mute, tip="Mute or unmute the alert sound")
        self.history = make("History", "H", self._history, "history", "The visits that were kept, with their clips")
        self.notifications = make("Notifications…", "N", self._notifications, "alert", "Where alerts are sent")
        self.clear_alerts = make("Clear the list", "", bench.alerts.clear)
        self.record = make("Record", "R", lambda: bench.record(self.record.isChecked()), tip="Start or stop recording")
        self.record_picture = make("Record the whole picture too", "", self._record_picture)
        self.play = make("Play", "Space", partial(transport.play_or_pause, bench), tip="Play or pause")
        self.back = make("Step back", "Left ,", partial(transport.step_back, bench), "back")
        self.forward = make("Step forward", "Right .", partial(transport.step_forward, bench), "forward")
        self.first = make("First frame", "Home", partial(transport.go_to_end, bench, last=False))
        self.last = make("Last frame", "End", partial(transport.go_to_end, bench, last=True))
        self.earlier = make("Previous event", "Shift+Left", partial(transport.go_to_event, bench, later=False))
        self.later = make("Next event", "Shift+Right", partial(transport.go_to_event, bench, later=True))
        self.slower = make("Slower", "[", partial(transport.shift_speed, bench, -1))
        self.faster = make("Faster", "]", partial(transport.shift_speed, bench, 1))
        self.export = make("Export…", "Ctrl+E", self._export, "export", "Export a video or a table of tracks")
        self.load_settings = make("Load settings…", "", self._load_settings)
        self.save_settings = make("Save settings as…", "Ctrl+S", self._save_settings)
        self.reset_source = make("Reset this source's settings…", "", self._reset_source)
        self.show_recordings = make("Show the recordings folder", "", self._show_recordings)
        self.help = make("Help sheet", "F1 ?", lambda: HelpSheet(window).show(), "help")
        self.quit = make("Quit", "Ctrl+Q", window.close)
        for alternatives in (self.views.values(), self.tools.values()):
            group = QActionGroup(window)
            for action in alternatives:
                action.setCheckable(True)
                group.addAction(action)
        for action in (self.arm, self.mute, self.record, self.record_picture, self.labels):
            action.setCheckable(True)

    def sync(self) -> None:
        bench, window = self._bench, self._bench.settings.window
        live, replay, paced = bench.runner is not None, bench.player is not None, transport.paced(bench) is not None
        watching = live and isinstance(bench.task, Watch)
        measuring = bench.measuring
        has_scene = bench.moment is None or bench.moment.picture is not None
        self.views[window.view if has_scene else "sensor"].setChecked(True)
        for name, action in self.tools.items():
            action.setChecked(bench.steering is not None and bench.steering.name == name)
        usable = (
            (has_scene and not measuring, (self.views["scene"], self.views["both"])),
            (not measuring, (self.views["sensor"], self.save_settings)),
            (live, (*self.tools.values(), self.record)),
            (bench.steering is not None, (*self.depths, self.hand_over)),
            (bench.tool is not None, (*self.nudges, self.delete)),
            (measuring.editor.can_undo if measuring else live and bench.areas.can_undo, (self.undo,)),
            (measuring.editor.can_redo if measuring else live and bench.areas.can_redo, (self.redo,)),
            (bench.preferences.source_has_own, (self.reset_source,)),
            (live and isinstance(bench.task, Follow), (self.watch,)),
            (watching, (self.arm,)),
            (not replay, (self.clear_alerts,)),
            (paced or (bench.feed is not None and not live), (self.play,)),
            (paced, (self.forward, self.slower, self.faster)),
            (transport.seekable(bench) is not None, (self.back, self.first, self.last, self.earlier, self.later)),
            (replay, (self.export,)),
        )
        for enabled, actions in usable:
            for action in actions:
                action.setEnabled(enabled)
        recording, playing = bench.runner is not None and bench.runner.recording, transport.is_playing(bench)
        unarmed = "Disarmed" if watching else "Not watching"
        _show(self.arm, bench.armed and watching, ("Armed", "armed", "accent"), (unarmed, "disarmed", "dim"))
        _show(self.mute, window.muted, ("Mute", "muted", "dim"), ("Mute", "sound", "text"))
        _show(self.record, recording, ("Stop", "stop", "alert"), ("Record", "record", "alert"))
        _show(self.play, playing, ("Pause", "pause", "text"), ("Play", "play", "text"))
        self.record_picture.setChecked(window.record_picture)
        self.labels.setChecked(window.labels)

    def may_discard_settings(self) -> bool:
        """Ask about changes that the user's settings file lacks. False if the user would rather stay."""
        config = self._bench.preferences.config
        if config is None or not self._bench.preferences.unsaved:
            return True
        detail = "Saving rewrites the file, without its comments."
        answer = ask(self._window, f"Save the changed settings in {config.name}?", detail, "Save", "Discard")
        return answer == "Discard" or (answer == "Save" and self._bench.save_settings(config))

    def use_settings(self, path: Path) -> None:
        if self.may_discard_settings():
            self._bench.load_settings(path)

    def make(self, text: str, keys: str, act: Callable[[], object], icon: str = "", tip: str = "") -> QAction:
        action = QAction(text, self._window)
        action.setShortcuts([QKeySequence(key) for key in keys.split()])
        key = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setToolTip(f"{tip or text} ({key})" if key else tip or text)
        action.setIconVisibleInMenu(False)
        if icon:
            action.setIcon(theme.icon(icon))
        action.triggered.connect(lambda: act())
        action.triggered.connect(self._bench.touch)
        self._window.addAction(action)
        return action

    def _set_depth(self, depth: int) -> None:
        if steering := self._bench.steering:
            steering.choose("windows")
            steering.windows.set_depth(depth)

    def _hand_over(self) -> None:
        if steering := self._bench.steering:
            steering.choose("windows")
            steering.windows.hand_over()

    def _delete(self) -> None:
        if tool := self._bench.tool:
            tool.delete()

    def _nudge(self, right: int, down: int) -> None:
        if tool := self._bench.tool:
            tool.nudge(right, down)

    def _reset_source(self) -> None:
        feed = self._bench.feed
        detail = "Its own zones, masks, chip and exposure are forgotten. Other sources keep theirs."
        if feed and ask(self._window, f"Reset the settings of {feed.request.title}?", detail, "Reset"):
            self._bench.reset_source()

    def _show_recordings(self) -> None:
        folder = self._bench.preferences.recordings
        if folder.is_dir():
            show_in_folder(folder, self._bench.notices)
        else:
            self._bench.notices.post("info", f"Nothing has been recorded yet. Recordings go to {folder}")

    def _history(self) -> None:
        from .history import HistoryWindow  # most starts need none of what it imports

        history = self._window.findChild(HistoryWindow)
        if history is None or history.isHidden():
            history = HistoryWindow(self._bench, self._window)
        history.showNormal()
        history.activateWindow()

    def _notifications(self) -> None:
        NotificationsDialog(self._bench, self._window).open()

    def _mute(self) -> None:
        self._bench.change("window", muted=not self._bench.settings.window.muted)

    def _record_picture(self) -> None:
        self._bench.change("window", record_picture=self.record_picture.isChecked())

    def _export(self) -> None:
        if player := self._bench.player:
            player.pacer.pause(True)
            ExportDialog(player, self._bench.notices, self._window).open()

    def _load_settings(self) -> None:
        if name := QFileDialog.getOpenFileName(self._window, "Load settings", "", _SETTINGS_FILES)[0]:
            self.use_settings(Path(name))

    def _save_settings(self) -> None:
        suggestion = str(self._bench.preferences.config or "foveate.toml")
        if path := ask_save_path(self._window, "Save settings", suggestion, ".toml"):
            self._bench.save_settings(path)


def _show(action: QAction, on: bool, when_on: tuple[str, str, str], when_off: tuple[str, str, str]) -> None:
    """A state changes an action's words and icon, so that it never rests on colour."""
    text, icon, shade = when_on if on else when_off
    action.setChecked(on)
    action.setText(text)
    action.setIcon(theme.icon(icon, shade))
