"""How large this scene's usual visitor looks at each height in the picture, learned from those who pass."""

import math

from .track import Track

MEMORY = 400.0  # samples: older ones fade, so that a new kind of traffic is learned
FEWEST = 25.0  # samples before anything is claimed
ALIKE = 0.13  # spread of heights about the line, relative, up to which visitors count as being of one kind
LEAN = 0.02  # of the mean height: rows must spread more than this before a slope is believed


class Perspective:
    """A line fitted to height against the row of the feet, with the mean ratio of width to height.

    It says nothing in a scene whose visitors are not of one kind.
    """

    def __init__(self) -> None:
        self._count = 0.0
        self._row = self._height = self._row_variance = self._covariance = self._slope = self._misfit = 0.0
        self.aspect = 0.0
        self.line = (0.0, 0.0, 0.0)  # height on row 0, slope and aspect; all 0 if there is no usual visitor

    def learn(self, bottom: float, width: float, height: float) -> None:
        """Add a whole, lone, moving target."""
        self._count = min(self._count + 1, MEMORY)
        rate = 1 / self._count
        if self._count > 1:
            self._misfit += (min(abs(height / self._expected(bottom) - 1), 0.5) - self._misfit) * max(rate, 0.01)
        row, tall = bottom - self._row, height - self._height
        self._row += rate * row
        self._height += rate * tall
        self._row_variance = (1 - rate) * (self._row_variance + rate * row * row)
        self._covariance = (1 - rate) * (self._covariance + rate * row * tall)
        self.aspect *= 1 - rate
        self.aspect += rate * width / height
        self._slope = max(self._covariance, 0.0) / (self._row_variance + (LEAN * self._height) ** 2)
        known = self._count >= FEWEST and self._misfit < ALIKE
        self.line = (self._height - self._slope * self._row, self._slope, self.aspect) if known else (0.0, 0.0, 0.0)

    def height_at(self, bottom: float) -> float:
        """The usual height of a visitor whose feet are on this row, or NaN if there is no such thing."""
        return self._expected(bottom) if self.line[2] else math.nan

    def fits(self, track: Track) -> bool:
        """Whether a track is about as tall and as wide as the usual visitor would be in its place."""
        tall = track.height / self.height_at(track.y + track.height / 2)
        return 0.75 < tall < 1.3 and 0.55 * self.aspect < track.width / track.height < 1.6 * self.aspect

    def _expected(self, bottom: float) -> float:
        return max(self._height + self._slope * (bottom - self._row), 0.2 * self._height)
