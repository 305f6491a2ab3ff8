"""The car among the obstacles, as the kernels of the paper's planner see it."""

from typing import NamedTuple

from vitl.model.plan import PlanOptions
from vitl.model.pose import Pose
from vitl.model.vehicle import Vehicle
from vitl.planner.collision import is_free
from vitl.planner.jit import kernel
from vitl.planner.sweep import free_length
from vitl.planner.world import Body, World

MIN_STRETCH = 0.05  # m between cusps; a real car would stop and change gear for less, and not move


class Car(NamedTuple):
    """`radius` is that of the rear axle's track at the largest steering angle that the plan may use."""

    world: World
    body: Body
    radius: float

    @classmethod
    def of(cls, vehicle: Vehicle, options: PlanOptions, world: World) -> "Car":
        curvature = vehicle.curvature(vehicle.max_steer * (1 - options.steer_reserve))
        return cls(world, Body.of(vehicle, options.margin), 1 / curvature)


@kernel(inline=True)
def room(car: Car, pose: Pose, length: float, curvature: float) -> float:
    """How many metres of an arc the whole swept body can roll from a free pose."""
    return free_length(car.world, car.body, pose.x, pose.y, pose.heading, length, curvature)


@kernel(inline=True)
def fits(car: Car, pose: Pose) -> bool:
    return is_free(car.world, car.body, pose.x, pose.y, pose.heading)
