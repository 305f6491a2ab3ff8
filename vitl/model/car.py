"""What passes between the controller, the supervisor and the car on each tick."""

from enum import Enum
from typing import NamedTuple

from vitl.model.pose import Pose

PERIOD = 0.02  # s: the loop runs at 50 Hz
HOLD_DECEL = 1.5  # m/s² at standstill, as in Autoware: enough for a 15% slope


class Gear(Enum):
    PARK = "P"
    REVERSE = "R"
    NEUTRAL = "N"
    DRIVE = "D"

    @property
    def direction(self) -> int:
        """1 forward, -1 in reverse, 0 where the gear drives no wheel."""
        return 1 if self is Gear.DRIVE else -1 if self is Gear.REVERSE else 0


class Demand(NamedTuple):
    """What the car is asked to do. The signal map's mode picks `accel` or `speed`; both are always set."""

    accel: float  # m/s² along the gear's direction: positive speeds up, negative brakes
    speed: float  # m/s, never negative
    steer: float  # rad at the road wheels, left positive
    gear: Gear
    enable: bool = True  # False hands the car back to its driver


class CarState(NamedTuple):
    """The car's newest reports, in SI units."""

    rear_left: float  # m/s, never negative
    rear_right: float
    steer: float  # rad at the road wheels, left positive
    gear: Gear | None  # None while it changes, or where the report is not in the gear table
    heading: float | None = None  # rad, counter-clockwise from an arbitrary zero, where the car reports it
    yaw_rate: float | None = None  # rad/s, left positive, where the car reports it
    rolling: int = 0  # 1 forward or -1 backward where the wheel sensors tell; otherwise 0
    override: bool = False  # the driver has taken over
    enabled: bool = True  # the car obeys demands

    @property
    def speed(self) -> float:
        """The mean of the rear wheel speeds, never negative."""
        return (self.rear_left + self.rear_right) / 2


class Sighting(NamedTuple):
    """A fix in the scene's frame, for feedback."""

    time: float  # s on the loop's clock at which the fix was true, not when it arrived
    x: float  # of the antenna
    y: float
    heading: float | None  # of the car, where the receiver measures it
    sigma: float  # m


class Reference(NamedTuple):
    """Where a controller means the car to be."""

    segment: int  # from 0
    s: float  # m along the whole path
    pose: Pose
    speed: float  # m/s, negative in reverse
    steer: float


class Command(NamedTuple):
    """A controller's answer for one tick."""

    demand: Demand
    reference: Reference
    estimate: Pose  # where the controller believes the car is
    speed: float  # m/s that it believes the car has, negative in reverse
    done: bool = False  # at the end of the path, at rest and holding
