"""The steering's dead time, lag and top rate, from the demanded and the reported angle."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from vitl.model.pose import Floats
from vitl.model.profile import Dynamics
from vitl.sim.actuators import slewed
from vitl.tuning.least_squares import Fit, Unknown, Values, best_start, fit
from vitl.tuning.series import Recording, Series, Trace, stretches

LONGEST = 2.0  # s of one stretch
ANGLE_NOISE = 2e-4  # rad at the road wheels: about a tenth of a degree at the steering wheel
MIN_SWING = 0.01  # rad within a stretch; with less, it shows no dynamics
KEEPING_UP = 0.97  # share of the fastest demand's rate
RATE_SPAN = 0.2  # s over which that rate is taken
DELAYS = np.arange(0, 1, 0.1).tolist()  # s, tried before the fit


class SteeringModel:
    """The reported angle as a delayed, lagged and rate-limited copy of the demand."""

    def __init__(self, recordings: Sequence[Recording]) -> None:
        self._runs = [(run, _swings(run)) for run in recordings]
        self._response = lru_cache(2 * len(recordings))(_response)  # another delay needs no new one

    def fit(self, known: Dynamics) -> Fit | None:
        """None where the wheels never turned."""
        if not any(swings for _, swings in self._runs):
            return None
        delay = best_start(self._residuals, known.model_dump(), "steer_delay", DELAYS)
        unknowns = {
            "steer_delay": Unknown(delay, 0.5, least=0),
            "steer_lag": Unknown(known.steer_lag, 0.5, least=0),
            "steer_rate": Unknown(known.steer_rate, 0.2, least=0.01),
        }
        result = fit(self._residuals, unknowns)
        if result.values["steer_rate"] > KEEPING_UP * max(_top_rate(run) for run, _ in self._runs):
            result.sigmas["steer_rate"] = math.inf  # it may be faster still: no demand asked for more
        return result

    def traces(self, values: Values) -> list[Trace]:
        traces = []
        for number, (run, swings) in enumerate(self._runs):
            response = self._response(run, values["steer_lag"], values["steer_rate"])
            traces += [
                Trace("steer", number, t, angle, response.at(t - values["steer_delay"]))
                for t, angle in swings
            ]
        return traces

    def _residuals(self, values: Values) -> list[Floats]:
        return [(trace.measured - trace.predicted) / ANGLE_NOISE for trace in self.traces(values)]


def _swings(run: Recording) -> list[Series]:
    parts = map(run.steer.part, stretches(run.steer.t, run.obeyed(run.steer.t), LONGEST))
    return [part for part in parts if np.ptp(part.value) > MIN_SWING]


def _top_rate(run: Recording) -> float:
    t, steer = run.demands.t, run.demands.steer
    return float(np.abs(np.interp(t + RATE_SPAN, t, steer) - steer).max() / RATE_SPAN)


def _response(run: Recording, lag: float, rate: float) -> Series:
    """The angle of an actuator with no dead time. A dead time only shifts it."""
    demands = run.demands
    angles = run.steer.at(demands.t[:1]).tolist()
    for target, duration in zip(demands.steer.tolist(), np.diff(demands.t).tolist(), strict=False):
        angles.append(slewed(angles[-1], target, lag, rate, duration))
    return Series(demands.t, np.array(angles))
