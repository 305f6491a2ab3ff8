"""Scenes to work out by hand. The Zoe is 1.625 m wide, and ends 3.105 m ahead and 0.655 m behind."""

import math

from vitl.bench.shapes import ZOE
from vitl.model.plan import PlanOptions
from vitl.model.pose import Pose
from vitl.model.scene import Area, Scene, Slot

RADIUS = 2.45 / math.tan(math.radians(31.4))
PAPER = PlanOptions(planner="paper")
BARE_PAPER = PlanOptions(planner="paper", margin=0, steer_reserve=0)


def scene_of(
    *obstacles, start=(0.0, 0.0, 0.0), goal=(15.0, 0.0, 0.0), slot=None, area=((-10, 30), (-12, 12))
):
    goal = None if slot else Pose(*goal)
    return Scene("small", ZOE, Pose(*start), Area(*area), goal, slot, obstacles)


def slot_of(entry_width, depth, side=-1, **keys):
    """From x = 8 on, 2 m to the right of the start (`side` -1) or to its left."""
    xs, ys = (8, 8 + entry_width), (2 * side, (2 + depth) * side)
    return Slot(((xs[0], ys[0]), (xs[1], ys[0]), (xs[1], ys[1]), (xs[0], ys[1])), **keys)
