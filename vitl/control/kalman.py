"""The algebra of an extended Kalman filter. Its users move the mean themselves."""

from collections.abc import Mapping, Sequence

import numpy as np

from vitl.control.forkable import Forkable
from vitl.model.pose import Floats

Slopes = Mapping[int, float]  # how a measurement depends on the states; those left out do not matter


class Kalman(Forkable):
    def __init__(self, mean: Sequence[float], sigmas: Sequence[float]) -> None:
        self.mean = list(mean)
        self._covariance = np.diag(np.square(np.array(sigmas, float)))
        self._identity = np.eye(len(mean))

    def spread(self, jacobian: Mapping[tuple[int, int], float], noise: Mapping[int, float]) -> None:
        """One step in time. `jacobian` holds what differs from the identity, `noise` the added variances."""
        transition = self._identity.copy()
        for place, slope in jacobian.items():
            transition[place] = slope
        self._covariance = transition.dot(self._covariance).dot(transition.T)
        for state, variance in noise.items():
            self._covariance[state, state] += variance

    def surprise(self, residual: float, slopes: Slopes, variance: float) -> float:
        """The square of a residual, in standard deviations."""
        return residual**2 / (self._project(slopes)[1] + variance)

    def correct(self, residual: float, slopes: Slopes, variance: float) -> None:
        """Take in one measurement: `residual` is what was measured less what the mean predicts."""
        shared, predicted = self._project(slopes)
        gain = shared / (predicted + variance)
        self._covariance -= gain[:, None] * shared
        self.mean = [value + residual * share for value, share in zip(self.mean, gain.tolist(), strict=True)]

    def _project(self, slopes: Slopes) -> tuple[Floats, float]:
        row = np.zeros(len(self.mean))
        for state, slope in slopes.items():
            row[state] = slope
        shared = self._covariance.dot(row)
        return shared, float(shared.dot(row))
