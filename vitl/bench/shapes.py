"""Pieces that generated scenes are built of."""

from vitl.model.pose import Pose, rectangle
from vitl.model.profile import Profile
from vitl.model.scene import Obstacle
from vitl.model.vehicle import BUILT_IN

ZOE = Profile.of(BUILT_IN["zoe"], "zoe")  # the car of the paper's computational experiments


def box(label: str, centre: Pose, length: float, width: float) -> Obstacle:
    return Obstacle("polygon", rectangle(centre, length, width), label=label)


def block(label: str, x: tuple[float, float], y: tuple[float, float]) -> Obstacle:
    """A box along the axes, from its lowest and highest x, and y."""
    return box(label, Pose(sum(x) / 2, sum(y) / 2), x[1] - x[0], y[1] - y[0])
