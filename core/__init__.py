"""The words that sensors, trackers and programs share. The names listed here are public API."""

from .box import Box
from .commands import AddTarget, Arm, Command, Configure, CorrectTarget, DropTarget, Expose, Follow, Pin, Unpin, Watch
from .errors import EndOfSource, FoveateError, IllegalPlan, InputError, NoFrameYet
from .limits import Limits
from .loop import Loop, Step
from .protocols import Sensor, Tracker
from .readout import Readout, Tile
from .result import Event, Result, Target
from .settings import Mask, Settings, WatchSettings, Zone
from .settings_file import load_settings, save_settings
from .window import Plan, Window

__all__ = [
    "AddTarget",
    "Arm",
    "Box",
    "Command",
    "Configure",
    "CorrectTarget",
    "DropTarget",
    "EndOfSource",
    "Event",
    "Expose",
    "Follow",
    "FoveateError",
    "IllegalPlan",
    "InputError",
    "Limits",
    "Loop",
    "Mask",
    "NoFrameYet",
    "Pin",
    "Plan",
    "Readout",
    "Result",
    "Sensor",
    "Settings",
    "Step",
    "Target",
    "Tile",
    "Tracker",
    "Unpin",
    "Watch",
    "WatchSettings",
    "Window",
    "Zone",
    "load_settings",
    "save_settings",
]
