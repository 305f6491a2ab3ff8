"""Where the car is: a Kalman filter over odometry and, if there are any, sightings of the antenna.

Beside the pose it learns the steering's offset and gain and the errors of the heading source. With
sightings it learns the wheel scale and the receiver's latency too.
"""

import math
from bisect import bisect_left
from collections import deque

from vitl.control.forkable import Forkable
from vitl.control.kalman import Kalman
from vitl.control.odometry import TRACK_SHARE
from vitl.model.car import CarState, Sighting
from vitl.model.pose import Pose, wrap
from vitl.model.profile import Profile

# BIAS and SENSOR_GAIN belong to the heading source. BIAS is the zero of a heading signal (rad), the
# bias of a gyro (rad/s), or the curvature that unequal tyres feign (1/m). SKEW is the time by which
# a heading signal trails the wheel speeds, since a car filters each in its own way.
X, Y, HEADING, STEER_OFFSET, STEER_GAIN, BIAS, SENSOR_GAIN, SCALE, LATENCY, SKEW = range(10)

# Sigmas before the drive.
_OFFSET_SIGMA = math.radians(0.3)
_STEER_GAIN_SIGMA = 0.02
_SCALE_SIGMA = 0.004
_LATENCY_SIGMA = 0.03  # s
_SKEW_SIGMA = 0.04  # s
_GYRO_SIGMAS = (math.radians(0.2), 0.01)  # of BIAS and SENSOR_GAIN
_TYRE_SIGMAS = (0.0005, 0.05)  # radii that differ by 0.1%, and a track that is only guessed

# Sigmas that a metre of driving adds.
_SLIP = 0.002  # m
_YAW_SLIP = math.radians(0.03)
_OFFSET_DRIFT = math.radians(0.05)
_PLAY = math.radians(0.3)  # added to the offset by a radian of steering: backlash and an uneven ratio

# Sigmas of the measurements.
_COMPASS_SIGMA = math.radians(0.03)  # steps of 0.1°
_COMPASS_SPACING = 0.03  # m; readings closer than this share their rounding error
_GYRO_SIGMA = math.radians(0.15)  # rad/s
_WHEELS_SIGMA = 0.008  # m/s between left and right
_AGE_SIGMA = 0.01  # s by which a report or a fix may be older than it seems
_LEAST_FIX_SIGMA = 0.008  # m, whatever the receiver claims
_FIX_HEADING_SIGMA = math.radians(0.3)

_GATE = 4.0**2  # squared sigmas beyond which a sighting is a jump
_PROBATION = 3  # sightings in a row that must agree before they count again
_HISTORY = 150  # ticks of odometry kept for late sightings


class Estimator(Forkable):
    """`first` is the car's first report, at rest at `start`."""

    def __init__(self, profile: Profile, start: Pose, first: CarState) -> None:
        self._profile = profile
        place, turn = profile.limits.start_tolerance / 2, math.radians(profile.limits.start_tolerance_deg) / 2
        sensor = (1.0, 0.0) if first.heading is not None else _TYRE_SIGMAS
        if first.heading is None and first.yaw_rate is not None:
            sensor = _GYRO_SIGMAS
        offset = math.radians(profile.dynamics.steer_offset_deg)
        zero = 0.0 if first.heading is None else first.heading - start.heading
        self._filter = Kalman(
            (*start, offset, 1.0, zero, 1.0, 1.0, 0.0, 0.0),
            (
                place,
                place,
                turn,
                _OFFSET_SIGMA,
                _STEER_GAIN_SIGMA,
                *sensor,
                _SCALE_SIGMA,
                _LATENCY_SIGMA,
                _SKEW_SIGMA,
            ),
        )
        if first.heading is not None:
            self._filter.correct(0.0, {HEADING: 1.0, BIAS: 1.0}, _COMPASS_SIGMA**2)
        self._has_compass, self._compass = first.heading is not None, first.heading
        self._steer = self._steer_when_moved = first.steer
        self._speed = 0.0
        self._reckoned = Pose(0.0, 0.0, 0.0)  # by odometry, never corrected
        self._history: deque[tuple[float, Pose, float]] = deque(maxlen=_HISTORY)
        self._distrust = 0

    @property
    def pose(self) -> Pose:
        return Pose(*self._filter.mean[:3])

    def curvature(self, steer: float) -> float:
        """The curvature that the car drives at a reported angle."""
        mean = self._filter.mean
        return mean[STEER_GAIN] * self._profile.curvature(steer + mean[STEER_OFFSET])

    def steer(self, curvature: float) -> float:
        mean = self._filter.mean
        return self._profile.steer(curvature / mean[STEER_GAIN]) - mean[STEER_OFFSET]

    def update(self, now: float, dt: float, speed: float, state: CarState, fresh: bool) -> None:
        """`speed` is negative in reverse. `fresh`: the wheel speeds are not just the last ones again."""
        step = (self._speed + speed) / 2 * dt
        if step:
            self._roll(step, (self._steer + state.steer) / 2)
        self._speed, self._steer = speed, state.steer
        self._history.append((now, self._reckoned, speed))
        if self._has_compass:
            if step and state.heading is not None and (fresh or state.heading != self._compass):
                self._read_compass(state.heading, step)
            self._compass = state.heading
        elif state.yaw_rate is not None:
            self._read_turning(state.yaw_rate, 1.0, _GYRO_SIGMA)
        elif fresh and state.rear_left != state.rear_right and min(state.rear_left, state.rear_right):
            # Equal speeds are left out, since a map may feed both wheels from one signal.
            track = TRACK_SHARE * self._profile.width
            turning = math.copysign(1, speed) * (state.rear_right - state.rear_left) / track
            self._read_turning(turning, speed, _WHEELS_SIGMA / track)

    def sight(self, sighting: Sighting) -> None:
        """Take in a late fix, unless it disagrees with odometry by more than both can be wrong."""
        past = self._looking_back(sighting.time - self._filter.mean[LATENCY])
        if past is None:
            return
        antenna, speed = past
        variance = max(sighting.sigma, _LEAST_FIX_SIGMA) ** 2 + (speed * _AGE_SIGMA) ** 2

        def along(axis: int) -> tuple[float, dict[int, float], float]:
            here = self.pose
            there = here.compose(antenna)
            arm = (here.y - there.y, there.x - here.x)[axis]
            late = -speed * (math.cos, math.sin)[axis](there.heading)
            return (
                (sighting.x, sighting.y)[axis] - there[axis],
                {axis: 1.0, HEADING: arm, LATENCY: late},
                variance,
            )

        if not sum(self._filter.surprise(*along(axis)) for axis in (X, Y)) <= _GATE:
            self._distrust = _PROBATION
        elif self._distrust:
            self._distrust -= 1
        else:
            for axis in (X, Y):
                self._filter.correct(*along(axis))
            if sighting.heading is not None:
                residual = wrap(sighting.heading - self.pose.heading - antenna.heading)
                reading = (residual, {HEADING: 1.0}, _FIX_HEADING_SIGMA**2)
                if self._filter.surprise(*reading) <= _GATE:
                    self._filter.correct(*reading)

    def _roll(self, step: float, steer: float) -> None:
        mean = self._filter.mean
        curvature, before = self.curvature(steer), self.pose
        # The wheel scale is kept out of the turn. Else heading would reveal it only on a car whose
        # steering ratio is known to 0.1%.
        distance, bend = step * mean[SCALE], curvature / mean[SCALE]
        mean[:3] = before.rolled(distance, bend)
        self._reckoned = self._reckoned.rolled(distance, bend)
        dx, dy = distance * math.cos(before.heading), distance * math.sin(before.heading)
        metres, steered = abs(step), abs(steer - self._steer_when_moved)
        self._steer_when_moved = steer
        self._filter.spread(
            {
                (X, HEADING): -dy,
                (Y, HEADING): dx,
                (X, SCALE): dx,
                (Y, SCALE): dy,
                (HEADING, STEER_OFFSET): step * self._by_offset(curvature),
                (HEADING, STEER_GAIN): step * curvature,
            },
            {
                X: _SLIP**2 * metres,
                Y: _SLIP**2 * metres,
                HEADING: _YAW_SLIP**2 * metres,
                STEER_OFFSET: _OFFSET_DRIFT**2 * metres + _PLAY**2 * steered,
            },
        )

    def _by_offset(self, curvature: float) -> float:
        """The derivative of curvature by the steering angle."""
        return 1 / self._profile.wheelbase + self._profile.wheelbase * curvature**2

    def _read_compass(self, heading: float, step: float) -> None:
        mean = self._filter.mean
        turning = self._speed * self.curvature(self._steer)
        variance = _COMPASS_SIGMA**2 * max(1.0, _COMPASS_SPACING / abs(step)) + (turning * _AGE_SIGMA) ** 2
        residual = wrap(heading - mean[HEADING] - mean[BIAS] + mean[SKEW] * turning)
        self._filter.correct(residual, {HEADING: 1.0, BIAS: 1.0, SKEW: -turning}, variance)

    def _read_turning(self, rate: float, by_bias: float, sigma: float) -> None:
        """Take in a yaw rate, to which BIAS adds `by_bias` times itself."""
        mean = self._filter.mean
        curvature = self.curvature(self._steer)
        turning = self._speed * curvature
        slopes = {
            STEER_OFFSET: self._speed * self._by_offset(curvature),
            STEER_GAIN: turning,
            BIAS: by_bias,
            SENSOR_GAIN: turning,
        }
        residual = rate - mean[SENSOR_GAIN] * turning - mean[BIAS] * by_bias
        self._filter.correct(residual, slopes, sigma**2)

    def _looking_back(self, time: float) -> tuple[Pose, float] | None:
        """The antenna at an earlier time as seen from the car now, and the speed then."""
        if not self._history[0][0] <= time <= self._history[-1][0] + 3 * _LATENCY_SIGMA:
            return None
        index = min(bisect_left(self._history, time, key=lambda entry: entry[0]), len(self._history) - 1)
        when, pose, speed = self._history[index]
        then = pose.rolled(speed * (time - when), self.curvature(self._steer)).seen_from(self._reckoned)
        return then.compose(Pose(self._profile.antenna.x, self._profile.antenna.y)), speed
