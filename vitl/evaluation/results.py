"""What an evaluation finds out about one run."""

import math
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, Literal, NamedTuple

from vitl.model.pose import Pose


@dataclass(frozen=True, slots=True)
class Offset:
    """Metres ahead of a pose and to its left, and degrees counter-clockwise from it."""

    longitudinal: float
    lateral: float
    heading_deg: float

    @classmethod
    def between(cls, pose: Pose, wanted: Pose) -> "Offset":
        ahead, left, turned = pose.seen_from(wanted)
        return cls(ahead, left, math.degrees(turned))

    @property
    def distance(self) -> float:
        return math.hypot(self.longitudinal, self.lateral)

    @property
    def parts(self) -> tuple[float, float, float]:
        return self.longitudinal, self.lateral, self.heading_deg


@dataclass(frozen=True, slots=True)
class Anchor:
    """What it costs to tie a scene with no site to the car's first standstill."""

    heading_sigma_deg: float
    reach: float  # m from there to where the car ended
    cost_at_goal: float  # m across that line, one sigma


class GroupKey(NamedTuple):
    """Only runs that agree in all of this are pooled."""

    scene: str
    plan: str
    controller: str
    feedback: str
    simulated: bool
    outcome: str

    @property
    def driven(self) -> str:
        """How these runs were driven, in a few words."""
        words = [self.controller, *(["GNSS in the loop"] if self.feedback == "gnss" else [])]
        return ", ".join([*words, "simulated" if self.simulated else "real", self.outcome])


@dataclass(frozen=True, slots=True)
class RunResult:
    """The figures of one run, in metres and seconds. What the logs cannot tell is None.

    Without a `final_error`, `reason` says why. `plan` is a fingerprint of the path and its scene.
    `uncertainty` is one sigma, and `odometry_error` is where the controller believed the car to
    have ended, as seen from where it did. Unless `track_complete`, the clearance and the cross-track
    error hold only for the part of the run that has fixes.
    """

    run: Path
    simulated: bool | None = None
    outcome: Literal["completed", "aborted", "incomplete", "unreadable"] = "unreadable"
    abort_reason: str | None = None
    scene: str | None = None
    plan: str | None = None
    controller: str | None = None
    feedback: str | None = None
    final_error: Offset | None = None
    reason: str | None = None
    uncertainty: Offset | None = None
    fix_quality: str | None = None
    fixes_averaged: int | None = None
    heading_source: Literal["receiver", "estimate"] | None = None
    anchor: Anchor | None = None
    inside_slot: bool | None = None
    track_complete: bool = False
    min_clearance: float | None = None
    nearest_obstacle: str | None = None
    max_cross_track: float | None = None
    rms_cross_track: float | None = None
    cusp_errors: tuple[Offset | None, ...] = ()
    start_offset: Offset | None = None
    odometry_error: Offset | None = None
    duration: float | None = None
    warnings: tuple[str, ...] = ()

    @property
    def ground_truth_in_loop(self) -> bool:
        return self.feedback == "gnss"

    @property
    def group(self) -> GroupKey | None:
        """None where the record or the plan cannot be read."""
        if self.scene is None or not (self.plan and self.controller and self.feedback):
            return None
        return GroupKey(
            self.scene, self.plan, self.controller, self.feedback, bool(self.simulated), self.outcome
        )

    def as_json(self) -> dict[str, Any]:
        table = {field.name: plain(getattr(self, field.name)) for field in fields(self)}
        return {**table, "ground_truth_in_loop": self.ground_truth_in_loop}


def plain(value: object) -> Any:
    """A figure as JSON holds it."""
    if isinstance(value, Offset | Anchor):
        return asdict(value)
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value
