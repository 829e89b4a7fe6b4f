"""A rectangle in continuous pixel coordinates."""

from typing import NamedTuple


class Box(NamedTuple):
    """Left, top, width and height in pixels. Pixel (0, 0) covers 0 to 1, so its centre is (0.5, 0.5)."""

    x: float
    y: float
    width: float
    height: float

    @classmethod
    def around(cls, x: float, y: float, width: float, height: float) -> "Box":
        """The box of this size whose centre is (x, y)."""
        return cls(x - width / 2, y - height / 2, width, height)

    @property
    def right(self) -> float:
        return self.x + self.width

    @property
    def bottom(self) -> float:
        return self.y + self.height

    @property
    def centre(self) -> tuple[float, float]:
        return self.x + self.width / 2, self.y + self.height / 2

    @property
    def area(self) -> float:
        return self.width * self.height

    def intersection(self, other: "Box") -> "Box":
        """The part shared with `other`; its area is 0 if there is none."""
        x, y = max(self.x, other.x), max(self.y, other.y)
        return Box(x, y, max(min(self.right, other.right) - x, 0.0), max(min(self.bottom, other.bottom) - y, 0.0))

    def iou(self, other: "Box") -> float:
        """Intersection over union, 0 to 1."""
        shared = self.intersection(other).area
        return shared / (self.area + other.area - shared) if shared else 0.0

    def scaled(self, across: float, down: float) -> "Box":
        """The same box in a picture that is stretched by these factors."""
        x, y, width, height = map(float, self)  # float32 would round differently from a replay of the same box
        return Box(x * across, y * down, width * across, height * down)
