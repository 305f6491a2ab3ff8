"""A plan: a path through a scene, and how it was found."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from vitl.model.pose import Floats, Pose
from vitl.model.scene import Scene
from vitl.model.schema import Integer, NonNegative, Positive, Table

MAX_STEP = 0.05  # m between the samples of a path


def _running(steps: Floats) -> Floats:
    """The sum of the steps before each sample."""
    return np.concatenate([[0.0], steps.cumsum()])


@dataclass(frozen=True, eq=False)
class Track:
    """A sampled path, with a sample on every cusp and a heading that never jumps by a turn.

    `s` is the distance driven. `curvature` (positive with the wheels to the left, in either direction)
    and `direction` (1 or -1) hold from their sample on.
    """

    s: Floats
    x: Floats
    y: Floats
    heading: Floats
    curvature: Floats
    direction: Floats

    @classmethod
    def from_arcs(cls, start: Pose, arcs: Iterable[tuple[float, float]]) -> "Track":
        """Sample arcs given as (length, curvature); a negative length reverses."""
        length, curvature = np.array(list(arcs), dtype=float).reshape(-1, 2).T
        counts = np.ceil(abs(length) / MAX_STEP - 1e-9).astype(int)
        step, curvature = np.repeat([length / np.maximum(counts, 1), curvature], counts, axis=1)
        turn = step * curvature
        heading = start.heading + _running(turn)
        chord, middle = step * np.sinc(turn / math.tau), heading[:-1] + turn / 2
        return cls(
            s=_running(abs(step)),
            x=start.x + _running(chord * np.cos(middle)),
            y=start.y + _running(chord * np.sin(middle)),
            heading=heading,
            curvature=np.append(curvature, curvature[-1] if len(step) else 0.0),
            direction=np.sign(np.append(step, step[-1] if len(step) else 1.0)),
        )

    @property
    def length(self) -> float:
        return float(self.s[-1] - self.s[0])

    @property
    def poses(self) -> Floats:
        return np.column_stack([self.x, self.y, self.heading])

    @property
    def cusps(self) -> list[int]:
        """The samples at which the direction changes."""
        return [int(i) + 1 for i in np.flatnonzero(np.diff(self.direction[:-1]))]

    @property
    def stretches(self) -> list[tuple[int, int]]:
        """The first and last sample of each stretch between cusps."""
        ends = [0, *self.cusps, len(self.s) - 1]
        return [(ends[i], ends[i + 1]) for i in range(len(ends) - 1)]

    def pose(self, index: int) -> Pose:
        return Pose(float(self.x[index]), float(self.y[index]), float(self.heading[index]))


class PlanOptions(Table):
    """`heuristic`, `goal_zone` and `optimize` switch the enhancements of the paper's planner."""

    planner: Literal["best", "paper"] = "best"
    seed: Annotated[Integer, Field(ge=0, lt=2**63)] = 1
    margin: Annotated[NonNegative, Field(le=5)] = 0.10  # m
    steer_reserve: Annotated[NonNegative, Field(le=0.9)] = 0.1  # share of steering left to the controller
    smooth: bool = True
    time_limit: Positive | None = None  # s
    change_cost: NonNegative | None = None  # m for a direction change; without it, changes come first
    heuristic: bool = True
    goal_zone: bool = True
    optimize: bool = True


class Timing(Table):
    """Seconds from the loaded scene to the first valid path, and to the finished one."""

    first_path: NonNegative
    total: NonNegative


@dataclass(frozen=True, eq=False)
class Plan:
    """`clearance` is the least over the path, or None in a scene with nothing to hit.

    `entry` is where the path enters the slot, if there is one. `notes` are for the user to read,
    such as where the path could not be smoothed.
    """

    scene: Scene
    options: PlanOptions
    path: Track
    clearance: float | None
    timing: Timing
    entry: Pose | None = None
    notes: tuple[str, ...] = ()

    @property
    def length(self) -> float:
        return self.path.length

    @property
    def direction_changes(self) -> int:
        return len(self.path.cusps)

    @property
    def goal(self) -> Pose:
        return self.path.pose(-1)
