"""A scene: the car, where it starts, where it is to go, and what stands in the way."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator, Field

from vitl.model.pose import Point, Pose
from vitl.model.profile import Profile
from vitl.model.schema import Number, Table
from vitl.model.vehicle import Vehicle

DEFAULT_ROOM = 8.0  # m round start and goal, where a scene states no area
SLOT_WALLS = "the slot's walls"


@dataclass(frozen=True)
class Obstacle:
    """A polygon's open ring in any winding, a line's points, or a circle's centre.

    `label` is the name that the user gave, or else "obstacle N".
    """

    kind: Literal["polygon", "line", "circle"]
    points: tuple[Point, ...]
    radius: float = 0.0
    label: str = "obstacle"


@dataclass(frozen=True)
class Slot:
    """Four corners in order, in either winding; the first two are the entry side."""

    corners: tuple[Point, Point, Point, Point]
    walls: bool = True
    enter: Literal["any", "forward", "backward"] = "any"
    max_skew_deg: float = 3.0

    @property
    def entry_width(self) -> float:
        return math.dist(self.corners[0], self.corners[1])

    @property
    def depth(self) -> float:
        return math.dist(self.corners[1], self.corners[2])

    @property
    def parallel(self) -> bool:
        """Whether the slot is entered by its long side."""
        return self.entry_width > self.depth

    def holds(self, vehicle: Vehicle, pose: Pose, slack: float = 1e-6) -> bool:
        """Whether the whole body lies inside."""
        sides = list(zip(self.corners, self.corners[1:] + self.corners[:1], strict=True))
        winding = math.copysign(1, _left_of(*sides[0], self.corners[2]))
        body = vehicle.corners(pose)[0].tolist()
        return all(winding * _left_of(a, b, point) >= -slack for a, b in sides for point in body)


def _left_of(a: Point, b: Point, point: Point) -> float:
    return ((b[0] - a[0]) * (point[1] - a[1]) - (b[1] - a[1]) * (point[0] - a[0])) / math.dist(a, b)


class Area(NamedTuple):
    """Where the rear axle may go: the lowest and highest x, and y."""

    x: tuple[float, float]
    y: tuple[float, float]

    @classmethod
    def around(cls, points: list[Point], room: float = DEFAULT_ROOM) -> "Area":
        xs, ys = zip(*points, strict=True)
        return cls((min(xs) - room, max(xs) + room), (min(ys) - room, max(ys) + room))


def _latitude(degrees: float) -> float:
    if abs(degrees) > 90:
        raise ValueError(f"{degrees:g} is no latitude. Are lat and lon swapped? Give decimal degrees")
    return degrees


class Site(Table):
    """The scene's origin on Earth (WGS84), and the compass bearing of +x."""

    lat: Annotated[Number, AfterValidator(_latitude)]
    lon: Annotated[Number, Field(ge=-180, le=180)]
    height: Annotated[Number, Field(ge=-1000, le=10_000)] = 0.0
    x_axis_bearing_deg: Number = 90.0


@dataclass(frozen=True)
class Scene:
    """Exactly one of `goal` and `slot` is set. `profile_file` is where the profile was read, if anywhere."""

    name: str
    profile: Profile
    start: Pose
    area: Area
    goal: Pose | None = None
    slot: Slot | None = None
    obstacles: tuple[Obstacle, ...] = ()
    site: Site | None = None
    profile_file: str | None = None

    @property
    def vehicle(self) -> Vehicle:
        """The profile, seen as the car's dimensions."""
        return self.profile

    @property
    def barriers(self) -> tuple[Obstacle, ...]:
        """All that the car must keep clear of: the obstacles, then the slot's walls if it has them."""
        if not (self.slot and self.slot.walls):
            return self.obstacles
        a, b, c, d = self.slot.corners
        return (*self.obstacles, Obstacle("line", (b, c, d, a), label=SLOT_WALLS))
