"""A controller that steers and brakes for where the car will be when its demands take effect."""

import math
from collections.abc import Sequence
from enum import Enum, auto

from vitl.control.course import Course, courses
from vitl.control.drive import Drive
from vitl.control.estimator import Estimator
from vitl.control.lateral import regulators
from vitl.control.longitudinal import SpeedControl
from vitl.control.odometry import TRACK_SHARE, travel_direction
from vitl.control.shaping import clamp, toward
from vitl.control.standstill import Standstill
from vitl.control.steering import Steering
from vitl.model.car import PERIOD, CarState, Command, Demand, Gear, Reference, Sighting
from vitl.model.plan import Track
from vitl.model.pose import Pose
from vitl.model.profile import Profile

_NEAR_ENOUGH = 0.02  # m; a shorter move stays below what the wheels report, and would be a guess
_LONGEST_GAP = 25  # ticks that the models catch up on when the loop was late


class _Phase(Enum):
    PREPARE = auto()  # at rest, changing gear and turning the wheels
    DRIVE = auto()
    STOP = auto()
    DONE = auto()


class PredictiveController:
    """Whatever error is left at a stop is where the next segment starts from."""

    def __init__(self, path: Track, profile: Profile, start: Pose) -> None:
        self._profile = profile
        self._start = start
        self._courses = courses(path, profile)
        self._regulators = regulators(self._courses, profile)
        self._drive = Drive(profile)
        self._standstill = Standstill(
            profile, early=profile.dynamics.accel_delay + profile.dynamics.accel_lag
        )
        self._speed_control = SpeedControl(self._courses[0], profile)
        self._phase = _Phase.STOP
        self._index = 0
        self._along = 0.0
        self._facing = 1  # the direction in which the drive's model counts
        self._rolling = 1
        self._time: float | None = None
        self._demand = Demand(0.0, 0.0, 0.0, Gear.PARK)

    @property
    def segment_count(self) -> int:
        return len(self._courses)

    def step(self, now: float, state: CarState, sightings: Sequence[Sighting] = ()) -> Command:
        if self._time is None:
            self._begin(state)
        dt, self._time = 0.0 if self._time is None else now - self._time, now
        speed = self._observe(now, dt, state)
        for sighting in sightings:
            self._estimator.sight(sighting)
        pose = self._estimator.pose
        self._along = self._course.segment.locate(pose, self._along)[0]
        if self._phase is _Phase.STOP and self._standstill.at_rest:
            self._choose_move(pose)

        target = self._steer_target(pose)
        if self._phase is _Phase.PREPARE:
            turned = self._standstill.wheels_turned(state.steer, self._demand.steer, target, dt)
            if turned and state.gear is self._course.segment.gear:
                self._phase = _Phase.DRIVE
        self._demand = Demand(
            *self._longitudinal(),
            toward(self._demand.steer, target, self._profile.dynamics.steer_rate * PERIOD),
            self._course.segment.gear if self._phase is _Phase.PREPARE else self._demand.gear,
        )
        return Command(self._demand, self._reference(), pose, speed, self._phase is _Phase.DONE)

    @property
    def _course(self) -> Course:
        return self._courses[self._index]

    def _begin(self, state: CarState) -> None:
        self._estimator = Estimator(self._profile, self._start, state)
        self._steering = Steering(self._profile.dynamics, state.steer)
        self._demand = Demand(self._drive.hold, 0.0, state.steer, state.gear or Gear.PARK)

    def _observe(self, now: float, dt: float, state: CarState) -> float:
        """Bring every model up to now, and return the speed, negative in reverse."""
        self._rolling = travel_direction(state, self._rolling)
        measured = self._wheel_speed(state)
        for _ in range(min(max(1, round(dt / PERIOD)), _LONGEST_GAP)):
            self._drive.sent(self._demand)
            self._drive.update(self._facing * self._rolling * measured if measured else None)
            self._steering.sent(self._demand.steer)
            self._steering.update(state.steer)
        speed = self._rolling * measured or self._facing * self._drive.creep
        self._estimator.update(now, dt, speed, state)
        self._standstill.update(state, self._phase is not _Phase.DRIVE, dt)
        return speed

    def _wheel_speed(self, state: CarState) -> float:
        """The speed of the axle's centre, also while only the outer wheel is fast enough to report."""
        profile, speed = self._profile, state.speed
        if speed and not (state.rear_left and state.rear_right):
            outward = TRACK_SHARE * profile.width / 2 * profile.curvature(state.steer)
            speed = 2 * speed / max(0.5, 1 + (outward if state.rear_right else -outward))
        return speed / profile.dynamics.wheel_scale

    def _choose_move(self, pose: Pose) -> None:
        """At rest: go on with this segment if the car stopped short, else with the next worth driving."""
        while self._course.segment.length - self._along < _NEAR_ENOUGH:
            if self._index + 1 == len(self._courses):
                self._phase = _Phase.DONE
                return
            self._index += 1
            self._along = self._course.segment.locate(pose, 0.0)[0]
        if self._facing != self._course.segment.direction:
            self._facing = -self._facing
            self._drive.turn_round()
        self._speed_control = SpeedControl(self._course, self._profile)
        self._phase = _Phase.PREPARE

    def _steer_target(self, pose: Pose) -> float:
        if self._phase is _Phase.DONE or (self._phase is _Phase.STOP and not self._drive.speed):
            return self._demand.steer
        horizon, angle = self._steering.outlook()
        speed = max(0.0, self._drive.speed + self._drive.accel * horizon / 2)
        ahead = pose.rolled(self._facing * speed * horizon, self._estimator.curvature(angle))
        along, error = self._course.segment.locate(ahead, self._along + speed * horizon)
        curvature = self._regulators[self._index].curvature(along, error.y, error.heading, speed)
        return clamp(self._estimator.steer(curvature), -self._profile.max_steer, self._profile.max_steer)

    def _longitudinal(self) -> tuple[float, float]:
        if self._phase is _Phase.DRIVE:
            outlook = self._drive.outlook()
            accel = self._speed_control.accel(self._along, outlook, self._drive.braking)
            if accel is not None:
                return self._drive.request(accel, outlook)
            self._phase = _Phase.STOP
        return self._drive.stop if self._phase is _Phase.STOP else self._drive.hold, 0.0

    def _reference(self) -> Reference:
        course, segment = self._course, self._course.segment
        along = clamp(self._along, 0.0, segment.length)
        moving = self._phase is _Phase.DRIVE or (self._phase is _Phase.STOP and self._drive.speed)
        # The envelope does not speed up from rest, so the acceleration limit stands in for that part.
        speed = min(course.speed(along)[0], math.sqrt(2 * self._profile.limits.accel * along))
        return Reference(
            self._index,
            segment.start + along,
            segment.pose(along),
            segment.direction * speed if moving else 0.0,
            self._profile.steer(course.at(course.curvatures, along)),
        )
