"""How a path is written in a plan file, and the checks that keep a damaged one from being driven."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from vitl.model.limits import MAX_COORDINATE, MAX_PATH_LENGTH
from vitl.model.plan import MAX_STEP, Track
from vitl.model.pose import Pose, wrap
from vitl.model.scene import Scene
from vitl.model.schema import Table, as_number

SLACK = 0.002  # m, rad and 1/m: for rounding, and for curvature that changes within a step


def _column(values: Any) -> Any:
    if isinstance(values, list) and not set(map(type, values)) <= {float, int}:
        return [as_number(value) for value in values]
    return values


Column = Annotated[list[float], BeforeValidator(_column)]


def _require(holds: np.ndarray, problem: str) -> None:
    if not holds.all():
        raise ValueError(f"{problem} at sample {int(holds.argmin()) + 1}. Run vitl plan again")


class PathTable(Table):
    s: Column
    x: Column
    y: Column
    heading: Column
    curvature: Column
    direction: Column

    @model_validator(mode="after")
    def _can_be_driven(self) -> Self:
        sizes = {key: len(column) for key, column in self}
        if len(set(sizes.values())) > 1 or not self.s:
            listed = ", ".join(f"{key} {size}" for key, size in sizes.items())
            raise ValueError(f"the columns are empty or differ in length ({listed}). Run vitl plan again")
        for key, column in self:
            _require(np.abs(column) <= 2 * MAX_COORDINATE, f"{key} is out of range")
        track = self.track(self.heading[0])
        if track.length > MAX_PATH_LENGTH:
            raise ValueError(f"is longer than the limit of {MAX_PATH_LENGTH:g} m. Plan a shorter drive")
        step, turn = np.diff(track.s), np.diff(track.heading)
        rolled, middle = step * track.direction[:-1], track.heading[:-1] + turn / 2
        slip = np.hypot(
            np.diff(track.x) - rolled * np.cos(middle), np.diff(track.y) - rolled * np.sin(middle)
        )
        _require(abs(track.direction) == 1, "direction is neither 1 nor -1")
        _require((step >= 0) & (step <= MAX_STEP + SLACK), f"s steps back or by over {MAX_STEP} m")
        _require(slip <= SLACK, "x and y jump, or do not follow heading and direction,")
        _require(abs(turn - rolled * track.curvature[:-1]) <= SLACK, "heading does not follow curvature")
        return self

    def track(self, first_heading: float) -> Track:
        """The path, with its headings continuous and on the same turn as `first_heading`."""
        columns = {key: np.array(column) for key, column in self}
        heading = np.unwrap(columns["heading"])
        heading -= math.tau * round((heading[0] - first_heading) / math.tau)
        return Track(**{**columns, "heading": heading})


def path_table(path: Track) -> dict[str, list[Any]]:
    columns = {key: getattr(path, key).tolist() for key in PathTable.model_fields}
    return {**columns, "direction": path.direction.astype(int).tolist()}


def mismatches(path: Track, scene: Scene) -> list[str]:
    """The ways in which a path is not one for this scene and its car."""
    car, end = scene.vehicle, path.pose(-1)
    broken = {
        "does not begin at the scene's start": _differ(path.pose(0), scene.start),
        "does not end at the scene's goal": scene.goal and _differ(end, scene.goal),
        "does not end inside the slot": scene.slot and not scene.slot.holds(car, end, SLACK),
        "turns tighter than the car can": abs(path.curvature).max() > car.curvature(car.max_steer) + SLACK,
    }
    return [f"{problem}. Run vitl plan again" for problem, found in broken.items() if found]


def _differ(a: Pose, b: Pose) -> bool:
    return math.dist(a[:2], b[:2]) > SLACK or abs(wrap(a.heading - b.heading)) > SLACK
