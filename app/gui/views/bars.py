"""The menu bar and the toolbar."""

from collections.abc import Iterable

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QDockWidget, QMenu, QMenuBar, QSizePolicy, QToolBar, QToolButton, QWidget

from .actions import Actions
from .widgets import ICON_SIZE, heading

Group = Iterable[QAction]
LEAST_PANEL_WIDTH = 220


def menu_bar(actions: Actions, sources: QMenu, measuring: QMenu, panels: Group, window: QWidget) -> QMenuBar:
    bar = QMenuBar(window)
    recording = actions.record, actions.record_picture, actions.show_recordings, actions.export
    zooming = actions.zoom_in, actions.zoom_out, actions.fit
    moving = actions.play, actions.back, actions.forward, actions.first, actions.last
    settings = actions.load_settings, actions.save_settings, actions.reset_source
    for each in (
        menu("&File", bar, recording, settings, (actions.quit,)),
        menu("&Edit", bar, (actions.undo, actions.redo), actions.nudges[:4]),
        sources,
        menu("&View", bar, actions.views.values(), zooming, (actions.labels,), panels),
        menu("S&teer", bar, actions.tools.values(), *editing(actions), (actions.watch, actions.cancel)),
        menu(
            "&Alerts",
            bar,
            (actions.arm, actions.mute),
            (actions.history, actions.notifications),
            (actions.clear_alerts,),
        ),
        measuring,
        menu("&Playback", bar, moving, (actions.earlier, actions.later), (actions.slower, actions.faster)),
        menu("&Help", bar, (actions.help,)),
    ):
        bar.addMenu(each)
    return bar


def editing(actions: Actions) -> tuple[Group, Group]:
    """What can be done to the selected window."""
    return (actions.hand_over, actions.delete), actions.depths


def menu(title: str, parent: QWidget, *groups: Group) -> QMenu:
    result = QMenu(title, parent)
    for group in groups:
        result.addSeparator()
        result.addActions(list(group))
    return result


def dock(title: str, widget: QWidget, window: QWidget) -> QDockWidget:
    result = QDockWidget(f"{title} panel", window)
    result.setObjectName(title)
    result.setTitleBarWidget(QWidget())  # each panel has its own headings
    result.setFeatures(QDockWidget.DockWidgetFeature.DockWidgetClosable)
    result.setWidget(widget)
    widget.setMinimumWidth(LEAST_PANEL_WIDTH)
    return result


def tool_bar(actions: Actions, measure: QAction) -> QToolBar:
    bar = QToolBar("Toolbar")
    bar.setObjectName("toolbar")
    bar.setMovable(False)
    bar.setIconSize(ICON_SIZE)
    bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    bar.addAction(measure)
    bar.addSeparator()
    bar.addWidget(heading("Show"))
    bar.addActions(actions.views.values())
    bar.addSeparator()
    bar.addWidget(heading("Mouse"))
    bar.addActions(actions.tools.values())
    stretch = QWidget()
    stretch.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
    bar.addWidget(stretch)
    bar.addActions((actions.arm, actions.mute))
    bar.addSeparator()
    bar.addAction(actions.record)
    bar.addSeparator()
    bar.addAction(actions.help)
    for action, name in ((actions.record, "record"), (actions.mute, "mute"), (actions.help, "help")):
        widget = bar.widgetForAction(action)
        assert isinstance(widget, QToolButton)
        widget.setObjectName(name)
        if action is actions.record:
            widget.setMinimumWidth(90)  # "Stop" is shorter, and the buttons beside it should not move
        else:
            widget.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonIconOnly)
    return bar
