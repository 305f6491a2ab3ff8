"""A segment made ready for driving: a curvature that the steering can follow, and a speed to match."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vitl.control.segments import Segment, split
from vitl.control.speed_profile import STEER_RATE_SHARE, speed_envelope
from vitl.model.plan import Track
from vitl.model.pose import Floats
from vitl.model.profile import Profile

_SPACING = 0.02  # m between the stations, at most
_SWING = 0.02  # m by which a bumper may leave its planned track where a step in curvature is spread out
_HALF_RAMPS = (*range(2, 9), 10, 12, 15, 20, 27, 36)  # stations to either side that it may be spread over
_CRAWL = 0.1  # m/s; where a step in curvature needs less, stopping to steer is better


class Course:
    """Tables over evenly spaced stations. Beyond either end their last values hold."""

    def __init__(self, segment: Segment, profile: Profile) -> None:
        self.segment = segment
        cells = max(2, math.ceil(segment.length / _SPACING))
        self.spacing = max(segment.length / cells, 1e-6)
        headings = [pose.heading - segment.poses[0].heading for pose in segment.poses]
        turned = segment.direction * np.interp(
            np.arange(cells + 1) * self.spacing, segment.stations, headings
        )
        planned = np.diff(turned) / self.spacing
        eased = _eased(planned, turned, self.spacing, profile)
        curvatures = np.r_[eased[0], (eased[:-1] + eased[1:]) / 2, eased[-1]]
        self.curvatures: list[float] = curvatures.tolist()
        # How far the eased curvature turns the car from the path's heading. Feedback leaves that alone.
        swings = np.r_[0.0, np.cumsum(eased - planned)] * self.spacing * segment.direction
        self.swings: list[float] = swings.tolist()
        steers = np.arctan(curvatures * profile.wheelbase)
        self.energies: list[float] = (speed_envelope(steers, self.spacing, profile) ** 2 / 2).tolist()

    def at(self, table: list[float], along: float) -> float:
        index, part = self._cell(along)
        return table[index] + part * (table[index + 1] - table[index])

    def speed(self, along: float) -> tuple[float, float]:
        """The highest speed here, and the acceleration of a car that keeps to it."""
        index, part = self._cell(along)
        rise = self.energies[index + 1] - self.energies[index]
        return math.sqrt(2 * max(self.energies[index] + part * rise, 0.0)), rise / self.spacing

    def _cell(self, along: float) -> tuple[int, float]:
        place = max(along / self.spacing, 0.0)
        index = min(int(place), len(self.energies) - 2)
        return index, min(place - index, 1.0)


def courses(path: Track, profile: Profile) -> list[Course]:
    """One for each move: the car stops at cusps, and where even crawling gives too little time to steer."""
    crawl = max(_CRAWL, 1.5 * profile.dynamics.min_wheel_speed)

    def sharp_steps(path: Track, first: int, last: int) -> list[int]:
        bends = path.curvature[first:last]
        times = np.abs(np.diff(np.arctan(bends * profile.wheelbase))) / profile.dynamics.steer_rate
        # A ramp of length l through a step k in curvature is k l / 8 off in heading at its middle.
        swings = np.abs(np.diff(bends)) * crawl * times / STEER_RATE_SHARE / 8
        return [first + 1 + int(i) for i in np.flatnonzero(swings > _tolerance(profile))]

    return [Course(segment, profile) for segment in split(path, sharp_steps)]


def _tolerance(profile: Profile) -> float:
    """The heading error that swings the farther bumper by `_SWING`."""
    return _SWING / max(profile.front, profile.rear)


def _largest_nearby(values: Floats, reach: int) -> Floats:
    return np.asarray(sliding_window_view(np.pad(np.abs(values), reach), 2 * reach + 1).max(axis=1))


def _eased(curvature: Floats, turned: Floats, spacing: float, profile: Profile) -> Floats:
    """Each step in curvature as a ramp round it, as long as full speed needs and `_SWING` allows.

    A ramp that is centred on its step turns the car exactly as far as the step does. What would reach
    past an end is folded back, which keeps that true.
    """
    count = len(curvature)
    halves = np.ones(count - 1, dtype=int)
    growing = np.ones(count - 1, dtype=bool)
    gentle = STEER_RATE_SHARE * profile.dynamics.steer_rate / profile.limits.speed * spacing
    for half in (half for half in _HALF_RAMPS if half <= count):
        padded = np.pad(turned, half, mode="reflect", reflect_type="odd")
        weights = np.r_[0.5, np.ones(2 * half - 1), 0.5] / (2 * half)
        smooth = np.convolve(padded, weights, "valid")
        growing &= _largest_nearby(smooth - turned, half)[1:-1] <= _tolerance(profile)
        halves[growing] = half
        steers = np.arctan(np.diff(smooth) / spacing * profile.wheelbase)
        growing &= _largest_nearby(np.diff(steers), 2 * half) > gentle
    steps, slopes = np.arange(1, count) + count, np.diff(curvature) / (2 * halves)
    kinks = np.zeros(3 * count)
    np.add.at(kinks, steps - halves, slopes)
    np.add.at(kinks, steps + halves, -slopes)
    rises = np.cumsum(kinks)
    before, inside, after = np.split(curvature[0] + np.cumsum(rises) - rises / 2, 3)
    return np.asarray(inside + (before[::-1] - curvature[0]) + (after[::-1] - curvature[-1]))
