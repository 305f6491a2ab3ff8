"""The figures of Vlasak, Sojka and Hanzálek (2025), measured on one core of an Intel i7-5600U."""

from typing import NamedTuple


class Simple(NamedTuple):
    """A column of the paper's table 1, over 10,000 scenarios. Times are in seconds, and lengths in metres."""

    failed_percent: float
    total_max: float
    total_mean: float
    total_sd: float
    length_max: float
    length_mean: float
    length_sd: float


SIMPLE = {  # by the number of obstacles
    1: Simple(0.00, 0.260, 0.100, 0.020, 109.83, 41.01, 8.05),
    2: Simple(0.00, 0.263, 0.100, 0.023, 112.32, 42.33, 9.07),
    3: Simple(0.00, 0.333, 0.102, 0.027, 129.59, 43.90, 10.65),
    4: Simple(0.00, 0.386, 0.105, 0.031, 117.83, 45.54, 11.77),
    5: Simple(0.00, 0.365, 0.109, 0.036, 117.73, 47.55, 12.96),
    6: Simple(0.01, 0.685, 0.114, 0.041, 125.72, 49.30, 14.06),
    7: Simple(0.01, 0.647, 0.122, 0.051, 123.60, 51.13, 14.62),
    8: Simple(0.10, 0.783, 0.132, 0.063, 143.62, 53.09, 15.90),
    9: Simple(0.41, 0.844, 0.145, 0.077, 148.53, 55.35, 17.08),
    10: Simple(1.49, 0.786, 0.168, 0.101, 147.13, 56.76, 18.68),
}


class Savings(NamedTuple):
    """What OSP-All saves against OSP-WK, in percent: the mean of the scenes' own percentages."""

    length_saved_percent: float
    time_saved_percent: float
    iterations_saved_percent: float


# The first are the paper's headline figures. The second are the same means over its table 3.
SAVINGS = {"1-4": Savings(21.0, 79.5, 74.0), "5-8": Savings(30.75, 73.25, 85.0)}
