"""The controllers of Vlasak, Sojka and Hanzálek (2025): one P law for speed, one for heading."""

import math
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from vitl.control.odometry import Odometry
from vitl.control.segments import Segment, inflections, split
from vitl.control.shaping import clamp, toward
from vitl.control.standstill import Standstill
from vitl.model.car import PERIOD, CarState, Command, Demand, Gear, Reference, Sighting
from vitl.model.plan import Track
from vitl.model.pose import Pose, wrap
from vitl.model.profile import Profile


class Tuning(NamedTuple):
    """The paper gives no values: these are the knee of accuracy against time.

    Its errors are measured less reference, so both gains are negative.
    """

    speed_gain: float = -1.75  # P_v, in 1/s
    heading_gain: float = -3.0  # P_θ over the wheelbase, in 1/m
    speed_share: float = 0.85  # of the speed limit: the rest is for the overshoot of a late car
    accel_share: float = 0.4  # of the acceleration limit: the rest is for the feedback


TUNED = Tuning()
_KIT_LEAD = (
    0.5  # s; a kit that takes a speed has no input for v(l)', so it gets the speed due this much later
)


class _Phase(Enum):
    SHIFT = auto()
    STEER = auto()
    DRIVE = auto()
    STOP = auto()
    DONE = auto()


def trapezoid(along: float, length: float, cruise: float, accel: float) -> tuple[float, float]:
    """The reference speed v(l), and its derivative in time."""
    left = length - along
    speed = math.sqrt(2 * accel * max(min(along, left), 0.0))
    if speed >= cruise:
        return cruise, 0.0
    return speed, accel if along < left else -accel


class PaperController:
    """Follows each segment by the distance driven and the heading. It never looks at its position."""

    def __init__(self, path: Track, profile: Profile, start: Pose, tuning: Tuning = TUNED) -> None:
        self._profile = profile
        self._tuning = tuning
        self._cruise = tuning.speed_share * profile.limits.speed
        self._segments = split(path, inflections)
        self._odometry = Odometry(profile, start)
        self._standstill = Standstill(profile)
        self._phase = _Phase.SHIFT if path.length else _Phase.DONE
        self._index = 0
        self._set_off_at = 0.0  # the odometer at the start of the segment
        self._time: float | None = None
        self._demand = Demand(0.0, 0.0, 0.0, Gear.PARK)

    @property
    def segment_count(self) -> int:
        return len(self._segments)

    def step(self, now: float, state: CarState, sightings: Sequence[Sighting] = ()) -> Command:
        if self._time is None:
            self._demand = Demand(0.0, 0.0, state.steer, state.gear or Gear.PARK)
        dt, self._time = 0.0 if self._time is None else now - self._time, now
        pose = self._odometry.update(state, dt)
        self._standstill.update(state, self._phase is not _Phase.DRIVE, dt)
        self._advance(state, dt)

        segment, along = self._segments[self._index], self._along
        speed, slope = self._reference_speed(segment) if self._phase is _Phase.DRIVE else (0.0, 0.0)
        reference = Reference(
            self._index,
            segment.start + along,
            segment.pose(along),
            segment.direction * speed,
            self._profile.steer(segment.curvature(along)),
        )
        self._demand = Demand(
            *self._longitudinal(speed, slope),
            self._lateral(reference, segment.direction),
            segment.gear if segment.length else self._demand.gear,
        )
        return Command(self._demand, reference, pose, self._odometry.speed, self._phase is _Phase.DONE)

    @property
    def _along(self) -> float:
        """The paper's l."""
        return min(self._odometry.distance - self._set_off_at, self._segments[self._index].length)

    def _reference_speed(self, segment: Segment) -> tuple[float, float]:
        accel = self._tuning.accel_share * self._profile.limits.accel
        return trapezoid(self._along, segment.length, self._cruise, accel)

    def _advance(self, state: CarState, dt: float) -> None:
        """Stop, change gear, turn the wheels, then go."""
        segment = self._segments[self._index]
        if self._phase is _Phase.SHIFT and state.gear is segment.gear:
            self._phase = _Phase.STEER
        elif self._phase is _Phase.STEER:
            target = self._steer_target(segment.pose(0.0), segment.curvature(0.0), segment.direction)
            turned = self._standstill.wheels_turned(state.steer, self._demand.steer, target, dt)
            if turned and state.gear is segment.gear:
                self._phase = _Phase.DRIVE
        elif self._phase is _Phase.DRIVE:
            stopped_short = not state.speed and self._along > segment.length / 2
            if stopped_short or self._along >= segment.length:
                self._phase = _Phase.STOP
        elif self._phase is _Phase.STOP and self._standstill.at_rest:
            if self._index + 1 == len(self._segments):
                self._phase = _Phase.DONE
            else:
                self._index, self._phase = self._index + 1, _Phase.SHIFT
                self._set_off_at = self._odometry.distance

    def _longitudinal(self, speed: float, slope: float) -> tuple[float, float]:
        """a_dem = v(l)' + P_v (v_r - v(l)), and the speed for a kit that takes one instead."""
        limit = self._profile.limits.accel
        if self._phase is not _Phase.DRIVE:
            return -limit, 0.0
        accel = slope + self._tuning.speed_gain * (abs(self._odometry.speed) - speed)
        return clamp(accel, -limit, limit), clamp(speed + slope * _KIT_LEAD, 0.0, self._cruise)

    def _lateral(self, reference: Reference, direction: int) -> float:
        """φ_dem = rlim(φ(l) + P_θ (θ - θ(l)))."""
        if self._phase in (_Phase.SHIFT, _Phase.DONE):
            return self._demand.steer
        target = self._steer_target(reference.pose, self._profile.curvature(reference.steer), direction)
        return toward(self._demand.steer, target, self._profile.dynamics.steer_rate * PERIOD)

    def _steer_target(self, pose: Pose, curvature: float, direction: int) -> float:
        profile = self._profile
        gain = direction * self._tuning.heading_gain * profile.wheelbase
        steer = profile.steer(curvature) + gain * wrap(self._odometry.pose.heading - pose.heading)
        return clamp(steer, -profile.max_steer, profile.max_steer)
