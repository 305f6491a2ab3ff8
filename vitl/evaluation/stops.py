"""Finding where a car stood still, in noisy positions. Points are complex: x + iy."""

import math

import numpy as np
from numpy.typing import NDArray

from vitl.model.pose import Floats

Points = NDArray[np.complex128]

MIN_RADIUS = 0.03  # m; an RTK fixed position wanders by as much at rest
RADIUS_SIGMAS = 3.5  # holds 99.8% of the fixes of a standstill
SEED_TIME = 0.5  # s either side of a fix, over which the place of its standstill is taken
MAX_HOLE = 2.0  # s without a fix that ends a standstill: the car may have left and come back
ROLLING_TIME = 1.0  # s that a car may take to cross the radius, as it arrives or leaves
OUTSIDE_VOTE = -0.45  # against 1 for a fix inside the radius, which so bridges a wrong fix and a noisy one
MIN_FIXES = 3  # the fewest among which a wrong one is outvoted


def middle(values: Floats) -> float:
    """The median, at a tenth of the cost of numpy's on so few values."""
    ordered = np.sort(values)
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def scatter(points: Points) -> float:
    """The noise along one axis, from third differences, in which steady driving cancels."""
    if len(points) < 4:
        return 0.0
    # A third difference has 20 times the variance, and the median of a radius is sqrt(ln 4) sigma.
    return middle(np.abs(np.diff(points, 3))) / math.sqrt(20 * math.log(4))


class Stops:
    """The standstills among positions at increasing times."""

    def __init__(self, time: Floats, points: Points) -> None:
        self._time, self._points = time, points
        # At a low rate the car's own manoeuvres pass for noise, so the quietest part of the log counts.
        ends = (time < time[0] + 3 * ROLLING_TIME, time > time[-1] - 3 * ROLLING_TIME)
        at_ends = max(scatter(points[end]) for end in ends)
        self.noise = min(scatter(points), 2 * at_ends)
        self.radius = max(MIN_RADIUS, RADIUS_SIGMAS * self.noise)
        self._after_holes = np.flatnonzero(np.diff(time) > MAX_HOLE) + 1

    def around(self, index: int) -> slice | None:
        """The fixes that stay in the place of those round `index`. A few wrong ones do not end it."""
        time, points = self._time, self._points
        first = int(self._after_holes[self._after_holes <= index].max(initial=0))
        end = int(self._after_holes[self._after_holes > index].min(initial=len(time)))
        seed = self._seed(index, first, end)
        place = complex(middle(points[seed].real), middle(points[seed].imag))
        inside = np.abs(points[first:end] - place) <= self.radius
        if inside[seed.start - first : seed.stop - first].mean() <= 0.5:
            return None
        votes = np.where(inside, 1, OUTSIDE_VOTE)
        centre = (seed.start + seed.stop) // 2
        start = centre - int(np.cumsum(votes[centre - first :: -1]).argmax())
        stop = centre + int(np.cumsum(votes[centre - first :]).argmax()) + 1
        return slice(start, stop) if stop - start >= MIN_FIXES else None

    def seconds(self, fixes: slice) -> float:
        return float(self._time[fixes.stop - 1] - self._time[fixes.start])

    def core(self, fixes: slice) -> slice:
        """A standstill less its edges, in which the car was still rolling within the radius."""
        time = self._time[fixes]
        edge = min(ROLLING_TIME, self.seconds(fixes) / 4)
        arrives, leaves = fixes.start >= MIN_FIXES, len(self._time) - fixes.stop >= MIN_FIXES
        start = int(np.searchsorted(time, time[0] + edge * arrives))
        stop = int(np.searchsorted(time, time[-1] - edge * leaves, side="right"))
        return slice(fixes.start + start, fixes.start + stop) if stop - start >= MIN_FIXES else fixes

    def _seed(self, index: int, first: int, end: int) -> slice:
        time = self._time
        centre = min(max(time[index], time[first] + SEED_TIME), time[end - 1] - SEED_TIME)
        start, stop = np.searchsorted(time, (centre - SEED_TIME, centre + SEED_TIME + 1e-3)).tolist()
        start = max(first, min(start, index - 1, end - MIN_FIXES))
        return slice(start, min(end, max(stop, start + MIN_FIXES)))
