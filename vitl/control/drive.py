"""The drive and brakes: how fast the car is, also below what its wheels report, and how fast it will be.

A Kalman filter runs a model of the drive beside the wheel speeds. On the way it learns the delay, the
gain, and the pull of a slope or of anything else that the model lacks.
"""

from typing import NamedTuple

from vitl.control.actuator import Actuator
from vitl.control.kalman import Kalman
from vitl.control.shaping import clamp
from vitl.model.car import PERIOD, Demand
from vitl.model.profile import Profile

SPEED, PULL, GAIN, DELAY = range(4)  # speed and pull count along the gear's direction

_WHEEL_SIGMA = 0.005  # m/s of noise
_AGE_SIGMA = 0.015  # s by which a report may be older than usual: a lost frame repeats the last one
_PULL_SIGMA = 0.1  # m/s² before the car has moved: a slope of 1%
_PULL_DRIFT = 0.04  # m/s² in a second
_GAIN_SHARE = 0.1  # sigma of the gain, as a share of the profile's
_DELAY_SIGMA = 0.08  # s
_DELAY_DRIFT = 0.005  # s in a second: throttle and brakes need not be equally late
_STALL_TIME = 0.5  # s for which the model may run ahead of wheels that read zero
_STALL_PULL = 0.05  # m/s² more to overcome, each time that the car failed to set off
_HOLD_DECEL = 1.5  # m/s² at rest: enough for a slope of 15%
_KIT_GAIN = 2.0  # 1/s, assumed of the speed loop in a kit that takes a speed; the filter learns the rest
_KIT_GAIN_SHARE = 0.3
_KIT_LEAST_SPEED = 0.02  # m/s; a kit takes zero as the order to stop and hold


class Outlook(NamedTuple):
    """The car when a demand sent now will reach it, with the lag taken out.

    With a lag T, distance + T speed has the derivative speed + T acceleration, whose derivative is the
    demand itself. So these two obey at once, and the car comes to rest where they do.
    """

    distance: float  # m from where the car is now
    speed: float
    wheel_speed: float  # m/s with the lag left in


class Drive:
    """Call `update` and then `sent`, once a tick."""

    def __init__(self, profile: Profile) -> None:
        dynamics = self._dynamics = profile.dynamics
        self._limits = limits = profile.limits
        self._by_speed = profile.bus is not None and profile.bus.mode == "speed"
        self.hold = -min(max(_HOLD_DECEL, limits.accel), limits.emergency_decel)  # the demand at rest
        holding = 0.0 if self._by_speed else self.hold
        self._actuator = Actuator(
            dynamics.accel_delay, dynamics.accel_lag, holding, self._target(holding, 0.0)
        )
        gain_sigma = dynamics.accel_gain * (_KIT_GAIN_SHARE if self._by_speed else _GAIN_SHARE)
        self._filter = Kalman(
            (0.0, 0.0, dynamics.accel_gain, dynamics.accel_delay),
            (0.0, _PULL_SIGMA, gain_sigma, _DELAY_SIGMA),
        )
        self._overdue = 0.0  # s for which the wheels should have been reporting a speed
        self.accel = 0.0  # m/s²

    @property
    def speed(self) -> float:
        return self._filter.mean[SPEED]

    @property
    def creep(self) -> float:
        """The speed to count while the wheels read zero: none once the model has proved too eager."""
        return 0.0 if self._overdue else clamp(self.speed, 0.0, self._dynamics.min_wheel_speed)

    @property
    def stop(self) -> float:
        """The hardest braking to demand: the limit, and downhill what cancels the pull on top of it."""
        pull = self._filter.mean[PULL]
        downhill = clamp(2 * (pull - _PULL_SIGMA), 0.0, max(pull, 0.0))
        return -min(self._limits.accel + downhill, self._limits.emergency_decel)

    @property
    def braking(self) -> float:
        """The deceleration that `stop` gives."""
        return -self._filter.mean[GAIN] * self.stop - self._filter.mean[PULL]

    def update(self, measured: float | None) -> None:
        """Pass one tick. `measured` is None where the wheels read zero."""
        self._predict(rolling=measured is not None)
        if measured is not None:
            self._overdue = 0.0
            self._correct(measured)
        elif self.speed > self._dynamics.min_wheel_speed:
            self._miss()
        elif not self.speed:
            self._overdue = 0.0

    def sent(self, demand: Demand) -> None:
        self._actuator.send(demand.speed if self._by_speed else demand.accel)

    def turn_round(self) -> None:
        """The gear has changed: what held the car back now pushes it, if it was a slope."""
        pull = self._filter.mean[PULL]
        self._filter.mean[PULL] = -pull
        self._filter.spread({(PULL, PULL): -1.0}, {PULL: pull**2})

    def outlook(self) -> Outlook:
        """Run the model through the demands that are still on their way."""
        actuator = self._actuator
        speed, pull, gain, _ = self._filter.mean
        output, distance, least = actuator.output, 0.0, min(speed, 0.0)
        for demand, part in actuator.pending():
            change = part * actuator.share * (self._target(demand, speed) - output)
            after = max(least, speed + (gain * (output + change / 2) + pull) * part * PERIOD)
            distance += (speed + after) / 2 * part * PERIOD
            speed, output = after, output + change
        lead = actuator.lag * (gain * output + pull)
        return Outlook(distance + actuator.lag * speed, max(least, speed + lead), speed)

    def request(self, accel: float, outlook: Outlook) -> tuple[float, float]:
        """The acceleration and the speed to demand, so that the car gets `accel`."""
        _, pull, gain, _ = self._filter.mean
        demand = clamp((accel - pull) / gain, self.stop, self._limits.accel)
        speed = outlook.wheel_speed * self._dynamics.wheel_scale + demand / _KIT_GAIN
        return demand, min(max(speed, _KIT_LEAST_SPEED), self._limits.speed)

    def _target(self, demand: float, speed: float) -> float:
        if not self._by_speed:
            return demand
        limit = self._limits.accel
        if not demand:
            return -limit
        return clamp(_KIT_GAIN * (demand - speed * self._dynamics.wheel_scale), -limit, limit)

    def _predict(self, rolling: bool) -> None:
        actuator, mean = self._actuator, self._filter.mean
        speed, pull, gain, _ = mean
        output = actuator.follow(
            self._target(actuator.arriving(), speed), self._target(actuator.arriving(1), speed)
        )
        self.accel = gain * output + pull
        mean[SPEED] += self.accel * PERIOD
        if mean[SPEED] <= 0 and not rolling:
            mean[SPEED] = self.accel = 0.0
            if speed:
                self._filter.spread({(SPEED, SPEED): 0.0}, {})
            return
        self._filter.spread(
            {
                (SPEED, PULL): PERIOD,
                (SPEED, GAIN): output * PERIOD,
                (SPEED, DELAY): gain * actuator.by_delay * PERIOD,
            },
            {PULL: _PULL_DRIFT**2 * PERIOD, DELAY: _DELAY_DRIFT**2 * PERIOD},
        )

    def _correct(self, measured: float) -> None:
        variance = _WHEEL_SIGMA**2 + (self.accel * _AGE_SIGMA) ** 2
        residual = measured - self.speed
        # A speed far from the model's, as when the car rolls before it was told to, is taken as it is.
        if self._filter.surprise(residual, {SPEED: 1.0}, variance) > 4**2:
            self._filter.spread({}, {SPEED: residual**2, PULL: _PULL_SIGMA**2})
        self._filter.correct(residual, {SPEED: 1.0}, variance)
        mean = self._filter.mean
        mean[GAIN] = clamp(mean[GAIN], self._dynamics.accel_gain / 2, self._dynamics.accel_gain * 2)
        self._actuator.learn_delay(mean[DELAY])
        mean[DELAY] = self._actuator.delay

    def _miss(self) -> None:
        """The model is fast enough to be seen, and the wheels say no: the car is late, or held back."""
        if self.accel < 0 and not self._overdue:
            self._filter.mean[SPEED] = self._dynamics.min_wheel_speed
            return
        self._overdue += PERIOD
        if self._overdue > _STALL_TIME:
            mean = self._filter.mean
            mean[SPEED], mean[PULL] = 0.0, max(mean[PULL] - _STALL_PULL, -self._limits.accel / 2)
            self._filter.spread({(SPEED, SPEED): 0.0}, {PULL: _PULL_SIGMA**2})
            self._overdue = PERIOD
