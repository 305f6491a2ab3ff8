"""Where the car may be: near the path, and never so near an obstacle that it could not stop."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
import shapely

from vitl.control import Odometry
from vitl.model.car import PERIOD, CarState, Demand, Sighting
from vitl.model.clearance import Clearance
from vitl.model.plan import Plan, Track
from vitl.model.pose import Pose
from vitl.model.profile import Profile
from vitl.rig.stop import Cause, Stop
from vitl.rig.watches import STILL, ticks

REACTION = 0.1  # s: one tick, and brakes a fifth slower than the profile says
GUARD_SHARE = 0.2  # of the plan's margin, which a stop must leave; the rest is the controller's to use
FIX_GAIN = 0.1  # share of its distance that one fix pulls the odometry
MAX_FIX_PULL = 0.003  # m a fix: enough for the drift at driving speed, too little for a jump to matter soon


class Corridor:
    """Keeps an odometry of its own: nothing here comes from the controller."""

    def __init__(self, plan: Plan, profile: Profile, start: Pose) -> None:
        self.pose = start
        self.coming_speed = 0.0  # m/s, once the demands that are on their way have acted
        self._profile = profile
        self._odometry = Odometry(profile, start)
        self._shift = (0.0, 0.0)
        self._lanes = {direction: _lane(plan.path, direction) for direction in (1, -1)}
        self._clearance = Clearance(plan.scene)
        self._guard = GUARD_SHARE * plan.options.margin
        self._reach = profile.reach
        dynamics = profile.dynamics
        self._pending: deque[float] = deque(maxlen=ticks(dynamics.accel_delay + dynamics.accel_lag))
        # The room found at one pose also clears the poses near it, which saves most of the geometry.
        self._lane_room = (start, 0, 0.0)
        self._body_room = (start, 0.0)

    def off_path(self, pose: Pose) -> float:
        point = shapely.Point(pose[:2])
        return float(min(lane.distance(point) for lane in self._lanes.values() if lane))

    def move(self, now: float, dt: float, state: CarState, sightings: Sequence[Sighting]) -> None:
        """Reckon on. Fixes come only where the controller has them too, so that both mean the same place."""
        x, y, heading = self._odometry.update(state, dt)
        self.pose = Pose(x + self._shift[0], y + self._shift[1], heading)
        antenna = Pose(self._profile.antenna.x, self._profile.antenna.y)
        for fix in sightings:
            then = self.pose.rolled(self._odometry.speed * (fix.time - now), self._curvature(state.steer))
            seen = then.compose(antenna)
            dx, dy = fix.x - seen.x, fix.y - seen.y
            share = MAX_FIX_PULL / max(math.hypot(dx, dy), MAX_FIX_PULL / FIX_GAIN)
            self._shift = self._shift[0] + share * dx, self._shift[1] + share * dy

    def check(self, state: CarState, sent: Demand, direction: int) -> None:
        """`sent` is the last demand, and `direction` that of the engaged gear. Raises Stop."""
        self._pending.append(sent.accel)
        self.coming_speed = 0.0
        if direction and (state.speed > STILL or sent.accel > 0):
            soon = self.pose.rolled(direction * state.speed * REACTION, self._curvature(state.steer))
            self._check_path(soon, direction)
            self._check_obstacles(self._stopping_pose(state, sent, direction))

    def _check_path(self, pose: Pose, direction: int) -> None:
        where, lane_direction, room = self._lane_room
        if direction == lane_direction and math.dist(where[:2], pose[:2]) < room:
            return
        lane, tolerance = self._lanes[direction], self._profile.limits.path_tolerance
        room = tolerance - lane.distance(shapely.Point(pose[:2])) if lane else -math.inf
        self._lane_room = pose, direction, room
        if room >= 0:
            return
        if self.off_path(pose) > tolerance:
            raise Stop(Cause.PATH, f"The car strays from the path, by more than {tolerance:g} m.")
        way = "forward" if direction > 0 else "in reverse"
        raise Stop(Cause.DIRECTION, f"Wrong direction of travel: the plan does not go {way} here.")

    def _stopping_pose(self, state: CarState, sent: Demand, direction: int) -> Pose:
        """Where an emergency stop begun now would end, after the demands that are still on their way."""
        dynamics = self._profile.dynamics
        speed = state.speed / dynamics.wheel_scale
        before_steering = speed * (dynamics.steer_delay + dynamics.steer_lag)
        distance = 0.0
        for accel in self._pending:
            speed = max(0.0, speed + accel * dynamics.accel_gain * PERIOD)
            distance += speed * PERIOD
        self.coming_speed = speed
        distance += speed * REACTION + speed**2 / (2 * self._profile.limits.emergency_decel)
        first = min(distance, before_steering)
        turning = self.pose.rolled(direction * first, self._curvature((state.steer + sent.steer) / 2))
        return turning.rolled(direction * (distance - first), self._curvature(sent.steer))

    def _curvature(self, steer: float) -> float:
        return self._profile.curvature(steer + math.radians(self._profile.dynamics.steer_offset_deg))

    def _check_obstacles(self, pose: Pose) -> None:
        where, room = self._body_room
        if math.dist(where[:2], pose[:2]) + abs(where.heading - pose.heading) * self._reach < room:
            return
        distance, barrier = self._clearance.nearest(pose)
        self._body_room = pose, distance - self._guard
        if barrier and distance <= self._guard:
            raise Stop(Cause.OBSTACLE, f"The car strays toward an obstacle: it would touch {barrier.label}.")


def _lane(path: Track, direction: int) -> shapely.Geometry:
    """The stretches that are driven in one direction; empty, and so false, where there are none."""
    points = np.column_stack([path.x, path.y])
    stretches = [points[a : b + 1] for a, b in path.stretches if b > a and path.direction[a] == direction]
    return shapely.MultiLineString(stretches)
