"""How poses, points and obstacles are written in a scene file."""

import math
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from vitl.model.limits import MAX_COORDINATE, MAX_EXTENT
from vitl.model.pose import Point, Pose, rectangle
from vitl.model.scene import Obstacle
from vitl.model.schema import Name, Number, Positive, Table

# m. Nothing in a car park is so broad, but a car or a post in millimetres or centimetres is.
MAX_BREADTH = 100.0


def _near_earth(value: float) -> float:
    if abs(value) > MAX_COORDINATE:
        raise ValueError(f"{value:g} is past the limit of {MAX_COORDINATE:g} m. Move the scene's origin")
    return value


def _one_turn(degrees: float) -> float:
    # Rounding makes 390.1 the very same number as 30.1, so that both give the same path.
    return round(180 - (180 - degrees) % 360, 10)


def _two_numbers(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        raise ValueError("must be two numbers in brackets, such as [2.5, -1]")
    if len(value) != 2:
        advice = "Write decimals with a point: 2.5, not 2,5" if len(value) > 2 else "Add the other"
        raise ValueError(f"must be two numbers, but has {len(value)}. {advice}")
    return value


Coordinate = Annotated[Number, AfterValidator(_near_earth)]
Degrees = Annotated[Number, AfterValidator(_one_turn)]
Pair = Annotated[tuple[Coordinate, Coordinate], BeforeValidator(_two_numbers)]


def too_large(what: str, size: float) -> ValueError:
    return ValueError(f"{what} is {size:g} m, which looks like millimetres or centimetres. Give metres")


def without_repeats(points: list[Point], ring: bool) -> list[Point]:
    """The points less those that repeat their neighbour, and less the one that closes a ring."""
    kept = [point for i, point in enumerate(points) if i == 0 or point != points[i - 1]]
    return kept[:-1] if ring and len(kept) > 1 and kept[0] == kept[-1] else kept


def _limit_extent(extent: float) -> None:
    if extent > MAX_EXTENT:
        raise ValueError(
            f"spans {extent:g} m, past the limit of {MAX_EXTENT:g} m. Give metres, not millimetres"
        )


def _extent(points: list[Point]) -> float:
    return float(max(max(axis) - min(axis) for axis in zip(*points, strict=True)))


def _line(points: list[Point]) -> list[Point]:
    points = without_repeats(points, ring=False)
    if len(points) < 2:
        raise ValueError("needs two different points or more. For a post, use a circle")
    _limit_extent(_extent(points))
    return points


def _polygon(points: list[Point]) -> list[Point]:
    import shapely

    points = without_repeats(points, ring=True)
    if len(points) < 3:
        raise ValueError("needs three different points or more. For a thin wall, use a line")
    _limit_extent(_extent(points))
    polygon = shapely.Polygon(points)
    if not polygon.is_valid:
        if polygon.convex_hull.area == 0:
            raise ValueError("has all its points in one row. For a thin wall, use a line")
        where = shapely.is_valid_reason(polygon).partition("[")[2].rstrip("]").split()
        place = ", ".join(f"{float(value):.2f}" for value in where)
        raise ValueError(f"crosses itself at ({place}). List the corners in order round the outline")
    return points


class PoseTable(Table):
    x: Coordinate
    y: Coordinate
    heading_deg: Degrees = 0.0

    @property
    def pose(self) -> Pose:
        return Pose(self.x, self.y, math.radians(self.heading_deg))


def pose_table(pose: Pose) -> dict[str, float]:
    return {"x": float(pose.x), "y": float(pose.y), "heading_deg": _one_turn(math.degrees(pose.heading))}


class BoxTable(PoseTable):
    """A rectangle round its centre, with its length along its heading."""

    length: Positive
    width: Positive

    @model_validator(mode="after")
    def _in_metres(self) -> Self:
        if min(self.length, self.width) >= MAX_BREADTH:
            raise too_large("even its shorter side", min(self.length, self.width))
        _limit_extent(max(self.length, self.width))
        return self

    @property
    def corners(self) -> list[Point]:
        front_right, *others = rectangle(self.pose, self.length, self.width)
        return [*others, front_right]


class CircleTable(Table):
    x: Coordinate
    y: Coordinate
    radius: Positive

    @model_validator(mode="after")
    def _in_metres(self) -> Self:
        if 2 * self.radius >= MAX_BREADTH:
            raise too_large("the radius", self.radius)
        return self


class ObstacleTable(Table):
    name: Name = ""
    polygon: Annotated[list[Pair], AfterValidator(_polygon)] | None = None
    box: BoxTable | None = None
    circle: CircleTable | None = None
    line: Annotated[list[Pair], AfterValidator(_line)] | None = None

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        shapes = [key for key in ("polygon", "box", "circle", "line") if getattr(self, key)]
        if not shapes:
            raise ValueError("has no shape. Add one of polygon, box, circle and line")
        if len(shapes) > 1:
            raise ValueError(f"has {' and '.join(shapes)}. Put [[obstacle]] above each shape")
        return self

    def obstacle(self, number: int) -> Obstacle:
        label = self.name or f"obstacle {number}"
        if self.circle:
            return Obstacle("circle", ((self.circle.x, self.circle.y),), self.circle.radius, label)
        if self.line:
            return Obstacle("line", tuple(self.line), label=label)
        return Obstacle("polygon", tuple(self.box.corners if self.box else self.polygon or ()), label=label)


def obstacle_table(obstacle: Obstacle, number: int) -> dict[str, Any]:
    table: dict[str, Any] = {} if obstacle.label == f"obstacle {number}" else {"name": obstacle.label}
    points = [[float(x), float(y)] for x, y in obstacle.points]
    circle = {"x": points[0][0], "y": points[0][1], "radius": float(obstacle.radius)}
    return {**table, obstacle.kind: circle if obstacle.kind == "circle" else points}
