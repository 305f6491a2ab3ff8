"""The goal zone (section 4.2.4): whence a line, an arc at full lock and a line lead to a pose."""

import math

from vitl.model.pose import Pose
from vitl.planner.jit import kernel
from vitl.planner.reeds_shepp import QUARTER, Curve, wrapped

SAME = 1e-7  # m and rad; samples of one arc lie on it only up to rounding


@kernel
def line_arc_line(start: Pose, goal: Pose, radius: float) -> Curve:
    """That way, all forward or all backward. Its length is infinite if `start` is outside the goal's zone."""
    cos, sin = math.cos(start.heading), math.sin(start.heading)
    dx, dy = goal.x - start.x, goal.y - start.y
    x, y, turn = dx * cos + dy * sin, dy * cos - dx * sin, wrapped(goal.heading - start.heading)
    direction = math.copysign(1.0, x)
    curvature = math.copysign(1 / radius, turn * direction)
    if abs(turn) < SAME:
        first, arc, last, inside = x, 0.0, 0.0, abs(y) < SAME
    else:
        last = (y - 2 * math.sin(turn / 2) ** 2 / curvature) / math.sin(turn)
        first, arc = x - math.sin(turn) / curvature - last * math.cos(turn), turn / curvature
        inside = abs(turn) < QUARTER and min(first * direction, last * direction) > -SAME
    first, last = first if abs(first) > SAME else 0.0, last if abs(last) > SAME else 0.0
    length = abs(first + arc + last) if inside else math.inf
    return Curve(length, (first, arc, last, 0.0, 0.0), (0.0, curvature, 0.0, 0.0, 0.0))


@kernel(inline=True)
def in_goal_zone(pose: Pose, goal: Pose, radius: float) -> bool:
    return line_arc_line(pose, goal, radius).length < math.inf
