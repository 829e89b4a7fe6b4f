"""Judging a sighting against what is usual for this target."""

from .appearance import Sighting

HOLD = 0.3  # below this confidence a held target is lost
LEARN = 0.45  # below this nothing is learnt; a lost target that reaches it where it was expected is found
VERIFY = 0.7  # what a candidate from anywhere else must reach

_FIRST_SHARE = 0.7  # of the first answer: the second frame resembles the first more than later ones will
_WEAKEST_USUAL = 0.15  # the filter's answer; habit must not make noise look like a target
_HABIT_RATE = 0.08  # at each lesson
_COLOUR_FLOOR = 0.3  # of the usual likelihood: a change of light spoils colour, which must not lose the target alone


class Judge:
    def __init__(self, first: Sighting) -> None:
        self._strength = _FIRST_SHARE * first.strength
        self._colour = first.colour

    def confidence(self, sighting: Sighting) -> float:
        """1 for a sighting as good as usual, 0 for nothing; it may exceed 1."""
        colour = min(max(sighting.colour / max(self._colour, 1e-3), _COLOUR_FLOOR), 1.0)
        return float(max(sighting.strength, 0.0) / max(self._strength, _WEAKEST_USUAL) * colour**0.5)

    def learn(self, sighting: Sighting) -> None:
        self._strength += _HABIT_RATE * (sighting.strength - self._strength)
        self._colour += _HABIT_RATE * (sighting.colour - self._colour)
