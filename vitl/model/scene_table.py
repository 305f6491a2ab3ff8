"""A whole scene as a table of keys, and back."""

import math
from collections import Counter
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from vitl.model.limits import MAX_EXTENT, MAX_VERTICES
from vitl.model.profile import Profile
from vitl.model.scene import Area, Obstacle, Scene, Site
from vitl.model.schema import MAX_NAME, Integer, Name, Table
from vitl.model.shape_tables import MAX_BREADTH, ObstacleTable, Pair, PoseTable, obstacle_table, pose_table
from vitl.model.slot_table import SlotTable
from vitl.model.text import printable

SCENE_FORMAT = 1
LARGE_OBSTACLE = 20.0  # m; more than a lorry, and as much as a post in centimetres
FAR_AWAY = 1000.0  # m; as much as one metre in millimetres


def _low_then_high(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] >= span[1]:
        raise ValueError("must run from the lower value to the higher")
    return span


def _few_enough(obstacles: Any) -> Any:
    """Counted before the points are read one by one, so that the refusal is quick."""
    if isinstance(obstacles, dict):
        raise ValueError("is a single table. Begin each obstacle with [[obstacle]], in double brackets")
    if isinstance(obstacles, list):
        shapes = (shape for table in obstacles if isinstance(table, dict) for shape in table.values())
        count = sum(
            len(shape) if isinstance(shape, list) else 4 * isinstance(shape, dict) for shape in shapes
        )
        if max(count, len(obstacles)) > MAX_VERTICES:
            raise ValueError(f"more vertices than the limit of {MAX_VERTICES:,}. Leave out what is far away")
    return obstacles


Span = Annotated[Pair, AfterValidator(_low_then_high)]


class AreaTable(Table):
    x: Span | None = None
    y: Span | None = None


class SceneTable(Table):
    format: Integer = SCENE_FORMAT
    name: Name = ""
    vehicle: Profile
    start: PoseTable
    goal: PoseTable | None = None
    slot: SlotTable | None = None
    obstacle: Annotated[list[ObstacleTable], BeforeValidator(_few_enough)] = Field(default_factory=list)
    area: AreaTable = Field(default_factory=AreaTable)
    site: Site | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if problem := destination_problem([key for key in ("goal", "slot") if getattr(self, key)]):
            raise ValueError(problem)
        area = self._area()
        if (extent := max(high - low for low, high in area)) > MAX_EXTENT:
            raise ValueError(
                f"the area spans {extent:g} m, past the limit of {MAX_EXTENT:g} m. "
                "Give start, goal and [area] in metres, not millimetres"
            )
        for number, table in enumerate(self.obstacle, 1):
            if min(_size_and_gap(table.obstacle(number), area)) > 5 * MAX_BREADTH:
                raise ValueError(
                    f"obstacle[{number}] is huge and lies far outside the area, "
                    "which looks like millimetres. Give metres"
                )
        return self

    def _area(self) -> Area:
        ends = [table.pose[:2] for table in (self.start, self.goal) if table]
        around = Area.around(ends + list(self.slot.slot.corners if self.slot else ()))
        return Area(self.area.x or around.x, self.area.y or around.y)

    def scene(self, default_name: str) -> Scene:
        return Scene(
            name=self.name or default_name,
            profile=self.vehicle,
            start=self.start.pose,
            area=self._area(),
            goal=self.goal.pose if self.goal else None,
            slot=self.slot.slot if self.slot else None,
            obstacles=_told_apart([table.obstacle(number) for number, table in enumerate(self.obstacle, 1)]),
            site=self.site,
        )


def destination_problem(keys: list[str]) -> str | None:
    """What is wrong, unless the keys hold exactly one of slot and goal."""
    if "goal" in keys and "slot" in keys:
        return "both [slot] and [goal] are given. Keep one"
    return None if "goal" in keys or "slot" in keys else "the car has nowhere to go. Add a [slot] or a [goal]"


def unit_doubt(scene: Scene) -> str | None:
    """A warning about obstacles that may be far away, or else near and not in metres."""
    measured = ((each, *_size_and_gap(each, scene.area)) for each in scene.obstacles)
    far = [
        (each, gap)
        for each, size, gap in measured
        if gap > MAX_BREADTH and (size >= LARGE_OBSTACLE or gap > FAR_AWAY)
    ]
    if not far:
        return None
    others = f", and {len(far) - 1} more are as doubtful" if len(far) > 1 else ""
    return (
        f"{printable(far[0][0].label)} lies {far[0][1]:.0f} m outside the area{others}. "
        "If that is centimetres or millimetres, give metres: the path does not avoid it as it stands."
    )


def _told_apart(obstacles: list[Obstacle]) -> tuple[Obstacle, ...]:
    """Those that share a name get their number too, so that a message or a picture points at one."""
    uses = Counter(each.label for each in obstacles)
    return tuple(
        replace(each, label=f"{each.label[: MAX_NAME - 10]} #{number}") if uses[each.label] > 1 else each
        for number, each in enumerate(obstacles, 1)
    )


def _size_and_gap(obstacle: Obstacle, area: Area) -> tuple[float, float]:
    """How broad an obstacle is, and how far from the area."""
    spans = [(min(axis), max(axis)) for axis in zip(*obstacle.points, strict=True)]
    gaps = [max(low - b, a - high, 0) for (low, high), (a, b) in zip(spans, area, strict=True)]
    return max(high - low for low, high in spans) + 2 * obstacle.radius, math.hypot(*gaps)


def scene_table(scene: Scene) -> dict[str, Any]:
    """The scene in the keys of its file, with the vehicle as its five dimensions."""
    table: dict[str, Any] = {
        "name": scene.name,
        "vehicle": scene.profile.vehicle.model_dump(),
        "start": pose_table(scene.start),
    }
    if scene.goal:
        table["goal"] = pose_table(scene.goal)
    if slot := scene.slot:
        corners = [[float(x), float(y)] for x, y in slot.corners]
        table["slot"] = {**vars(slot), "corners": corners}
    table["area"] = {axis: list(map(float, span)) for axis, span in scene.area._asdict().items()}
    if scene.site:
        table["site"] = scene.site.model_dump()
    if scene.obstacles:
        table["obstacle"] = [obstacle_table(each, number) for number, each in enumerate(scene.obstacles, 1)]
    return table
