"""How far the body is from a scene's barriers, for all that must work without the planner's kernels."""

import math

import numpy as np
import shapely
from numpy.typing import ArrayLike

from vitl.model.pose import Floats, Pose
from vitl.model.scene import Obstacle, Scene

_CIRCLE_ERROR = 1e-4  # m by which the polygon round a circle may exceed it


class Clearance:
    """Distances from the body to the nearest barrier: 0 on contact, infinite in an empty scene."""

    def __init__(self, scene: Scene) -> None:
        self._vehicle = scene.vehicle
        self._barriers = scene.barriers
        self._origin = np.array([scene.start.x, scene.start.y, 0.0])
        self._tree = shapely.STRtree([_shape(barrier, self._origin[:2]) for barrier in self._barriers])

    def along(self, poses: ArrayLike) -> Floats:
        """The distance at each pose (x, y, heading)."""
        bodies = self._bodies(poses)
        result = np.full(len(bodies), np.inf)
        if self._barriers:
            pairs, distances = self._tree.query_nearest(bodies, return_distance=True, all_matches=False)
            result[pairs[0]] = distances
        return result

    def nearest(self, pose: Pose) -> tuple[float, Obstacle | None]:
        """The distance at one pose, and the barrier that sets it."""
        if not self._barriers:
            return math.inf, None
        pairs, distances = self._tree.query_nearest(
            self._bodies(pose), return_distance=True, all_matches=False
        )
        return float(distances[0]), self._barriers[pairs[1, 0]]

    def _bodies(self, poses: ArrayLike) -> np.ndarray:
        return np.asarray(shapely.polygons(self._vehicle.corners(np.asarray(poses, float) - self._origin)))


def _shape(obstacle: Obstacle, origin: Floats) -> shapely.Geometry:
    points = np.array(obstacle.points) - origin
    if obstacle.kind == "circle":
        outer = obstacle.radius + _CIRCLE_ERROR
        quarter = math.ceil(math.pi / 4 / math.acos(obstacle.radius / outer))
        return shapely.Point(points[0]).buffer(outer, quad_segs=quarter)
    return shapely.Polygon(points) if obstacle.kind == "polygon" else shapely.LineString(points)
