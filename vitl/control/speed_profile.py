"""The highest speed along a segment that the steering rate, the brakes and the jerk allow."""

import math

import numpy as np

from vitl.model.pose import Floats
from vitl.model.profile import Limits, Profile

# Shares of the limits that are planned for. The rest is left to the feedback.
_SPEED_SHARE = 0.95
_BRAKE_SHARE = 0.75
_JERK_SHARE = 0.65
STEER_RATE_SHARE = 0.9

_SPEED_RESERVE = 0.04  # m/s at least, for a pull that comes sooner than the drive can answer
_SLOWEST = 0.06  # m/s; any slower, and a small pull would stop the car
_LAST_DECEL = 0.2  # m/s² on reaching rest: gentle, so that an error in the delay moves the stop little
_TAPER = 0.8  # 1/s: how the deceleration may grow with the speed


def last_decel(limits: Limits) -> float:
    return min(_LAST_DECEL, _BRAKE_SHARE * limits.accel)


def speed_envelope(steers: Floats, spacing: float, profile: Profile) -> Floats:
    """The speed at each station, ending in zero. Speeding up is left to the controller."""
    limits, dynamics = profile.limits, profile.dynamics
    cruise = max(min(_SPEED_SHARE * limits.speed, limits.speed - _SPEED_RESERVE), limits.speed / 2)
    slopes = np.maximum(np.abs(np.gradient(steers, spacing)), 1e-9)
    ceilings = np.minimum(cruise, np.maximum(_SLOWEST, STEER_RATE_SHARE * dynamics.steer_rate / slopes))
    jerk = _JERK_SHARE * limits.jerk
    decel = min(_BRAKE_SHARE * limits.accel, math.sqrt(jerk * cruise / 2))
    speeds = _braked(ceilings.tolist(), spacing, decel, jerk, min(decel, last_decel(limits)))
    return _rounded(speeds, spacing, decel / jerk)


def _braked(ceilings: list[float], spacing: float, most: float, jerk: float, last: float) -> Floats:
    """From the end backwards: brake in time for each ceiling, and ease off the brakes on reaching it."""
    speeds, speed, decel = [0.0], 0.0, last
    for ceiling in reversed(ceilings[:-1]):
        free = math.sqrt(speed**2 + 2 * decel * spacing)
        after = min(free, ceiling)
        if free > ceiling:
            decel = max(0.0, (after**2 - speed**2) / (2 * spacing))
        decel = min(most, decel + jerk * 2 * spacing / (speed + after), last + _TAPER * after)
        speeds.append(speed := after)
    return np.array(speeds[::-1])


def _rounded(speeds: Floats, spacing: float, duration: float) -> Floats:
    """Ease onto the brakes: the mean square of the speed over `duration`, where that is lower."""
    stations, squares = np.arange(len(speeds)) * spacing, speeds**2
    area = np.r_[0.0, np.cumsum(squares[:-1] + squares[1:])] * spacing / 2
    half = np.minimum(speeds * duration / 2, np.minimum(stations, stations[-1] - stations))
    total = np.interp(stations + half, stations, area) - np.interp(stations - half, stations, area)
    mean = np.divide(total, 2 * half, out=squares.copy(), where=half > spacing)
    return np.asarray(np.sqrt(np.minimum(squares, mean)))
