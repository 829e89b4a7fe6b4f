"""Judging a sighting against what is usual for this target."""

from .appearance import Sighting

HOLD = 0.3  # below this confidence a held target is lost
LEARN = 0.45  # below this nothing is learnt; a lost target that reaches it where it was expected is found
CLEAR = 0.75  # a target that has jumped must be this sure both before and after
PROMISING = 0.25  # a candidate that reaches this is worth trying at other sizes

_VERIFY = 0.6  # what a candidate from anywhere else must reach
_VERIFY_AT_ONCE = 0.9  # and just after the loss
_PATIENCE_S = 1.5  # from the one to the other
_FIRST_SHARE = 0.7  # of the first answer: the second frame resembles the first more than later ones will
_WEAKEST_USUAL = 0.15  # the filter's answer; habit must not make noise look like a target
_HABIT_RATE = 0.08  # at each lesson
_RISE_RATE = 0.15  # at each lesson; a young model improves quickly, and the standard has to keep up
_COLOUR_FLOOR = 0.3  # of the usual likelihood: a change of light spoils colour, which must not lose the target alone


def verification_bar(lost_s: float) -> float:
    """The confidence that a candidate needs. Most occlusions are brief, so at first a look-alike must not do."""
    return _VERIFY + (_VERIFY_AT_ONCE - _VERIFY) * max(1 - lost_s / _PATIENCE_S, 0.0)


class Judge:
    def __init__(self, first: Sighting) -> None:
        self._strength = _FIRST_SHARE * first.strength
        self._colour = first.colour

    def confidence(self, sighting: Sighting) -> float:
        """1 for a sighting as good as usual, 0 for nothing; it may exceed 1."""
        colour = min(max(sighting.colour / max(self._colour, 1e-3), _COLOUR_FLOOR), 1.0)
        return float(max(sighting.strength, 0.0) / max(self._strength, _WEAKEST_USUAL) * colour**0.5)

    def learn(self, sighting: Sighting) -> None:
        rise = sighting.strength - self._strength
        self._strength += (_RISE_RATE if rise > 0 else _HABIT_RATE) * rise
        self._colour += _HABIT_RATE * (sighting.colour - self._colour)
