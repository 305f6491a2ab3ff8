"""What the predictive controller believes about the car, from its reports and from what it was told.

Wheel speeds have no sign. A car that rolls before its drive pushes is on a slope, and may be going
either way. Both beliefs are then kept until the way it answers the drive tells them apart.
"""

from collections.abc import Sequence

from vitl.control.drive import Drive
from vitl.control.estimator import Estimator
from vitl.control.forkable import Forkable
from vitl.control.odometry import TRACK_SHARE
from vitl.model.car import PERIOD, CarState, Demand, Sighting
from vitl.model.pose import Pose
from vitl.model.profile import Profile

_LONGEST_GAP = 25  # ticks that the drive's model catches up on when the loop was late
_PRESUMPTION = 12.0  # squared sigmas in favour of the gear's direction
_PROOF = 40.0  # squared sigmas by which a belief must lose before it is dropped
_LONGEST_REPEAT = 0.15  # s, after which an unchanged speed is taken to be steady
_LONGEST_DOUBT = 2.0  # s


class Belief(Forkable):
    def __init__(self, profile: Profile, start: Pose, first: CarState) -> None:
        self.drive = Drive(profile)
        self.estimator = Estimator(profile, start, first)
        self.speed = 0.0  # m/s, negative in reverse
        self.sense = 1  # -1 while the car rolls against its gear
        self.misfit = 0.0

    def read(self, measured: float, fresh: bool) -> float:
        """Take in a wheel speed, and return the speed along the gear's direction."""
        if not measured:
            self.drive.measure_nothing()
        elif fresh:
            self.misfit += self.drive.measure(self.sense * measured)
            return self.sense * measured
        return self.drive.creep


class Observer:
    """`belief` is the likelier one. `facing` is the direction of the move in hand."""

    def __init__(self, profile: Profile, start: Pose, first: CarState) -> None:
        self.belief = Belief(profile, start, first)
        self.facing = 1
        self._profile = profile
        self._rival: Belief | None = None
        self._doubt_until = 0.0
        self._was_rolling = False
        self._wheels, self._fresh_at = (0.0, 0.0), 0.0

    @property
    def is_sure(self) -> bool:
        """The wheels report a speed, and there is no doubt which way they turn."""
        return self._was_rolling and not self._rival

    def face(self, direction: int) -> None:
        """Call at rest, before each move."""
        self._rival = None
        if direction != self.facing:
            self.facing = direction
            self.belief.drive.turn_round()

    def update(
        self, now: float, dt: float, sent: Demand, state: CarState, sightings: Sequence[Sighting]
    ) -> None:
        """`sent` is the demand of the tick before."""
        measured, fresh = self._wheel_speed(state), self._is_fresh(now, state)
        for belief in self._beliefs:
            for _ in range(min(max(1, round(dt / PERIOD)), _LONGEST_GAP)):
                belief.drive.advance(sent, measured > 0)
        if state.rolling:
            self.belief.sense, self._rival = state.rolling * self.facing, None
        elif measured and not self._was_rolling:
            self._set_off(now, measured)
        self._was_rolling = measured > 0
        for belief in self._beliefs:
            belief.speed = self.facing * belief.read(measured, fresh)
            belief.estimator.update(now, dt, belief.speed, state, fresh)
            for sighting in sightings:
                belief.estimator.sight(sighting)
        self._judge(now)

    @property
    def _beliefs(self) -> tuple[Belief, ...]:
        return (self.belief, self._rival) if self._rival else (self.belief,)

    def _is_fresh(self, now: float, state: CarState) -> bool:
        """Reports repeat when a frame is lost or comes less often than a tick. Each counts once."""
        wheels = (state.rear_left, state.rear_right)
        if wheels == self._wheels and state.speed and now - self._fresh_at < _LONGEST_REPEAT:
            return False
        self._wheels, self._fresh_at = wheels, now
        return True

    def _set_off(self, now: float, measured: float) -> None:
        """The wheels begin to report a speed: which way?"""
        for belief in self._beliefs:
            belief.sense = -1 if belief.drive.speed < -measured / 2 else 1
        if not (self._rival or self.belief.drive.stalled) and self.belief.drive.speed < measured / 2:
            self._rival, self._doubt_until = self.belief.fork(), now + _LONGEST_DOUBT
            self._rival.sense *= -1
            self._rival.misfit += _PRESUMPTION

    def _judge(self, now: float) -> None:
        if self._rival:
            self.belief, self._rival = sorted(self._beliefs, key=lambda belief: belief.misfit)
            if self._rival.misfit > self.belief.misfit + _PROOF or now > self._doubt_until:
                self._rival = None

    def _wheel_speed(self, state: CarState) -> float:
        """The speed of the axle's centre, also while only one wheel is fast enough to report."""
        profile, speed = self._profile, state.speed
        if speed and not (state.rear_left and state.rear_right):
            outward = TRACK_SHARE * profile.width / 2 * profile.curvature(state.steer)
            speed = 2 * speed / max(0.5, 1 + (outward if state.rear_right else -outward))
        return speed / profile.dynamics.wheel_scale
