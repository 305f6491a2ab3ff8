"""When a car that reports no speed has really stopped, and when its wheels have been turned."""

import math

from vitl.model.car import CarState
from vitl.model.profile import Profile

_SETTLE_TIME = 0.1  # s without wheel speed, beyond what the brakes need: several reports, not one
_STEER_TOLERANCE = math.radians(1.0)  # near enough to set off: the rest closes before the car moves
_STEER_PATIENCE = 1.0  # s; a steering that still is not there never will be, and the supervisor judges it


class Standstill:
    """`early` is how many seconds before the wheels have been turned the car may be told to go."""

    def __init__(self, profile: Profile, early: float = 0.0) -> None:
        dynamics = profile.dynamics
        self._rest_time = _SETTLE_TIME + 2 * dynamics.min_wheel_speed / profile.limits.accel
        self._brake_time = dynamics.accel_delay + dynamics.accel_lag
        self._steer_time = _STEER_PATIENCE + dynamics.steer_delay + 3 * dynamics.steer_lag
        self._tolerance = max(_STEER_TOLERANCE, early * dynamics.steer_rate)
        self._still_for = self._braked_for = math.inf
        self._steered_for = 0.0

    @property
    def at_rest(self) -> bool:
        """The wheels read zero, and the brakes have had time to take out the speed that they hide."""
        return self._still_for >= self._rest_time and self._braked_for >= self._brake_time

    def update(self, state: CarState, braking: bool, dt: float) -> None:
        self._still_for = 0.0 if state.speed else self._still_for + dt
        self._braked_for = self._braked_for + dt if braking else 0.0

    def wheels_turned(self, reported: float, demanded: float, target: float, dt: float) -> bool:
        """Call on each tick while the wheels are turned to `target`."""
        arrived = abs(demanded - target) < self._tolerance / 2
        self._steered_for = self._steered_for + dt if arrived else 0.0
        if arrived and (abs(reported - target) < self._tolerance or self._steered_for > self._steer_time):
            self._steered_for = 0.0
            return True
        return False
