"""A robust mean of repeated measurements, and how far to trust it when their noise is correlated."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vitl.model.pose import Floats

GATE = 5.0  # sigmas from the median: clean noise loses no sample, so the mean stays efficient
MEDIAN_DISTANCE = {1: 0.6745, 2: 1.1774}  # of Gaussian noise from its centre, in sigmas, by dimensions
SIGNIFICANT = 2.6  # standard scores: white noise passes for correlated once in 200 times


class Mean(NamedTuple):
    value: Floats
    sigma: float  # of the mean, along one axis
    scatter: float  # of one sample, along one axis
    kept: NDArray[np.bool_]  # False for the outliers


def robust_mean(samples: Floats, stated: float, least_scale: float) -> Mean:
    """The mean of the rows, in their order of time, that lie near the median.

    `stated` is the whole error of one sample along one axis, as the receiver gives it.
    `least_scale` keeps the gate open where most samples are alike.
    """
    distance = np.linalg.norm(samples - np.median(samples, axis=0), axis=1)
    scale = max(float(np.median(distance)) / MEDIAN_DISTANCE[samples.shape[1]], least_scale)
    kept = distance <= GATE * scale
    mean = samples[kept].mean(axis=0)
    residuals = samples[kept] - mean
    variance = float(np.sum(residuals**2)) / residuals[1:].size
    return Mean(mean, _sigma_of_mean(residuals, variance, stated), math.sqrt(variance), kept)


def _sigma_of_mean(residuals: Floats, variance: float, stated: float) -> float:
    """Only noise that is new in each sample averages out.

    A real receiver's error also wanders over minutes. That shows as samples that resemble their
    neighbours, or as less scatter than the receiver states. With either sign, all of the error but the
    part that changes from sample to sample stays in the mean.
    """
    count, freedom = len(residuals), residuals[1:].size
    white = float(np.mean(np.diff(residuals, axis=0) ** 2)) / 2
    correlation = 1 - white / variance if variance else 1.0
    # The lower quantile of a sample variance, by Wilson and Hilferty's cube-root rule.
    spread = 2 / (9 * freedom)
    too_quiet = variance < stated**2 * (1 - spread - SIGNIFICANT * math.sqrt(spread)) ** 3
    if too_quiet or correlation >= min(SIGNIFICANT / math.sqrt(freedom), 1):
        return math.sqrt(max(max(variance, stated**2) - white, 0) + white / count)
    # A correlation too weak to prove still counts, as that of a first-order process.
    rho = max(correlation, 0.0)
    variance = (freedom * variance + 2 * stated**2) / (freedom + 2)  # steadies a handful of samples
    return math.sqrt(variance * min((1 + rho) / (1 - rho) / count, 1))
