"""The supervisor: it limits every demand, whoever made it, and latches the first reason to stop."""

import math

from vitl.model.car import HOLD_DECEL, PERIOD, CarState, Demand, Gear
from vitl.model.plan import Plan
from vitl.model.pose import Pose
from vitl.model.profile import Profile
from vitl.rig.corridor import Corridor
from vitl.rig.fixes import Seen
from vitl.rig.stop import Cause, Stop
from vitl.rig.watches import STILL, DirectionWatch, GearWatch, SteeringWatch, WheelWatch, clamp, ticks

ENABLE_TIME = 2.5  # s of the first rest in which a kit's enable sequence may pass through any state
GOVERNED_SPEED = 1.1  # times the speed limit: no drive is passed on that would take the car beyond it
OVERSPEED = 1.2  # times the speed limit, plus the noise below: the car is stopped
SPEED_NOISE = 0.05  # m/s
SPEED_LOOP_TIME = 0.5  # s in which a kit's own speed loop is taken to close a difference
BY_HAND_SPEED = 2.5  # m/s: faster than any car creeps at idle
MAX_STANDING = 15.0  # s in gear without moving, on top of a swing from lock to lock
SLOWEST_SHARE = 0.05  # of the speed limit: no drive is slower than this on average


class Supervisor:
    """`start` is where the car stands. `by_hand`: the driver moves the gear lever."""

    def __init__(self, plan: Plan, profile: Profile, start: Pose, by_hand: bool) -> None:
        self.stop: Stop | None = None
        self.gears = GearWatch(profile, by_hand)
        self.corridor = Corridor(plan, profile, start)
        self._profile = profile
        self._hold = -min(HOLD_DECEL, profile.limits.emergency_decel)
        self._sent = Demand(self._hold, 0.0, 0.0, Gear.PARK)
        self._steering = SteeringWatch(profile, 0.0)
        self._direction = DirectionWatch(profile, start)
        self._wheels = WheelWatch()
        self._obeyed = False
        self._age = self._standing = self._driving = 0
        self._max_standing = MAX_STANDING + 2 * profile.max_steer / profile.dynamics.steer_rate
        self._max_driving = len(plan.path.stretches) * 2 * self._max_standing
        self._max_driving += plan.length / (SLOWEST_SHARE * profile.limits.speed)

    def begin(self, state: CarState) -> None:
        """Take the car as it stands, so that the first demands move neither the wheels nor a driving gear."""
        self.gears.want(state.gear if state.gear and state.gear.direction else Gear.PARK)
        self._sent = self._sent._replace(steer=state.steer, gear=self.gears.wanted)
        self._steering = SteeringWatch(self._profile, state.steer)

    def latch(self, stop: Stop) -> None:
        """From now on every demand is an emergency stop. Nothing undoes this."""
        self.stop = self.stop or stop

    def watch(self, now: float, dt: float, state: CarState, seen: Seen) -> None:
        """Judge one tick's reports. Raises Stop."""
        if not math.isfinite(state.speed + state.steer + (state.heading or 0) + (state.yaw_rate or 0)):
            raise Stop(Cause.REPORTS, "The car reports a value that is not a number.")
        self._check_kit(state)
        limit = self._profile.limits.speed
        if state.speed > OVERSPEED * limit + SPEED_NOISE:
            raise Stop(Cause.OVERSPEED, f"Overspeed: {state.speed:.2f} m/s; the limit is {limit:g} m/s.")
        self.gears.check(state)
        self._steering.check(self._sent.steer if state.enabled else state.steer, state.steer)
        asked = self._sent._replace(accel=self._asked_accel(state))
        self._wheels.check(state, asked.accel)
        self.corridor.move(now, dt, state, seen.sightings)
        self._direction.check(state, self.corridor.pose.heading, seen.travel, self.gears.direction)
        self.corridor.check(state, asked, self.gears.direction)
        self._check_progress(state)

    def limit(self, demand: Demand, state: CarState) -> Demand:
        """What may be sent of a demand. Braking passes, up to the emergency limit. Raises Stop."""
        if self.stop:
            return self.hold()
        if not (math.isfinite(demand.accel + demand.speed + demand.steer) and isinstance(demand.gear, Gear)):
            raise Stop(Cause.ERROR, f"The controller made a demand that has no meaning: {demand}.")
        limits, last = self._profile.limits, self._sent
        if state.speed < STILL:
            self.gears.want(demand.gear)
        most = limits.accel if self.corridor.coming_speed < GOVERNED_SPEED * limits.speed else 0.0
        accel = clamp(demand.accel, -limits.emergency_decel, most)
        speed = clamp(demand.speed, 0.0, limits.speed)
        if demand.gear is not self.gears.wanted or not self.gears.direction or not state.enabled:
            accel, speed = min(accel, self._hold if state.speed < STILL else -limits.accel), 0.0
        lock, turn = self._profile.max_steer, self._profile.dynamics.steer_rate * PERIOD
        steer = clamp(clamp(demand.steer, -lock, lock), last.steer - turn, last.steer + turn)
        self._sent = Demand(accel, speed, steer, self.gears.wanted)
        return self._sent

    def hold(self, park: bool = False) -> Demand:
        """Brake, with the steering left where it is: as hard as is allowed once a stop is latched."""
        if park:
            self.gears.want(Gear.PARK)
        accel = -self._profile.limits.emergency_decel if self.stop else self._hold
        self._sent = Demand(accel, 0.0, self._sent.steer, self.gears.wanted)
        return self._sent

    def leave_steering(self, state: CarState) -> None:
        """Wheels that vitl has not been steering must not be pulled back to an old angle."""
        lock = self._profile.max_steer
        self._sent = self._sent._replace(steer=clamp(state.steer, -lock, lock))

    def is_driven_by_hand(self, state: CarState) -> bool:
        """After a long time with no demands: has someone done what a car does not do by itself?"""
        shifted = self.gears.engaged and state.gear is not self.gears.wanted
        return shifted or state.speed > max(BY_HAND_SPEED, 2 * self._profile.limits.speed)

    def _asked_accel(self, state: CarState) -> float:
        """What the last demand makes the car do. In speed mode its `accel` is only the controller's word."""
        profile, sent = self._profile, self._sent
        if not (profile.bus and profile.bus.mode == "speed"):
            return sent.accel
        closing = (sent.speed - state.speed) / SPEED_LOOP_TIME if sent.speed else -math.inf
        return clamp(closing, min(sent.accel, -profile.limits.accel), profile.limits.accel)

    def _check_kit(self, state: CarState) -> None:
        self._age += 1
        if state.override:
            raise Stop(Cause.OVERRIDE, "The driver took over (override).")
        self._obeyed |= state.enabled
        if state.enabled or self._age <= ticks(ENABLE_TIME):
            return
        if self._obeyed:
            raise Stop(Cause.KIT, "The kit dropped out: it no longer obeys demands.")
        raise Stop(
            Cause.KIT,
            f"The kit did not enable within {ENABLE_TIME:g} s. "
            "Check its own switch, and the enable signals and checksums in the profile.",
        )

    def _check_progress(self, state: CarState) -> None:
        in_gear = self.gears.direction != 0
        self._driving += in_gear
        self._standing = self._standing + 1 if in_gear and state.speed < STILL else 0
        if self._standing > ticks(self._max_standing):
            raise Stop(Cause.PROGRESS, f"No progress: the car has stood for {self._max_standing:.0f} s.")
        if self._driving > ticks(self._max_driving):
            raise Stop(Cause.PROGRESS, f"No progress: the drive has not ended in {self._max_driving:.0f} s.")
