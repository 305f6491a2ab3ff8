"""Does the car do as it is told? Each watch sees one tick at a time, and raises Stop."""

import math
from collections import deque
from collections.abc import Sequence

from vitl.model.car import PERIOD, CarState, Gear
from vitl.model.pose import Pose
from vitl.model.profile import Profile
from vitl.rig.stop import Cause, Stop

STILL = 0.02  # m/s: wheels that read less than this stand
ROLLING = 0.1  # m/s: beyond the last creep of a car that is coming to rest
ROLLBACK = 0.05  # m/s: more than a car sinks back on a slope as its brake comes off

STEER_TOLERANCE = math.radians(2.5)  # under the 3° that must be answered within 0.5 s
STEER_GRACE = 0.36  # s by which the wheels may trail the model; the rest of 0.5 s is for the report

SHIFT_SLACK = 2.0  # s on top of twice the profile's gear time
HAND_SHIFT_TIME = 120.0  # s that a driver may take to move the lever
LEVER_SETTLING = 0.5  # s in a gear before it counts: a lever passes through others on its way

TURN_EVIDENCE = math.radians(1.0)  # of turning the wrong way: ten steps of a usual heading signal
TURN_MEMORY = 1.0  # m of travel over which that evidence fades
UNANSWERED_SPEED = 1.0  # m/s asked for, as acceleration over time, that must show in the wheel speeds


def ticks(seconds: float) -> int:
    return round(seconds / PERIOD)


def clamp(value: float, low: float, high: float) -> float:
    return max(low, min(high, value))


class SteeringWatch:
    """The wheels must pass wherever a model of the actuator has been, and go nowhere else.

    They may be as quick as the demands themselves, and STEER_GRACE slower than the model.
    """

    def __init__(self, profile: Profile, angle: float) -> None:
        dynamics = profile.dynamics
        self._max_turn = dynamics.steer_rate * PERIOD
        self._share = -math.expm1(-PERIOD / dynamics.steer_lag) if dynamics.steer_lag else 1.0
        self._demands = _history(angle, dynamics.steer_delay)
        self._model = _history(angle, STEER_GRACE)
        self._reported = _history(angle, STEER_GRACE + dynamics.steer_delay + dynamics.steer_lag)

    def check(self, demanded: float, reported: float) -> None:
        self._demands.append(demanded)
        turn = (self._demands[0] - self._model[-1]) * self._share
        self._model.append(self._model[-1] + clamp(turn, -self._max_turn, self._max_turn))
        self._reported.append(reported)
        asked, due = (*self._demands, *self._model), self._model[0]
        if _beyond(reported, asked) or _beyond(due, self._reported):
            raise Stop(
                Cause.STEERING,
                f"The steering does not follow: it is at {math.degrees(reported):.1f}° "
                f"and should have reached {math.degrees(due):.1f}°.",
            )


def _beyond(angle: float, others: Sequence[float]) -> bool:
    return not min(others) - STEER_TOLERANCE <= angle <= max(others) + STEER_TOLERANCE


def _history(value: float, seconds: float) -> deque[float]:
    """A queue whose first item is `seconds` older than its last."""
    length = ticks(seconds) + 1
    return deque([value] * length, maxlen=length)


class GearWatch:
    """A gear must come in time and then stay, and the car must stand until it has come."""

    def __init__(self, profile: Profile, by_hand: bool) -> None:
        self.wanted = Gear.PARK
        self.engaged = False
        self._by_hand = by_hand
        self._patience = HAND_SHIFT_TIME if by_hand else 2 * profile.dynamics.gear_time + SHIFT_SLACK
        self._settling = ticks(LEVER_SETTLING) if by_hand else 0
        self._old: Gear | None = None
        self._left_old = False
        self._waited = self._seen = 0

    @property
    def direction(self) -> int:
        """Which way the car may move: 1, -1, or 0 for not at all."""
        return self.wanted.direction if self.engaged else 0

    def want(self, gear: Gear) -> None:
        if gear is not self.wanted:
            self._old = self.wanted if self.engaged and not self._by_hand else None
            self.wanted, self.engaged, self._left_old = gear, False, False
            self._waited = self._seen = 0

    def check(self, state: CarState) -> None:
        if state.speed > ROLLING and not self.direction:
            raise Stop(Cause.DIRECTION, f"The car moves at {state.speed:.2f} m/s while it should stand.")
        self._seen = self._seen + 1 if state.gear is self.wanted else 0
        if self._seen:
            self.engaged, self._waited = self._seen > self._settling, 0
            return
        if self._by_hand and state.speed < STILL:
            self.engaged = False  # a driver who shifts too soon only makes the car wait
        self._waited += 1
        in_old = state.gear is not None and state.gear is self._old
        if self.engaged or (in_old and self._left_old) or self._waited > ticks(self._patience):
            reported = state.gear.name.title() if state.gear else "no gear"
            raise Stop(
                Cause.GEAR,
                f"The gear does not follow: the car reports {reported}, not {self.wanted.name.title()}.",
            )
        self._left_old |= not in_old


class DirectionWatch:
    """The car must roll the gear's way. Where wheel speeds have no sign, its turning or a receiver tells."""

    def __init__(self, profile: Profile, start: Pose) -> None:
        self._profile = profile
        self._heading = start.heading
        self._expected = self._turned = 0.0

    def check(self, state: CarState, heading: float, seen_travel: int, direction: int) -> None:
        step = state.speed * PERIOD
        kept = max(0.0, 1 - step / TURN_MEMORY) if direction else 0.0
        self._expected = self._expected * kept + direction * step * self._profile.curvature(state.steer)
        self._turned = self._turned * kept + heading - self._heading
        self._heading = heading
        if state.rolling * direction < 0 and state.speed > ROLLBACK:
            raise Stop(Cause.DIRECTION, "Wrong direction of travel: the wheels turn against the gear.")
        if seen_travel * direction < 0:
            raise Stop(
                Cause.DIRECTION,
                "Wrong direction of travel: the receiver sees the car move against its gear. "
                "If it did not, check the profile's antenna.heading_offset_deg.",
            )
        if self._expected * self._turned < 0 and min(abs(self._expected), abs(self._turned)) > TURN_EVIDENCE:
            raise Stop(
                Cause.DIRECTION, "Wrong direction of travel: the car turns against its gear and steering."
            )


class WheelWatch:
    """Wheel speeds that stick, in frames that are otherwise sound, would let the car run away unseen."""

    def __init__(self) -> None:
        self._readings = (0.0, 0.0)
        self._asked = 0.0

    def check(self, state: CarState, accel: float) -> None:
        readings = state.rear_left, state.rear_right
        if readings != self._readings:
            self._readings, self._asked = readings, 0.0
        self._asked += max(0.0, accel) * PERIOD
        if self._asked > UNANSWERED_SPEED:
            raise Stop(
                Cause.REPORTS,
                f"The wheel speeds stay at {state.speed:.2f} m/s while the car is asked to speed up: "
                "they are frozen, or something holds the car.",
            )
