"""What the transport buttons do, for recordings, files and demos alike. A camera keeps its own time."""

from .feed import SPEEDS, Feed
from .workbench import Workbench


def paced(bench: Workbench) -> Feed | None:
    """The feed, if it can be paused and stepped."""
    feed = bench.runner or bench.player
    return feed if feed and not feed.live else None


def is_playing(bench: Workbench) -> bool:
    feed = bench.runner or bench.player
    return feed is not None and not feed.pacer.paused


def play_or_pause(bench: Workbench) -> None:
    """What has ended starts again."""
    feed, player = paced(bench), bench.player
    bench.reviewing = None
    if feed is not None:
        if player and player.pacer.paused and player.at_end:
            player.seek(0)
        feed.pacer.pause(not feed.pacer.paused)
    elif bench.feed is not None and bench.runner is None:
        bench.open(bench.feed.request)
    bench.touch()


def step_forward(bench: Workbench) -> None:
    if feed := paced(bench):
        bench.reviewing = None
        feed.pacer.step()


def step_back(bench: Workbench) -> None:
    if bench.player:
        bench.player.step_back()


def set_speed(bench: Workbench, speed: float) -> None:
    if feed := paced(bench):
        feed.pacer.set_speed(speed)


def shift_speed(bench: Workbench, notches: int) -> None:
    if feed := paced(bench):
        set_speed(bench, SPEEDS[min(max(SPEEDS.index(feed.pacer.speed) + notches, 0), len(SPEEDS) - 1)])


def go_to_event(bench: Workbench, *, later: bool) -> None:
    if player := bench.player:
        frames = [event.frame for event in player.recording.events]
        if later:
            frame = min((frame for frame in frames if frame > player.frame), default=None)
        else:
            frame = max((frame for frame in frames if frame < player.frame), default=None)
        if frame is not None:
            player.pacer.pause(True)
            player.seek(frame)
