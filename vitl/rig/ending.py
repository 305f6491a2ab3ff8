"""How a run ends, good or aborted: the brake is held until Park is confirmed or the driver has the car."""

from vitl.model.car import CarState, Gear
from vitl.model.profile import Profile
from vitl.model.run import REST_TIME
from vitl.rig.watches import STILL

SETTLING = 0.5  # s of standing wheels before Park is asked for: they read zero while the car still creeps
CONFIRMING = 0.2  # s of sound reports of Park, so that frames left over in a buffer cannot confirm it
LETTING_GO = 0.2  # s for which the kit is told to let go, so that one lost frame does not matter
PARK_SLACK = 2.0  # s past the gear time before the driver is asked to take over
MAX_AFTERMATH = 2 * REST_TIME  # s of logging after an override, to see where the car came to rest


class Ending:
    """Begun at `now`, with the car as fast as `speed`. A car that never `moved` needs no final rest.
    Reports that are `doubted` do not show a standstill until the brakes have had their time.

    `park`: demand Park. `overdue`: it should have been confirmed by now.
    `let_go`: demands are no longer enabled. `over`: nothing more need be sent.
    """

    def __init__(
        self, profile: Profile, now: float, speed: float, moved: bool, doubted: bool = False
    ) -> None:
        self.park = self.overdue = self.let_go = self.over = False
        dynamics, limits = profile.dynamics, profile.limits
        braking = max(limits.speed, speed) / limits.emergency_decel
        # With no reports to go by, twice the time of the stop must do. A gearbox refuses Park at speed.
        self._blind_stop = 2 * (dynamics.accel_delay + dynamics.accel_lag + braking) + SETTLING
        self._due = now + self._blind_stop + dynamics.gear_time + PARK_SLACK
        self._rest = REST_TIME if moved or doubted else 0.0
        self._gear_time, self._speed = dynamics.gear_time, speed
        self._seen_moving = self._maybe_unparked = now
        self._maybe_moving = now + self._blind_stop if doubted else now
        self._not_asked = self._last_held = now

    def update(self, now: float, state: CarState | None, taken_over: bool) -> None:
        """`state` is None unless the reports of speed and gear are sound right now."""
        standing = state is not None and state.speed < STILL
        if not standing:
            self._maybe_moving = max(self._maybe_moving, now)
        # Reports without a counter can freeze and still look sound, so only changing speeds show motion,
        # and a report of Park counts only once the gearbox has had its time to obey.
        if state and not standing and state.speed != self._speed:
            self._seen_moving, self._speed = now, state.speed
        if not self.park:
            self._not_asked = now
        if not (standing and state and state.gear is Gear.PARK):
            self._maybe_unparked = now
        still = now - self._maybe_moving
        parked = now - max(self._maybe_unparked, self._not_asked + self._gear_time) >= CONFIRMING
        self.let_go |= taken_over or (parked and still >= self._rest)
        self.park |= not self.let_go and (still >= SETTLING or now - self._seen_moving >= self._blind_stop)
        self.overdue = now >= self._due and not (parked or self.let_go)
        if not self.let_go:
            self._last_held = now
        free = now - self._last_held
        self.over = free >= LETTING_GO and (state is None or still >= self._rest or free >= MAX_AFTERMATH)
