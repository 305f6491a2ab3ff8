"""A controller that steers and brakes for where the car will be when its demands take effect."""

import math
from collections.abc import Sequence
from enum import Enum, auto

from vitl.control.course import Course, courses
from vitl.control.drive import Drive
from vitl.control.lateral import regulators
from vitl.control.longitudinal import SpeedControl
from vitl.control.observer import Observer
from vitl.control.shaping import clamp, toward
from vitl.control.standstill import Standstill
from vitl.control.steering import Steering
from vitl.model.car import PERIOD, CarState, Command, Demand, Gear, Reference, Sighting
from vitl.model.errors import VitlError
from vitl.model.plan import Track
from vitl.model.pose import Pose
from vitl.model.profile import Profile

_NEAR_ENOUGH = 0.02  # m; a shorter move stays below what the wheels report, and would be a guess
_LONGEST_ROLL_BACK = 0.12  # m, while the drive takes over from the brakes
_LEAST_CLIMB = 0.05  # m/s² that the drive must have left over on a slope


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
        self._standstill = Standstill(
            profile, early=profile.dynamics.accel_delay + profile.dynamics.accel_lag
        )
        self._speed_control = SpeedControl(self._courses[0], profile)
        self._phase = _Phase.STOP
        self._index = 0
        self._along = self._set_off_at = 0.0
        self._time: float | None = None
        self._demand = Demand(0.0, 0.0, 0.0, Gear.PARK)

    @property
    def segment_count(self) -> int:
        return len(self._courses)

    def step(self, now: float, state: CarState, sightings: Sequence[Sighting] = ()) -> Command:
        if self._time is None:
            self._begin(state)
        dt, self._time = 0.0 if self._time is None else now - self._time, now
        self._observer.update(now, dt, self._demand, state, sightings)
        self._steering.update(self._demand.steer, state.steer)
        self._standstill.update(state, self._phase is not _Phase.DRIVE, dt)
        pose, speed = self._observer.belief.estimator.pose, self._observer.belief.speed
        self._along = self._course.segment.locate(pose, self._along)[0]
        if self._phase is _Phase.STOP and self._standstill.at_rest:
            self._choose_move(pose)

        target = self._steer_target(pose)
        if self._phase is _Phase.PREPARE:
            turned = self._standstill.wheels_turned(state.steer, self._demand.steer, target, dt)
            if turned and state.gear is self._course.segment.gear:
                self._phase, self._set_off_at = _Phase.DRIVE, self._along
        self._demand = Demand(
            *self._longitudinal(),
            toward(self._demand.steer, target, self._profile.dynamics.steer_rate * PERIOD),
            self._course.segment.gear if self._phase is _Phase.PREPARE else self._demand.gear,
        )
        return Command(self._demand, self._reference(), pose, speed, self._phase is _Phase.DONE)

    @property
    def _course(self) -> Course:
        return self._courses[self._index]

    @property
    def _drive(self) -> Drive:
        return self._observer.belief.drive

    def _begin(self, state: CarState) -> None:
        self._observer = Observer(self._profile, self._start, state)
        self._steering = Steering(self._profile.dynamics, state.steer)
        self._demand = Demand(self._drive.hold, 0.0, state.steer, state.gear or Gear.PARK)

    def _choose_move(self, pose: Pose) -> None:
        """At rest: go on with this segment if the car stopped short, else with the next worth driving."""
        while self._course.segment.length - max(self._along, 0.0) < _NEAR_ENOUGH:
            if self._index + 1 == len(self._courses):
                self._phase = _Phase.DONE
                return
            self._index += 1
            self._along = self._course.segment.locate(pose, 0.0)[0]
        self._observer.face(self._course.segment.direction)
        self._speed_control = SpeedControl(self._course, self._profile)
        self._phase = _Phase.PREPARE

    def _steer_target(self, pose: Pose) -> float:
        if self._phase is _Phase.DONE or (self._phase is _Phase.STOP and not self._drive.speed):
            return self._demand.steer
        estimator = self._observer.belief.estimator
        horizon, angle = self._steering.outlook()
        speed = max(0.0, self._drive.speed + self._drive.accel * horizon / 2)
        ahead = pose.rolled(self._observer.facing * speed * horizon, estimator.curvature(angle))
        along, error = self._course.segment.locate(ahead, self._along + speed * horizon)
        curvature = self._regulators[self._index].curvature(along, error.y, error.heading, speed)
        return clamp(estimator.steer(curvature), -self._profile.max_steer, self._profile.max_steer)

    def _longitudinal(self) -> tuple[float, float]:
        if self._phase is _Phase.DRIVE:
            self._check_slope()
            outlook = self._drive.outlook()
            accel = self._speed_control.accel(self._along, outlook, self._drive.reach)
            if accel is not None:
                return self._drive.request(accel, outlook)
            self._phase = _Phase.STOP
        return self._drive.stop if self._phase is _Phase.STOP else self._drive.hold, 0.0

    def _check_slope(self) -> None:
        drive, limit = self._drive, self._profile.limits.accel
        too_weak = drive.reach[1] < _LEAST_CLIMB and self._observer.is_sure
        if self._observer.belief.speed * self._observer.facing < 0 and (
            too_weak or self._set_off_at - self._along > _LONGEST_ROLL_BACK
        ):
            raise VitlError(
                f"The car rolls back: a slope pulls with about {-drive.pull:.1f} m/s², and limits.accel "
                f"allows the drive {limit:g} m/s². Raise it in the profile, or drive on level ground."
            )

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
