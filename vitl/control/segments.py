"""A path cut into segments, at the end of each of which the car stops."""

from bisect import bisect_right
from collections.abc import Callable
from itertools import groupby, pairwise

import numpy as np

from vitl.model.car import Gear
from vitl.model.plan import Track
from vitl.model.pose import Pose

LONG_ARC = 1.0  # m; the paper stops at an inflection only between arcs longer than this
_STRAIGHT = 1e-6  # 1/m; less is rounding, not a bend
_LOCATED = 1e-4  # m
_LOCATE_STEPS = 5  # each leaves curvature times offset of the error: a tenth, half a metre off the path


class Segment:
    """Part of a path in one direction. `along` is the distance from its own start."""

    def __init__(self, path: Track, first: int, last: int) -> None:
        part = slice(first, last + 1)
        self.start = float(path.s[first])  # m along the whole path
        self.length = float(path.s[last]) - self.start
        self.direction = 1 if path.direction[first] > 0 else -1
        self.gear = Gear.DRIVE if self.direction > 0 else Gear.REVERSE
        self.stations: list[float] = (path.s[part] - self.start).tolist()
        self.poses = [Pose(*row) for row in np.c_[path.x[part], path.y[part], path.heading[part]].tolist()]
        # The last sample's curvature belongs to the next segment.
        self._curvatures: list[float] = path.curvature[first : max(last, first + 1)].tolist()

    def curvature(self, along: float) -> float:
        return self._curvatures[self._index(along)]

    def pose(self, along: float) -> Pose:
        """Beyond either end, the first or last arc goes on."""
        i = self._index(along)
        return self.poses[i].rolled(self.direction * (along - self.stations[i]), self._curvatures[i])

    def locate(self, pose: Pose, guess: float) -> tuple[float, Pose]:
        """Where along the segment a pose lies, and the pose as seen from there.

        The search starts at `guess` and stays near it, so a path may cross itself.
        """
        for _ in range(_LOCATE_STEPS):
            error = pose.seen_from(self.pose(guess))
            guess += self.direction * error.x
            if abs(error.x) < _LOCATED:
                break
        return guess, error

    def _index(self, along: float) -> int:
        return bisect_right(self.stations, along, 1, len(self._curvatures)) - 1


def split(path: Track, stops: Callable[[Track, int, int], list[int]]) -> list[Segment]:
    """Cut at each cusp, and at the samples that `stops` picks between a stretch's first and last."""
    return [
        Segment(path, *ends)
        for first, last in path.stretches
        for ends in pairwise([first, *stops(path, first, last), last])
    ]


def inflections(path: Track, first: int, last: int) -> list[int]:
    """The paper's stops: where a long arc to one side gives way to a long arc to the other."""
    bends = path.curvature[first:last]
    sides = np.where(np.abs(bends) > _STRAIGHT, np.sign(bends), 0).tolist()
    arcs, begin = [], first
    for side, samples in groupby(sides):
        end = begin + len(list(samples))
        # A smoothed inflection may pass through one straight sample, which is no straight line.
        if side or end - begin > 1:
            arcs.append((begin, side if path.s[end] - path.s[begin] > LONG_ARC + 1e-9 else 0))
        begin = end
    return [begin for (_, before), (begin, after) in pairwise(arcs) if before * after < 0]
