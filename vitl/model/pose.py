"""Poses in the plane."""

import math
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Point = tuple[float, float]
Angle = TypeVar("Angle", float, Floats)


def wrap(angle: Angle) -> Angle:
    """The same direction, in [-pi, pi)."""
    return (angle + math.pi) % math.tau - math.pi


class Pose(NamedTuple):
    """The centre of the rear axle, and the heading counter-clockwise from +x."""

    x: float
    y: float
    heading: float = 0.0

    def compose(self, local: "Pose") -> "Pose":
        """The pose that lies at `local` as seen from this one."""
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        return Pose(
            self.x + local.x * cos - local.y * sin,
            self.y + local.x * sin + local.y * cos,
            self.heading + local.heading,
        )

    def seen_from(self, origin: "Pose") -> "Pose":
        """How far this pose lies ahead of `origin`, to its left, and turned from it."""
        cos, sin = math.cos(origin.heading), math.sin(origin.heading)
        dx, dy = self.x - origin.x, self.y - origin.y
        return Pose(dx * cos + dy * sin, dy * cos - dx * sin, wrap(self.heading - origin.heading))

    def rolled(self, distance: float, curvature: float) -> "Pose":
        """The pose after `distance` along an arc; a negative distance reverses."""
        half = distance * curvature / 2
        chord = distance * math.sin(half) / half if half else distance
        middle = self.heading + half
        return Pose(self.x + chord * math.cos(middle), self.y + chord * math.sin(middle), middle + half)


def rectangle(centre: Pose, length: float, width: float) -> tuple[Point, Point, Point, Point]:
    """Anticlockwise, beginning with the side that `centre` faces."""
    signs = (1, -1), (1, 1), (-1, 1), (-1, -1)
    a, b, c, d = (centre.compose(Pose(x * length / 2, y * width / 2))[:2] for x, y in signs)
    return a, b, c, d
