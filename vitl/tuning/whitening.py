"""Whitening a speed's misfit: a Kalman filter takes out what the road's pull lets one foretell."""

from collections.abc import Sequence

import numpy as np

from vitl.model.pose import Floats
from vitl.sim.physics import DISTURBANCE_TIME

STEADY_PULL = 0.3  # m/s², sigma of what slope and drag add throughout a stretch
ANY_SPEED = 2.0  # m/s, sigma of the misfit with which a stretch begins


class Whitener:
    """Filters all stretches side by side. Its states: the misfit, a steady pull and a wandering pull.

    `pull` (m/s²) and `noise` (m/s) are the sigmas of the wandering pull and of a speed report.
    """

    def __init__(self, times: Sequence[Floats], pull: float, noise: float) -> None:
        self._lengths = [len(each) for each in times]
        steps = self._side_by_side([np.diff(each, prepend=each[0]) for each in times])
        self._moves = np.tile(np.eye(3), (*steps.shape, 1, 1))
        self._moves[..., 0, 1] = self._moves[..., 0, 2] = steps
        self._moves[..., 2, 2] = np.exp(-steps / DISTURBANCE_TIME)
        self._gains, self._sigmas = np.empty((*steps.shape, 3)), np.empty(steps.shape)
        covariance = np.diag([ANY_SPEED**2, STEADY_PULL**2, pull**2])
        for i, move in enumerate(self._moves):
            covariance = move @ covariance @ move.swapaxes(1, 2)
            covariance[:, 2, 2] += pull**2 * (1 - move[:, 2, 2] ** 2)
            self._sigmas[i] = np.sqrt(covariance[:, 0, 0] + noise**2)
            self._gains[i] = covariance[:, 0] / self._sigmas[i, :, None] ** 2
            covariance = covariance - self._gains[i, :, :, None] * covariance[:, None, 0]

    def whiten(self, misfits: Sequence[Floats]) -> list[Floats]:
        """What the earlier samples could not foretell of each, in units of its sigma."""
        news, state = self._side_by_side(misfits), np.zeros((len(misfits), 3))
        for move, gain, new in zip(self._moves, self._gains, news, strict=True):
            state = (move @ state[..., None])[..., 0]
            new -= state[:, 0]
            state += gain * new[:, None]
        return self._apart(news / self._sigmas)

    def surprise(self, misfits: Sequence[Floats], kept: Sequence[int]) -> float:
        """The negative log-likelihood of some of the stretches, but for a constant."""
        news, sigmas = self.whiten(misfits), self._apart(self._sigmas)
        return float(sum(np.sum(news[i] ** 2 / 2 + np.log(sigmas[i])) for i in kept))

    def _side_by_side(self, stretches: Sequence[Floats]) -> Floats:
        table = np.zeros((max(self._lengths), len(stretches)))
        for column, stretch in enumerate(stretches):
            table[: len(stretch), column] = stretch
        return table

    def _apart(self, table: Floats) -> list[Floats]:
        return [table[:length, column] for column, length in enumerate(self._lengths)]
