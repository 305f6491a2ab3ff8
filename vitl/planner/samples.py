"""Small scenes that between them call every kernel of a planner."""

import math

from vitl.model.pose import Pose
from vitl.model.profile import Profile
from vitl.model.scene import Area, Obstacle, Scene, Slot
from vitl.model.vehicle import BUILT_IN


def sample_scenes() -> list[Scene]:
    """A goal pose, a bay, a short parallel slot, and a goal behind a fence."""
    post = Obstacle("circle", ((7.0, 2.0),), 0.2)
    fence = Obstacle("line", ((6.0, -20.0), (6.0, 20.0)))
    goal = Pose(12.0, 3.0, math.pi / 2)
    ends: list[tuple[Pose | None, Slot | None, Obstacle]] = [
        (goal, None, post),
        (None, Slot(((8.0, -2.0), (10.6, -2.0), (10.6, -7.0), (8.0, -7.0))), post),
        (None, Slot(((4.0, -2.0), (9.0, -2.0), (9.0, -4.2), (4.0, -4.2))), post),
        (goal, None, fence),
    ]
    zoe, area = Profile.of(BUILT_IN["zoe"]), Area((-5.0, 18.0), (-8.0, 6.0))
    return [Scene("sample", zoe, Pose(0.0, 0.0, 0.0), area, goal, slot, (one,)) for goal, slot, one in ends]
