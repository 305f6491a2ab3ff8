"""The least clearance along a track, from few exact distances."""

import math

import numpy as np

from vitl.model.clearance import Clearance
from vitl.model.pose import Floats, Pose
from vitl.model.scene import Obstacle
from vitl.model.vehicle import Vehicle

COARSE_STEP = 0.6  # m that the body may move between the poses that are tried first
FINE_STEP = 0.02  # m; between two such poses, the clearance dips by a centimetre at most


def least_clearance(clearance: Clearance, vehicle: Vehicle, poses: Floats) -> tuple[float, Obstacle | None]:
    """The body's least distance from a barrier, also between the poses, and the barrier that sets it.

    The distance changes no faster than the body moves, so the most of a track need not be looked at.
    """
    reach = math.hypot(max(vehicle.front, vehicle.rear), vehicle.width / 2)
    steps = np.abs(np.diff(poses, axis=0))
    moved = np.concatenate([[0], np.cumsum(np.hypot(steps[:, 0], steps[:, 1]) + reach * steps[:, 2])])

    def between(marks: Floats) -> Floats:
        return np.column_stack([np.interp(marks, moved, column) for column in poses.T])

    coarse = np.linspace(0, moved[-1], math.ceil(moved[-1] / COARSE_STEP) + 2)
    distances = clearance.along(between(coarse))
    if np.isinf(distances[0]):
        return math.inf, None
    fine = np.arange(0, moved[-1], FINE_STEP)
    before = np.minimum((fine / max(coarse[1], FINE_STEP)).astype(int), len(coarse) - 2)
    at_least = np.maximum(
        distances[before] - (fine - coarse[before]), distances[before + 1] - (coarse[before + 1] - fine)
    )
    tried = between(np.append(fine[at_least < distances.min()], coarse[distances.argmin()]))
    return clearance.nearest(Pose(*tried[clearance.along(tried).argmin()]))
