"""What a candidate must show before it is believed."""

from .background import Background, rate
from .kinship import is_upright
from .perspective import Perspective
from .track import Track

VERIFY_S = 0.28  # the shortest life before confirmation
STEADY_S = 0.18  # and of that, how long it must have kept its shape
SHARP = 0.45  # its outline must be this sharp
SOLID = 0.33  # it must fill this much of its box
THINNEST = 7.0  # its longer side over its shorter: more is a wire, a tape or a streak
GHOSTLY, RELIT = 0.6, 0.75  # verdicts above which it is a gap that something has left, or a patch of light
FASTEST = 14.0  # sizes a second: anything quicker is near the lens
PROGRESS = 0.3  # of its size: how far it must travel
LEAST_PROGRESS, MOST_PROGRESS = 0.018, 0.06  # of the field's height: bounds on that
FAMILIAR_PROGRESS = 0.5  # share of that which is asked of the scene's usual kind of visitor
LOOMING = 0.4  # of the field's height: something so large that has come in at an edge need go no further
LOOMING_S = 0.55  # nor, once it is this old, keep its shape: someone so near looks different in every frame
LEAST_ACTIVITY = 0.06  # share of its cells that must be changing

# With CLUTTER false starts a second, as in rain, it must keep its shape for CLUTTER_S longer.
CLUTTER, CLUTTER_S = 12.0, 0.4
CLUTTER_SIZE = 0.12  # of the field's height: larger things are less and less like that clutter

# Where leaves or waves keep the background moving, it must also:
RESTLESS_PROGRESS = 0.04  # travel this much further, in heights of the field
RESTLESS_CELLS = 14.0  # cover this many cells
RESTLESS_SOLID = 0.15  # and fill this much more of its box

# Someone who comes straight at the camera hardly moves in the picture, and so makes their own place restless.
# A figure is therefore excused all that, and is asked to travel no further than a familiar visitor.
FIGURE_S = 0.65  # an upright candidate that keeps its shape this long is a figure
FIGURE_SOLID = 0.45  # if it fills this much of its box
FIGURE_HEIGHT = 0.07  # and this much of the field's height


def is_unreal(track: Track) -> bool:
    """Whether the fine windows show a ghost or a patch of light."""
    return track.looks > 1 and (track.ghost > GHOSTLY or track.relit > RELIT)


class Verifier:
    """`sizes` bound a visitor's longer side over the field's height; `eagerness` divides the travel asked of it."""

    def __init__(self, background: Background, usual: Perspective) -> None:
        self._background, self._usual = background, usual
        self._height = background.grid.height
        self._false_starts = 0.0
        self.sizes = (0.0, 1.0)
        self.eagerness = 1.0

    def note_false_start(self) -> None:
        self._false_starts += 1

    def pass_time(self, elapsed: float) -> None:
        self._false_starts *= 1 - rate(elapsed, 1.0)

    def is_solid(self, track: Track) -> bool:
        """Whether it is a thing: sharp, filled, and the same from frame to frame."""
        if track.looks < 2 or is_unreal(track) or track.sharpness < SHARP or track.mass < SOLID:
            return False
        if max(track.width, track.height) > THINNEST * min(track.width, track.height):
            return False
        clutter = min(self._false_starts / CLUTTER, 1) * min(CLUTTER_SIZE * self._height / track.size, 1) ** 2
        return track.steady_s >= STEADY_S / 2 + CLUTTER_S * clutter

    def is_figure(self, track: Track) -> bool:
        """Whether it has been a solid, upright shape for a while."""
        return (
            track.steady_s >= FIGURE_S
            and track.mass >= FIGURE_SOLID
            and track.height >= FIGURE_HEIGHT * self._height
            and is_upright(track.width, track.height)
        )

    def is_stirring(self, track: Track) -> bool:
        """Whether enough of it differs from a moment ago."""
        return self._background.activity(track.edges) >= LEAST_ACTIVITY

    def is_visitor(self, track: Track, time: float) -> bool:
        """Whether a solid thing is of a wanted size and is going somewhere."""
        height, size = self._height, track.size
        age = time - track.born
        looms = track.entered and size > LOOMING * height and (track.steady_s >= 2 * STEADY_S or age >= LOOMING_S)
        if age < VERIFY_S or (track.steady_s < STEADY_S and not looms) or track.speed > FASTEST * size:
            return False
        if not self.sizes[0] <= min(max(track.width, track.height) / height, 1) <= self.sizes[1]:
            return False
        needed = min(max(PROGRESS * size, LEAST_PROGRESS * height), MOST_PROGRESS * height) / self.eagerness
        figure = self.is_figure(track)
        if figure or self._usual.fits(track):
            needed *= FAMILIAR_PROGRESS
        progress = track.progress
        if looms:
            progress = max(progress, size / 2)  # it was beyond the edge, even if it came in between two frames
        if progress < needed:
            return False
        if not self.is_stirring(track):
            track.origin_x, track.origin_y = track.pace_x, track.pace_y  # only its box has wandered
            return False
        restless = 0.0 if figure else self._background.restlessness(track.edges)
        return (
            progress >= needed + restless * RESTLESS_PROGRESS * height
            and track.mass * (size / self._background.grid.split) ** 2 >= restless * RESTLESS_CELLS
            and track.mass >= SOLID + restless * RESTLESS_SOLID
        )
