"""Limits on a signal's size and rate."""


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


def toward(value: float, target: float, step: float) -> float:
    """`value` moved to `target`, by `step` at most."""
    return clamp(target, value - step, value + step)
