"""What can be asked for while measuring, and the questions that go with it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtGui import QActionGroup
from PyQt6.QtWidgets import QFileDialog, QInputDialog, QWidget

from .....core.errors import InputError
from ....measure.calibration import parse_length
from ....measure.work import SUFFIX, Ruler
from ....session import Request
from ...model.measuring import MeasuringFeed
from ...model.measuring.export import Kind
from ...model.workbench import Workbench
from ...tools.measuring import ToolName
from ..actions import Actions
from ..widgets import ask, ask_save_path

_TOOLS: dict[ToolName, tuple[str, str, str, str]] = {
    "target": ("Target", "T F", "follow", "Mark targets, and correct them"),
    "scale": ("Scale", "S", "measure", "Draw a line of known length"),
    "origin": ("Origin", "O", "origin", "Place the point where x and y are 0"),
}


class MeasuringActions:
    def __init__(self, bench: Workbench, window: QWidget, common: Actions) -> None:
        self._bench, self._window = bench, window
        make, on = common.make, self._on_feed
        self.switch = make("Measure", "Ctrl+T", self._switch, "measure", "Measure motion in this video, or stop")
        self.open_video = make("Measure a video…", "", partial(self._open, "Measure a video", ""))
        saved = f"Saved work (*{SUFFIX})"
        self.open_work = make("Open saved work…", "", partial(self._open, "Open saved work", saved))
        self.tools = {
            name: make(text, keys, on(partial(_choose_tool, name)), icon, tip)
            for name, (text, keys, icon, tip) in _TOOLS.items()
        }
        self.next = make("Select the next target", "Down", on(partial(_select_beside, 1)))
        self.previous = make("Select the previous target", "Up", on(partial(_select_beside, -1)))
        self.end = make("End the track here", "E", on(lambda feed: feed.editor.end(feed.hold_still())))
        self.unmark = make("Remove this frame's correction", "", on(lambda feed: feed.editor.unmark(feed.on_screen)))
        self.remove = make("Delete the target", "", on(lambda feed: feed.editor.remove()))
        self.length = make("Change the length…", "", on(self.ask_for_length), tip="The true length of the scale's line")
        self.export_table = make("Export CSV…", "Ctrl+E", on(partial(self._export, "table")), "export")
        self.export_video = make("Export annotated video…", "Ctrl+Shift+E", on(partial(self._export, "video")))
        self.save = make("Save the work", "Ctrl+S", on(self._save), tip="Keep the marks, tracks and scale for later")
        self.save_as = make("Save the work as…", "Ctrl+Shift+S", on(partial(self._save, anew=True)))
        group = QActionGroup(window)
        for action in (self.switch, *self.tools.values()):
            action.setCheckable(True)
        for action in self.tools.values():
            group.addAction(action)

    def sync(self) -> None:
        feed = self._bench.measuring
        track, frame = feed and feed.editor.selected, feed.on_screen if feed else 0
        self.switch.setChecked(feed is not None)
        self.switch.setEnabled(feed is not None or self._bench.can_measure)
        for name, action in self.tools.items():
            action.setChecked(feed is not None and feed.tools.name == name)
        usable = (
            (feed, (*self.tools.values(), self.save, self.save_as)),
            (feed and feed.editor.work.tracks, (self.next, self.previous)),
            (feed and feed.editor.work.tracks and not feed.export, (self.export_table, self.export_video)),
            (feed and feed.editor.work.ruler, (self.length,)),
            (track, (self.remove,)),
            (track and track.first <= frame < track.last, (self.end,)),
            (track and len(track.segments) > 1 and track.mark_at(frame), (self.unmark,)),
        )
        for enabled, actions in usable:
            for action in actions:
                action.setEnabled(bool(enabled))

    def may_leave(self) -> bool:
        """Ask about what would be lost. False if the user would rather stay."""
        feed = self._bench.measuring
        if feed is None:
            return True
        feed.hold_still()
        if feed.export and not ask(self._window, "Stop the export?", f"{feed.export.path.name} is not done.", "Stop"):
            return False
        if not feed.editor.unsaved:
            return True
        detail = "Its marks, tracks and scale are lost otherwise. Exported files stay."
        answer = ask(self._window, f"Save the work on {feed.video.path.name}?", detail, "Save", "Discard")
        return answer == "Discard" or (answer == "Save" and self._save(feed))

    def ask_for_length(self, feed: MeasuringFeed) -> None:
        """Of the line that has just been drawn, or else of the one that there is."""
        tool, old = feed.tools.scale, feed.editor.work.ruler
        ends, tool.unmeasured = tool.line or (old and (old.start, old.end)), False
        text, problem = f"{old.length:g} {old.unit}" if old else "", ""
        while ends:
            question = f"{problem}How long is this line really? For example 1.5 m, 20 cm or 50 um."
            text, accepted = QInputDialog.getText(self._window, "Scale", question, text=text)
            if not accepted:
                break
            try:
                length, unit = parse_length(text)
                ruler = Ruler(*ends, length, unit or (old.unit if old else ""))
                replace(feed.editor.work, ruler=ruler).calibration(feed.digest.info.pixel_aspect)
            except InputError:
                problem = "That needs a number above 0, then a unit.\n"
            else:
                feed.editor.adjust(ruler=ruler)
                feed.tools.choose("target")
                break
        tool.cancel()

    def _on_feed(self, act: Callable[[MeasuringFeed], object]) -> Callable[[], object]:
        return lambda: self._bench.measuring and act(self._bench.measuring)

    def _switch(self) -> None:
        self._bench.measure(self._bench.measuring is None)

    def _open(self, title: str, kinds: str) -> None:
        feed = self._bench.feed
        folder = str(Path(feed.request.source).parent) if feed and feed.request.is_path else ""
        if name := QFileDialog.getOpenFileName(self._window, title, folder, kinds)[0]:
            self._bench.open(Request(name), measure=True)

    def _save(self, feed: MeasuringFeed, *, anew: bool = False) -> bool:
        feed.hold_still()
        path = feed.saved_as
        if path is None or anew:
            path = ask_save_path(self._window, "Save the work", _beside(feed, SUFFIX), SUFFIX)
        return path is not None and feed.save(path)

    def _export(self, kind: Kind, feed: MeasuringFeed) -> None:
        feed.hold_still()
        suffix, ending = (".csv", ".csv") if kind == "table" else (".mp4", "-tracked.mp4")
        if path := ask_save_path(self._window, f"Export the {kind}", _beside(feed, ending), suffix):
            feed.start_export(kind, path)


def _beside(feed: MeasuringFeed, ending: str) -> str:
    like = (feed.saved_as or feed.video.path).absolute()
    return str(like.parent / f"{like.stem}{ending}")


def _choose_tool(name: ToolName, feed: MeasuringFeed) -> None:
    feed.tools.choose(name)


def _select_beside(step: int, feed: MeasuringFeed) -> None:
    ids, selected = list(feed.editor.work.tracks), feed.editor.selected
    feed.editor.select(ids[(ids.index(selected.id) + step) % len(ids) if selected else 0])
