"""The last check of every path, from its samples and by shapely, so that no kernel's fault reaches a car."""

import math
from dataclasses import replace

import numpy as np

from vitl.model.clearance import Clearance
from vitl.model.errors import VitlError
from vitl.model.plan import PlanOptions, Track
from vitl.model.pose import Floats
from vitl.model.scene import Scene
from vitl.model.slot_table import TAPE_ERROR
from vitl.planner.slot_frame import SlotFrame

SLACK = 5e-4  # m and rad. The body is shrunk by it, which also tells grazing from overlap.
SUBSTEPS = 10  # between two samples, where the body is near enough to a barrier for that to matter
CLOSEST_STEPS = 8  # that are looked into in any case, for the least clearance


class FaultyPath(VitlError):
    """A planner returned a path that breaks a promise. That is a fault of vitl's, not of the scene."""


def audit(scene: Scene, options: PlanOptions, path: Track) -> float | None:
    """The path's least clearance, or None with nothing to hit. Raises FaultyPath."""
    vehicle, (x, y) = scene.vehicle, scene.area
    if not np.isfinite(path.poses).all():
        raise _withheld("holds a value that is no number")
    if abs(path.curvature).max() > vehicle.curvature(vehicle.max_steer * (1 - options.steer_reserve)) + 1e-9:
        raise _withheld("steers past the limit")
    if max(x[0] - path.x.min(), path.x.max() - x[1], y[0] - path.y.min(), path.y.max() - y[1]) > SLACK:
        raise _withheld("leaves the area")
    if not _arrives(scene, path):
        raise _withheld("does not end at the goal")
    if not scene.barriers:
        return None
    least = _least_distance(scene, path, options.margin)
    if least == 0 or least < options.margin:
        raise _withheld("comes nearer to an obstacle than the margin")
    return max(round(least - SLACK, 3), options.margin)


def _withheld(fault: str) -> FaultyPath:
    return FaultyPath(
        f"The planner's path {fault}, so it is withheld. This is a fault in vitl: "
        "report it with the scene, and try another --seed."
    )


def _arrives(scene: Scene, path: Track) -> bool:
    end, slot = path.pose(-1), scene.slot
    if scene.goal:
        return max(map(abs, end.seen_from(scene.goal))) <= SLACK
    assert slot
    unsure = TAPE_ERROR / min(slot.entry_width, slot.depth)  # the axis of a measured slot
    straight = SlotFrame.of(scene, slot).skew(end.heading) <= math.radians(slot.max_skew_deg) + unsure
    return straight and slot.holds(scene.vehicle, end, SLACK)


def _least_distance(scene: Scene, path: Track, margin: float) -> float:
    """From the shrunk body to the barriers, at the samples and between them."""
    car = scene.profile
    shrunk = {"front": car.front - SLACK, "rear": car.rear - SLACK, "width": car.width - 2 * SLACK}
    clearance = Clearance(replace(scene, profile=car.model_copy(update=shrunk)))
    distances = clearance.along(path.poses)
    # No point of the body moves farther in a step than `travel`, so it comes no nearer than `bound`.
    travel = np.diff(path.s) * (1 + abs(path.curvature[:-1]) * car.reach)
    bound = (distances[:-1] + distances[1:] - travel) / 2
    steps = np.union1d(np.flatnonzero(bound <= margin), bound.argsort()[:CLOSEST_STEPS])
    return float(np.concatenate([distances, clearance.along(_within(path, steps))]).min())


def _within(path: Track, steps: np.ndarray) -> Floats:
    """Poses along the arcs that begin at these samples."""
    x, y, heading = path.poses[steps].T
    rolled = np.outer(np.arange(1, SUBSTEPS) / SUBSTEPS, np.diff(path.s)[steps] * path.direction[steps])
    half = rolled * path.curvature[steps] / 2
    chord = rolled * np.sinc(half / math.pi)
    poses = x + chord * np.cos(heading + half), y + chord * np.sin(heading + half), heading + 2 * half
    return np.stack(poses, axis=-1).reshape(-1, 3)
