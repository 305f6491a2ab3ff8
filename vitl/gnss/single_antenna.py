"""The car's heading from one antenna: its track, matched with the car's odometry.

Course over ground is no heading: it flips in reverse, means nothing at rest, and on a curve an antenna
ahead of the axle moves sideways. Odometry knows all of that but not north. So the antenna's track as
odometry predicts it is turned until it lies on the measured one. The plan plays no part.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vitl.gnss.averaging import GATE, MEDIAN_DISTANCE, SIGNIFICANT
from vitl.gnss.quality import BEST_SIGMA, FIXED, MEASURED
from vitl.gnss.standstill import NoHeading
from vitl.model.pose import Floats, wrap
from vitl.model.profile import Antenna

MIN_REACH = 0.5  # m between the ends of the track: less gives a heading worse than about a degree
WINDOW = 10.0  # m of travel in one fit, over which odometry's errors are taken as steady
MIN_FIXES = 8  # for six unknowns
RTK_SIGMA = MEASURED[FIXED].sigma
WANDER_TIME = 10.0  # s over which a moving receiver's error renews itself: our assumption
STEPS = 4  # of Gauss and Newton; the first guess is within a degree or two
# How wrong odometry may be, as one sigma; the track corrects each as far as it can.
SCALE_SIGMA = 0.02  # of the distance
DRIFT_SIGMA = math.radians(0.2)  # per metre, as from a steering offset of half a degree
LAG_SIGMA = 0.1  # s between odometry's clock and the receiver's
ODOMETRY_SIGMA = math.radians(0.05)  # what no fit removes: a heading signal's steps, and tyre slip
MAX_MISFIT = 10.0  # past so many of these sigmas, or that share of the track's reach, the two differ
_PRIOR = np.array([0, 0, 0, SCALE_SIGMA**-2, DRIFT_SIGMA**-2, LAG_SIGMA**-2])

Complexes = NDArray[np.complex128]


class HeadingEstimate(NamedTuple):
    """Radians, at each fix; NaN where there was none."""

    heading: Floats
    sigma: Floats


def estimate_heading(times: Floats, track: Floats, odometry: Floats, antenna: Antenna) -> HeadingEstimate:
    """The car's heading in the frame of `track`, at each fix, at rest and in reverse too.

    `track` holds the antenna's measured (x, y) at `times`, NaN where there was no fix. `odometry` holds
    the rear axle's (x, y, heading) at the same times, in any frame. Raises NoHeading.
    """
    known = np.flatnonzero(np.isfinite(np.column_stack([times, track, odometry])).all(axis=1))
    known = known[np.diff(np.maximum.accumulate(times[known]), prepend=-np.inf) > 0]
    if len(known) < MIN_FIXES:
        raise NoHeading("one antenna gives no heading, and there are too few fixes to estimate it")
    t, measured, poses = times[known], track[known] - track[known][0], odometry[known]
    poses[:, 2] = np.unwrap(poses[:, 2])
    travel = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(poses[:, :2], axis=0), axis=1))])
    best = np.full((2, len(t)), np.nan)
    spare = max(travel[-1] - WINDOW, 0)
    for begin in np.linspace(0, spare, math.ceil(2 * spare / WINDOW) + 1):
        inside = np.flatnonzero(np.abs(travel - begin - WINDOW / 2) <= WINDOW / 2 + 1e-6)
        if fit := _fit(t[inside], measured[inside], poses[inside], antenna):
            better = ~(best[1, inside] <= fit.sigma)  # windows overlap: each fix takes its surest
            best[:, inside[better]] = fit.heading[better], fit.sigma[better]
    if np.isnan(best).all():
        raise NoHeading(f"one antenna gives no heading, and an estimate needs {MIN_REACH} m of travel")
    estimate = np.full((2, len(times)), np.nan)
    estimate[:, known] = wrap(best[0]), best[1]
    return HeadingEstimate(*estimate)


def _fit(t: Floats, measured: Floats, poses: Floats, antenna: Antenna) -> HeadingEstimate | None:
    """Least squares for position, turn, scale, drift and lag. Points are complex numbers, x + iy."""
    if len(t) < MIN_FIXES or (reach := np.hypot(*np.ptp(poses[:, :2], axis=0))) < MIN_REACH:
        return None
    seen, yaw = measured @ [1, 1j], poses[:, 2]
    steps = np.diff(poses[:, :2] @ [1, 1j], prepend=complex(*poses[0, :2]))
    forward = (steps * np.exp(-1j * yaw)).real
    rolled = np.cumsum(forward)  # signed: a steering offset turns the car back again in reverse
    arm = complex(antenna.x, antenna.y) * np.exp(1j * yaw)
    predicted = np.cumsum(steps) + arm
    turn = np.angle(np.vdot(predicted - predicted.mean(), seen - seen.mean()))
    shift = np.mean(seen - predicted * np.exp(1j * turn))
    values = np.array([shift.real, shift.imag, turn, 0, 0, 0])
    for _ in range(STEPS):
        x, y, turn, scale, drift, lag = values
        turned = steps * np.exp(1j * (turn + drift * (rolled - forward / 2)))
        axle, lever = np.cumsum(turned), arm * np.exp(1j * (turn + drift * rolled))
        path = (1 + scale) * axle + lever
        velocity = np.gradient(path, t)
        bend = 1j * (np.cumsum(turned * (rolled - forward / 2)) + lever * rolled)
        slopes = np.column_stack([np.ones(len(t)), np.full(len(t), 1j), 1j * path, axle, bend, velocity])
        residuals = seen - complex(x, y) - path - lag * velocity
        change, covariance = _solve(t, slopes, residuals, values)
        values += change
    if np.max(values**2 * _PRIOR) > MAX_MISFIT**2 or np.median(np.abs(residuals)) > reach / MAX_MISFIT:
        raise NoHeading("one antenna gives no heading, and its track does not match the odometry")
    gain = np.zeros((len(t), len(values)))
    gain[:, 2], gain[:, 4], gain[:, 5] = 1, rolled, np.gradient(yaw, t)
    variance = np.sum(gain @ covariance * gain, axis=1) + ODOMETRY_SIGMA**2
    return HeadingEstimate(yaw + gain @ values, np.sqrt(variance))


def _solve(t: Floats, slopes: Complexes, residuals: Complexes, values: Floats) -> tuple[Floats, Floats]:
    """One step without the outliers, and the covariance of its result."""
    distance = np.abs(residuals - complex(np.median(residuals.real), np.median(residuals.imag)))
    kept = distance <= GATE * max(float(np.median(distance)) / MEDIAN_DISTANCE[2], RTK_SIGMA)
    slopes, residuals = slopes[kept], residuals[kept]
    variance = max(float(np.mean(np.abs(residuals) ** 2)) / 2, BEST_SIGMA**2)
    normal = (slopes.conj().T @ slopes).real / variance + np.diag(_PRIOR)
    covariance = np.asarray(np.linalg.inv(normal), dtype=float)
    change = covariance @ ((slopes.conj().T @ residuals).real / variance - _PRIOR * values)
    white = float(np.mean(np.abs(np.diff(residuals)) ** 2)) / 4
    if 1 - white / variance > SIGNIFICANT / math.sqrt(2 * len(residuals)):
        # The receiver wanders, and the fit has absorbed much of that: add what a random walk would do.
        pull = np.cumsum((slopes @ covariance)[::-1], axis=0)[-2::-1] / variance
        steps = 2 * max(variance, RTK_SIGMA**2) * np.minimum(np.diff(t[kept]) / WANDER_TIME, 1)
        covariance = covariance + ((pull.conj().T * steps) @ pull).real
    return change, covariance
