"""What the transport buttons do, for recordings, files and demos alike. A camera keeps its own time."""

from .feed import SPEEDS, Feed
from .runner import Runner
from .workbench import Workbench


def paced(bench: Workbench) -> Feed | None:
    """The feed, if it can be paused and stepped."""
    feed = _running(bench)
    return feed if feed and not feed.live else None


def seekable(bench: Workbench) -> Feed | None:
    """The feed, if it can go to any frame. A file that has ended can."""
    feed = bench.feed
    return feed if feed and feed.seekable and (_running(bench) or isinstance(feed, Runner)) else None


def is_playing(bench: Workbench) -> bool:
    feed = _running(bench)
    return feed is not None and not feed.pacer.paused


def pause(bench: Workbench, paused: bool) -> None:
    if feed := _reopening(bench) or paced(bench):
        feed.pacer.pause(paused)


def play_or_pause(bench: Workbench) -> None:
    """What has ended starts again."""
    feed = paced(bench)
    bench.reviewing = None
    if feed is not None:
        if feed.seekable and feed.pacer.paused and feed.at_end:
            feed.seek(0)
        feed.pacer.pause(not feed.pacer.paused)
    elif bench.feed is not None and bench.runner is None:
        bench.open(bench.feed.request)
    bench.touch()


def seek(bench: Workbench, frame: int) -> None:
    feed = seekable(bench)
    if feed is None:
        return
    bench.reviewing = None
    first, last = feed.span
    frame = min(max(frame, first), last)
    if _running(bench):
        feed.seek(frame)
    elif (opening := _reopening(bench)) is not None:
        opening.length = last
        opening.seek(frame)
    else:
        bench.open(feed.request, frame=frame, paused=True)


def go_to_end(bench: Workbench, *, last: bool) -> None:
    if feed := seekable(bench):
        pause(bench, True)
        seek(bench, feed.span[last])


def step_forward(bench: Workbench) -> None:
    if feed := paced(bench):
        bench.reviewing = None
        feed.pacer.step()


def step_back(bench: Workbench) -> None:
    feed = seekable(bench)
    if feed and _running(bench):
        bench.reviewing = None
        feed.step_back()
    elif feed:
        seek(bench, feed.frame - 1)


def set_speed(bench: Workbench, speed: float) -> None:
    if feed := paced(bench):
        feed.pacer.set_speed(speed)


def shift_speed(bench: Workbench, notches: int) -> None:
    if feed := paced(bench):
        set_speed(bench, SPEEDS[min(max(SPEEDS.index(feed.pacer.speed) + notches, 0), len(SPEEDS) - 1)])


def go_to_event(bench: Workbench, *, later: bool) -> None:
    if feed := seekable(bench):
        frames = [event.frame for event in feed.marks]
        if later:
            frame = min((frame for frame in frames if frame > feed.frame), default=None)
        else:
            frame = max((frame for frame in frames if frame < feed.frame), default=None)
        if frame is not None:
            pause(bench, True)
            seek(bench, frame)


def _running(bench: Workbench) -> Feed | None:
    feed = bench.feed
    return feed if feed and feed.state == "running" and not feed.pacer.stopped else None


def _reopening(bench: Workbench) -> Feed | None:
    """The feed that is about to take the place of a file that has ended."""
    feed, opening = bench.feed, bench.opening
    return opening if feed and opening and not _running(bench) and opening.request == feed.request else None
