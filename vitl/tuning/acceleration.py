"""The drive's dead time, lag and gain, from the demands and the wheel speeds.

The road pulls at the car and the controller answers the pull, so a plain fit of the speed would be
biased. Each stretch is therefore whitened: only what earlier samples could not foretell counts.
"""

from collections.abc import Sequence

import numpy as np

from vitl.model.pose import Floats
from vitl.model.profile import Dynamics
from vitl.sim.actuators import lagged
from vitl.sim.physics import KIT_MAX_ACCEL, SPEED_LOOP_GAIN
from vitl.tuning.least_squares import Fit, Residuals, Unknown, Values, best_start, fit
from vitl.tuning.series import Recording, Series, Trace, stretches
from vitl.tuning.whitening import Whitener

LONGEST = 3.0  # s of one stretch
DELAYS = np.arange(0, 1.5, 0.1).tolist()  # s, tried before the fit
PULLS = (0.01, 0.02, 0.04, 0.08, 0.16, 0.32)  # m/s²: how rough the road may be; the likeliest is taken
FIRST_PULL = 0.04
MIN_WHEEL_NOISE = 0.001  # m/s


class AccelerationModel:
    """The change of speed as the integral of a delayed and lagged demand.

    In speed mode the demand first passes a proportional loop, whose gain is fitted in place of the drive's:
    only their product shows.
    """

    def __init__(self, recordings: Sequence[Recording]) -> None:
        self._runs = [(run, _rolls(run)) for run in recordings]
        self._rolls = [roll for _, rolls in self._runs for roll in rolls]
        self._by_speed = recordings[0].mode == "speed"

    def fit(self, known: Dynamics) -> Fit | None:
        """None where the car never rolled. The wheel scale is taken as `known`."""
        if not self._rolls:
            return None
        given, times = known.model_dump(), [roll.t for roll in self._rolls]
        # Second differences drop the motion and keep the noise, with six times its variance.
        jitter = np.concatenate([np.diff(roll.value, 2) for roll in self._rolls])
        noise = max(MIN_WHEEL_NOISE, float(np.sqrt(np.mean(jitter**2) / 6)))

        def whitened_by(whitener: Whitener) -> Residuals:
            return lambda values: whitener.whiten(self._errors({**given, **values}))

        roughly = whitened_by(Whitener(times, FIRST_PULL, noise))
        unknowns = {
            "accel_delay": Unknown(best_start(roughly, given, "accel_delay", DELAYS), 0.5, least=0),
            "accel_lag": Unknown(known.accel_lag, 0.5, least=0),
        }
        if self._by_speed:
            unknowns["loop_gain"] = Unknown(SPEED_LOOP_GAIN, SPEED_LOOP_GAIN, least=0)
        else:
            unknowns["accel_gain"] = Unknown(known.accel_gain, 0.5, least=0)
        first = fit(roughly, unknowns)
        errors = self._errors({**given, **first.values})
        whiteners = (Whitener(times, pull, noise) for pull in PULLS)
        finely = whitened_by(min(whiteners, key=lambda each: each.surprise(errors, first.kept)))
        return fit(finely, {key: each._replace(start=first.values[key]) for key, each in unknowns.items()})

    def traces(self, values: Values) -> list[Trace]:
        """The prediction is given each stretch's own first speed and steady pull."""
        numbers = [number for number, (_, rolls) in enumerate(self._runs) for _ in rolls]
        traces = []
        for number, (t, speed), error in zip(numbers, self._rolls, self._errors(values), strict=True):
            misfit = error - np.polyval(np.polyfit(t - t[0], error, 1), t - t[0])
            traces.append(Trace("speed", number, t, speed, speed - np.sign(speed) * misfit))
        return traces

    def _errors(self, values: Values) -> list[Floats]:
        errors = []
        for run, rolls in self._runs:
            gained = self._gained(run, values)
            for t, speed in rolls:
                error = np.abs(speed) - values["wheel_scale"] * values["accel_gain"] * gained.at(t)
                errors.append(error - error[0])
        return errors

    def _gained(self, run: Recording, values: Values) -> Series:
        """The speed that a car with unit gain would have gained, if it never stood still."""
        t, targets = run.demands.t + values["accel_delay"], run.demands.accel
        if self._by_speed:
            t, targets = run.speed.t, _speed_loop(run, values)
        accel, lag, impulses = float(targets[0]), values["accel_lag"], [0.0]
        for target, duration in zip(targets.tolist(), np.diff(t).tolist(), strict=False):
            accel, impulse = lagged(accel, target, lag, duration)
            impulses.append(impulse)
        return Series(t, np.cumsum(impulses))


def _rolls(run: Recording) -> list[Series]:
    usable = run.rolling & run.obeyed(run.speed.t)
    return [run.speed.part(part) for part in stretches(run.speed.t, usable, LONGEST)]


def _speed_loop(run: Recording, values: Values) -> Floats:
    """What the kit's loop asks of the drive from each speed report on.

    Reports are taken as they came: interpolating their noise would favour delays of whole ticks.
    """
    demands, then = run.demands, run.speed.t - values["accel_delay"]
    limits = np.where(demands.accel == 0, KIT_MAX_ACCEL, np.abs(demands.accel))
    speed, limit, stopping = (
        np.interp(then, demands.t, each) for each in (demands.speed, limits, demands.speed == 0)
    )
    wanted = values.get("loop_gain", SPEED_LOOP_GAIN) * (speed - np.abs(run.speed.value))
    return np.asarray((1 - stopping) * np.clip(wanted, -limit, limit) - stopping * limit)
