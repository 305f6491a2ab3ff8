"""The drive and brakes: how fast the car is, also below what its wheels report, and how fast it will be.

A Kalman filter runs a model of the drive beside the wheel speeds. On the way it learns the delay, lag,
gain and dead band, and the pull of a slope or of anything else that the model lacks.
"""

import math
from typing import NamedTuple

from vitl.control.actuator import Actuator
from vitl.control.forkable import Forkable
from vitl.control.kalman import Kalman
from vitl.control.shaping import clamp
from vitl.model.car import HOLD_DECEL, PERIOD, Demand
from vitl.model.profile import Profile

SPEED, PULL, GAIN, DELAY, LAG, DEAD_BAND = range(6)  # speed and pull count along the gear's direction

# Sigmas before the drive.
_PULL_SIGMA = 0.1  # m/s²; a slope of 1% pulls with 0.1
_DELAY_SIGMA = 0.08  # s
_LAG_SIGMA = 0.04  # s
_DEAD_BAND_SIGMA = 0.04  # m/s²
_GAIN_SHARE = 0.1  # of the profile's gain

# Sigmas that a second of driving adds. Throttle and brakes need not be equally late or strong.
_PULL_DRIFT = 0.04
_DRIFTS = {GAIN: 0.01, DELAY: 0.005, LAG: 0.003}

_WHEEL_SIGMA = 0.005  # m/s of noise at least; coarser wheel speeds show in the residuals
_NOISE_MEMORY = 20  # readings
_AGE_SIGMA = 0.015  # s by which a report may be older than usual
_SURPRISE = 4.0**2  # squared sigmas from which the model counts as wrong, rather than the wheels as noisy
_STEEP_SIGMA = 0.4  # m/s² of pull, once it has been
_STALL_TIME = 0.5  # s for which the model may run ahead of wheels that read zero
_STALL_PULL = 0.05  # m/s² more to overcome, each time that the car failed to set off
_STICTION = 0.1  # m/s² of pull that do not start a car rolling back
_LEAST_BRAKING = 0.85  # of the acceleration limit, that the car must really have
_KIT_GAIN = 2.0  # 1/s, assumed of the speed loop in a kit that takes a speed; the filter learns the rest
_KIT_GAIN_SHARE = 0.3
_KIT_LEAST_SPEED = 0.02  # m/s; a kit takes zero as the order to brake and hold


class Outlook(NamedTuple):
    """The car when a demand sent now will reach it, with the lag taken out.

    With a lag T, distance + T speed has the derivative speed + T acceleration, whose derivative is the
    demand itself. So these two obey at once, and the car comes to rest where they do.
    """

    distance: float  # m from where the car is now
    speed: float
    wheel_speed: float  # m/s with the lag left in


class Drive(Forkable):
    """Once a tick: `advance`, then `measure` or `measure_nothing` if there is a new report."""

    def __init__(self, profile: Profile) -> None:
        dynamics = self._dynamics = profile.dynamics
        self._limits = limits = profile.limits
        self._by_speed = profile.bus is not None and profile.bus.mode == "speed"
        gain_sigma = dynamics.accel_gain * (_KIT_GAIN_SHARE if self._by_speed else _GAIN_SHARE)
        self._filter = Kalman(
            (0.0, 0.0, dynamics.accel_gain, dynamics.accel_delay, dynamics.accel_lag, 0.0),
            (0.0, _PULL_SIGMA, gain_sigma, _DELAY_SIGMA, _LAG_SIGMA, _DEAD_BAND_SIGMA),
        )
        self.hold = -min(max(HOLD_DECEL, limits.accel), limits.emergency_decel)  # the demand at rest
        self._actuator = Actuator(dynamics.accel_delay, dynamics.accel_lag, self.hold)
        self._by_dead_band = 0.0  # the derivative of the actuator's output
        self._noise = _WHEEL_SIGMA**2
        self._overdue = 0.0  # s for which the wheels should have been reporting a speed
        self.stalled = False  # the car stood although it was driven, so no slope is moving it
        self.accel = 0.0  # m/s²

    @property
    def speed(self) -> float:
        return self._filter.mean[SPEED]

    @property
    def pull(self) -> float:
        return self._filter.mean[PULL]

    @property
    def creep(self) -> float:
        """The speed to count while the wheels tell nothing: none once the model has proved too eager."""
        return 0.0 if self._overdue else self.speed

    @property
    def stop(self) -> float:
        """The demand that ends a move: the limit, or more where a pull or weak brakes eat into that."""
        _, pull, gain, _, _, dead_band = self._filter.mean
        needed = (_LEAST_BRAKING * self._limits.accel + pull) / gain + dead_band
        return -min(max(self._limits.accel, needed), self._limits.emergency_decel)

    @property
    def reach(self) -> tuple[float, float]:
        """The hardest deceleration and acceleration that the car has within the limits."""
        _, pull, gain, _, _, dead_band = self._filter.mean
        return gain * (-self.stop - dead_band) - pull, gain * (self._limits.accel - dead_band) + pull

    def advance(self, sent: Demand, rolling: bool) -> None:
        """Pass one tick after `sent` went out. `rolling`: the wheels report a speed at its end."""
        actuator, (speed, _, gain, *_) = self._actuator, self._filter.mean
        actuator.send(sent.speed if self._by_speed and sent.speed else sent.accel)
        target = self._target(actuator.arriving(), speed)
        output = actuator.follow(target, self._target(actuator.arriving(1), speed))
        self._by_dead_band += actuator.share * ((target < 0) - (target > 0) - self._by_dead_band)
        after = self._filter.mean[SPEED] = self._roll(speed, output, PERIOD)
        self.accel = (after - speed) / PERIOD
        if not (after or rolling):
            if speed:
                self._filter.spread({(SPEED, SPEED): 0.0}, {})
            return
        effect = -PERIOD if speed < 0 and output < 0 else PERIOD  # brakes oppose a roll backwards too
        self._filter.spread(
            {
                (SPEED, PULL): PERIOD,
                (SPEED, GAIN): effect * output,
                (SPEED, DELAY): effect * gain * actuator.by_delay,
                (SPEED, LAG): effect * gain * actuator.by_lag,
                (SPEED, DEAD_BAND): effect * gain * self._by_dead_band,
            },
            self._drift(),
        )

    def measure(self, speed: float) -> float:
        """Take in a signed wheel speed. Returns how far off the model was, in squared sigmas."""
        if self.stalled:
            # Whatever held the car has let go, which says nothing of the delay, lag or gain.
            self._filter.mean[SPEED], self._filter.mean[PULL] = speed, self.pull / 2
            self._filter.spread({(SPEED, SPEED): 0.0}, {SPEED: self._noise, PULL: _STEEP_SIGMA**2})
        self._overdue, self.stalled = 0.0, False
        residual, variance = speed - self.speed, self._noise + (self.accel * _AGE_SIGMA) ** 2
        surprise = self._filter.surprise(residual, {SPEED: 1.0}, variance)
        self._noise += (min(residual**2, _SURPRISE * self._noise) / 2 - self._noise) / _NOISE_MEMORY
        self._noise = max(self._noise, _WHEEL_SIGMA**2)
        if surprise > _SURPRISE:
            self._filter.spread({}, {SPEED: residual**2, PULL: _STEEP_SIGMA**2})
        self._filter.correct(residual, {SPEED: 1.0}, variance)
        mean, actuator = self._filter.mean, self._actuator
        mean[GAIN] = clamp(mean[GAIN], self._dynamics.accel_gain / 2, self._dynamics.accel_gain * 2)
        mean[DEAD_BAND] = clamp(mean[DEAD_BAND], 0.0, self._limits.accel / 2)
        actuator.learn(mean[DELAY], mean[LAG])
        mean[DELAY], mean[LAG] = actuator.delay, actuator.lag
        return min(surprise, _SURPRISE)

    def measure_nothing(self) -> None:
        """The wheels read zero. If the model is fast enough to be seen, the car is late or held back."""
        mean, least = self._filter.mean, self._dynamics.min_wheel_speed
        if abs(self.speed) <= least:
            self._overdue *= bool(self.speed)
        elif self.accel * self.speed < 0 and not self._overdue:
            mean[SPEED] = math.copysign(least, self.speed)
        elif self._overdue < _STALL_TIME:
            self._overdue += PERIOD
        else:
            # Push harder next time. What was taken for a slope and does not move the car is none.
            resisted = max(self.pull - _STALL_PULL, min(self.pull, -self._limits.accel / 2))
            mean[SPEED], mean[PULL] = 0.0, min(resisted, 0.0) if self.speed > 0 else 0.0
            self._filter.spread({(SPEED, SPEED): 0.0}, {PULL: _PULL_SIGMA**2})
            self._overdue, self.stalled = PERIOD, True

    def turn_round(self) -> None:
        """The gear has changed: what held the car back now pushes it, if it was a slope."""
        self._filter.mean[PULL] *= -1
        self._filter.spread({(PULL, PULL): -1.0}, {PULL: min(abs(self.pull), _PULL_SIGMA) ** 2})

    def outlook(self) -> Outlook:
        """Run the model through the demands that are still on their way."""
        actuator = self._actuator
        speed, output, distance = self.speed, actuator.output, 0.0
        for demand, part in actuator.pending():
            change = part * actuator.share * (self._target(demand, speed) - output)
            after = self._roll(speed, output + change / 2, part * PERIOD)
            distance += (speed + after) / 2 * part * PERIOD
            speed, output = after, output + change
        return Outlook(distance + actuator.lag * speed, self._roll(speed, output, actuator.lag), speed)

    def request(self, accel: float, outlook: Outlook) -> tuple[float, float]:
        """The acceleration and the speed to demand, so that the car gets `accel`."""
        _, pull, gain, _, _, dead_band = self._filter.mean
        effort = (accel - pull) / gain
        effort += clamp(4 * effort, -dead_band, dead_band)
        effort = clamp(effort, self.hold if accel < -self.reach[0] else self.stop, self._limits.accel)
        speed = outlook.wheel_speed * self._dynamics.wheel_scale + effort / _KIT_GAIN
        # Between the least speed and the order to brake, a kit is sent whichever is nearer to the effort.
        if self._by_speed and _KIT_GAIN * (_KIT_LEAST_SPEED - speed) > max(0.0, effort + self._limits.accel):
            return min(effort, -self._limits.accel), 0.0
        return effort, min(max(speed, _KIT_LEAST_SPEED), self._limits.speed)

    def _drift(self) -> dict[int, float]:
        """The variances that a tick adds. A model that fits badly forgets faster what it had learnt."""
        haste = PERIOD * min(self._noise / _WHEEL_SIGMA**2, 5.0) ** 2
        return {PULL: _PULL_DRIFT**2 * PERIOD} | {state: sigma**2 * haste for state, sigma in _DRIFTS.items()}

    def _target(self, demand: float, speed: float) -> float:
        """What a demand asks of the actuator, behind the dead band.

        To a kit that takes a speed, a positive demand is that speed and a negative one its braking limit.
        """
        if self._by_speed and demand > 0:
            demand = min(_KIT_GAIN * (demand - speed * self._dynamics.wheel_scale), self._limits.accel)
        dead_band = self._filter.mean[DEAD_BAND]
        return demand - clamp(demand, -dead_band, dead_band)

    def _roll(self, speed: float, output: float, duration: float) -> float:
        """The speed a little later. Brakes stop a car and never reverse it."""
        mean = self._filter.mean
        effort = mean[GAIN] * output
        push, brake = (mean[PULL] + effort, 0.0) if effort > 0 else (mean[PULL], -effort)
        if not speed and push <= brake and (self.stalled or -push <= brake + _STICTION):
            return 0.0
        after = speed + (push - math.copysign(brake, speed or push)) * duration
        return after if after * speed >= 0 else 0.0
