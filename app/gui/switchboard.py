"""Changing from one feed to the next without ever blocking the window."""

from .feed import Feed

OPENING_PATIENCE_S = 1.0  # how long quitting waits for a feed that is still connecting or compiling


class Switchboard:
    """The `current` feed runs on until the `opening` one works, so a mistyped address costs nothing.

    The exception is a device or stream that both need.
    """

    def __init__(self) -> None:
        self.current: Feed | None = None
        self.opening: Feed | None = None
        self.retired: list[Feed] = []

    def open(self, feed: Feed) -> None:
        if self.opening is not None:
            self._retire(self.opening)
        rivals = [other for other in (*self.retired, self.current) if other and _compete(other, feed)]
        for rival in rivals:
            rival.stop()
        self.opening = feed
        feed.start(after=rivals)

    def settled(self) -> Feed | None:
        """The feed that was opening, once it has a frame or has given up. With a frame it is now `current`."""
        feed = self.opening
        if feed is None or (feed.state in ("opening", "running") and feed.latest is None):
            return None
        self.opening = None
        if feed.latest is not None:
            if self.current is not None:
                self._retire(self.current)
            self.current = feed
        return feed

    def reap(self) -> None:
        """Forget the retired feeds that have finished."""
        self.retired = [feed for feed in self.retired if not feed.join(0)]

    def close(self) -> bool:
        """Stop every feed and wait for its recording to be finished. False if one is stuck in opening."""
        for feed in (self.current, self.opening):
            if feed is not None:
                self._retire(feed)
        self.current = self.opening = None
        for feed in self.retired:
            feed.join(OPENING_PATIENCE_S if feed.state == "opening" else None)
        return all(feed.join(0) for feed in self.retired)

    def _retire(self, feed: Feed) -> None:
        feed.stop()
        self.retired.append(feed)


def _compete(one: Feed, other: Feed) -> bool:
    return one.request.source == other.request.source and (one.live or one.request.is_camera)
