"""Fitting a profile's dynamics to ordinary runs."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from vitl.model.errors import BadInput
from vitl.model.profile import Dynamics, Profile
from vitl.tuning.acceleration import AccelerationModel
from vitl.tuning.geometry import GeometryModel
from vitl.tuning.least_squares import Fit
from vitl.tuning.recording import read_recording
from vitl.tuning.series import Recording, Trace
from vitl.tuning.steering import SteeringModel

COVERAGE = 2.0  # standard deviations in an uncertainty: about 95%
PLAINLY_WRONG = 3.0  # uncertainties between the old value and the fit: then even a rough fit is better
MIN_STRETCHES = 2  # one alone has nothing to be checked against


class Quantity(NamedTuple):
    unit: str
    resolution: float  # sigma that no amount of data removes: time stamps, rounding, the model's own steps
    useful: float  # the uncertainty above which a fit is no better than the old value
    needs: str


_SPEED_CHANGES = "needs more starts and stops"
_TURNS = "needs more steering, both ways"
QUANTITIES = {
    "accel_delay": Quantity("s", 0.002, 0.04, _SPEED_CHANGES),
    "accel_lag": Quantity("s", 0.002, 0.04, _SPEED_CHANGES),
    "accel_gain": Quantity("", 0.002, 0.05, _SPEED_CHANGES),
    "steer_delay": Quantity("s", 0.001, 0.03, _TURNS),
    "steer_lag": Quantity("s", 0.001, 0.03, _TURNS),
    "steer_rate": Quantity("rad/s", 0.001, 0.02, _TURNS),
    "steer_offset_deg": Quantity("deg", 0.002, 0.1, "needs longer drives, with RTK or a heading signal"),
    "wheel_scale": Quantity("", 0.0001, 0.002, "needs longer drives, with an RTK fix"),
}
# The data fix the sum of a dead time and its lag far better than either, so neither changes alone.
_PAIRS = (("accel_delay", "accel_lag"), ("steer_delay", "steer_lag"))


class Estimate(NamedTuple):
    """`value` is `before` where the runs cannot tell; then `reason` says why, and there is no uncertainty."""

    before: float
    value: float
    uncertainty: float | None  # either way, at about 95%
    reason: str | None = None


@dataclass(frozen=True, eq=False)
class Calibration:
    """`profile` is that of the newest run, with the estimates in its dynamics.

    `estimates` has `steer_rate` only where the steering was too slow for its demands.
    `before` and `after` hold the same stretches, as the old values and the fit predict them.
    """

    profile: Profile
    estimates: dict[str, Estimate]
    runs: tuple[Path, ...]
    simulated: bool
    warnings: tuple[str, ...]
    before: list[Trace]
    after: list[Trace]


def calibrate(runs: Iterable[Path], on_run: Callable[[], None] = lambda: None) -> Calibration:
    """Fit run folders of one car. A run that cannot be read is skipped with a warning.

    Raises BadInput if none can, or if they are not of the same car.
    """
    recordings, warnings = _read(runs, on_run)
    newest = max(reversed(recordings), key=lambda run: run.record.started)
    warnings += _check_same_car(recordings, newest)
    old = known = newest.record.profile.dynamics
    estimates: dict[str, Estimate] = {}
    before, after = [], []
    # Geometry comes first, because the acceleration is seen through the wheel scale.
    for model in (GeometryModel(recordings), SteeringModel(recordings), AccelerationModel(recordings)):
        if fit := model.fit(known):
            estimates |= _judge(fit, old)
            known = known.model_copy(update={key: each.value for key, each in estimates.items()})
            before += model.traces(old.model_dump())
            after += model.traces(known.model_dump() | fit.values)
    if newest.mode == "speed":
        estimates["accel_gain"] = _left_alone("accel_gain", old, "the kit's own speed loop hides it")
    estimates = {key: estimates.get(key) or _left_alone(key, old) for key in QUANTITIES}
    if estimates["steer_rate"].reason:
        del estimates["steer_rate"]
    return Calibration(
        newest.record.profile.model_copy(update={"dynamics": known}),
        estimates,
        tuple(run.folder for run in recordings),
        newest.record.simulated,
        tuple(warnings),
        before,
        after,
    )


def _read(runs: Iterable[Path], on_run: Callable[[], None]) -> tuple[list[Recording], list[str]]:
    recordings, warnings = [], []
    # A run that is named twice would count twice, and shrink the uncertainties for nothing.
    for folder in {folder.resolve(): folder for folder in runs}.values():
        try:
            recording, problem = read_recording(folder)
        except BadInput as error:
            warnings.append(f"Skipped {folder}: {error}")
        else:
            recordings.append(recording)
            warnings += [f"{problem} That run tells nothing of the wheel scale."] if problem else []
        on_run()
    if not recordings:
        raise BadInput("\n".join([*warnings, "No run can be used. Name folders that vitl drive wrote."]))
    return recordings, warnings


def _check_same_car(recordings: Sequence[Recording], newest: Recording) -> list[str]:
    for run in recordings:
        a, b = run.record, newest.record
        for differs, what in (
            (a.simulated != b.simulated, "one is simulated and one is real"),
            (a.profile.vehicle != b.profile.vehicle, "their vehicles differ in size"),
            (run.mode != newest.mode, "their signal maps differ in mode"),
        ):
            if differs:
                raise BadInput(f"{run.folder} and {newest.folder}: {what}. Name the runs of one car.")
    if len({run.record.options.car for run in recordings}) > 1:
        return ["The runs were driven on different simulated cars (--car). The fit is their mean."]
    return []


def _judge(fit: Fit, old: Dynamics) -> dict[str, Estimate]:
    estimates = {key: _estimate(key, fit, old) for key in fit.values if key in QUANTITIES}
    for pair in _PAIRS:
        if pair[0] in estimates:
            measured = [estimates[key] for key in pair if estimates[key].reason is None]
            if len(measured) == 1:
                plain = _plainly_wrong(measured[0]) and all(_possible(key, fit.values[key]) for key in pair)
                estimates |= {
                    key: _measured(key, fit, old) if plain else _left_alone(key, old) for key in pair
                }
    return estimates


def _estimate(key: str, fit: Fit, old: Dynamics) -> Estimate:
    estimate = _measured(key, fit, old)
    sharp = (estimate.uncertainty or 0) <= QUANTITIES[key].useful
    if len(fit.kept) < MIN_STRETCHES or not (sharp or _plainly_wrong(estimate)):
        return _left_alone(key, old)
    if not _possible(key, estimate.value):
        return _left_alone(key, old, f"the fit gives {estimate.value:.3g}; check the signal map's units")
    return estimate


def _measured(key: str, fit: Fit, old: Dynamics) -> Estimate:
    uncertainty = COVERAGE * math.hypot(fit.sigmas[key], QUANTITIES[key].resolution)
    return Estimate(getattr(old, key), round(fit.values[key], 5), round(uncertainty, 5))


def _left_alone(key: str, old: Dynamics, reason: str | None = None) -> Estimate:
    return Estimate(getattr(old, key), getattr(old, key), None, reason or QUANTITIES[key].needs)


def _plainly_wrong(estimate: Estimate) -> bool:
    return abs(estimate.value - estimate.before) > PLAINLY_WRONG * (estimate.uncertainty or math.inf)


def _possible(key: str, value: float) -> bool:
    try:
        Dynamics.model_validate({key: value})
    except ValidationError:
        return False
    return True
