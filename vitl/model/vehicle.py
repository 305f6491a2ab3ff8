"""A car's dimensions."""

import math
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, model_validator

from vitl.model.pose import Floats
from vitl.model.schema import NonNegative, Positive, Table

MAX_DIMENSION = 25.0  # m; longer than any rigid road vehicle
MIN_DIMENSION = 0.05  # m; smaller than a model car


def _in_metres(size: float) -> float:
    if size > MAX_DIMENSION:
        unit, factor = ("millimetres", 1000) if size > 500 else ("centimetres", 100)
        raise ValueError(f"{size:g} looks like {unit}. Give metres: {size / factor:g}")
    return size


def _in_degrees(angle: float) -> float:
    if angle < math.pi / 2:
        raise ValueError(f"{angle:g} looks like radians. Give degrees: {math.degrees(angle):.1f}")
    if angle > 80:
        raise ValueError(f"{angle:g} is too much. Give the angle of the road wheels, not the steering wheel")
    return angle


Size = Annotated[Positive, AfterValidator(_in_metres)]


class Vehicle(Table):
    """`front` and `rear` run from the rear axle to the bumpers."""

    width: Size
    front: Size
    rear: Annotated[NonNegative, AfterValidator(_in_metres)]
    wheelbase: Size
    max_steer_deg: Annotated[Positive, AfterValidator(_in_degrees)]

    @model_validator(mode="after")
    def _is_a_car(self) -> Self:
        if min(self.width, self.wheelbase) < MIN_DIMENSION:
            raise ValueError(f"width and wheelbase must be at least {MIN_DIMENSION} m. Give metres")
        if self.front < self.wheelbase:
            raise ValueError(
                "front is shorter than the wheelbase. Measure it from the rear axle to the front bumper"
            )
        return self

    @property
    def length(self) -> float:
        return self.front + self.rear

    @property
    def reach(self) -> float:
        """From the centre of the rear axle to the farthest corner."""
        return math.hypot(max(self.front, self.rear), self.width / 2)

    @property
    def max_steer(self) -> float:
        return math.radians(self.max_steer_deg)

    def curvature(self, steer: float) -> float:
        """The curvature of the rear axle's track at a steering angle."""
        return math.tan(steer) / self.wheelbase

    def steer(self, curvature: float) -> float:
        """The steering angle that gives a curvature."""
        return math.atan(curvature * self.wheelbase)

    def corners(self, poses: ArrayLike) -> Floats:
        """The body at each pose (x, y, heading): shape (poses, 4, 2), anticlockwise from front left."""
        x, y, heading = np.asarray(poses, dtype=float).reshape(-1, 3).T[:, :, None]
        along = np.array([self.front, -self.rear, -self.rear, self.front])
        across = np.array([0.5, 0.5, -0.5, -0.5]) * self.width
        cos, sin = np.cos(heading), np.sin(heading)
        return np.stack([x + along * cos - across * sin, y + along * sin + across * cos], axis=-1)


BUILT_IN = {
    "zoe": Vehicle(width=1.625, front=3.105, rear=0.655, wheelbase=2.45, max_steer_deg=31.4),
    "suv": Vehicle(width=1.98, front=3.86, rear=1.06, wheelbase=2.895, max_steer_deg=33),
    "tpcap": Vehicle(width=1.942, front=3.76, rear=0.929, wheelbase=2.8, max_steer_deg=math.degrees(0.75)),
}
