"""The state of the measuring in words."""

from .. import wording
from .feed import MeasuringFeed


def situation(feed: MeasuringFeed) -> tuple[str, str]:
    """An icon and a sentence, which says what there is to do next."""
    work, frame = feed.editor.work, feed.on_screen
    targets = work.targets_at(frame)
    lost = [f"#{target.id}" for target in targets if target.state == "lost"]
    if not work.tracks:
        return "measure", "Go to a frame that shows your targets, then click each one or drag a box around it."
    if feed.catching_up is not None:
        return "follow", f"Tracking frame {feed.catching_up:,}…"
    if not feed.pacer.paused:
        held = wording.count(sum(target.held for target in targets), "target")
        return "play", f"Tracking {held}" + (f"; {len(lost)} lost" if lost else "")
    if lost:
        names = wording.count(len(lost), "target") if len(lost) > 3 else ", ".join(lost)
        return "warning", f"Lost here: {names}. If you can see one, drag its dotted box onto it."
    if any(0 < track.reach(frame) < frame for track in work.tracks.values()):
        return "pause", "Not everything is tracked this far. Play catches up first."
    if work.samples <= len(work.tracks):
        return "pause", f"{wording.count(len(work.tracks), 'target')} marked. Add more, or press Space to track."
    return "pause", "Paused. Move a box to correct it from this frame on, or export what has been tracked."


def progress(feed: MeasuringFeed, id: int) -> str:
    """A line for the list of targets."""
    curves = feed.digest.curves.get(id)
    if curves is None or not len(frames := curves.series.frames):
        return f"#{id}"
    span = f"frame {frames[0]}" if len(frames) == 1 else f"frames {frames[0]}\N{EN DASH}{frames[-1]}"
    lost = len(frames) - int(curves.series.held.sum())
    return f"#{id}  {span}" + (f", {lost} lost" if lost else "")
