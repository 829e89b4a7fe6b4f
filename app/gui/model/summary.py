"""The state of the workbench in words."""

from bisect import bisect_right
from operator import attrgetter
from typing import NamedTuple

from ....core.commands import Follow
from . import wording
from .feed import LISTED_EVENTS
from .notices import COMPILER
from .player import Player
from .workbench import Workbench

REPLAYED_ALERT_S = 3.0  # of source time, for which a recording's alert stays in the banner


class Headline(NamedTuple):
    """`level` is a Notice's, or empty when all is calm."""

    level: str
    icon: str
    text: str


def placeholder(bench: Workbench) -> str:
    """For the main view while it has no picture."""
    if bench.opening is not None:
        return f"Opening {bench.opening.request.title}…"
    return "Nothing is open.\nChoose a source on the left, or drop a video or a recording here."


def headline(bench: Workbench) -> Headline:
    """For the banner while it has no news."""
    feed, moment = bench.feed, bench.moment
    if bench.reviewing is not None:
        alert = bench.reviewing
        return Headline("info", "alert", f"Looking back at {alert.when}: {wording.event_sentence(alert.event)}")
    if COMPILER.notice and (bench.opening or bench.runner):
        return Headline("info", "info", COMPILER.notice)
    if bench.opening is not None:
        return Headline("", "info", placeholder(bench))
    if feed is None or moment is None:
        return Headline("", "info", "Nothing is open")
    held = [target for target in moment.step.targets if target.held]
    in_view = f"{wording.count(len(held), 'target')} in view" if held else "nothing in view"
    if bench.player is not None:
        return _replayed(bench.player, moment.step.time) or Headline("", "play", f"Replay: {in_view}")
    if bench.runner is None:
        verb = "ended" if feed.state == "ended" else "stopped"
        return Headline("", "info", f"{feed.request.title} has {verb}. Press Play to start it again.")
    if moment.step.offline:
        return Headline("warning", "warning", f"{feed.request.title} is offline; trying to reconnect")
    if bench.steering and len(bench.steering.windows.pins.wishes) == moment.limits.max_windows:
        return Headline(
            "warning", "pin", "Every window is pinned, so the tracker sees nothing. Delete one to give it back."
        )
    if feed.pacer.paused:
        return Headline("", "pause", f"Paused: {in_view}")
    if isinstance(bench.task, Follow):
        return Headline("", "follow", f"Following by {bench.task.method}" + ("" if held else ": searching"))
    if bench.armed:
        zones = len(bench.settings.watch.zones)
        where = f" {wording.count(zones, 'zone')}" if zones else ""
        return Headline("", "armed", f"Armed and watching{where}: {in_view}")
    return Headline("", "disarmed", f"Disarmed, so visitors raise no alerts: {in_view}")


def hint(bench: Workbench) -> tuple[str, bool]:
    """What the mouse does now, or else the tool's remark on what it has just done (True)."""
    if bench.steering is not None:
        tool = bench.steering.tool
        return tool.remark or tool.hint, bool(tool.remark)
    if bench.reviewing is not None:
        return "Tracking and alerts go on behind this picture. Esc goes back.", False
    if bench.player is not None:
        return (
            "Drag the timeline to scrub; the arrow keys step. In the picture, the wheel zooms and a drag pans.",
            False,
        )
    return "", False


def _replayed(player: Player, time: float) -> Headline | None:
    events = player.recording.events
    first, last = (bisect_right(events, edge, key=attrgetter("time")) for edge in (time - REPLAYED_ALERT_S, time))
    for event in reversed(events[first:last]):
        if event.type in LISTED_EVENTS:
            level = "info" if event.type == "restored" else "alert"
            return Headline(level, "alert", f"{wording.event_sentence(event)} at {wording.clock(event.time, 1)}")
    return None
