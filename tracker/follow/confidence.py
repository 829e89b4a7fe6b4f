"""Judging a sighting against what is usual for this target, and remembering reasons to doubt the track."""

import math

from .appearance import Sighting

HOLD = 0.3  # below this confidence a held target is lost
LEARN = 0.45  # below this nothing is learnt; a lost target that reaches it where it was expected is found
CLEAR = 0.75  # a target that has jumped must be this sure both before and after
PROMISING = 0.25  # a candidate that reaches this is worth trying at other sizes

_VERIFY = 0.68  # what a candidate from anywhere else must reach
_VERIFY_AT_ONCE = 0.9  # and just after the loss
_PATIENCE_S = 1.5  # from the one to the other
_FIRST_SHARE = 0.7  # of the first answer: the second frame resembles the first more than later ones will
_WEAKEST_USUAL = 0.15  # the filter's answer; habit must not make noise look like a target
_HABIT_RATE = 0.08  # at each lesson
_RISE_RATE = 0.15  # at each lesson; a young model improves quickly, and the standard has to keep up
_COLOUR_FLOOR = 0.3  # of the usual likelihood: a change of light spoils colour, which must not lose the target alone
_EVEN_PRESENCE = 1.0  # log-odds at which the segmenter neither helps a candidate nor harms it
_PRESENCE_SLOPE, _MOST_HELP = 0.15, 1.15
_DIP = 0.55  # below this confidence the box may be changing hands
_SURE = 0.8  # only above this may a view become the anchor
_PROBATION_S = 2.0
_STANDING_RATE = 0.3  # at each outline
_UNEASY, _SUSPECT = -1.2, -2.5  # standings that start a probation, and that have every frame checked
_DISOWNED = -1.5  # log-odds beside the usual, at which a suspect sighting is not the target
_BLURRED, _SHARP = 3.5, 2.5  # doubts about the outline: a poor match is hidden from the one until the other
_UNHIDDEN = 0.7  # or until this confidence


def presence_weight(presence: float) -> float:
    """What a candidate's confidence is multiplied by, given the segmenter's log-odds that it is the target."""
    return math.exp(min(_PRESENCE_SLOPE * (presence - _EVEN_PRESENCE), math.log(_MOST_HELP)))


def verification_bar(lost_s: float) -> float:
    """The confidence that a candidate needs. Most occlusions are brief, so at first a look-alike must not do."""
    return _VERIFY + (_VERIFY_AT_ONCE - _VERIFY) * max(1 - lost_s / _PATIENCE_S, 0.0)


class Judge:
    def __init__(self) -> None:
        self._strength, self._colour = 0.35, 0.5  # middling, should a search come before any second view
        self._begun = False

    def begin(self, sighting: Sighting) -> bool:
        """Take the standard from `sighting` if there is none yet, and say whether that was done."""
        if self._begun:
            return False
        self._strength, self._colour, self._begun = _FIRST_SHARE * sighting.strength, sighting.colour, True
        return True

    def share(self, strength: float) -> float:
        """The filter's answer, as a share of the usual one."""
        return max(strength, 0.0) / max(self._strength, _WEAKEST_USUAL)

    def confidence(self, sighting: Sighting) -> float:
        """1 for a sighting as good as usual, 0 for nothing; it may exceed 1."""
        colour = min(max(sighting.colour / max(self._colour, 1e-3), _COLOUR_FLOOR), 1.0)
        return float(self.share(sighting.strength) * colour**0.5)

    def learn(self, sighting: Sighting) -> None:
        rise = sighting.strength - self._strength
        self._strength += (_RISE_RATE if rise > 0 else _HABIT_RATE) * rise
        self._colour += _HABIT_RATE * (sighting.colour - self._colour)


class Trust:
    """Recent reasons to doubt that what is followed is still the target.

    `standing` is the running excess of the segmenter's presence over the usual, and `doubt` is its latest outline's.
    """

    def __init__(self) -> None:
        self.standing = self.doubt = 0.0
        self._probation_end = -math.inf
        self._hidden = False

    @property
    def is_suspect(self) -> bool:
        return self.standing < _SUSPECT

    def note_match(self, sureness: float, time: float) -> None:
        if sureness < _DIP or self.standing < _UNEASY:
            self._probation_end = time + _PROBATION_S

    def note_presence(self, excess: float) -> None:
        self.standing += _STANDING_RATE * (excess - self.standing)

    def on_probation(self, time: float) -> bool:
        return time < self._probation_end

    def is_beyond_doubt(self, sureness: float, time: float) -> bool:
        return sureness > _SURE and not self.on_probation(time)

    def disowns(self, excess: float) -> bool:
        return excess < _DISOWNED

    def hides(self, sureness: float) -> bool:
        """Whether a sighting is too poor to report, though it is worth following: neither opinion vouches for it."""
        if sureness < _DIP and self.doubt > _BLURRED:
            self._hidden = True
        elif sureness >= _UNHIDDEN or self.doubt < _SHARP:
            self._hidden = False
        return self._hidden
