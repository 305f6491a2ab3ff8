"""Limits on a signal's size and rate."""

import math


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


def toward(value: float, target: float, step: float) -> float:
    """`value` moved to `target`, by `step` at most."""
    return clamp(target, value - step, value + step)


def closing_rate(gap: float, gain: float, rate_limit: float) -> float:
    """How fast to close a gap: in proportion while it is small, and never too fast to ease off in time.

    `rate_limit` is how quickly the result may change while the gap closes.
    """
    knee = rate_limit / gain**2
    if abs(gap) <= knee:
        return gain * gap
    return math.copysign(math.sqrt(rate_limit * (2 * abs(gap) - knee)), gap)
