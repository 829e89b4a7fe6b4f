"""The state of the workbench in words."""

from bisect import bisect_right
from functools import partial
from operator import attrgetter
from typing import NamedTuple

from ....core.commands import Follow, Watch
from ...wording import CAUSES
from . import transport, wording
from .feed import LISTED_EVENTS
from .measuring.summary import situation
from .notices import COMPILER, Offer
from .player import Player
from .runner import Runner
from .workbench import Workbench

REPLAYED_ALERT_S = 3.0  # of source time, for which a recording's alert stays in the banner
DARK_BELOW, BRIGHT_ABOVE = 0.25, 2.0  # times the automatic exposure


class Headline(NamedTuple):
    """`level` is a Notice's, or empty when all is calm. `progress` runs from 0 to 1."""

    level: str
    icon: str
    text: str
    offers: tuple[Offer, ...] = ()
    progress: float | None = None


def title(bench: Workbench) -> str:
    config, unsaved = bench.preferences.config, bench.preferences.unsaved
    name = bench.measuring.title if bench.measuring else bench.feed.request.title if bench.feed else ""
    parts = name, config.name + " (changed)" * unsaved if config else "", "Foveate"
    return " \N{EN DASH} ".join(filter(None, parts))


def placeholder(bench: Workbench) -> str:
    """For the main view while it has no picture."""
    if isinstance(bench.opening, Runner) and bench.opening.waiting:
        return f"Waiting for {bench.opening.request.title}, which is offline…"
    if bench.opening is not None:
        return f"Opening {bench.opening.request.title}…"
    return "Nothing is open.\nChoose a source on the left, or drop a video or a recording here."


def headline(bench: Workbench) -> Headline:
    """For the banner while it has no news."""
    feed, moment = bench.feed, bench.moment
    if bench.reviewing is not None:
        alert = bench.reviewing
        text = f"Looking back at {alert.when}: {wording.event_sentence(alert.event)}"
        return Headline("info", "alert", text, (Offer("Back to live", bench.escape),))
    if COMPILER.notice and (bench.opening or bench.runner or bench.measuring):
        return Headline("info", "info", COMPILER.notice, progress=COMPILER.share_done)
    if bench.opening is not None:
        return Headline("", "info", placeholder(bench))
    if feed is None or moment is None:
        return Headline("", "info", "Nothing is open")
    if measuring := bench.measuring:
        if export := measuring.export:
            return Headline(
                "info", "export", f"Exporting {export.path}", (Offer("Cancel", export.cancel),), export.done
            )
        return Headline("", *situation(measuring))
    held = [target for target in moment.step.targets if target.held]
    in_view = f"{wording.count(len(held), 'target')} in view" if held else "nothing in view"
    if bench.player is not None:
        task = f"following by {bench.task.method}" if isinstance(bench.task, Follow) else "watching"
        return _replayed(bench.player, moment.step.time) or Headline("", "play", f"Replay of {task}: {in_view}")
    if bench.runner is None:
        verb = "ended" if feed.state == "ended" else "stopped"
        return Headline("", "info", f"{feed.request.title} has {verb}. Press Play to start it again.")
    if moment.step.offline:
        return Headline("warning", "warning", f"{feed.request.title} is offline; trying to reconnect")
    if bench.steering and len(bench.steering.windows.pins.wishes) == moment.limits.max_windows:
        return Headline(
            "warning", "pin", "Every window is pinned, so the tracker sees nothing. Delete one to give it back."
        )
    if bench.steering and bench.steering.windows.pins.wishes and moment.limits.region is not None:
        text = "The camera reads only around your windows, so the tracker sees nothing else. Delete them to free it."
        return Headline("warning", "pin", text)
    if trouble := _poor_exposure(bench, bench.runner) or _blinded(bench, bench.runner):
        return trouble
    if (download := bench.runner.download) and _recogniser_state(bench) == "loading":
        return Headline("info", "info", download.text, progress=download.done / download.total)
    measure = (Offer("Measure motion", partial(bench.measure, True)),) if bench.can_measure else ()
    if feed.pacer.paused:
        return Headline("", "pause", f"Paused: {in_view}", measure)
    if isinstance(bench.task, Follow):
        text = f"Following by {bench.task.method}{'' if held else ': searching'}. Visitors raise no alerts meanwhile."
        return Headline("", "follow", text, (*measure, Offer("Watch for visitors", bench.watch)))
    if bench.armed:
        zones = len(bench.settings.watch.zones)
        where = f" {wording.count(zones, 'zone')}" if zones else ""
        if bench.settings.watch.alert_on and _recogniser_state(bench) == "ready":
            where += f" for {', '.join(bench.settings.watch.alert_on)}"
        return Headline("", "armed", f"Armed and watching{where}: {in_view}")
    return Headline("", "disarmed", f"Disarmed, so visitors raise no alerts: {in_view}")


def hint(bench: Workbench) -> tuple[str, bool]:
    """What the mouse does now, or else the tool's remark on what it has just done (True)."""
    if tool := bench.tool:
        return tool.remark or tool.hint, bool(tool.remark)
    if bench.reviewing is not None:
        return "Tracking and alerts go on behind this picture. Esc goes back.", False
    if bench.player is not None:
        return (
            "Drag the timeline to scrub; the arrow keys step. In the picture, the wheel zooms and a drag pans.",
            False,
        )
    return "", False


def recognition(bench: Workbench) -> tuple[str, bool]:
    """How the recogniser is doing, and whether that is bad news."""
    session = bench.runner and bench.runner.session
    if not (session and bench.settings.recognising and isinstance(bench.task, Watch)):
        return "", False
    recogniser = session.recogniser
    if recogniser is None:
        return "Not running, so any movement alerts.", True
    if recogniser.state == "failed":
        return recogniser.problem or "", True
    if recogniser.state == "ready":
        return f"Ready: {wording.count(recogniser.looks, 'look')} so far.", False
    return "Getting the model ready. Until then, any movement alerts.", False


def main_stream(bench: Workbench) -> tuple[str, bool]:
    """How the camera's main stream is doing, and whether that is bad news."""
    session = bench.runner and bench.runner.session
    if not (session and bench.runner and bench.runner.live and session.request.main_stream):
        return "", False
    if session.main_stream is not None and session.main_stream.working:
        return "Pictures and clips come from this main stream.", False
    return "This main stream is not connected, so pictures and clips come from the source.", True


def _recogniser_state(bench: Workbench) -> str | None:
    session = bench.runner.session if bench.runner else None
    recogniser = session.recogniser if session else None
    return recogniser.state if recogniser else None


def _blinded(bench: Workbench, runner: Runner) -> Headline | None:
    if runner.blinded is None or isinstance(bench.task, Follow):
        return None
    if runner.blinded != "moving":
        return Headline("warning", "warning", CAUSES[runner.blinded])
    return Headline("warning", "warning", CAUSES["moving"], (Offer("Follow", partial(_choose_a_target, bench)),))


def _choose_a_target(bench: Workbench) -> None:
    transport.pause(bench, True)
    bench.choose_tool("follow")


def _poor_exposure(bench: Workbench, runner: Runner) -> Headline | None:
    chosen, automatic = bench.settings.sensor.exposure_s, runner.automatic_exposure_s
    if not chosen or not automatic or DARK_BELOW <= chosen / automatic <= BRIGHT_ABOVE:
        return None
    result, suited = "dark" if chosen < automatic else "washed out", wording.milliseconds(automatic)
    text = f"An exposure of {wording.milliseconds(chosen)} leaves the picture {result}: this light suits {suited}."
    return Headline("warning", "warning", text, (Offer("Automatic", partial(bench.change, "sensor", exposure_s=None)),))


def _replayed(player: Player, time: float) -> Headline | None:
    events = player.recording.events
    first, last = (bisect_right(events, edge, key=attrgetter("time")) for edge in (time - REPLAYED_ALERT_S, time))
    for event in reversed(events[first:last]):
        if event.type in LISTED_EVENTS:
            level = "info" if event.type == "restored" else "alert"
            return Headline(level, "alert", f"{wording.event_sentence(event)} at {wording.clock(event.time, 1)}")
    return None
