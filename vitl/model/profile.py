"""A vehicle profile: the dimensions, then limits, dynamics, antenna and the signal map."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from vitl.model.schema import Name, NonNegative, Number, Positive, Table
from vitl.model.signal_map import SignalMap
from vitl.model.vehicle import Vehicle

MAX_TOLERANCE = 5.0  # m; one typed in centimetres or millimetres would switch its check off


def _in_metres(tolerance: float) -> float:
    if tolerance > MAX_TOLERANCE:
        raise ValueError(
            f"{tolerance:g} looks like centimetres or millimetres. Give metres, at most {MAX_TOLERANCE:g}"
        )
    return tolerance


Tolerance = Annotated[Positive, AfterValidator(_in_metres)]
Seconds = Annotated[NonNegative, Field(le=5)]
Offset = Annotated[Number, Field(ge=-25, le=25)]


class Limits(Table):
    """What the supervisor allows."""

    speed: Annotated[Positive, Field(le=5)] = 1.0  # m/s
    accel: Annotated[Positive, Field(le=3)] = 0.5  # m/s², either way, in normal driving
    jerk: Positive = 1.0  # m/s³, of the planned speed profile
    emergency_decel: Annotated[Positive, Field(le=10)] = 2.4  # m/s²
    path_tolerance: Tolerance = 0.5  # m off the path
    start_tolerance: Tolerance = 0.1  # m from the planned start, in a scene with a site
    start_tolerance_deg: Annotated[Positive, Field(le=45)] = 1.0


class Dynamics(Table):
    """What a controller may assume of the car: nominal values, or those that calibration measured."""

    accel_delay: Seconds = 0.25  # dead time
    accel_lag: Seconds = 0.15  # first-order lag after it
    accel_gain: Annotated[Number, Field(ge=0.2, le=5)] = 1.0
    steer_delay: Seconds = 0.10
    steer_lag: Seconds = 0.15
    steer_rate: Annotated[Positive, Field(le=5)] = 0.44  # rad/s at the road wheels
    steer_offset_deg: Annotated[Number, Field(ge=-10, le=10)] = 0.0  # true angle less the reported one
    gear_time: Seconds = 1.0
    wheel_scale: Annotated[Number, Field(ge=0.5, le=2)] = 1.0  # reported over true speed
    min_wheel_speed: Annotated[NonNegative, Field(le=0.5)] = 0.03  # m/s; slower reads as zero


class Antenna(Table):
    """The position antenna: metres ahead of the rear axle, and to its left."""

    x: Offset = 1.2
    y: Offset = 0.0
    heading_offset_deg: Number = 0.0  # the receiver's compass heading less the car's


class Gnss(Table):
    """What is asked of the receiver."""

    quality: Literal["fixed", "float", "dgps", "any"] = "fixed"  # the least that a drive waits for
    latency: Seconds = 0.08  # from a fix's own time to its arrival


class Profile(Vehicle):
    """Without `bus`, the car speaks vitl's own DBC."""

    name: Name = ""
    limits: Limits = Field(default_factory=Limits)
    dynamics: Dynamics = Field(default_factory=Dynamics)
    antenna: Antenna = Field(default_factory=Antenna)
    gnss: Gnss = Field(default_factory=Gnss)
    bus: SignalMap | None = None

    @classmethod
    def of(cls, vehicle: Vehicle, name: Name = "") -> "Profile":
        """The default profile for a car of these dimensions."""
        return cls(name=name, **{key: getattr(vehicle, key) for key in Vehicle.model_fields})

    @property
    def vehicle(self) -> Vehicle:
        return Vehicle(**{key: getattr(self, key) for key in Vehicle.model_fields})
