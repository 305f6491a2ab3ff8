"""Dead reckoning from the car's reports alone, with no model of what it was asked to do."""

import math

from vitl.model.car import CarState
from vitl.model.pose import Pose, wrap
from vitl.model.profile import Profile

TRACK_SHARE = 0.85  # of a usual car's width lies between its rear wheels


def travel_direction(state: CarState, last: int) -> int:
    """Which way the car rolls: as the wheels tell, else as the gear does, else as it last did."""
    return state.rolling or (state.gear.direction if state.gear else 0) or last


class Odometry:
    """Distance from the rear wheels; heading from its signal, else a yaw rate, else the steering angle."""

    def __init__(self, profile: Profile, start: Pose) -> None:
        self.pose = start
        self.speed = 0.0  # m/s, negative in reverse
        self.distance = 0.0  # m driven, in either direction
        self._profile = profile
        self._steer_offset = math.radians(profile.dynamics.steer_offset_deg)
        self._direction = 1
        self._last: CarState | None = None

    def update(self, state: CarState, dt: float) -> Pose:
        """The pose now, `dt` seconds after the last reports."""
        self._direction = travel_direction(state, self._direction)
        speed = self._direction * state.speed / self._profile.dynamics.wheel_scale
        step = (self.speed + speed) / 2 * dt
        turn = self._turn(self._last or state, state, step, dt)
        x, y, heading = self.pose
        middle = heading + turn / 2
        self.pose = Pose(x + step * math.cos(middle), y + step * math.sin(middle), heading + turn)
        self.speed, self._last = speed, state
        self.distance += abs(step)
        return self.pose

    def _turn(self, last: CarState, state: CarState, step: float, dt: float) -> float:
        if state.heading is not None and last.heading is not None:
            return wrap(state.heading - last.heading)
        if state.yaw_rate is not None and last.yaw_rate is not None:
            # A car at rest does not turn, whatever the gyro's bias says.
            return (last.yaw_rate + state.yaw_rate) / 2 * dt if step else 0.0
        return step * self._profile.curvature((last.steer + state.steer) / 2 + self._steer_offset)
