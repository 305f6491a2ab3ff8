"""Least squares over stretches of a log, with uncertainties that do not lean on the noise model alone."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from vitl.model.pose import Floats

Values = Mapping[str, float]
Residuals = Callable[[Values], Sequence[Floats]]  # one array a stretch, in units of its expected noise

MAX_STEPS = 30
SETTLED = 0.01  # fall in the sum of squares, in units of the noise, at which the search ends
DAMPINGS = (0, 1e-3, 1e-2, 0.1, 1, 10, 100)  # Levenberg-Marquardt's, tried in turn
OUTLIER = 4.0  # times the usual stretch's misfit: such a stretch shows a fault, not the car's ways
SORTING_ROUNDS = 3
MIN_FREEDOM = 0.01  # a stretch that alone fixes an unknown says nothing of its error
DIFFERENCE = 1e-3  # of an unknown's spread: the step of its finite difference


class Unknown(NamedTuple):
    """`spread` is a loose prior, so that what the data cannot tell stays at `start` and says so."""

    start: float
    spread: float
    least: float = -np.inf


class Fit(NamedTuple):
    values: dict[str, float]
    sigmas: dict[str, float]  # one standard deviation
    kept: list[int]  # the stretches that were no outliers


def best_start(residuals: Residuals, values: Values, key: str, candidates: Iterable[float]) -> float:
    """The value of one unknown that suits the usual stretch best. A delay has false minima far off."""
    return min(candidates, key=lambda each: float(np.median(_misfits(residuals({**values, key: each})))))


def fit(residuals: Residuals, unknowns: Mapping[str, Unknown]) -> Fit:
    """Fit the unknowns to at least one stretch."""
    problem = _Problem(residuals, unknowns)
    point = problem.start
    for _ in range(SORTING_ROUNDS):
        misfits = _misfits(residuals(problem.named(point)))
        kept = np.flatnonzero(misfits <= OUTLIER * max(1.0, float(np.median(misfits)))).tolist()
        if kept == problem.kept:
            break
        problem.kept = kept
        point = problem.descend(point)
    return Fit(problem.named(point), problem.named(problem.sigmas(point)), problem.kept)


def _misfits(stretches: Sequence[Floats]) -> Floats:
    return np.sqrt([np.mean(stretch**2) for stretch in stretches])


class _Problem:
    def __init__(self, residuals: Residuals, unknowns: Mapping[str, Unknown]) -> None:
        self.kept: list[int] = []
        self.start, self._spread, self._least = np.array(list(unknowns.values()), dtype=float).T
        self._residuals = residuals
        self._keys = list(unknowns)

    def named(self, point: Floats) -> dict[str, float]:
        return dict(zip(self._keys, point.tolist(), strict=True))

    def descend(self, point: Floats) -> Floats:
        errors = self._errors(point)
        for _ in range(MAX_STEPS):
            slopes, variance = self._slopes(point, errors), _variance(errors)
            normal = self._normal(slopes, variance)
            gradient = slopes.T @ errors / variance + (point - self.start) / self._spread**2
            # An unknown that presses on its bound is held there, or it would block the others' steps.
            free = (point > self._least) | (gradient < 0)
            normal = np.where(np.outer(free, free), normal, np.eye(len(point)))
            cost = self._cost(point, errors, variance)
            for damping in DAMPINGS:
                step = np.linalg.solve(normal + damping * np.diag(np.diag(normal)), -gradient * free)
                trial = np.maximum(point + step, self._least)
                trial_errors = self._errors(trial)
                if (gain := cost - self._cost(trial, trial_errors, variance)) > 0:
                    point, errors = trial, trial_errors
                    break
            if not gain > SETTLED:
                break
        return point

    def sigmas(self, point: Floats) -> Floats:
        """The larger of what the noise implies and what the stretches' disagreement shows.

        The second is the cluster-robust covariance, with Bell and McCaffrey's correction for few clusters.
        """
        stretches = self._stretches(point)
        errors = np.concatenate(stretches)
        slopes, variance = self._slopes(point, errors), _variance(errors)
        root = np.linalg.inv(np.linalg.cholesky(self._normal(slopes, variance))).T
        ends = np.cumsum([len(stretch) for stretch in stretches])[:-1]
        shifts = []
        for part, stretch in zip(np.split(slopes @ root, ends), stretches, strict=True):
            leverage, axes = np.linalg.eigh(part.T @ part / variance)
            pull = axes.T @ part.T @ stretch / variance
            shifts.append(root @ axes @ (pull / np.sqrt(np.maximum(1 - leverage, MIN_FREEDOM))))
        return np.asarray(np.sqrt(np.maximum(np.square(root).sum(axis=1), np.square(shifts).sum(axis=0))))

    def _stretches(self, point: Floats) -> list[Floats]:
        stretches = self._residuals(self.named(point))
        return [stretches[i] for i in self.kept]

    def _errors(self, point: Floats) -> Floats:
        return np.concatenate(self._stretches(point))

    def _slopes(self, point: Floats, errors: Floats) -> Floats:
        steps = np.diag(DIFFERENCE * self._spread)
        return np.column_stack([(self._errors(point + step) - errors) / step.sum() for step in steps])

    def _normal(self, slopes: Floats, variance: float) -> Floats:
        return np.asarray(slopes.T @ slopes / variance + np.diag(self._spread**-2.0))

    def _cost(self, point: Floats, errors: Floats, variance: float) -> float:
        return float(errors @ errors / variance + np.sum(((point - self.start) / self._spread) ** 2))


def _variance(errors: Floats) -> float:
    """Never less than the expected noise: a lucky fit claims no more than the sensors can give."""
    return max(1.0, float(np.mean(errors**2)))
