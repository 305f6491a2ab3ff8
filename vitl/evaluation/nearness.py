"""The least clearance along a track, from few exact distances."""

import math

import numpy as np

from vitl.model.clearance import Clearance
from vitl.model.pose import Floats, Pose
from vitl.model.scene import Obstacle
from vitl.model.vehicle import Vehicle

STEP = 0.1  # m that any point of the body may move between two poses that are tried
COARSE = 8  # steps between the poses that are tried first
DIPS = 3  # the most promising, that are looked into
CLOSER = np.linspace(-1, 1, 11)  # steps from a dip: 2 cm apart, so its depth is missed by 1 cm at most


def least_clearance(clearance: Clearance, vehicle: Vehicle, poses: Floats) -> tuple[float, Obstacle | None]:
    """The body's least distance from a barrier, also between the poses, and the barrier that sets it."""
    moves = np.abs(np.diff(poses, axis=0))
    steps = np.cumsum(np.append(0, np.hypot(moves[:, 0], moves[:, 1]) + vehicle.reach * moves[:, 2])) / STEP

    def at(marks: Floats) -> Floats:
        return np.column_stack([np.interp(marks, steps, column) for column in poses.T])

    marks = np.arange(COARSE * (steps[-1] // COARSE + 1) + 1)
    coarse = clearance.along(at(marks[::COARSE]))
    if np.isinf(coarse[0]):
        return math.inf, None
    # The distance changes no faster than the body moves, so most of the track cannot hold the least.
    before, past = np.divmod(np.arange(len(marks)), COARSE)
    after = np.minimum(before + 1, len(coarse) - 1)
    distance = np.maximum(coarse[before] - past * STEP, coarse[after] - (COARSE - past) * STEP)
    doubtful = (distance < coarse.min() + STEP / 2) & (past > 0)
    distance[doubtful] = clearance.along(at(marks[doubtful]))
    known = doubtful | (past == 0)
    closer = at((_dips(marks[known], distance[known])[:, None] + CLOSER).ravel())
    return clearance.nearest(Pose(*closer[clearance.along(closer).argmin()]))


def _dips(marks: Floats, distance: Floats) -> Floats:
    """The lowest sample, and those that may hide a lower one: where a corner passes, the sides are steep."""
    fall = np.abs(np.diff(distance) / np.diff(marks))
    floor = distance - np.maximum(np.append(fall, 0), np.append(0, fall)) / 2
    return marks[[distance.argmin(), *np.argsort(floor)[: DIPS - 1]]]
